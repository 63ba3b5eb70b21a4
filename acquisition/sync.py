"""The live tie between Open Ephys's sample numbers and the rig's clock."""

from collections import deque

import numpy as np

from rig.session.clock_fit import EPHYS_TOLERANCE_S
from rig.session.pulse_match import Follower, find_seed

_KEPT_PULSES = 16
_LOST_AFTER_MISSES = 4
_ARRIVALS = 200
_TRUSTED_SPANS = 3


class LiveClock:
    """One epoch's clock. It locks on the pattern of the pulses alone.

    Until then, times are guessed from the promptest recent block, and are late by its delay.
    """

    def __init__(self, rate_hz: float, first_sample: int, origin_ns: int) -> None:
        self.rate_hz = rate_hz
        self._first_sample, self._origin_ns = first_sample, origin_ns
        self._end_sample = first_sample
        self._offsets_s: deque[float] = deque([0.0], _ARRIVALS)
        self._unmatched_s: deque[float] = deque(maxlen=_KEPT_PULSES)
        self._follower: Follower | None = None
        self.matched_pulses = 0
        self.matched_ns = origin_ns  # the newest pulse that both sides saw

    @property
    def has_locked(self) -> bool:
        return self._follower is not None

    @property
    def locked(self) -> bool:
        return self.has_locked and len(self._unmatched_s) < _LOST_AFTER_MISSES

    @property
    def residual_ms(self) -> float | None:
        return self._follower.residual_s * 1e3 if self._follower else None

    def is_overstretched(self, now_ns: int) -> bool:
        """Whether the line has been carried too far beyond the pulses that gave its slope."""
        span_s = self._follower.span_s if self._follower else 0.0
        return now_ns - self.matched_ns > _TRUSTED_SPANS * span_s * 1e9

    @property
    def heard_ns(self) -> int:
        """How far the stream has come, which on a busy computer may be well behind the present."""
        return self.time_ns(self._end_sample)

    def arrived(self, end_sample: int, now_ns: int) -> None:
        self._end_sample = end_sample
        if self._follower is None:
            self._offsets_s.append((now_ns - self._origin_ns) / 1e9 - self._device_s(end_sample))

    def saw_pulse(self, sample: int) -> None:
        self._unmatched_s.append(self._device_s(sample))

    def match(self, rig_pulses_ns: np.ndarray) -> None:
        """Call after pulses from either side, since either may be the first to report one."""
        rig_s = (rig_pulses_ns - self._origin_ns) / 1e9
        if self._follower:
            for newer, device_s in reversed(list(enumerate(reversed(self._unmatched_s)))):
                partner = self._follower.partner(device_s, rig_s)
                if partner is not None:
                    self._matched(1, int(rig_pulses_ns[partner]), keep=newer)
        if self.locked:
            return
        unmatched_s = np.unique(self._unmatched_s)
        seed = find_seed(unmatched_s, rig_s, EPHYS_TOLERANCE_S)
        if seed is not None:
            self._follower = Follower(unmatched_s[seed[:, 0]], rig_s[seed[:, 1]], EPHYS_TOLERANCE_S)
            newer = len(unmatched_s) - 1 - seed[-1, 0]
            self._matched(len(seed), int(rig_pulses_ns[seed[-1, 1]]), keep=newer)

    def _matched(self, pulses: int, newest_ns: int, keep: int) -> None:
        self.matched_pulses += pulses
        self.matched_ns = newest_ns
        while len(self._unmatched_s) > keep:
            self._unmatched_s.popleft()

    def time_ns(self, sample: float) -> int:
        device_s = self._device_s(sample)
        if self._follower:
            return self._origin_ns + round(self._follower.rig_s(device_s) * 1e9)
        return self._origin_ns + round((device_s + min(self._offsets_s)) * 1e9)

    def times_ns(self, samples: np.ndarray) -> np.ndarray:
        ns_per_sample = (self._follower.slope if self._follower else 1.0) * 1e9 / self.rate_hz
        since_first_ns = np.rint((samples - self._first_sample) * ns_per_sample).astype(np.int64)
        return self.time_ns(self._first_sample) + since_first_ns

    def _device_s(self, sample: float) -> float:
        return (sample - self._first_sample) / self.rate_hz
