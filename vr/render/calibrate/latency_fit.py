"""Matches what a photodiode saw to the frames that were drawn."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hardware_configs.errors import InputError

LONGEST_DELAY_MS = 250
FEWEST_FLASHES = 15
LEAST_MATCHED = 0.9
_CHECK = "Check that it faces the patch, its threshold, and its wire to the Arduino."

Times = NDArray[np.int64]


class Latency(NamedTuple):
    """For each time that the patch lit up: from its frame's pose to the light."""

    delays_ms: NDArray[np.float64]
    drawing_ms: float  # the part before the frame left the computer
    flashes: int


def fit_latency(
    pose_ns: Times, shown_ns: Times, lit: NDArray[np.bool_], rises_ns: Times, period_ms: float
) -> Latency:
    """The pattern repeats nowhere, so one delay alone lines its flashes up with the rises."""
    flashes = np.flatnonzero(lit[1:] & ~lit[:-1]) + 1
    if len(flashes) < FEWEST_FLASHES:
        raise InputError(f"Only {len(lit)} frames were drawn. Give more --seconds.")
    if len(rises_ns) < 2:
        raise InputError(f"The photodiode saw no flashes. {_CHECK}")
    if len(rises_ns) > len(flashes) / LEAST_MATCHED + 1:
        raise InputError(
            f"The photodiode saw {len(rises_ns)} flashes, but {len(flashes)} were drawn. Shield it "
            "from lamps, and smooth a DLP projector's flicker with a capacitor."
        )
    shown_ms, rises_ms = (shown_ns[flashes] - shown_ns[0]) / 1e6, (rises_ns - shown_ns[0]) / 1e6
    midpoints_ms = (rises_ms[1:] + rises_ms[:-1]) / 2
    # The driver may own up to a frame after its top has been lit.
    expected_ms = shown_ms + np.arange(-period_ms, LONGEST_DELAY_MS, 0.5)[:, None]
    nearest = np.searchsorted(midpoints_ms, expected_ms)
    apart_ms = np.abs(rises_ms[nearest] - expected_ms)
    best = np.minimum(apart_ms, period_ms).sum(1).argmin()
    # Without vsync the light comes at any time within a refresh.
    matched = apart_ms[best] < 0.6 * period_ms
    if matched.mean() < LEAST_MATCHED:
        raise InputError(
            f"The photodiode followed {matched.sum()} of {len(flashes)} flashes, at the best "
            f"delay up to {LONGEST_DELAY_MS} ms. {_CHECK}"
        )
    frames = flashes[matched]
    delays_ms = (rises_ns[nearest[best, matched]] - pose_ns[frames]) / 1e6
    if np.median(delays_ms) <= 0:
        raise InputError(f"The light came before it was drawn, which cannot be. {_CHECK}")
    drawing_ms = float(np.median(shown_ns[frames] - pose_ns[frames])) / 1e6
    return Latency(delays_ms, drawing_ms, len(flashes))
