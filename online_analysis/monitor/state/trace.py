"""The recent past of a signal, kept as the least and greatest value in each short bin."""

import math

import numpy as np


class Trace:
    """A ring of bins. However far it is thinned for drawing, no peak is lost."""

    def __init__(self, *, bin_s: float, span_s: float) -> None:
        self._bin_s = bin_s
        self._size = math.ceil(span_s / bin_s)
        self._bins = np.full(self._size, np.iinfo(np.int64).min)
        self._low = np.zeros(self._size, np.float32)
        self._high = np.zeros(self._size, np.float32)
        self.newest_s = -math.inf
        self.newest_value = math.nan

    def add(self, t_s: np.ndarray, values: np.ndarray) -> None:
        """Take in samples, which are in order of time."""
        if not len(t_s):
            return
        if t_s[-1] >= self.newest_s:
            self.newest_s, self.newest_value = float(t_s[-1]), float(values[-1])
        bins = np.floor(t_s / self._bin_s).astype(np.int64)
        starts = np.flatnonzero(np.diff(bins, prepend=bins[0] - 1))
        starts = starts[bins[starts] > math.floor(self.newest_s / self._bin_s) - self._size]
        if not len(starts):
            return
        bins, slots = bins[starts], bins[starts] % self._size
        low, high = np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)
        begun = self._bins[slots] == bins
        self._low[slots] = np.where(begun, np.fmin(low, self._low[slots]), low)
        self._high[slots] = np.where(begun, np.fmax(high, self._high[slots]), high)
        self._bins[slots] = bins

    def line(self, end_s: float, span_s: float, columns: int) -> tuple[np.ndarray, np.ndarray]:
        """Seconds before `end_s`, and values: both extremes of each column, and NaN in gaps.

        Columns are fixed in time, so that the line does not shimmer as it scrolls.
        """
        per_column = max(1, round(span_s / self._bin_s / columns))
        column_s = per_column * self._bin_s
        first, last = math.ceil((end_s - span_s) / column_s), math.floor(end_s / column_s)
        bins = np.arange(first * per_column, (last + 1) * per_column)
        slots, starts = bins % self._size, np.arange(0, len(bins), per_column)
        known = self._bins[slots] == bins
        low = np.fmin.reduceat(np.where(known, self._low[slots], np.nan), starts)
        high = np.fmax.reduceat(np.where(known, self._high[slots], np.nan), starts)
        # A falling line meets its greatest value first; the other order would draw a saw.
        falling = np.diff(low + high, append=np.nan) < 0
        values = np.column_stack([np.where(falling, high, low), np.where(falling, low, high)])
        return np.arange(first, last + 1, 0.5) * column_s - end_s, values.ravel()
