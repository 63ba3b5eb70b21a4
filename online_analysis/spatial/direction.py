"""Head-direction tuning, as in Bonnevie et al. In a head-fixed rig, it is the virtual heading."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from online_analysis.spatial.measures import ratio
from online_analysis.spatial.trajectory import Trajectory

BINS = 120
WINDOW_BINS = 11
BIN_CENTRES_DEG = (np.arange(BINS) + 0.5) * 360 / BINS
MIN_SHARE_FACED = 0.9  # with directions missing, even an untuned cell has a long vector


@dataclass(frozen=True)
class DirectionTuning:
    """The rate at `BIN_CENTRES_DEG`, NaN in directions that were never faced."""

    rate_hz: np.ndarray
    mean_vector_length: float
    preferred_deg: float


def direction_labels(trajectory: Trajectory, bins: int = BINS) -> np.ndarray:
    """Each sample's bin; `bins` if it is not running, or has no heading."""
    counted = trajectory.running & np.isfinite(trajectory.heading_deg)
    label = (np.nan_to_num(trajectory.heading_deg) * bins / 360).astype(int) % bins
    return np.where(counted, label, bins)


def tuning_from_counts(spike_counts: np.ndarray, occupancy_s: np.ndarray) -> DirectionTuning:
    rate_hz = tuning_curves(spike_counts[:, None], occupancy_s)
    vector = complex(mean_vectors(rate_hz)[0])
    preferred_deg = math.degrees(math.atan2(vector.imag, vector.real)) % 360
    return DirectionTuning(rate_hz[:, 0], abs(vector), preferred_deg)


def tuning_curves(
    spike_counts: np.ndarray, occupancy_s: np.ndarray, window_bins: int = WINDOW_BINS
) -> np.ndarray:
    """Counts (direction, unit) to smoothed rates."""
    window = np.ones(window_bins)
    time_s = ndimage.convolve1d(occupancy_s, window, mode="wrap")
    return ratio(ndimage.convolve1d(spike_counts, window, axis=0, mode="wrap"), time_s[:, None])


def mean_vectors(rates_hz: np.ndarray) -> np.ndarray:
    """Each tuning curve's mean vector, as a complex number."""
    faced_enough = np.isfinite(rates_hz).mean(axis=0) >= MIN_SHARE_FACED
    rates_hz = np.nan_to_num(rates_hz)
    directions = np.exp(2j * np.pi * (np.arange(len(rates_hz)) + 0.5) / len(rates_hz))
    return directions @ ratio(rates_hz, rates_hz.sum(axis=0) * faced_enough)
