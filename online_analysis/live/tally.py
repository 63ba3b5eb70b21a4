"""One block's running totals. An update costs only what has come since the last."""

import numpy as np

from online_analysis.blocks.spans import Span
from online_analysis.live.growing import Growing, Train
from online_analysis.spatial import direction
from online_analysis.spatial.cell import Totals
from online_analysis.spatial.maps import Binning, count
from online_analysis.spatial.theta import LAGS, spike_autocorrelogram
from online_analysis.spatial.trajectory import Trajectory


class _Counts:
    """Totals by place and by heading."""

    def __init__(self, binning: Binning) -> None:
        self._binning = binning
        self.by_place, self.by_heading = np.zeros(binning.size), np.zeros(direction.BINS)

    def add(self, samples: Trajectory, weights: np.ndarray | None = None) -> None:
        self.by_place += count(self._binning.labels(samples), self._binning.size, weights)
        self.by_heading += count(direction.direction_labels(samples), direction.BINS, weights)


class _Time:
    def __init__(self, binning: Binning) -> None:
        self.counts, self.duration_s, self._samples = _Counts(binning), 0.0, 0

    def catch_up(self, path: Trajectory) -> None:
        if len(new := path[self._samples :]):
            self.counts.add(new, new.dwell_s)
            self.duration_s += new.duration_s
            self._samples = len(path)


class _Firing:
    def __init__(self, binning: Binning, key: tuple[Span, int]) -> None:
        self.key = key
        self.counts, self.pairs, self.counted = _Counts(binning), np.zeros(LAGS), Growing()
        self._read = 0

    def catch_up(self, path: Trajectory, train_s: np.ndarray) -> None:
        first, last = np.searchsorted(train_s, [path.start_s[0], path.end_s[-1]])
        new_s, self._read = path.tracked(train_s[max(first, self._read) : last]), last
        self.counts.add(path[path.sample_at(new_s)])
        before = len(self.counted.values)
        self.counted.extend(new_s)
        self.pairs += spike_autocorrelogram(self.counted.values, before)


class Tally:
    """Gives the same `Totals` as `Observation` does from the whole path and train."""

    def __init__(self, binning: Binning) -> None:
        self._binning = binning
        self._times: dict[Span, _Time] = {}
        self._firings: dict[str, _Firing] = {}

    def totals(self, unit: str, train: Train, path: Trajectory, span: Span) -> Totals:
        """`path` is the block's so far, within the unit's `span`."""
        if span not in self._times:
            self._times[span] = _Time(self._binning)
        key = span, train.revision
        if unit not in self._firings or self._firings[unit].key != key:
            self._firings[unit] = _Firing(self._binning, key)
        time, firing = self._times[span], self._firings[unit]
        if len(path):
            time.catch_up(path)
            firing.catch_up(path, train.times_s)
        return Totals(
            len(firing.counted.values),
            time.duration_s,
            self._binning.rate_map(firing.counts.by_place, time.counts.by_place),
            direction.tuning_from_counts(firing.counts.by_heading, time.counts.by_heading),
            firing.pairs.copy(),
        )
