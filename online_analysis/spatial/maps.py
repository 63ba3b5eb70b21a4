"""Rate maps: spikes and time counted in bins, smoothed apart, then divided.

Maps are indexed [y, x], with row 0 at the lowest y. Unvisited bins are NaN.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import ndimage, sparse

from online_analysis.spatial.arena import Arena
from online_analysis.spatial.trajectory import Trajectory

MapMethod = Literal["bonnevie", "hafting", "track"]

DEFAULT_BIN_CM: dict[MapMethod, float] = {"bonnevie": 2.5, "hafting": 1.5, "track": 0.5}
BONNEVIE_SIGMA_BINS, BONNEVIE_REACH_BINS = 1.2, 2
KERNEL_SIGMA_CM = 3.0
KERNEL_STEP_CM = 0.5  # the kernel estimate takes positions to this precision
VISITED_WITHIN_CM = 5.0
MAX_BINS_ACROSS = 160  # a larger arena gets larger bins
MAX_STEPS_PER_BIN = 5


@dataclass(frozen=True)
class RateMap:
    """A smoothed rate, with the unsmoothed counts that it was made from."""

    rate_hz: np.ndarray
    spike_counts: np.ndarray
    occupancy_s: np.ndarray
    binning: "Binning"

    @property
    def bin_cm(self) -> float:
        return self.binning.bin_cm

    @property
    def visited(self) -> np.ndarray:
        return np.isfinite(self.rate_hz)

    @property
    def peak_rate_hz(self) -> float:
        return float(np.nanmax(self.rate_hz)) if self.visited.any() else math.nan

    @property
    def coverage(self) -> float:
        """The share of the floor that was visited."""
        visited = self.visited.any(axis=0) if self.binning.is_track else self.visited
        return float(np.mean(visited, where=self.binning.floor))


class Binning:
    """The bins over an arena, and one paper's way of smoothing them.

    - "bonnevie": 2.5 cm bins and a 5 × 5 Gaussian; a bin is visited if the animal ran through it.
    - "hafting": a Gaussian kernel estimate with h = 3 cm; visited means within 5 cm of the path.
    - "track": the same estimate along x alone. Row 0 is running towards +x, and row 1 back.

    Counts are flat arrays of `size` values, and may be added up over time.
    """

    def __init__(self, arena: Arena, method: MapMethod = "bonnevie", bin_cm: float | None = None):
        self.arena, self.method, self.is_track = arena, method, method == "track"
        finest_cm = 0.0 if self.is_track else max(arena.size_cm) / MAX_BINS_ACROSS
        self.bin_cm = max(bin_cm or DEFAULT_BIN_CM[method], finest_cm)
        nx, ny = (max(1, math.ceil(cm / self.bin_cm - 1e-6)) for cm in arena.size_cm)
        self.shape = (2 if self.is_track else ny, nx)
        self.x_edges_cm = arena.x_min_cm + self.bin_cm * np.arange(nx + 1)
        self.y_edges_cm = arena.y_min_cm + self.bin_cm * np.arange(ny + 1)
        self.x_cm = self.x_edges_cm[:-1] + self.bin_cm / 2
        self.y_cm = self.y_edges_cm[:-1] + self.bin_cm / 2
        left, right, bottom, top = (*self.x_edges_cm[[0, -1]], *self.y_edges_cm[[0, -1]])
        self.extent_cm = float(left), float(right), float(bottom), float(top)
        self.floor = np.ones(nx if self.is_track else self.shape, bool)
        if not self.is_track and (floor := arena.holds(self.x_cm, self.y_cm[:, None])).any():
            self.floor = floor

        steps = min(math.ceil(self.bin_cm / KERNEL_STEP_CM), MAX_STEPS_PER_BIN)
        steps = 1 if method == "bonnevie" else steps
        self._steps = (1 if self.is_track else steps, steps)
        self._step_cm = self.bin_cm / steps
        self._counted_shape = (self.shape[0] * self._steps[0], nx * steps)
        self.size = math.prod(self._counted_shape)
        self._along_x = self._kernel(nx)
        self._along_y = sparse.eye_array(2, dtype=np.float32) if self.is_track else self._kernel(ny)

    def _kernel(self, bins: int) -> sparse.csr_array:
        steps = self._steps[1]
        sigma, reach = BONNEVIE_SIGMA_BINS, BONNEVIE_REACH_BINS
        if self.method != "bonnevie":
            sigma = KERNEL_SIGMA_CM / self._step_cm
            reach = math.ceil(5 * sigma)
        offsets = np.arange(-reach, reach + steps)
        row, offset = (a.ravel() for a in np.meshgrid(np.arange(bins), offsets))
        column = row * steps + offset
        weight = np.exp(-0.5 * ((offset - (steps - 1) / 2) / sigma) ** 2).astype(np.float32)
        keep = (column >= 0) & (column < bins * steps)
        return sparse.csr_array((weight[keep], (row[keep], column[keep])), (bins, bins * steps))

    def labels(self, trajectory: Trajectory) -> np.ndarray:
        """Where each sample is counted; `size` if it is not running, or outside the arena."""
        rows, columns = self._counted_shape
        column, inside = self._along(trajectory.x_cm - self.arena.x_min_cm, columns)
        row = (~trajectory.outbound).astype(int)
        if not self.is_track:
            row, inside_y = self._along(trajectory.y_cm - self.arena.y_min_cm, rows)
            inside &= inside_y
        return np.where(inside & trajectory.running, row * columns + column, self.size)

    def bins(self, trajectory: Trajectory) -> np.ndarray:
        """Each sample's index in a flattened map; -1 if it is not counted."""
        labels = self.labels(trajectory)
        row, column = np.divmod(labels, self._counted_shape[1])
        bins = row // self._steps[0] * self.shape[1] + column // self._steps[1]
        return np.where(labels < self.size, bins, -1)

    def _along(self, offset_cm: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
        position = offset_cm / self._step_cm
        inside = (position > -1e-3) & (position < count + 1e-3)  # on the wall is inside
        return np.clip(position, 0, count - 1).astype(int), inside

    def smooth(self, counts: np.ndarray) -> np.ndarray:
        """Counts of shape (size, ...) to smoothed maps of shape (y, x, ...)."""
        rows, columns = self._counted_shape
        partly = (self._along_y @ counts.reshape(rows, -1)).reshape(self.shape[0], columns, -1)
        smoothed = self._along_x @ partly.swapaxes(0, 1).reshape(columns, -1)
        return smoothed.reshape(*self.shape[::-1], *counts.shape[1:]).swapaxes(0, 1)

    def divisor_s(self, occupancy_s: np.ndarray) -> np.ndarray:
        """What to divide smoothed spike counts by: the smoothed time, or NaN where unvisited."""
        visited = self._per_bin(occupancy_s) > 0
        if self.method != "bonnevie" and visited.any():
            spacing_cm = (1e6 if self.is_track else self._step_cm, self._step_cm)
            empty = occupancy_s.reshape(self._counted_shape) == 0
            to_path_cm = ndimage.distance_transform_edt(empty, sampling=spacing_cm)
            down, across = self._steps
            visited |= to_path_cm[down // 2 :: down, across // 2 :: across] <= VISITED_WITHIN_CM
        return np.where(visited, self.smooth(occupancy_s), np.nan)

    def rate_map(self, spike_counts: np.ndarray, occupancy_s: np.ndarray) -> RateMap:
        rate_hz = self.smooth(spike_counts.astype(float)) / self.divisor_s(occupancy_s)
        return RateMap(rate_hz, self._per_bin(spike_counts), self._per_bin(occupancy_s), self)

    def _per_bin(self, counts: np.ndarray) -> np.ndarray:
        (ny, nx), (down, across) = self.shape, self._steps
        return counts.reshape(ny, down, nx, across).sum(axis=(1, 3))


def count(labels: np.ndarray, size: int, weights: np.ndarray | None = None) -> np.ndarray:
    """How often, or for how long, each label below `size` occurs."""
    return np.bincount(labels, weights, minlength=size + 1)[:size].astype(float)


def rate_map(
    trajectory: Trajectory, spike_times_s: np.ndarray, binning: Binning | None = None
) -> RateMap:
    """One unit's map. Give `Binning(Arena(...))` if the arena is known; else the path sets it."""
    binning = binning or Binning(Arena.around(trajectory))
    labels = binning.labels(trajectory)
    spike_counts = count(labels[trajectory.samples_of(spike_times_s)], binning.size)
    return binning.rate_map(spike_counts, count(labels, binning.size, trajectory.dwell_s))
