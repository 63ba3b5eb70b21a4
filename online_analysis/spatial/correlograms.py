"""Spatial correlograms: Pearson's r at every lag, over the bins that both maps have visited."""

import numpy as np
from scipy import fft

from online_analysis.spatial.measures import MIN_SHARED_BINS, ratio


def crosscorrelogram(a_hz: np.ndarray, b_hz: np.ndarray) -> np.ndarray:
    """r between a(x) and b(x - lag), with lag 0 at the centre: it peaks at a's shift from b.

    NaN where fewer than 20 bins overlap, or where one map is flat over the overlap.
    """
    ny, nx = a_hz.shape
    padded = tuple(fft.next_fast_len(2 * n - 1, real=True) for n in (ny, nx))

    def spectra(rate_hz: np.ndarray) -> np.ndarray:
        visited = np.isfinite(rate_hz)
        z = _standardised(rate_hz[..., None], visited)[..., 0]
        return fft.rfft2(np.stack([visited, z, z * z]), padded)

    a = spectra(a_hz)
    b = (a if b_hz is a_hz else spectra(b_hz)).conj()
    sums = fft.irfft2(a[[0, 1, 0, 2, 0, 1]] * b[[0, 0, 1, 0, 2, 1]], padded)
    n, sa, sb, saa, sbb, sab = sums[:, np.arange(1 - ny, ny)][:, :, np.arange(1 - nx, nx)]
    spread_a, spread_b = n * saa - sa * sa, n * sbb - sb * sb
    defined = (np.rint(n) >= MIN_SHARED_BINS) & (np.minimum(spread_a, spread_b) > 1e-9 * n * n)
    return ratio(n * sab - sa * sb, np.sqrt(np.where(defined, spread_a * spread_b, 0)))


def autocorrelogram(rate_hz: np.ndarray) -> np.ndarray:
    return crosscorrelogram(rate_hz, rate_hz)


class Autocorrelator:
    """Autocorrelograms of many maps that share their visited bins, at chosen lags with dy >= 0.

    This is the shuffle test's inner loop. It works in float32, transforms the mask once, and
    uses the point symmetry: three inverse transforms a map, where the plain way takes six.
    """

    def __init__(self, visited: np.ndarray, dy: np.ndarray, dx: np.ndarray):
        self._visited = visited
        self._rows = int(dy.max()) + 1
        self._padded = tuple(
            fft.next_fast_len(n + int(np.abs(lag).max()), real=True)
            for n, lag in zip(visited.shape, (dy, dx), strict=True)
        )
        height, width = self._padded
        self._ahead = dy * width + dx % width
        self._behind = -dy % height * width + -dx % width
        mask = fft.rfft2(visited.astype(float), self._padded)
        overlap = np.rint(fft.irfft2(mask * mask.conj(), self._padded)).ravel()[self._ahead]
        self.defined = overlap >= MIN_SHARED_BINS
        self._mask = mask.conj().astype(np.complex64)[..., None]
        self._per_bin = (self.defined / np.maximum(overlap, 1)).astype(np.float32)[:, None]

    def __call__(self, rates_hz: np.ndarray) -> np.ndarray:
        """Maps (y, x, map) to correlations (lag, map); 0 where undefined."""
        z = _standardised(rates_hz.astype(np.float32), self._visited)
        spectrum = self._forward(z)
        mean_ab = self._back(spectrum * spectrum.conj(), self._rows)[self._ahead] * self._per_bin
        mean_a, mean_b = self._overlap_means(spectrum)
        square_a, square_b = self._overlap_means(self._forward(z * z))
        variance_a, variance_b = square_a - mean_a * mean_a, square_b - mean_b * mean_b
        varies = np.minimum(variance_a, variance_b) > 1e-4  # less is float32 round-off
        spread = np.sqrt(np.maximum(variance_a * variance_b, 1e-8))
        return (mean_ab - mean_a * mean_b) * varies / spread

    def _overlap_means(self, spectrum: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        spectrum *= self._mask
        sums = self._back(spectrum, self._padded[0])
        return sums[self._ahead] * self._per_bin, sums[self._behind] * self._per_bin

    # One axis at a time, so that rows of padding, and rows not asked for, are skipped.
    def _forward(self, maps: np.ndarray) -> np.ndarray:
        return fft.fft(fft.rfft(maps, self._padded[1], axis=1), self._padded[0], axis=0)

    def _back(self, spectrum: np.ndarray, rows: int) -> np.ndarray:
        partly = fft.ifft(spectrum, axis=0, overwrite_x=True)[:rows]
        return fft.irfft(partly, self._padded[1], axis=1).reshape(-1, spectrum.shape[-1])


def _standardised(rates_hz: np.ndarray, visited: np.ndarray) -> np.ndarray:
    """Each map with mean 0 and variance 1, which keeps the sums precise; 0 where unvisited."""
    z = np.zeros(rates_hz.shape, rates_hz.dtype)
    if visited.any():
        values = rates_hz[visited]
        mean = values.mean(axis=0)
        values -= mean
        spread = np.sqrt((values * values).mean(axis=0))
        z[visited] = values / np.where(spread > 1e-5 * np.abs(mean), spread, np.inf)
    return z
