"""The simulated acquisition board's crystal, of which the rig is told nothing."""

import math

import numpy as np

_DRIFT_PPM = (30.0, 90.0)
_WANDER_PPM, _WANDER_PERIOD_S = 2.0, 1800.0  # as the room warms and cools


class SampleClock:
    """Counts samples from `zero_ns` on the rig's clock, a little too fast or too slow."""

    def __init__(self, rate_hz: float, zero_ns: int, random: np.random.Generator) -> None:
        self.rate_hz, self.zero_ns = rate_hz, zero_ns
        self.drift_ppm = float(random.uniform(*_DRIFT_PPM) * random.choice([-1, 1]))

    def sample(self, t_ns: float) -> float:
        since_s = (t_ns - self.zero_ns) / 1e9
        radians_per_s = math.tau / _WANDER_PERIOD_S
        wander_us = _WANDER_PPM * (1 - math.cos(radians_per_s * since_s)) / radians_per_s
        return (since_s + (self.drift_ppm * since_s + wander_us) / 1e6) * self.rate_hz

    def time_ns(self, sample: float) -> int:
        """The hidden truth: when this sample was taken."""
        t_ns = self.zero_ns
        for _ in range(3):
            t_ns += round((sample - self.sample(t_ns)) / self.rate_hz * 1e9)
        return t_ns
