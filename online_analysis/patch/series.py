"""Samples on a fixed grid of the session's time, so that all signals line up by index."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import DTypeLike, NDArray

WOBBLE_S = 0.02
SLIP_SAMPLES = 0.75  # over a half, so that a block does not slip back and forth
_PAGE = 8192


class Series:
    """Sample `i` is at `i / rate_hz` seconds. What was never written reads as NaN."""

    def __init__(self, rate_hz: float, dtype: DTypeLike = np.float32) -> None:
        self.rate_hz = rate_hz
        self.end: int | None = None
        self._dtype = dtype
        self._pages: dict[int, NDArray] = {}

    def index(self, t_s: float) -> int:
        """The first sample at or after a time."""
        return math.ceil(t_s * self.rate_hz - 1e-4)

    def write(self, start: int, values: NDArray) -> None:
        for page, in_page, in_values in self._spans(start, start + len(values)):
            if page not in self._pages:
                self._pages[page] = np.full(_PAGE, np.nan, self._dtype)
            self._pages[page][in_page] = values[in_values]
        self.end = max(start + len(values), start if self.end is None else self.end)

    def place(self, start_s: float, rate_hz: float, values: NDArray, continues: bool) -> None:
        """Write a block from another clock, each grid point taking the nearest sample.

        Clocks drift and their fit is revised. A block that `continues` the last is joined to it,
        and slips one sample towards its true time, so that no spike is cut or doubled.
        """
        start, length = round(start_s * self.rate_hz), round(len(values) * self.rate_hz / rate_hz)
        if length != len(values):
            nearest = np.rint(np.arange(length) * rate_hz / self.rate_hz).astype(int)
            values = values[np.minimum(nearest, len(values) - 1)]
        if continues and self.end is not None and abs(start - self.end) < WOBBLE_S * self.rate_hz:
            late = start_s * self.rate_hz - self.end
            if late > SLIP_SAMPLES:
                values = np.append(values[:1], values)
            start = self.end - (late < -SLIP_SAMPLES)
        self.write(start, values)

    def read(self, start: int, stop: int) -> NDArray:
        values = np.full(max(stop - start, 0), np.nan, self._dtype)
        for page, in_page, in_values in self._spans(start, stop):
            if page in self._pages:
                values[in_values] = self._pages[page][in_page]
        return values

    def between(self, start_s: float, stop_s: float) -> NDArray:
        return self.read(self.index(start_s), self.index(stop_s))

    def forget_before(self, t_s: float) -> None:
        for page in [page for page in self._pages if (page + 1) * _PAGE <= t_s * self.rate_hz]:
            del self._pages[page]

    @staticmethod
    def _spans(start: int, stop: int) -> Iterator[tuple[int, slice, slice]]:
        position = start
        while position < stop:
            page, offset = divmod(position, _PAGE)
            length = min(_PAGE - offset, stop - position)
            done = position - start
            yield page, slice(offset, offset + length), slice(done, done + length)
            position += length
