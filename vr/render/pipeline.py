"""Draw a scene from the animal's eye into a few views, and warp those into the picture."""

import numpy as np
from numpy.typing import NDArray
from panda3d import core

from hardware_configs.display import Display
from rig.runtime.wires import DeviceError
from vr.render.primitives import flat_scene, shader_of, triangle_node
from vr.render.warp import display_views
from vr.render.warp.views import View
from vr.render.window import Window

NEAR_CM, FAR_CM = 0.2, 20_000.0
COLOUR_GAMMA = 2.2  # of colours as they are typed, and of image files

WARP_VERTEX = """
attribute vec4 p3d_Vertex;
attribute vec4 film;
varying vec4 source;
uniform mat4 p3d_ModelMatrix;
void main() {
    gl_Position = p3d_ModelMatrix * p3d_Vertex;
    source = film;
}"""
WARP_FRAGMENT = """
uniform sampler2D p3d_Texture0;
uniform float brightness;
varying vec4 source;
void main() {
    vec3 colour = texture2DProj(p3d_Texture0, source.xyz).rgb;
    gl_FragColor = vec4(%s * (source.w * brightness), 1.0);
}"""


class Pipeline:
    """Attach things to `scene`, place the eye with `look_from`, and call `draw` for each frame."""

    def __init__(self, window: Window, display: Display, views: list[View] | None = None) -> None:
        self.window = window
        self.scene = core.NodePath("scene")
        self.eye = self.scene.attach_new_node("eye")
        self.region = window.output.make_display_region()
        self.overlay = flat_scene(self.region)
        self._warp = self.overlay.attach_new_node("warp")
        self._buffers: list[core.GraphicsOutput] = []
        self._dark = False
        self._sky: tuple[float, ...] = (0.0, 0.0, 0.0)
        self.scene.set_antialias(core.AntialiasAttrib.M_multisample)
        self._patch = window.output.make_display_region()
        self._patch.sort = 1
        self._patch.set_clear_color_active(True)
        self.rewarp(display, views)

    def rewarp(self, display: Display, views: list[View] | None = None) -> None:
        """Follow new settings. If they are refused, nothing changes."""
        views = views or display_views(display)
        largest_px = max(max(view.size_px) for view in views)
        if largest_px > self.window.gsg.max_texture_dimension:
            raise DeviceError(
                f"display: the warp needs a view {largest_px} pixels wide, which is too much for "
                "this graphics card. Check the geometry, or lower width_px and height_px."
            )
        self.display, self.views = display, views
        for buffer in self._buffers:
            self.window.engine.remove_window(buffer)
        self.eye.node().remove_all_children()
        self._warp.node().remove_all_children()
        self._buffers = [self._add_view(view) for view in views]
        exponent = COLOUR_GAMMA / display.gamma
        colour = "colour" if exponent == 1 else f"pow(colour, vec3({exponent:f}))"
        self._warp.set_shader(shader_of(WARP_VERTEX, WARP_FRAGMENT % colour))
        self._warp.set_scale(*flips(display), 1)
        self.set_dark(self._dark)
        self.set_sky(self._sky)
        self._place_patch()

    def look_from(self, x_cm: float, y_cm: float, z_cm: float, heading_deg: float) -> None:
        self.eye.set_pos_hpr(x_cm, y_cm, z_cm, heading_deg, 0, 0)

    def set_sky(self, colour: tuple[float, ...]) -> None:
        """What shows where nothing is drawn: red, green and blue from 0 to 1."""
        self._sky = colour
        for buffer in self._buffers:
            buffer.set_clear_color((*colour, 1))

    def set_dark(self, dark: bool) -> None:
        """Black out all but the photodiode's patch. The work goes on, so the timing is the same."""
        self._dark = dark
        self._warp.set_shader_input("brightness", 0.0 if dark else self.display.brightness)

    def draw(self, patch_lit: bool = False) -> None:
        """Draw one frame, and return once it is on the screen."""
        level = self.display.photodiode.brightness * patch_lit
        self._patch.set_clear_color((level, level, level, 1))
        self.window.draw()

    def picture(self, patch_lit: bool = False) -> NDArray[np.uint8]:
        """Draw one frame and return it."""
        self.draw(patch_lit)
        return self.window.pixels()

    def _add_view(self, view: View) -> core.GraphicsOutput:
        texture = core.Texture("view")
        texture.minfilter = texture.magfilter = core.SamplerState.FT_linear
        texture.wrap_u = texture.wrap_v = core.SamplerState.WM_clamp
        buffers = view_buffers(self.display)
        buffer = self.window.output.make_texture_buffer(
            "view", *view.size_px, texture, False, buffers
        )
        if buffer is None:
            raise DeviceError("display.antialias: the graphics driver refuses it. Set it to false.")
        lens = core.PerspectiveLens()
        lens.set_film_size(*(view.high - view.low))
        lens.set_film_offset(*(view.high + view.low) / 2)
        lens.set_focal_length(1)
        lens.set_near_far(NEAR_CM, FAR_CM)
        camera = self.eye.attach_new_node(core.Camera("view", lens))
        camera.set_mat(core.LMatrix4(core.LMatrix3(*view.axes.ravel())))
        buffer.make_display_region().camera = camera

        surface = view.surface
        mesh = triangle_node(
            surface.triangles,
            vertex=np.pad(surface.places, ((0, 0), (0, 1))),
            film=np.column_stack([view.film_coordinates(), surface.gains]),
        )
        mesh.set_texture(texture)
        mesh.reparent_to(self._warp)
        return buffer

    def _place_patch(self) -> None:
        patch = self.display.photodiode
        width, height = patch.size_px / np.array(self.window.size_px)
        left = 0 if "left" in patch.corner else 1 - width
        bottom = 0 if "bottom" in patch.corner else 1 - height
        self._patch.active = patch.corner != "none"
        self._patch.dimensions = (left, left + width, bottom, bottom + height)


def flips(display: Display) -> tuple[int, int]:
    """What multiplies a place in the picture, across and up."""
    return 1 - 2 * display.flip_horizontal, 1 - 2 * display.flip_vertical


def view_buffers(display: Display) -> core.FrameBufferProperties:
    buffers = core.FrameBufferProperties()
    buffers.rgb_color, buffers.depth_bits = True, 24
    buffers.set_rgba_bits(8, 8, 8, 8)
    buffers.multisamples = 4 if display.antialias else 0
    return buffers
