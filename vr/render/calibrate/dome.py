"""`gridrig calibrate dome`: the grid and the cross on the display, and the keys."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
from panda3d import core

from hardware_configs.calibration import dated
from hardware_configs.display import Display
from hardware_configs.errors import InputError
from rig.runtime.wires import DeviceError
from vr.render.calibrate.alignment import Alignment
from vr.render.calibrate.grid import show_grid
from vr.render.calibrate.stand_in import StandIn
from vr.render.pipeline import Pipeline, flips
from vr.render.primitives import flat_shape
from vr.render.scene.layout import turned
from vr.render.window import Window

# In degrees: four wedges that point at the middle, and leave it free for the mark.
_WEDGE = np.array([(0.3, 0.0), (4.5, -1.1), (4.5, 1.1)])
_CROSS = np.vstack([turned(_WEDGE, angle_deg) for angle_deg in (45, 135, 225, 315)])


def calibrate(
    display: Display, say: Callable[[str], None], stand_in: StandIn | None = None
) -> dict[str, Any]:
    """The keys for the rig file. Raises InputError if the person leaves without a good fit."""
    if display.mesh or display.monitors:
        key = "mesh" if display.mesh else "monitors"
        raise DeviceError(f"display.{key} is set, so the dome's geometry is not used. Remove it.")
    with Window(display, headless=bool(stand_in), title="gridrig calibrate dome") as window:
        if not (stand_in or window.on_screen):
            raise DeviceError('display.mode: the grid needs a desktop, and mode = "fullscreen".')
        pipeline = Pipeline(window, display)
        show_grid(pipeline)
        alignment, cross = Alignment(display, say), core.NodePath()
        while alignment.result is None:
            if alignment.display != pipeline.display:
                pipeline.rewarp(alignment.display)
            corners = alignment.cross + _CROSS @ alignment.cross_per_degree.T
            cross.remove_node()
            cross = flat_shape(corners * flips(pipeline.display), "#ff0000")
            cross.reparent_to(pipeline.overlay)
            pipeline.draw()
            keys = stand_in.keys(window.pixels(), alignment.mark_deg) if stand_in else _keys(window)
            for key in keys:
                if key.endswith("escape") and alignment.result is None:
                    raise InputError(f"Nothing was saved. {alignment.objection() or ''}".strip())
                alignment.press(key)
    return alignment.result | {"display.dome.calibrated": dated(simulated=bool(stand_in))}


def _keys(window: Window) -> list[str]:
    time.sleep(0.01)
    return window.presses()
