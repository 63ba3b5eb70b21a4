"""When frames are due, which are late, and what to tell the operator about it."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from hardware_configs.display import Display

LATE_PERIODS = 1.5  # the frame before it stayed up for a second refresh
EAGER_PERIODS = 0.9  # under vsync the screen sets the pace, and the timer is only a limit
JUDGED_EVERY_S = 5.0
RAISE_SHARE, CLEAR_SHARE = 0.10, 0.02
SLOW, UNSYNCED = "late frames", "vsync"


def late(intervals_ns: NDArray[np.int64], display: Display) -> NDArray[np.bool_]:
    """Which frames came late, by the time since the one before."""
    return intervals_ns > LATE_PERIODS * 1e9 / display.frame_rate_hz


class Pacing:
    """Sets the time between frames, and judges whether the display keeps to it."""

    def __init__(self, display: Display, *, for_an_animal: bool) -> None:
        self._display, self._for_an_animal = display, for_an_animal
        self._synced = for_an_animal and display.vsync
        self.tick_s = (EAGER_PERIODS if self._synced else 1) / display.frame_rate_hz
        self._intervals_ns = np.empty(0, np.int64)
        self._slow = False

    def review(self, intervals_ns: NDArray[np.int64]) -> Iterator[tuple[str, str]]:
        """Take the latest times between frames. Every few seconds, give each warning or ""."""
        if not self._for_an_animal:
            return
        self._intervals_ns = recent_ns = np.append(self._intervals_ns, intervals_ns)
        if recent_ns.sum() < JUDGED_EVERY_S * 1e9:
            return
        self._intervals_ns = recent_ns[:0]
        share = late(recent_ns, self._display).mean()
        self._slow = bool(share > (CLEAR_SHARE if self._slow else RAISE_SHARE))
        slow = (
            "Many frames are late, so the world moves in jerks. "
            "Close other programs, check the graphics driver, or turn off display.antialias."
        )
        yield SLOW, slow if self._slow else ""
        wanted_hz, rate_hz = self._display.frame_rate_hz, 1e9 / np.median(recent_ns)
        unsynced = (
            f"Frames come faster than {wanted_hz:g} a second. "
            "Turn on vsync in the graphics driver, or put the screen's rate in the rig file."
        )
        yield UNSYNCED, unsynced if self._synced and rate_hz > 1.05 * wanted_hz else ""
