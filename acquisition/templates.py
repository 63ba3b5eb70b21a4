"""Name the spikes in a snippet by fitting known waveforms, several at once where they overlap.

Everything here is in multiples of each channel's noise.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from acquisition.detection import SpikeWindow

_PHASES = (-1 / 3, 0.0, 1 / 3)  # a trough falls between samples
_AMPLITUDE_STIFFNESS = 500.0  # the cost of scaling a template, per squared change
_MIN_GAIN = 25.0  # the energy that one more spike must explain
_MOST_SPIKES = 4
_FIRST_GUESSES = 4
_BATCH = 128  # bounds memory when a minute's events come at once


def shifted(waveforms: np.ndarray, by: np.ndarray | float) -> np.ndarray:
    """[n, channel, sample] moved later by up to a sample each, with cubic interpolation."""
    by = np.broadcast_to(np.asarray(by, np.float32), len(waveforms))[:, None, None]
    padded = np.pad(waveforms, ((0, 0), (0, 0), (2, 2)), mode="edge")
    result = np.zeros_like(waveforms)
    for tap in range(5):
        d = np.abs(tap - 2 + by)
        near, far = (1.5 * d - 2.5) * d * d + 1, ((2.5 - 0.5 * d) * d - 4) * d + 2
        weight = np.where(d < 1, near, np.where(d < 2, far, 0))
        result += weight * padded[..., tap : tap + waveforms.shape[-1]]
    return result


@dataclass(frozen=True)
class Fit:
    """Up to a few spikes for each snippet, as [snippet, spike]."""

    template: np.ndarray  # -1 where there is none
    offset: np.ndarray  # samples from the snippet's event
    unexplained: np.ndarray  # [snippet]: mean square left around the event; noise alone gives 1


class TemplateMatcher:
    """Matching pursuit over every template, phase and shift. Together these make an atom."""

    def __init__(self, templates: np.ndarray, window: SpikeWindow) -> None:
        self._window = window
        self._shifts = shifts = 2 * window.reach + 1
        shapes = np.stack([shifted(templates, phase) for phase in _PHASES], axis=1)
        self._shapes = shapes.reshape(-1, *templates.shape[1:]).astype(np.float32)
        self._flat = self._shapes.reshape(len(self._shapes), -1)
        self._stiffness = np.repeat((self._flat**2).sum(axis=1), shifts) + _AMPLITUDE_STIFFNESS
        self._live_channels = max(1, int(templates.any(axis=(0, 2)).sum()))
        # overlap[a, s] is what shape a, at shift s, adds to the correlation of every atom.
        padded = np.pad(self._shapes, ((0, 0), (0, 0), (shifts - 1, shifts - 1)))
        lags = self._correlate(padded)
        self._overlap = sliding_window_view(lags, shifts, axis=-1)[:, :, ::-1].swapaxes(1, 2)
        self._placed = sliding_window_view(padded, window.length, axis=-1)

    def fit(self, snippets: np.ndarray) -> Fit:
        parts = [self._fit(snippets[at : at + _BATCH]) for at in range(0, len(snippets), _BATCH)]
        atoms, unexplained = (np.concatenate(part) for part in zip(*parts, strict=True))
        shape, shift = np.divmod(atoms, self._shifts)
        return Fit(shape // len(_PHASES), shift - self._window.reach, unexplained)

    def _fit(self, snippets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        correlation = self._correlate(snippets).reshape(len(snippets), -1) + _AMPLITUDE_STIFFNESS
        atoms = np.full((len(snippets), _MOST_SPIKES), -1)
        sizes = np.zeros(atoms.shape, np.float32)
        atoms[:, 0], sizes[:, 0], gain = self._best(correlation)
        second_gain = self._best(correlation - self._effect(atoms[:, 0], sizes[:, 0]))[2]
        # One large template can half explain two small spikes, so a poor fit is looked at again.
        unexplained = self._unexplained(snippets, atoms[:, :1], sizes[:, :1])
        crowded = np.flatnonzero((second_gain > _MIN_GAIN) | (unexplained > 1.7))
        if len(crowded):
            atoms[crowded], sizes[crowded] = self._untangle(correlation[crowded], gain[crowded])
            unexplained[crowded] = self._unexplained(
                snippets[crowded], atoms[crowded], sizes[crowded]
            )
        return atoms, unexplained

    def _untangle(self, correlation: np.ndarray, alone: np.ndarray) -> tuple[np.ndarray, ...]:
        """Try the likeliest templates as the first of a pair, then add and refit greedily."""
        count = len(correlation)
        per_template = len(_PHASES) * self._shifts
        gains = self._gains(correlation).reshape(count, -1, per_template)
        likely = np.argsort(-gains.max(axis=2), axis=1)[:, :_FIRST_GUESSES]
        first = (
            np.take_along_axis(gains.argmax(axis=2), likely, 1) + likely * per_template
        ).ravel()
        guesses = likely.shape[1]
        left = np.repeat(correlation, guesses, axis=0)
        rows = np.arange(len(left))
        atoms = np.full((len(left), _MOST_SPIKES), -1)
        sizes = np.zeros(atoms.shape, np.float32)
        atoms[:, 0] = first
        sizes[:, 0] = left[rows, first] / self._stiffness[first]
        total = left[rows, first] * sizes[:, 0] - _AMPLITUDE_STIFFNESS - _MIN_GAIN
        left -= self._effect(first, sizes[:, 0])
        for slot in (1, 0, 1):
            total += self._refit(left, atoms, sizes, slot)
        best = total.reshape(count, guesses).argmax(axis=1) + np.arange(count) * guesses
        left, atoms, sizes = left[best], atoms[best], sizes[best]
        self._refit(left, atoms, sizes, 2)
        many = np.flatnonzero(atoms[:, 2] >= 0)
        if len(many):
            some = left[many], atoms[many], sizes[many]
            for slot in (0, 1, 2, 3, 0, 1, 2):
                self._refit(*some, slot)
            atoms[many], sizes[many] = some[1:]
        return atoms, sizes

    def _refit(
        self, left: np.ndarray, atoms: np.ndarray, sizes: np.ndarray, slot: int
    ) -> np.ndarray:
        """Choose one slot's atom again, given the others. Returns what that gained."""
        old, old_size = atoms[:, slot], sizes[:, slot]
        left += self._effect(old, old_size)
        at_old = left[np.arange(len(left)), old]
        had = 2 * old_size * at_old - old_size**2 * self._stiffness[old] - _AMPLITUDE_STIFFNESS
        had = np.where(old >= 0, had - _MIN_GAIN, 0)
        atom, size, gain = self._best(left)
        worthwhile = gain > _MIN_GAIN
        atoms[:, slot], sizes[:, slot] = np.where(worthwhile, atom, -1), size * worthwhile
        left -= self._effect(atom, sizes[:, slot])
        return np.maximum(gain - _MIN_GAIN, 0) - had

    def _gains(self, correlation: np.ndarray) -> np.ndarray:
        return correlation * np.abs(correlation) / self._stiffness

    def _best(self, correlation: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each row the best atom, its size and the energy that it explains."""
        atom = self._gains(correlation).argmax(axis=1)
        value = correlation[np.arange(len(atom)), atom]
        size = value / self._stiffness[atom]
        return atom, size, np.abs(value) * size - _AMPLITUDE_STIFFNESS

    def _effect(self, atom: np.ndarray, size: np.ndarray) -> np.ndarray:
        return self._overlap[np.divmod(atom, self._shifts)].reshape(len(atom), -1) * size[:, None]

    def _correlate(self, snippets: np.ndarray) -> np.ndarray:
        """[snippet, shape, shift]"""
        windows = sliding_window_view(snippets, self._window.length, axis=-1).swapaxes(1, 2)
        products = windows.reshape(-1, self._flat.shape[1]) @ self._flat.T
        return products.reshape(len(snippets), -1, len(self._flat)).swapaxes(1, 2)

    def _unexplained(
        self, snippets: np.ndarray, atoms: np.ndarray, sizes: np.ndarray
    ) -> np.ndarray:
        reach, length = self._window.reach, self._window.length
        shape, shift = np.divmod(atoms, self._shifts)
        model = self._placed[shape, :, 3 * reach - shift] * sizes[..., None, None]
        left = snippets[..., reach : reach + length] - model.sum(axis=1)
        return (left**2).sum(axis=(1, 2)) / (self._live_channels * length)
