"""Flat monitors, each a window on the world, side by side in one picture."""

import numpy as np

from hardware_configs.display import Monitor
from vr.render.warp.surface import axes_facing, grid_surface
from vr.render.warp.views import View, view_of


def monitor_views(monitors: tuple[Monitor, ...], width_px: int, height_px: int) -> list[View]:
    """One off-axis view for each monitor, square to its glass and matched pixel for pixel."""
    across, up = np.meshgrid([-1.0, 1.0], [-1.0, 1.0])
    views = []
    for number, monitor in enumerate(monitors):
        axes = axes_facing(monitor.azimuth_deg, monitor.elevation_deg, monitor.roll_deg)
        corners_cm = np.stack(
            [
                across * monitor.width_cm / 2 + monitor.shift_right_cm,
                np.full_like(across, monitor.distance_cm),
                up * monitor.height_cm / 2 + monitor.shift_up_cm,
            ],
            -1,
        )
        places = np.stack([(across + 1 + 2 * number) / len(monitors) - 1, up], -1)
        surface = grid_surface(places, corners_cm @ axes, np.ones_like(across))
        pixels = np.array([width_px / len(monitors), height_px])
        size_cm = np.array([monitor.width_cm, monitor.height_cm])
        views.append(view_of(surface, axes, pixels / size_cm * monitor.distance_cm))
    return views
