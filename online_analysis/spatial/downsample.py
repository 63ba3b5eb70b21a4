"""Controls that make a recording poorer on purpose: fewer spikes, or only slow running."""

import numpy as np
from scipy import ndimage

from online_analysis.spatial.trajectory import Trajectory

SHORTEST_PERIOD_S = 0.5


def to_rate(
    spike_times_s: np.ndarray, duration_s: float, rate_hz: float, seed: int = 0
) -> np.ndarray:
    """A random choice of the spikes, with this mean rate. A slower train is left as it is."""
    kept = np.random.default_rng(seed).permutation(len(spike_times_s))[
        : round(rate_hz * duration_s)
    ]
    return spike_times_s[np.sort(kept)]


def to_speed(trajectory: Trajectory, median_cm_s: float) -> Trajectory:
    """Barry's control: drop the fastest running until the median speed is as given.

    Only periods of 0.5 s or more are kept. The result is empty if no such path is slow enough.
    """

    def slower_than(limit_cm_s: float) -> Trajectory:
        period, _ = ndimage.label(trajectory.speed_cm_s <= limit_cm_s)
        is_long = np.bincount(period, trajectory.dwell_s) >= SHORTEST_PERIOD_S
        return trajectory[(period > 0) & is_long[period]]

    if not len(trajectory) or np.median(trajectory.speed_cm_s) <= median_cm_s:
        return trajectory
    low_cm_s, high_cm_s = 0.0, float(trajectory.speed_cm_s.max())
    for _ in range(20):
        limit_cm_s = (low_cm_s + high_cm_s) / 2
        speeds_cm_s = slower_than(limit_cm_s).speed_cm_s
        if len(speeds_cm_s) and np.median(speeds_cm_s) > median_cm_s:
            high_cm_s = limit_cm_s
        else:
            low_cm_s = limit_cm_s
    return slower_than(low_cm_s)
