"""Threshold crossings in the raw signal, with the same result however the blocks fall."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from acquisition.filters import SpikeFilter

_NOISE_WINDOW_S = 0.5
_NOISE_WINDOWS = 20
_NOISE_STRIDE = 8  # neighbouring samples of a filtered signal say the same
_MAD_TO_SIGMA = 1 / 0.6745
_DEAD_BELOW_UV = 0.5  # less than any amplifier's own noise
_DEAD_BEYOND_RATIO = 5.0  # of the other channels' noise, either way: shorted or broken


@dataclass(frozen=True)
class SpikeWindow:
    """The lengths, in samples, that detection and sorting share."""

    before: int  # a waveform, around its trough
    after: int
    dead: int  # of two troughs this close, only the deeper is an event
    reach: int  # how far from an event the sorter looks for overlapping spikes

    @classmethod
    def at(cls, rate_hz: float) -> "SpikeWindow":
        return cls(*(max(2, round(ms * rate_hz / 1e3)) for ms in (0.6, 1.3, 0.33, 1.7)))

    @property
    def length(self) -> int:
        return self.before + self.after


@dataclass(frozen=True)
class Events:
    """Threshold crossings, in order of time within each electrode."""

    electrode: np.ndarray
    sample: np.ndarray
    snippets_uv: np.ndarray  # [event, channel, sample]: the waveform and `reach` on both sides


class Detector:
    """Band-pass, robust threshold and trough finding for electrodes of one or more channels.

    `electrodes` lists each one's rows of the signal. Noise is measured in fixed windows counted
    from the first sample, and a window is judged by the windows before it.
    """

    def __init__(
        self, electrodes: Sequence[Sequence[int]], rate_hz: float, threshold: float
    ) -> None:
        self._rate_hz = rate_hz
        self.window = SpikeWindow.at(rate_hz)
        width = max(map(len, electrodes))
        # Narrower electrodes are filled up with a channel that always counts as dead.
        self._rows = np.array([[*rows, *[rows[0]] * (width - len(rows))] for rows in electrodes])
        self._real = np.arange(width) < np.array([[len(rows)] for rows in electrodes])
        self._threshold = threshold
        self._noise_window = round(_NOISE_WINDOW_S * rate_hz)
        self._recent_noise: deque[np.ndarray] = deque(maxlen=_NOISE_WINDOWS)
        self._noise_samples: list[np.ndarray] = []
        self._seen = 0
        self._per_noise = np.zeros((*self._rows.shape, 1), np.float32)
        self.noise_uv = np.zeros(self._rows.shape)  # [electrode, channel]; 0 where dead
        self._next_sample: int | None = None
        self.searched_to = 0  # every event before this sample has been returned

    @property
    def dead_rows(self) -> list[int]:
        if not self._recent_noise:
            return []
        return self._rows[self._real & (self.noise_uv == 0)].tolist()

    def detect(self, first_sample: int, signal_uv: np.ndarray) -> list[Events]:
        """Take a block, [row, sample]. One that does not follow the last starts afresh."""
        raw = signal_uv[self._rows.ravel()].astype(np.float32, copy=False)
        if first_sample != self._next_sample:
            self._filter = SpikeFilter(self._rate_hz)
            self._tail = np.empty((*self._rows.shape, 0), np.float32)
            self.searched_to = self._filtered_to = first_sample
        self._next_sample = first_sample + raw.shape[1]
        filtered = self._filter(raw)
        filtered = filtered.reshape(*self._rows.shape, filtered.shape[1])
        found = []
        while filtered.shape[-1]:
            into_window = self._seen % self._noise_window
            piece, filtered = np.split(filtered, [self._noise_window - into_window], axis=-1)
            self._noise_samples.append(piece[..., -into_window % _NOISE_STRIDE :: _NOISE_STRIDE])
            self._seen += piece.shape[-1]
            self._filtered_to += piece.shape[-1]
            self._tail = np.concatenate([self._tail, piece], axis=-1)
            window_is_full = self._seen % self._noise_window == 0
            if self._recent_noise:
                found.append(self._search(self._filtered_to))
            if window_is_full:
                self._measure_noise()
                found.append(self._search(self._filtered_to))  # the first window had to wait
        return [events for events in found if len(events.sample)]

    def _measure_noise(self) -> None:
        magnitude = np.abs(np.concatenate(self._noise_samples, axis=-1))
        self._noise_samples.clear()
        middle = magnitude.shape[-1] // 2
        self._recent_noise.append(np.partition(magnitude, middle)[..., middle] * _MAD_TO_SIGMA)
        noise = np.median(self._recent_noise, axis=0)
        alive = self._real & (noise > _DEAD_BELOW_UV)
        if alive.sum() > 2:
            typical = np.median(noise[alive])
            alive &= (noise > typical / _DEAD_BEYOND_RATIO) & (noise < typical * _DEAD_BEYOND_RATIO)
        self.noise_uv = np.where(alive, noise, 0)
        self._per_noise = per_noise(self.noise_uv)[..., None]

    def _search(self, end_sample: int) -> Events:
        window, tail = self.window, self._tail
        lead, lag = window.before + window.reach, window.after + window.reach
        if tail.shape[-1] <= lead + lag:
            return Events(np.empty(0, int), np.empty(0, np.int64), np.empty((0, 0, 0)))
        depth = (tail * self._per_noise).min(axis=1)
        electrode, at = np.nonzero(depth[:, lead:-lag] < -self._threshold)
        around = at[:, None] + np.arange(lead - window.dead, lead + window.dead + 1)
        deepest = depth[electrode[:, None], around].argmin(axis=1) == window.dead
        electrode, at = electrode[deepest], at[deepest]
        snippets = sliding_window_view(tail, lead + lag, axis=-1)[electrode, :, at]
        snippets = snippets * (self._per_noise[electrode] > 0)
        self._tail = tail[..., -(lead + lag) :]
        self.searched_to = end_sample - lag
        return Events(electrode, at + (end_sample - tail.shape[-1] + lead), snippets)


def per_noise(noise_uv: np.ndarray) -> np.ndarray:
    """What turns µV into multiples of the noise, and a dead channel into nothing."""
    return (1 / np.where(noise_uv > 0, noise_uv, np.inf)).astype(np.float32)
