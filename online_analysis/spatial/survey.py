"""One path through one arena, prepared once for all the units that were recorded along it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from online_analysis.spatial import direction
from online_analysis.spatial.grid import GridMethod, GridScorer
from online_analysis.spatial.maps import Binning, RateMap, count
from online_analysis.spatial.measures import information_of
from online_analysis.spatial.shuffle import SHUFFLES, Shuffler, ShuffleTest, collect
from online_analysis.spatial.steps import Steps
from online_analysis.spatial.trajectory import Trajectory

BINS_PER_BATCH = 52_000  # 32 maps of a 1 m box, whose transforms still fit the processor's cache
SPIKES_PER_BATCH = 1_000_000


@dataclass(frozen=True, eq=False)
class Survey:
    """Maps and shuffle tests along one path.

    test = finish(Survey(trajectory, Binning(arena)).map_test(spike_times_s))
    test.observed, test.threshold, test.passed
    """

    trajectory: Trajectory
    binning: Binning
    grid_method: GridMethod = "bonnevie"
    shuffles: int = SHUFFLES

    @cached_property
    def shuffler(self) -> Shuffler:
        return Shuffler(self.trajectory, self.shuffles)

    @cached_property
    def _labels(self) -> np.ndarray:
        return self.binning.labels(self.trajectory)

    @cached_property
    def _occupancy_s(self) -> np.ndarray:
        return count(self._labels, self.binning.size, self.trajectory.dwell_s)

    @cached_property
    def _unfired(self) -> RateMap:
        return self.rate_map(np.empty(0))

    @cached_property
    def _scorer(self) -> GridScorer:
        return GridScorer(self._unfired.visited, self.binning.bin_cm, self.grid_method)

    @cached_property
    def _facing(self) -> tuple[np.ndarray, np.ndarray]:
        labels = direction.direction_labels(self.trajectory)
        return labels, count(labels, direction.BINS, self.trajectory.dwell_s)

    def rate_map(self, spike_times_s: np.ndarray) -> RateMap:
        labels = self._labels[self.trajectory.samples_of(spike_times_s)]
        return self.binning.rate_map(count(labels, self.binning.size), self._occupancy_s)

    def tuning(self, spike_times_s: np.ndarray) -> direction.DirectionTuning:
        labels, occupancy_s = self._facing
        spike_counts = count(labels[self.trajectory.samples_of(spike_times_s)], direction.BINS)
        return direction.tuning_from_counts(spike_counts, occupancy_s)

    def _map_scores(self, rates_hz: np.ndarray) -> np.ndarray:
        """Of maps (y, x, map): grid scores, or on a track, where there are none, information."""
        if self.binning.is_track:
            return information_of(rates_hz, self._unfired.occupancy_s)
        return self._scorer(rates_hz)

    def map_score(self, spike_times_s: np.ndarray) -> float:
        return float(self._map_scores(self.rate_map(spike_times_s).rate_hz[..., None])[0])

    def _shuffled_map_scores(self, spike_times_s: np.ndarray) -> Iterator[np.ndarray]:
        size = self.binning.size
        divisor_s = self.binning.divisor_s(self._occupancy_s).astype(np.float32)[..., None]
        batch = min(BINS_PER_BATCH // divisor_s.size, SPIKES_PER_BATCH // (len(spike_times_s) + 1))
        for counts in self.shuffler.counts(spike_times_s, self._labels, size, max(1, batch)):
            yield self._map_scores(self.binning.smooth(counts) / divisor_s)

    def _shuffled_vector_lengths(self, spike_times_s: np.ndarray) -> Iterator[np.ndarray]:
        labels, occupancy_s = self._facing
        if math.isnan(self.tuning(spike_times_s).mean_vector_length):
            return
        batch = max(1, SPIKES_PER_BATCH // (len(spike_times_s) + 1))
        for counts in self.shuffler.counts(spike_times_s, labels, direction.BINS, batch):
            yield np.abs(direction.mean_vectors(direction.tuning_curves(counts, occupancy_s)))

    def map_test(self, spike_times_s: np.ndarray) -> Steps[ShuffleTest]:
        """The grid score (on a track, the information) against the unit's own shuffles."""
        shuffled = yield from collect(self._shuffled_map_scores(spike_times_s))
        return ShuffleTest(self.map_score(spike_times_s), shuffled)

    def direction_test(self, spike_times_s: np.ndarray) -> Steps[ShuffleTest]:
        """The mean vector length against the unit's own shuffles."""
        shuffled = yield from collect(self._shuffled_vector_lengths(spike_times_s))
        return ShuffleTest(self.tuning(spike_times_s).mean_vector_length, shuffled)
