"""Bonnevie's spike-triggered maps: the rate at each offset from where a spike was just fired.

A grid that drifts is smeared out of the ordinary map, but over a few seconds it stands still.
"""

import math
from collections.abc import Iterator
from functools import cached_property, lru_cache

import numpy as np
from scipy import sparse

from online_analysis.spatial.arena import Arena
from online_analysis.spatial.grid import MARGIN_CM, best_ring_score
from online_analysis.spatial.maps import Binning, RateMap, count
from online_analysis.spatial.rings import Rings, lags_within
from online_analysis.spatial.shuffle import ShuffleTest, collect
from online_analysis.spatial.steps import Steps
from online_analysis.spatial.survey import Survey

WINDOWS_S = (1.0, 10.0, 60.0)
BIN_CM = 2.5
REACH_CM, REACH_CM_PER_S = 100.0, 30.0
POINTS_PER_WINDOW = 150
MAX_TRIGGERS = 1500


@lru_cache(maxsize=8)
def _offset_bins(reach_bins: int) -> Binning:
    half_cm = (reach_bins + 0.5) * BIN_CM
    return Binning(Arena(-half_cm, half_cm, -half_cm, half_cm), "bonnevie", BIN_CM)


class Triggered:
    """Where the animal ran in the window after each spike of one unit, relative to that spike."""

    def __init__(self, survey: Survey, trigger_times_s: np.ndarray, window_s: float):
        self._survey, self._trigger_times_s = survey, trigger_times_s
        path = survey.trajectory
        width_cm = max(survey.binning.arena.size_cm) - MARGIN_CM
        reach_cm = min(REACH_CM, REACH_CM_PER_S * window_s, width_cm)
        self._lags = lags_within(max(1, round(reach_cm / BIN_CM)))
        self._reach = reach = self._lags.radius + 2
        self._binning = _offset_bins(reach)

        # Running samples are pooled into points, so that a long window costs no more than a short.
        ran = path[path.running]
        slots, point = np.unique(ran.t_s // (window_s / POINTS_PER_WINDOW), return_inverse=True)
        self._point = np.full(len(path), len(slots))
        self._point[path.running] = point
        self._dwell_s = np.bincount(point, ran.dwell_s)
        x_cm, y_cm = (np.bincount(point, cm) / np.bincount(point) for cm in (ran.x_cm, ran.y_cm))

        fired = ran.samples_of(trigger_times_s)
        fired = fired[:: max(1, math.ceil(len(fired) / MAX_TRIGGERS))]
        last = np.searchsorted(slots, slots[point[fired]] + POINTS_PER_WINDOW, side="right")
        later = point[fired, None] + np.arange(1, POINTS_PER_WINDOW + 1)
        trigger, step = np.nonzero(later < last[:, None])
        later, origin = later[trigger, step], fired[trigger]
        dx = np.rint((x_cm[later] - ran.x_cm[origin]) / BIN_CM).astype(int)
        dy = np.rint((y_cm[later] - ran.y_cm[origin]) / BIN_CM).astype(int)
        near = np.maximum(np.abs(dx), np.abs(dy)) <= reach
        offset = (dy + reach) * (2 * reach + 1) + dx + reach
        self._gather = sparse.csr_array(
            (np.ones(near.sum(), np.float32), (offset[near], later[near])),
            shape=(self._binning.size, len(slots)),
        )

    def crosscorrelogram(self, spike_times_s: np.ndarray) -> RateMap:
        """Another unit's rate at each offset. It peaks at that unit's shift from the trigger."""
        spikes = self._gather @ self._counts(spike_times_s)
        return self._binning.rate_map(spikes, self._gather @ self._dwell_s)

    def grid_score(self) -> float:
        """Of the trigger's own rate at each offset, with opposite offsets pooled."""
        return float(self._scores(self._counts(self._trigger_times_s)[:, None])[0])

    def grid_test(self) -> Steps[ShuffleTest]:
        """The triggers stay, and the spikes that are counted slide along the path."""
        shuffled = yield from collect(self._shuffled_scores())
        return ShuffleTest(self.grid_score(), shuffled)

    def _shuffled_scores(self) -> Iterator[np.ndarray]:
        shuffler, size = self._survey.shuffler, len(self._dwell_s)
        return map(self._scores, shuffler.counts(self._trigger_times_s, self._point, size, 20))

    def _counts(self, spike_times_s: np.ndarray) -> np.ndarray:
        sample = self._survey.trajectory.samples_of(spike_times_s)
        return count(self._point[sample], len(self._dwell_s))

    def _at_lags(self, maps: np.ndarray) -> np.ndarray:
        return maps[self._reach + self._lags.dy, self._reach + self._lags.dx]

    def _both_ways(self, per_point: np.ndarray) -> np.ndarray:
        gathered = self._gather @ per_point
        return gathered + gathered[::-1]

    @cached_property
    def _scoring(self) -> tuple[np.ndarray, Rings]:
        time_s = self._at_lags(self._binning.divisor_s(self._both_ways(self._dwell_s)))
        return np.nan_to_num(1 / time_s).astype(np.float32), Rings(self._lags, np.isfinite(time_s))

    def _scores(self, counts: np.ndarray) -> np.ndarray:
        per_s, rings = self._scoring
        rate_hz = self._at_lags(self._binning.smooth(self._both_ways(counts))) * per_s[:, None]
        mean_hz = counts.sum(axis=0) / max(self._dwell_s.sum(), 1e-9)
        # As a share above the mean rate, the central peak ends where a correlogram's does: at 0.2.
        excess = (rate_hz / np.maximum(mean_hz, 1e-9) - 1) * (per_s > 0)[:, None]
        return best_ring_score(rings, excess.astype(np.float32), BIN_CM)
