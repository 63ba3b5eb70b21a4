"""When frames are due, which are late, and what to tell the operator about it."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from hardware_configs.display import Display
from rig.runtime.messages.system import Alarm

LATE_PERIODS = 1.5  # the frame before it stayed up for a second refresh
EAGER_PERIODS = 0.9  # under vsync the screen sets the pace, and the timer is only a limit
JUDGED_EVERY_S = 5.0
RAISE_SHARE, CLEAR_SHARE = 0.10, 0.02


def late(intervals_ns: NDArray[np.int64], display: Display) -> NDArray[np.bool_]:
    """Which frames came late, by the time since the one before."""
    return intervals_ns > LATE_PERIODS * 1e9 / display.frame_rate_hz


class Pacing:
    """Sets the time between frames, and warns when the display does not keep to it."""

    def __init__(self, display: Display, *, on_screen: bool) -> None:
        self._display, self._on_screen = display, on_screen
        self._synced = on_screen and display.vsync and display.mode == "fullscreen"
        self.tick_s = (EAGER_PERIODS if self._synced else 1) / display.frame_rate_hz
        self._intervals_ns = np.empty(0, np.int64)
        self._raised: set[str] = set()

    def review(self, intervals_ns: NDArray[np.int64], now_ns: int) -> Iterator[Alarm]:
        """Take the latest times between frames; raise or clear warnings every few seconds."""
        if not self._on_screen:
            return
        self._intervals_ns = recent_ns = np.append(self._intervals_ns, intervals_ns)
        if recent_ns.sum() < JUDGED_EVERY_S * 1e9:
            return
        self._intervals_ns = recent_ns[:0]
        wanted_hz, rate_hz = self._display.frame_rate_hz, 1e9 / np.median(recent_ns)
        share = late(recent_ns, self._display).mean()
        slow = share > (CLEAR_SHARE if "late_frames" in self._raised else RAISE_SHARE)
        yield from self._set(
            "late_frames",
            bool(slow),
            f"{share:.0%} of frames are late, so the world moves in jerks. Close other programs, "
            "check the graphics driver, or set display.antialias = false.",
            now_ns,
        )
        yield from self._set(
            "vsync",
            self._synced and bool(rate_hz > 1.05 * wanted_hz),
            f"The screen takes frames faster than {wanted_hz:g} a second. Switch vsync on in the "
            "graphics driver, or set display.frame_rate_hz to the screen's rate.",
            now_ns,
        )

    def _set(self, key: str, active: bool, text: str, now_ns: int) -> Iterator[Alarm]:
        if active != (key in self._raised):
            self._raised ^= {key}
            yield Alarm(now_ns, key, text, "warning", active)
