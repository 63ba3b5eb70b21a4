"""When to give the next sync pulse."""

import random

from hardware_configs.arduino import Arduino

# Five pulses can lock a clock; the rest allow for missed ones.
_BURST_PULSES = 8
_BURST_SLACK_S = 0.15


class SyncSchedule:
    """Random intervals, so that a stretch of pulses fits the whole train in only one place."""

    def __init__(self, settings: Arduino, seed: str) -> None:
        self._settings = settings
        self._random = random.Random(seed)
        self._last_ns = self._next_ns = 0
        self._quick_pulses = 0

    def burst(self) -> None:
        if not self._quick_pulses:
            self._next_ns = min(self._next_ns, self._last_ns + self._quick_interval_ns())
        self._quick_pulses = _BURST_PULSES

    def is_due(self, now_ns: int) -> bool:
        """True once for each pulse."""
        if now_ns < self._next_ns:
            return False
        self._quick_pulses = max(0, self._quick_pulses - 1)
        usual_ns = round(self._random.uniform(*self._settings.sync_interval_s) * 1e9)
        self._last_ns = now_ns
        self._next_ns = now_ns + (self._quick_interval_ns() if self._quick_pulses else usual_ns)
        return True

    def _quick_interval_ns(self) -> int:
        # A long pulse needs a long gap, or the board would refuse it for its share of time.
        width_s = self._settings.sync_pulse_ms / 1000
        return round((2 * width_s + self._random.uniform(0, _BURST_SLACK_S)) * 1e9)
