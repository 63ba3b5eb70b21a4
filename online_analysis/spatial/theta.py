"""Theta rhythm in a spike train, as in Barry et al."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from online_analysis.spatial.measures import ratio
from online_analysis.spatial.shuffle import SHUFFLES, ShuffleTest, collect
from online_analysis.spatial.steps import Steps

LAG_STEP_S, LAGS = 0.01, 50
LAG_CENTRES_MS = (np.arange(LAGS) + 0.5) * LAG_STEP_S * 1000
JITTER_S = 0.125
REBOUND_Z = 2.0
# The index's chance level falls with more spikes, so shuffling only some errs on the safe side.
MAX_SHUFFLED_SPIKES = 2000

_FREQUENCY_HZ = np.arange(501) / 10
_MEAN_OVER_2_HZ = np.r_[0.5, np.ones(19), 0.5] / 20
_TAPER = np.hamming(2 * LAGS)[LAGS:]
# An autocorrelogram is symmetric, so its Fourier transform is a sum of cosines.
_COSINES = np.cos(2 * np.pi * _FREQUENCY_HZ[:, None] * LAG_CENTRES_MS / 1000) * _TAPER


def spike_autocorrelogram(spike_times_s: np.ndarray, first: int = 0) -> np.ndarray:
    """Pairs of the sorted spikes at `LAG_CENTRES_MS`.

    Only pairs whose later spike has index `first` or more are counted, so that totals can grow.
    """
    pairs = np.zeros(LAGS)
    later, apart = np.arange(first, len(spike_times_s)), 1
    while len(later := later[later >= apart]):
        # The nudge keeps a lag that is a whole number of steps from falling to either side.
        lag = (spike_times_s[later] - spike_times_s[later - apart]) / LAG_STEP_S + 1e-6
        near = lag < LAGS
        pairs += np.bincount(lag[near].astype(int), minlength=LAGS)
        later, apart = later[near], apart + 1
    return pairs


def _power(pairs: np.ndarray) -> np.ndarray:
    """The spectrum of autocorrelograms (lag, ...), without their mean, from 0 to 50 Hz."""
    pairs = pairs.astype(float)
    pairs[0] = np.minimum(pairs[0], pairs[1:].max(axis=0))  # bursts would swamp the rest
    return (_COSINES @ (pairs - pairs.mean(axis=0))) ** 2


def _band(low_hz: float, high_hz: float) -> slice:
    return slice(round(low_hz * 10), round(high_hz * 10) + 1)


def theta_indices(pairs: np.ndarray) -> np.ndarray:
    """The mean power within 1 Hz of the peak at 5-11 Hz, over the mean power up to 50 Hz."""
    power = _power(pairs)
    within_1_hz = ndimage.convolve1d(power, _MEAN_OVER_2_HZ, axis=0)
    return ratio(within_1_hz[_band(5, 11)].max(axis=0), power.mean(axis=0))


def theta_index(pairs: np.ndarray) -> float:
    return float(theta_indices(pairs[:, None])[0])


def has_theta_peak(pairs: np.ndarray) -> bool:
    """Bonnevie's criterion: more power at the peak in 6-11 Hz than at the peak in 2-6 Hz."""
    power = _power(pairs)
    return bool(power[_band(6, 11)].max() > power[_band(2, 6)].max())


def rebounds(pairs: np.ndarray) -> bool:
    """Whether pairs are clearly more common one cycle apart than half a cycle.

    Bursts alone have power in the theta band too, and beat the shuffles, but they do not rebound.
    """
    band = _band(5, 11)
    cycles = LAG_CENTRES_MS / 1000 * _FREQUENCY_HZ[band][_power(pairs)[band].argmax()]
    trough, peak = (pairs[np.abs(cycles - middle) < 0.2] for middle in (0.5, 1.0))
    error = math.sqrt(trough.mean() / len(trough) + peak.mean() / len(peak))
    return bool(peak.mean() - trough.mean() > REBOUND_Z * error)


def theta_test(spike_times_s: np.ndarray, shuffles: int = SHUFFLES) -> Steps[ShuffleTest]:
    """The theta index against trains in which each spike is moved by up to one cycle.

    That wipes out theta, but keeps the slow swell of crossing a field. The swell has power of its
    own, and a longer jitter would call a grid cell with plain theta unmodulated.
    """
    observed = theta_index(spike_autocorrelogram(spike_times_s))
    if math.isnan(observed):
        return ShuffleTest()
    shuffled = yield from collect(_jittered_indices(spike_times_s[:MAX_SHUFFLED_SPIKES], shuffles))
    return ShuffleTest(observed, shuffled)


def _jittered_indices(spike_times_s: np.ndarray, shuffles: int) -> Iterator[np.ndarray]:
    random = np.random.default_rng(0)
    for done in range(0, shuffles, 20):
        jitter_s = random.uniform(
            -JITTER_S, JITTER_S, (min(20, shuffles - done), len(spike_times_s))
        )
        trains = np.sort(spike_times_s + jitter_s)
        yield theta_indices(np.column_stack([spike_autocorrelogram(train) for train in trains]))
