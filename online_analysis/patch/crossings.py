"""Each crossing of a field, and how Vm and its theta change across it.

Position is normalised: 0 where the animal enters the field and 1 where it leaves, either way.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from online_analysis.patch.arrays import mean_of_known

APPROACH = 0.6  # the baseline is the mean over this many field widths before the entry
BIN = 0.05
POSITIONS = np.arange(-APPROACH + BIN / 2, 1 + APPROACH, BIN)
CENTRE = np.abs(POSITIONS - 0.5) < 0.15
BEFORE = POSITIONS < 0
_DISTANCES = np.abs(POSITIONS[:, None] - POSITIONS)


class Crossings(NamedTuple):
    """The samples of a field's whole crossings, with their approaches and departures.

    `sample`, `position` and `crossing` have an element per sample; `direction` and `entry` (the
    first sample inside) have one per crossing.
    """

    sample: NDArray
    position: NDArray
    crossing: NDArray
    direction: NDArray
    entry: NDArray

    @property
    def inside(self) -> NDArray:
        return (self.position >= 0) & (self.position <= 1)

    def fill_in(self, position: NDArray) -> None:
        """Write the positions of the samples inside the field into an array of all samples."""
        position[self.sample[self.inside]] = self.position[self.inside]

    def sum_inside(self, values: NDArray) -> NDArray:
        return np.bincount(self.crossing, values[self.sample] * self.inside, len(self.entry))

    def profiles(self, signals: Sequence[NDArray], smoothing: float) -> NDArray:
        """For each signal and crossing, the Gaussian-weighted mean at each of `POSITIONS`."""
        shape = (len(self.entry), len(POSITIONS))
        bins = np.minimum(((self.position + APPROACH) / BIN).astype(int), shape[1] - 1)
        bins += self.crossing * shape[1]
        counts = np.bincount(bins, minlength=shape[0] * shape[1]).reshape(shape)
        sums = [np.bincount(bins, s[self.sample], counts.size).reshape(shape) for s in signals]
        kernel = np.exp(-0.5 * (_DISTANCES / max(smoothing, BIN / 4)) ** 2)
        visited = counts @ (_DISTANCES < 1.5 * BIN) > 0
        return np.array(sums) @ kernel / np.where(visited, counts @ kernel, np.nan)


def running_direction(t_s: NDArray, x_cm: NDArray) -> NDArray:
    """+1 or -1 along the track, judged over 0.1 s; 0 where unknown."""
    if len(t_s) < 2:
        return np.zeros(len(t_s))
    reach = max(round(0.05 / np.median(np.diff(t_s[:1000]))), 1)
    padded = np.pad(x_cm, reach, mode="edge")
    moved_cm = padded[2 * reach :] - padded[: -2 * reach]
    return (moved_cm > 0).astype(np.int8) - (moved_cm < 0)


def find_crossings(x_cm: NDArray, direction: NDArray, start_cm: float, end_cm: float) -> Crossings:
    """A crossing passes through every fifth of the field. Samples of direction 0 are left out."""
    from_centre = (x_cm - (start_cm + end_cm) / 2) / (end_cm - start_cm)
    near = np.flatnonzero(np.abs(from_centre) < 0.5 + APPROACH)
    sample = np.concatenate([near[direction[near] > 0], near[direction[near] < 0]])
    heading = direction[sample]
    position = 0.5 + heading * from_centre[sample]
    begins = (np.diff(position, prepend=np.inf) < -0.5) | (np.diff(heading, prepend=0) != 0)
    visit = np.cumsum(begins) - 1
    inside = (position >= 0) & (position < 1)
    fifths = np.zeros((begins.sum(), 5), bool)
    fifths[visit[inside], (position[inside] * 5).astype(int)] = True
    whole = fifths.sum(axis=1) == 5
    kept = whole[visit]
    crossing = (np.cumsum(whole) - 1)[visit]
    entries = np.unique(crossing[kept & inside], return_index=True)[1]
    return Crossings(
        sample[kept],
        position[kept],
        crossing[kept],
        heading[begins][whole],
        sample[kept & inside][entries],
    )


def change_from_approach(profiles: NDArray) -> NDArray:
    """Each crossing's profile less its mean over the approach; NaN if half was not run."""
    approach = profiles[:, BEFORE]
    enough = np.isfinite(approach).mean(axis=1) >= 0.5
    return profiles - np.where(enough, mean_of_known(approach, axis=1), np.nan)[:, None]
