"""The power and frequency of theta in a field potential, while the animal runs."""

import math
from typing import NamedTuple

import numpy as np

from online_analysis.spatial.trajectory import Trajectory

WINDOW_S = 2.0
FREQUENCY_HZ = np.arange(5, 11.01, 0.125)
BAND_HZ = (6.0, 10.0)
LOST_PIECE_S = 0.01


class Theta(NamedTuple):
    """`power` is the variance at 6-10 Hz, in the signal's unit squared. The peak is at 5-11 Hz."""

    power: float = math.nan
    frequency_hz: float = math.nan


class LfpSpectra:
    """Keeps the theta band of each 2 s of a signal, which comes in pieces of any length."""

    def __init__(self) -> None:
        self._middles_s: list[float] = []
        self._spectra: list[np.ndarray] = []
        self._held: list[np.ndarray] = []
        self._held_samples = 0
        self._end_s = math.nan

    def add(
        self, start_s: float, rate_hz: float, values: np.ndarray, *, continues: bool = False
    ) -> None:
        """Take a piece that begins at `start_s`. No window spans a break between pieces."""
        if not (continues and abs(start_s - self._end_s) < LOST_PIECE_S):
            self._held, self._held_samples = [], 0
        self._held.append(values)
        self._held_samples += len(values)
        self._end_s = start_s + len(values) / rate_hz
        length = max(1, round(WINDOW_S * rate_hz))
        if self._held_samples < length:
            return
        samples, first_s = np.concatenate(self._held), self._end_s - self._held_samples / rate_hz
        for first in range(0, len(samples) - length + 1, length):
            self._middles_s.append(first_s + (first + length / 2) / rate_hz)
            self._spectra.append(_density(samples[first : first + length], rate_hz))
        self._held_samples %= length
        self._held = [samples[len(samples) - self._held_samples :]]

    def theta(self, trajectory: Trajectory) -> Theta:
        """From the mean spectrum of the windows in whose middle the animal ran."""
        sample = trajectory.sample_at(np.array(self._middles_s))
        used = [i for i in np.flatnonzero(sample >= 0) if trajectory.running[sample[i]]]
        spectra = np.array([self._spectra[i] for i in used]).reshape(-1, len(FREQUENCY_HZ))
        spectra = spectra[np.isfinite(spectra).all(axis=1)]
        if not spectra.any():
            return Theta()
        density = spectra.mean(axis=0, dtype=float)
        band = np.clip(FREQUENCY_HZ, *BAND_HZ) == FREQUENCY_HZ
        power = float(np.trapezoid(density[band], FREQUENCY_HZ[band]))
        top = int(density.argmax())
        if top in (0, len(density) - 1):  # a slope, and no peak
            return Theta(power)
        before, peak, after = density[top - 1 : top + 2]
        between = 0.5 * (after - before) / (2 * peak - before - after)
        return Theta(power, float(np.interp(top + between, range(len(density)), FREQUENCY_HZ)))


def _density(values: np.ndarray, rate_hz: float) -> np.ndarray:
    taper, padded = np.hanning(len(values)), 4 * len(values)
    power = np.abs(np.fft.rfft((values - values.mean()) * taper, padded)) ** 2
    density = 2 * power / (rate_hz * max(float(taper @ taper), 1e-12))
    return np.interp(FREQUENCY_HZ, np.fft.rfftfreq(padded, 1 / rate_hz), density).astype(np.float32)
