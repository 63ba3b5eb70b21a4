"""How grid-like a map is, and the grid's spacing and orientation."""

import math
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from scipy import ndimage

from online_analysis.spatial.correlograms import Autocorrelator, autocorrelogram
from online_analysis.spatial.maps import RateMap
from online_analysis.spatial.rings import Lags, Rings, lags_within

GridMethod = Literal["bonnevie", "gerlei"]

MARGIN_CM = 10.0  # Bonnevie's rings start this far beyond the central peak, and end this far in
GERLEI_THRESHOLD = 0.2
GERLEI_RING = (0.25, 1.25)
MIN_PEAK_R = 0.05


def grid_score(cell_map: RateMap, method: GridMethod = "bonnevie") -> float:
    """From -2 to 2; NaN if the map is too sparse or too small to have one.

    "bonnevie" takes the best of a series of growing rings. "gerlei" takes one ring, around the
    six nearest peaks.
    """
    scorer = GridScorer(cell_map.visited, cell_map.bin_cm, method)
    return float(scorer(cell_map.rate_hz[..., None])[0])


class GridScorer:
    """Grid scores of many maps, stacked as (y, x, map), that share their visited bins."""

    def __init__(self, visited: np.ndarray, bin_cm: float, method: GridMethod = "bonnevie"):
        self._bin_cm, self._method = bin_cm, method
        lags = scored_lags(max(visited.shape), bin_cm)
        self._correlate = Autocorrelator(visited, lags.dy, lags.dx)
        self._rings = Rings(lags, self._correlate.defined)

    def __call__(self, rates_hz: np.ndarray) -> np.ndarray:
        if self._method == "gerlei":
            maps = np.moveaxis(rates_hz, -1, 0).astype(float)
            return np.array([_gerlei_score(autocorrelogram(rate_hz)) for rate_hz in maps])
        return best_ring_score(self._rings, self._correlate(rates_hz), self._bin_cm)


def scored_lags(width_bins: int, bin_cm: float) -> Lags:
    return lags_within(max(1, width_bins - round(MARGIN_CM / bin_cm)))


def best_ring_score(rings: Rings, values: np.ndarray, bin_cm: float) -> np.ndarray:
    """Bonnevie's score of each correlogram in (lag, map)."""
    inner = rings.central_radius(values)
    scores = rings.scores(values, inner)
    wide_enough = np.arange(len(scores))[:, None] >= inner + round(MARGIN_CM / bin_cm)
    return np.fmax.reduce(np.where(wide_enough, scores, np.nan), axis=0)


def _rings_of(correlogram: np.ndarray) -> tuple[Rings, np.ndarray]:
    lags = lags_within(max(1, max(correlogram.shape) // 2))
    values = lags.sample(correlogram)
    return Rings(lags, np.isfinite(values)), np.nan_to_num(values)[:, None]


def _gerlei_score(correlogram: np.ndarray) -> float:
    blobs, number = ndimage.label(correlogram > GERLEI_THRESHOLD)
    if number <= 7:
        return math.nan
    centres = np.array(ndimage.center_of_mass(blobs > 0, blobs, np.arange(1, number + 1)))
    distances = np.hypot(*(centres - np.array(correlogram.shape) // 2).T)
    mean_distance = np.sort(distances)[1:7].mean()
    inner, outer = (round(share * mean_distance) for share in GERLEI_RING)
    rings, values = _rings_of(correlogram)
    scores = rings.scores(values, np.array([inner]))[:, 0]
    return float(scores[min(outer, len(scores) - 1)])


@dataclass(frozen=True)
class GridGeometry:
    """NaN, and no peaks, unless six peaks surround the centre."""

    spacing_cm: float = math.nan
    orientation_deg: float = math.nan  # of the axis nearest +x, anticlockwise, from -30 to 30
    peaks_cm: np.ndarray = field(default_factory=lambda: np.empty((0, 2)))  # x and y lags


def grid_geometry(correlogram: np.ndarray, bin_cm: float) -> GridGeometry:
    """Spacing and orientation from the six peaks nearest an autocorrelogram's centre."""
    peaks = _peaks(correlogram, bin_cm)[:6] * bin_cm
    # The second ring of a grid is √3 times as far: reaching it means that a peak is missing.
    if len(peaks) < 6 or abs(peaks[-1]) > 1.6 * abs(peaks[0]):
        return GridGeometry()
    peaks = peaks[np.argsort(np.angle(peaks))]
    orientation = np.angle(np.exp(6j * np.angle(peaks)).sum()) / 6  # a grid repeats every 60°
    return GridGeometry(
        float(np.abs(peaks).mean()),
        math.degrees(orientation),
        np.column_stack([peaks.real, peaks.imag]),
    )


def _peaks(correlogram: np.ndarray, bin_cm: float) -> np.ndarray:
    """As x + iy in bins, nearest first; not the central one, nor those on the noisy rim."""
    rings, values = _rings_of(correlogram)
    central = int(rings.central_radius(values)[0])
    known = np.isfinite(correlogram)
    r = np.where(known, correlogram, -1.0)
    highest = ndimage.maximum_filter(r, size=2 * max(2, round(0.7 * central)) + 1)
    clear_of_rim = ndimage.binary_erosion(known, iterations=max(1, round(5 / bin_cm)))
    y, x = np.nonzero((r == highest) & (r > MIN_PEAK_R) & clear_of_rim)

    def between_bins(before: np.ndarray, after: np.ndarray) -> np.ndarray:
        return 0.5 * (after - before) / np.maximum(2 * r[y, x] - before - after, 1e-12)

    lag_x = x - r.shape[1] // 2 + between_bins(r[y, x - 1], r[y, x + 1])
    lag_y = y - r.shape[0] // 2 + between_bins(r[y - 1, x], r[y + 1, x])
    peaks = lag_x + 1j * lag_y
    peaks = peaks[np.abs(peaks) > central]
    return peaks[np.argsort(np.abs(peaks))]
