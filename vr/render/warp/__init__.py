"""From a display's settings to the views that fill its picture. No OpenGL is needed here."""

from hardware_configs.display import Display
from rig.runtime.wires import DeviceError
from vr.render.warp.dome import dome_surface
from vr.render.warp.mesh import mesh_surface
from vr.render.warp.monitors import monitor_views
from vr.render.warp.views import View, fitted_views


def display_views(display: Display) -> list[View]:
    """The views for a display of any kind. Raises InputError if it would show nothing."""
    if display.monitors:
        return monitor_views(display.monitors, display.width_px, display.height_px)
    aspect = display.width_px / display.height_px
    if display.mesh:
        surface = mesh_surface(display.mesh, aspect)
    else:
        surface = dome_surface(display.dome, aspect)
        if not len(surface.triangles):
            raise DeviceError(
                "display.dome: none of the projector's light reaches the screen by the mirror. "
                "Check the places of both, projector_yaw_deg and projector_pitch_deg."
            )
    return fitted_views(surface, display.width_px, display.height_px)
