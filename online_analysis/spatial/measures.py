"""Single numbers that describe a rate map, or compare two."""

import math

import numpy as np
from scipy import ndimage

from online_analysis.spatial.maps import Binning, RateMap, rate_map
from online_analysis.spatial.trajectory import Trajectory

MIN_SHARED_BINS = 20


def pearson(a: np.ndarray, b: np.ndarray) -> float:
    """The correlation where both are defined; NaN below 20 such values, or if one is flat."""
    both = np.isfinite(a) & np.isfinite(b)
    a, b = a[both], b[both]
    if len(a) < MIN_SHARED_BINS or any(np.ptp(v) <= 1e-9 * np.abs(v).max() for v in (a, b)):
        return math.nan
    return float(np.corrcoef(a, b)[0, 1])


def map_correlation(a: RateMap, b: RateMap, *, min_occupancy_s: float = 0.0) -> float:
    """Pearson's r between two maps on the same bins. Hafting et al. used 5 cm bins and 0.15 s."""
    enough = np.minimum(a.occupancy_s, b.occupancy_s) >= min_occupancy_s
    return pearson(a.rate_hz[enough], b.rate_hz[enough])


def half_session_stability(
    trajectory: Trajectory, spike_times_s: np.ndarray, binning: Binning
) -> float:
    """The correlation between the maps of the first and the second half."""
    first, second = (rate_map(half, spike_times_s, binning) for half in trajectory.halves())
    return map_correlation(first, second)


def spatial_information(cell_map: RateMap) -> float:
    """Skaggs's information, in bits per spike."""
    return float(information_of(cell_map.rate_hz[..., None], cell_map.occupancy_s)[0])


def information_of(rates_hz: np.ndarray, occupancy_s: np.ndarray) -> np.ndarray:
    """Bits per spike for each of several maps, stacked along the last axis."""
    visited = occupancy_s > 0
    share, rates_hz = occupancy_s[visited] / occupancy_s[visited].sum(), rates_hz[visited]
    mean_hz = share @ rates_hz
    relative = rates_hz / np.where(mean_hz > 0, mean_hz, 1)
    bits = share @ (relative * np.log2(np.where(relative > 0, relative, 1)))
    return np.where(mean_hz > 0, bits, np.nan)


def coherence(cell_map: RateMap) -> float:
    """The correlation of each bin's unsmoothed rate with the mean of its visited neighbours."""
    rate_hz = ratio(cell_map.spike_counts, cell_map.occupancy_s)
    return pearson(rate_hz, neighbour_mean(rate_hz, along_x_only=cell_map.binning.is_track))


def neighbour_mean(values: np.ndarray, *, along_x_only: bool = False, least: int = 1) -> np.ndarray:
    """The mean of the defined bins around each bin; NaN if there are fewer than `least`."""
    around = np.array([[1, 0, 1]] if along_x_only else [[1, 1, 1], [1, 0, 1], [1, 1, 1]], float)
    total = ndimage.correlate(np.nan_to_num(values), around, mode="constant")
    number = ndimage.correlate(np.isfinite(values).astype(float), around, mode="constant")
    return ratio(total, np.where(number >= least, number, 0))


def ratio(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    """`top / bottom`, NaN where `bottom` is not above 0."""
    return top / np.where(bottom > 0, bottom, np.nan)
