"""The six-fold symmetry of an autocorrelogram, for every ring around its centre at once."""

from functools import lru_cache

import numpy as np
from scipy import sparse

from online_analysis.spatial.measures import ratio

ANGLES_DEG = (60, 120, 30, 90, 150)
CENTRAL_PEAK_R = 0.2
MIN_LAGS = 10  # of the half plane: 20 bins in all


class Lags:
    """The lags within `radius` bins, ring by ring, in one half plane: the other is its mirror.

    Ring k holds the lags that are further than k - 1 from the centre, and no further than k.
    """

    def __init__(self, radius: int):
        self.radius = radius
        reach = radius + 2  # a rotated lag is read from its four neighbours
        dy, dx = np.mgrid[: reach + 1, -reach : reach + 1].reshape(2, -1)
        ring = np.ceil(np.hypot(dy, dx)).astype(int)
        order = np.argsort(ring, kind="stable")
        order = order[((ring <= reach) & ((dy > 0) | (dx >= 0)))[order]]
        self.dy, self.dx = dy[order], dx[order]
        self.ring_starts = np.searchsorted(ring[order], np.arange(radius + 2))
        self.scored = int(self.ring_starts[-1])

        lag_at = np.zeros((2 * reach + 1, 2 * reach + 1), int)
        lag_at[self.dy, self.dx] = lag_at[-self.dy, -self.dx] = np.arange(len(order))
        turns = np.exp(1j * np.radians(ANGLES_DEG))[:, None]
        turned = np.round(turns * (self.dx + 1j * self.dy)[: self.scored], 9).ravel()
        x = np.floor(turned.real).astype(int)[:, None] + [0, 1, 0, 1]
        y = np.floor(turned.imag).astype(int)[:, None] + [0, 0, 1, 1]
        weight = (1 - np.abs(turned.real[:, None] - x)) * (1 - np.abs(turned.imag[:, None] - y))
        self.rotations = sparse.csr_array(
            (weight.astype(np.float32).ravel(), lag_at[y, x].ravel(), 4 * np.arange(len(x) + 1)),
            shape=(len(x), len(order)),
        )
        self.rotations.eliminate_zeros()

    def sample(self, correlogram: np.ndarray) -> np.ndarray:
        """A centred correlogram's values at these lags; NaN beyond its edge."""
        middle_y, middle_x = (n // 2 for n in correlogram.shape)
        inside = (self.dy <= middle_y) & (np.abs(self.dx) <= middle_x)
        values = np.full(len(self.dy), np.nan, np.float32)
        values[inside] = correlogram[middle_y + self.dy[inside], middle_x + self.dx[inside]]
        return values


@lru_cache(maxsize=8)
def lags_within(radius: int) -> Lags:
    return Lags(radius)


class Rings:
    """Scores correlograms, as (lag, map), that are defined at the same lags and 0 at others."""

    def __init__(self, lags: Lags, defined: np.ndarray):
        self._lags = lags
        angles, scored = len(ANGLES_DEG), lags.scored
        turned_defined = lags.rotations @ (~defined).astype(np.float32) == 0
        paired = (np.tile(defined[:scored], angles) & turned_defined).astype(np.float32)
        starts = (lags.ring_starts[:-1] + scored * np.arange(angles)[:, None]).ravel()
        starts, lag = np.append(starts, angles * scored), np.arange(angles * scored)
        self._sum_turned = sparse.csr_array((paired, lag, starts))
        self._sum_plain = sparse.csr_array((paired, lag % scored, starts))
        self._pairs = self._sum_turned @ np.ones((angles * scored, 1), np.float32)
        self._sum_ring = sparse.csr_array(
            (defined[:scored].astype(np.float32), lag[:scored], lags.ring_starts)
        )
        self._ring_sizes = self._sum_ring @ np.ones((scored, 1), np.float32)

    def central_radius(self, values: np.ndarray) -> np.ndarray:
        """In bins: where the mean correlation first drops below 0.2, or has its first minimum."""
        profile = ratio(self._sum_ring @ values[: self._lags.scored], self._ring_sizes)
        ends = profile < CENTRAL_PEAK_R
        ends[:-1] |= profile[1:] > profile[:-1]
        ends[0], ends[-1] = False, True
        return ends.argmax(axis=0)

    def scores(self, values: np.ndarray, inner: np.ndarray) -> np.ndarray:
        """(outer radius, map): the least r at 60° and 120°, less the most at 30°, 90° and 150°.

        Each map's annulus runs from beyond its `inner` radius out to the outer one.
        """
        angles, maps = len(ANGLES_DEG), values.shape[1]
        a, b = values[: self._lags.scored], self._lags.rotations @ values
        per_ring = np.stack(
            [
                np.repeat(self._pairs, maps, axis=1),
                self._sum_plain @ a,
                self._sum_plain @ (a * a),
                self._sum_turned @ b,
                self._sum_turned @ (b * b),
                self._sum_turned @ (b.reshape(angles, -1, maps) * a).reshape(-1, maps),
            ],
            dtype=float,
        ).reshape(6, angles, -1, maps)
        per_ring *= np.arange(self._lags.radius + 1)[:, None] > inner
        n, sa, saa, sb, sbb, sab = np.cumsum(per_ring, axis=2)
        spread = np.maximum(n * saa - sa * sa, 0) * np.maximum(n * sbb - sb * sb, 0)
        r = ratio(n * sab - sa * sb, np.sqrt(spread) * (n >= MIN_LAGS))
        return r[:2].min(axis=0) - r[2:].max(axis=0)
