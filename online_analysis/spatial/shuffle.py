"""Bonnevie's shuffle: the whole spike train slides along the path, wrapping at its end."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from online_analysis.spatial.steps import Steps
from online_analysis.spatial.trajectory import Trajectory

SHUFFLES = 400
MIN_SHIFT_S = 20.0
MIN_DURATION_S = 3 * MIN_SHIFT_S
PERCENTILE = 95
TICK_S = 0.01


@dataclass(frozen=True)
class ShuffleTest:
    """A statistic beside the values that it takes by chance."""

    observed: float = math.nan
    shuffled: np.ndarray = field(default_factory=lambda: np.empty(0))

    @cached_property
    def threshold(self) -> float:
        """The shuffles' 95th percentile."""
        defined = self.shuffled[np.isfinite(self.shuffled)]
        return float(np.percentile(defined, PERCENTILE)) if len(defined) >= 20 else math.nan

    @property
    def passed(self) -> bool:
        return bool(self.observed > self.threshold)

    @property
    def p_value(self) -> float:
        if math.isnan(self.observed + self.threshold):
            return math.nan
        defined = self.shuffled[np.isfinite(self.shuffled)]
        return float((np.sum(defined >= self.observed) + 1) / (len(defined) + 1))


def collect(batches: Iterable[np.ndarray]) -> Steps[np.ndarray]:
    """Join batches of shuffled values, one step for each."""
    parts = [np.empty(0)]
    for batch in batches:
        parts.append(batch)
        yield
    return np.concatenate(parts)


class Shuffler:
    """Shifts spikes in tracked time: gaps are closed up first, so no spike can land in one.

    Every unit gets the same shifts, so its result does not depend on which others there are.
    A path shorter than a minute gives no shuffles.
    """

    def __init__(self, trajectory: Trajectory, shuffles: int = SHUFFLES, seed: int = 0):
        self._trajectory = trajectory
        self._elapsed_s = np.concatenate([[0], np.cumsum(trajectory.dwell_s)])
        first_ticks = np.rint(self._elapsed_s / TICK_S + 1e-3).astype(int)
        self._ticks_per_sample, self._ticks = np.diff(first_ticks), int(first_ticks[-1])
        self._shifts = np.empty(0, int)
        if self._elapsed_s[-1] >= MIN_DURATION_S:
            least = round(MIN_SHIFT_S / TICK_S)
            shares = np.random.default_rng(seed).random(shuffles)
            self._shifts = least + (shares * (self._ticks - 2 * least)).astype(int)

    def shifted(self, spike_times_s: np.ndarray, labels: np.ndarray) -> Iterator[np.ndarray]:
        """For each shuffle, the labels of the samples on which the spikes now fall."""
        spike_times_s = self._trajectory.tracked(spike_times_s)
        sample = self._trajectory.sample_at(spike_times_s)
        elapsed_s = self._elapsed_s[sample] + spike_times_s - self._trajectory.start_s[sample]
        ticks = np.minimum((elapsed_s / TICK_S + 1e-3).astype(int), self._ticks - 1)
        twice_round = np.tile(np.repeat(labels, self._ticks_per_sample), 2)
        for shift in self._shifts:
            yield twice_round[shift:].take(ticks)

    def counts(
        self, spike_times_s: np.ndarray, labels: np.ndarray, size: int, batch: int
    ) -> Iterator[np.ndarray]:
        """The spike count under each label below `size`, as (label, shuffle), batch by batch."""
        shuffles = self.shifted(spike_times_s, labels)
        for done in range(0, len(self._shifts), batch):
            counts = np.empty((min(batch, len(self._shifts) - done), size + 1), np.float32)
            for row in counts:
                row[:] = np.bincount(next(shuffles), minlength=size + 1)
            yield np.ascontiguousarray(counts[:, :size].T)
