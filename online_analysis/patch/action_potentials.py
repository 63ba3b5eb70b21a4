"""Find action potentials in Vm, and cut them out."""

from array import array
from bisect import bisect_left
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from online_analysis.patch.filters import bridge_gaps

LOWEST_PEAK_MV = -30.0
RISE_MV, RISE_MS = 15.0, 2.0
FALL_MV, FALL_MS = 10.0, 8.0
CUT_BEFORE_MS = 2.0
CUT_AFTER_MS = (10.0, 20.0)


class ActionPotentials(NamedTuple):
    """One element for each. `height_mv` is measured from the foot, 2 ms before the peak."""

    peak: NDArray
    height_mv: NDArray
    half_width_ms: NDArray


class SpikeTrain:
    """The times and heights of action potentials, added in order."""

    def __init__(self) -> None:
        self._times_s, self._heights_mv = array("d"), array("d")

    def add(self, t_s: float, height_mv: float) -> None:
        self._times_s.append(t_s)
        self._heights_mv.append(height_mv)

    def between(self, start_s: float, stop_s: float) -> tuple[NDArray, NDArray]:
        span = slice(bisect_left(self._times_s, start_s), bisect_left(self._times_s, stop_s))
        return np.array(self._times_s[span]), np.array(self._heights_mv[span])


def find_action_potentials(vm_mv: NDArray, rate_hz: float) -> ActionPotentials:
    """Peaks that Vm reaches quickly and leaves quickly.

    A fixed threshold would count a noisy depolarised plateau many times, and miss the spikes that
    ride on one. The fall tells a spike from the jump at the start of a current step.
    """
    rise, fall = round(RISE_MS * rate_hz / 1000), round(FALL_MS * rate_hz / 1000)
    high = np.flatnonzero(vm_mv[rise:-rise] > LOWEST_PEAK_MV) + rise
    tops = high[
        (vm_mv[high] - vm_mv[high - rise] >= RISE_MV)
        & (vm_mv[high] > vm_mv[high - 1])
        & (vm_mv[high] >= vm_mv[high + 1])
    ]
    found = []
    for peak in tops:
        if np.argmax(vm_mv[peak - rise : peak + rise // 2 + 1]) != rise:
            continue
        shape_mv = vm_mv[peak - rise : peak + fall] - vm_mv[peak - rise]
        height_mv = shape_mv[rise]
        if not np.any(shape_mv[rise:] <= height_mv - FALL_MV):
            continue
        low = np.append(shape_mv, 0) < height_mv / 2
        width = np.argmax(low[rise:]) + np.argmax(low[rise::-1]) - 1
        found.append((peak, height_mv, 1000 * width / rate_hz))
    peaks, heights_mv, widths_ms = np.reshape(found, (-1, 3)).T
    return ActionPotentials(peaks.astype(int), heights_mv, widths_ms)


def subthreshold(vm_mv: NDArray, rate_hz: float, spikes: ActionPotentials) -> NDArray:
    """Vm with a straight line from 2 ms before each peak to 10-20 ms after, by its width."""
    if not len(spikes.peak):
        return vm_mv
    before = round(CUT_BEFORE_MS * rate_hz / 1000)
    after = np.rint(np.clip(10 * spikes.half_width_ms, *CUT_AFTER_MS) * rate_hz / 1000).astype(int)
    cut_mv = vm_mv.astype(float)
    for peak, length in zip(spikes.peak, after, strict=True):
        cut_mv[peak - before + 1 : peak + length] = np.nan
    return np.where(np.isnan(vm_mv), np.nan, bridge_gaps(cut_mv))
