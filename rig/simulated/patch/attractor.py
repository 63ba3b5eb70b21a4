"""The recurrent inhibition in Burak & Fiete's attractor network, with Schmidt-Hieber's constants.

Running 128 × 128 neurons would take a fifth of a core. A settled network only slides its pattern
across the sheet, so one tile of the pattern is settled once, and the cell reads the inhibition at
the place in the tile that the animal's position gives. Path integration is therefore perfect.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

TILE = 48
BETA = 3 / 16**2
GAMMA = 1.05 * BETA
SHIFT_NEURONS = 2.0
PATTERN_WAVENUMBER = 0.30  # per neuron: the one that these weights amplify most


@cache
def _settled_inhibition() -> NDArray:
    """Inhibition, in units of the feed-forward drive, over one rhombus of the hexagonal pattern."""
    first, second = np.meshgrid(*2 * [np.fft.fftfreq(TILE, 1 / TILE)], indexing="ij")
    kx = PATTERN_WAVENUMBER * (first + second) * np.cos(np.pi / 6)
    ky = PATTERN_WAVENUMBER * (first - second) * np.sin(np.pi / 6)
    k2 = kx**2 + ky**2
    # The weights' Fourier transform, averaged over the four preferred directions.
    weights = np.pi * (np.exp(-k2 / (4 * GAMMA)) / GAMMA - np.exp(-k2 / (4 * BETA)) / BETA)
    weights *= (np.cos(kx * SHIFT_NEURONS) + np.cos(ky * SHIFT_NEURONS)) / 2
    activity = np.full((TILE, TILE), 0.07)
    activity[0, 0] = 10.0  # the bump grows from here, which puts a field at the origin
    for _ in range(400):
        recurrent = np.fft.ifft2(np.fft.fft2(activity) * weights).real
        activity += 0.1 * (np.maximum(1 + recurrent, 0) - activity)
    return np.maximum(-recurrent, 0)


def recurrent_inhibition(first_cycles: NDArray, second_cycles: NDArray) -> NDArray:
    """The inhibition after travelling so many grid periods along axes at +30° and -30°."""
    rows, columns = (np.rint(c * TILE).astype(int) % TILE for c in (first_cycles, second_cycles))
    return _settled_inhibition()[rows, columns]
