"""Symmetric filters of finite length.

They shift no phase, and need only a fixed stretch of the future, so a recording filtered piece by
piece as it arrives equals the same recording filtered whole. Missing samples are NaN, and stay so.
"""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

THETA_HZ = (5.0, 10.0)
SLOW_HZ = (0.1, 5.0)
REACH_S = 1.0  # how far `theta` and `below_theta` look each way
DECIMATION_REACH = 6  # how far `decimate` looks each way, in output samples


def theta(values: NDArray, rate_hz: float) -> NDArray:
    """The analytic signal of the 5-10 Hz band.

    Its real part is the oscillation, its size the Hilbert envelope, and its angle the phase, which
    is 0 at the peaks.
    """
    return _apply(_theta_kernel(rate_hz), values)


def below_theta(values: NDArray, rate_hz: float) -> NDArray:
    """Everything under 5 Hz, the mean included."""
    return _apply(_low_pass(SLOW_HZ[1] / rate_hz, round(REACH_S * rate_hz)), values)


def slow_vm(below_theta_mv: NDArray, rate_hz: float) -> NDArray:
    """The 0.1-5 Hz band. What it takes away is averaged over 15 s each way."""
    if not len(below_theta_mv):
        return below_theta_mv
    factor = round(rate_hz / 2)
    padded = np.pad(bridge_gaps(below_theta_mv), (0, -len(below_theta_mv) % factor), mode="edge")
    coarse = padded.reshape(-1, factor).mean(axis=1)
    reach = round(15 * rate_hz / factor)
    kernel = _low_pass(SLOW_HZ[0] * factor / rate_hz, reach)
    baseline = np.convolve(np.pad(coarse, reach, mode="symmetric"), kernel, "valid")
    centres = np.arange(len(coarse)) * factor + (factor - 1) / 2
    return below_theta_mv - np.interp(np.arange(len(below_theta_mv)), centres, baseline)


def decimate(values: NDArray, factor: int) -> NDArray:
    """Every `factor`th sample, from the first, of what lies below half the new rate."""
    kernel = _low_pass(0.45 / factor, DECIMATION_REACH * factor)
    windows = sliding_window_view(_extend(values, len(kernel) // 2), len(kernel))[::factor]
    return np.where(np.isnan(values[::factor]), np.nan, np.einsum("ij,j", windows, kernel))


def bridge_gaps(values: NDArray) -> NDArray:
    """Straight lines in place of NaN, unless there is nothing else."""
    missing = np.isnan(values)
    if not missing.any() or missing.all():
        return values
    bridged = values.copy()
    bridged[missing] = np.interp(
        np.flatnonzero(missing), np.flatnonzero(~missing), values[~missing]
    )
    return bridged


def _extend(values: NDArray, reach: int) -> NDArray:
    bridged = bridge_gaps(values)
    return np.concatenate(
        [np.full(reach, bridged[0]), bridged, np.full(reach, bridged[-1])], dtype=float
    )


def _apply(kernel: NDArray, values: NDArray) -> NDArray:
    filtered = np.convolve(_extend(values, len(kernel) // 2), kernel, "valid")
    filtered[np.isnan(values)] = np.nan
    return filtered


@cache
def _low_pass(cycles_per_sample: float, reach: int) -> NDArray:
    lags = np.arange(-reach, reach + 1)
    kernel = np.sinc(2 * cycles_per_sample * lags) * np.kaiser(len(lags), 5.0)
    return kernel / kernel.sum()


@cache
def _theta_kernel(rate_hz: float) -> NDArray:
    low_hz, high_hz = THETA_HZ
    reach = round(REACH_S * rate_hz)
    carrier = np.exp(1j * np.pi * (low_hz + high_hz) / rate_hz * np.arange(-reach, reach + 1))
    kernel = 2 * _low_pass((high_hz - low_hz) / 2 / rate_hz, reach) * carrier
    # Vm's mean is a hundred times its theta, so not even a thousandth of it may leak through.
    window = np.kaiser(len(kernel), 5.0)
    return kernel - kernel.sum() * window / window.sum()
