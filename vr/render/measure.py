"""Times a display, for `gridrig check`."""

import time
from dataclasses import dataclass

import numpy as np

from hardware_configs.display import Display
from hardware_configs.world import World
from vr.render.pacing import late
from vr.render.pipeline import Pipeline
from vr.render.stage import Stage
from vr.render.window import Window


@dataclass(frozen=True)
class Measurement:
    """How a display kept up, when frames were drawn as fast as it would take them."""

    driver: str
    software: bool  # no graphics card is in use
    on_screen: bool
    refresh_hz: float  # of empty frames: with working vsync, the screen's own rate
    vsync: bool  # whether that rate is `Display.frame_rate_hz`, within 3%
    frame_rate_hz: float  # with a world to draw
    late_share: float


def measure(display: Display, *, headless: bool = False, seconds: float = 1.0) -> Measurement:
    """Open the display and time it. It stays black. Raises InputError if it cannot be used."""
    with Window(display, headless=headless) as window:
        refresh_hz = 1e9 / float(np.median(_intervals_ns(window, seconds / 2)))
        Stage(Pipeline(window, display), [World()]).rehearse()
        intervals_ns = _intervals_ns(window, seconds / 2)
        return Measurement(
            driver=window.driver,
            software=window.software,
            on_screen=window.on_screen,
            refresh_hz=refresh_hz,
            vsync=window.on_screen and abs(refresh_hz / display.frame_rate_hz - 1) < 0.03,
            frame_rate_hz=1e9 / float(intervals_ns.mean()),
            late_share=float(late(intervals_ns, display).mean()),
        )


def _intervals_ns(window: Window, seconds: float) -> np.ndarray:
    times_ns: list[int] = []
    while len(times_ns) < 4 or times_ns[-1] - times_ns[0] < seconds * 1e9:
        window.draw()
        times_ns.append(time.monotonic_ns())
    return np.diff(times_ns[1:])
