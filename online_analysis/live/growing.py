"""Arrays that grow at their end, at a cost that does not depend on their length."""

import dataclasses

import numpy as np

from online_analysis.spatial.trajectory import Trajectory, join


class Growing:
    """What `values` has handed out never changes, so slow work can go on using it."""

    def __init__(self, dtype: np.dtype | type = float) -> None:
        self._store: np.ndarray = np.empty(256, dtype)
        self._length = 0

    @property
    def values(self) -> np.ndarray:
        return self._store[: self._length]

    def extend(self, values: np.ndarray) -> None:
        length = self._length + len(values)
        if length > len(self._store):
            kept, self._store = self.values, np.empty(2 * length, self._store.dtype)
            self._store[: len(kept)] = kept
        self._store[self._length : length] = values
        self._length = length


class GrowingPath:
    def __init__(self) -> None:
        self.path = join([])
        self._columns = {
            column.name: Growing(getattr(self.path, column.name).dtype)
            for column in dataclasses.fields(Trajectory)
        }

    def extend(self, samples: Trajectory) -> None:
        for name, column in self._columns.items():
            column.extend(getattr(samples, name))
        self.path = Trajectory(*(column.values for column in self._columns.values()))


class Train:
    """One unit's sorted spike times. `revision` rises when a spike comes out of order."""

    def __init__(self) -> None:
        self._times = Growing()
        self.revision = 0

    @property
    def times_s(self) -> np.ndarray:
        return self._times.values

    def extend(self, sorted_s: np.ndarray) -> None:
        if len(self.times_s) and sorted_s[0] < self.times_s[-1]:
            sorted_s = np.sort(np.concatenate([self.times_s, sorted_s]), kind="stable")
            self._times, self.revision = Growing(), self.revision + 1
        self._times.extend(sorted_s)
