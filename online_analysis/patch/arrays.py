"""Small tools for arrays in which NaN means unknown."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray


def runs_of(mask: NDArray) -> NDArray:
    """A row (start, stop) for each unbroken run of True."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def median_of(values: Iterable[float | None] | NDArray) -> float | None:
    """The median of the values that are known, or None."""
    numbers = values if isinstance(values, np.ndarray) else np.array(list(values), float)
    known = numbers[~np.isnan(numbers)]
    return float(np.median(known)) if len(known) else None


def number(value: float) -> float | None:
    """A plain float, or None for NaN."""
    return float(value) if math.isfinite(value) else None


def mean_of_known(values: NDArray, axis: int = 0) -> NDArray:
    """Like `np.nanmean`, but NaN without a warning where nothing is known."""
    known = np.isfinite(values)
    count = known.sum(axis=axis)
    return np.where(known, values, 0).sum(axis=axis) / np.where(count, count, np.nan)
