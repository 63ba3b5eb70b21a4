"""What the animal has done in one world: where it has been, and its laps."""

from collections import deque
from typing import NamedTuple

import numpy as np

from hardware_configs.world import World

LAPS_KEPT = 200
_MARKS_KEPT = 20_000
_LAP_BINS = 100
_FLOOR_BINS = 160
_FINEST_BIN_CM = 2.5


class Mark(NamedTuple):
    """A lick, a reward or a puff, in the lap with this number from 0."""

    lap: int
    x_cm: float


class Ground:
    def __init__(self, world: World) -> None:
        self.world = world
        left, right, bottom, top = self.bounds_cm = world.bounds_cm()
        bin_cm = max(_FINEST_BIN_CM, max(right - left, top - bottom) / _FLOOR_BINS)
        shape = max(1, round((top - bottom) / bin_cm)), max(1, round((right - left) / bin_cm))
        self.dwell_s = np.zeros(shape)
        self.laps = 0
        self.marks: dict[str, deque[Mark]] = {
            kind: deque(maxlen=_MARKS_KEPT) for kind in ("lick", "reward", "puff")
        }
        self._lap_ends_s: deque[float] = deque(maxlen=LAPS_KEPT - 1)
        self._lap_cm = np.zeros((LAPS_KEPT, _LAP_BINS))
        self._lap_s = np.zeros((LAPS_KEPT, _LAP_BINS))

    @property
    def first_lap(self) -> int:
        """The oldest lap that is still kept."""
        return self.laps - len(self._lap_ends_s)

    def end_lap(self, t_s: float) -> None:
        self._lap_ends_s.append(t_s)
        self.laps += 1
        self._lap_cm[self.laps % LAPS_KEPT] = self._lap_s[self.laps % LAPS_KEPT] = 0

    def add_steps(
        self,
        t_s: np.ndarray,
        lasted_s: np.ndarray,
        x_cm: np.ndarray,
        y_cm: np.ndarray,
        speed_cm_s: np.ndarray,
    ) -> None:
        left, right, bottom, top = self.bounds_cm
        rows, columns = self.dwell_s.shape
        place = _bin(y_cm, bottom, top, rows), _bin(x_cm, left, right, columns)
        np.add.at(self.dwell_s, place, lasted_s)
        if self.world.shape == "track":
            lap = self.first_lap + np.searchsorted(self._lap_ends_s, t_s, side="right")
            place = lap % LAPS_KEPT, _bin(x_cm, left, right, _LAP_BINS)
            np.add.at(self._lap_s, place, lasted_s)
            np.add.at(self._lap_cm, place, lasted_s * speed_cm_s)

    def lap_speeds_cm_s(self) -> np.ndarray:
        """Mean speed as [lap, place], from `first_lap` to the present one; NaN where unvisited."""
        rows = np.arange(self.first_lap, self.laps + 1) % LAPS_KEPT
        with np.errstate(invalid="ignore"):
            return self._lap_cm[rows] / self._lap_s[rows]


def _bin(values: np.ndarray, low: float, high: float, count: int) -> np.ndarray:
    return np.clip(((values - low) * (count / (high - low))).astype(int), 0, count - 1)
