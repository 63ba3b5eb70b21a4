"""Filters for a signal that comes in blocks. They delay their answer, but shift no phase."""

from fractions import Fraction

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

SPIKE_BAND_HZ = (600.0, 6000.0)
_SPIKE_KERNEL_S = 0.0016  # on each side
_FRAME = 32  # samples filtered by one row of a matrix product
_SINC_LOBES = 6


class SpikeFilter:
    """The response of a second-order Butterworth band-pass run both ways, as a short kernel.

    A causal filter would be simpler, but rings after a large spike like a second, smaller one.
    """

    def __init__(self, rate_hz: float) -> None:
        self._half = half = round(_SPIKE_KERNEL_S * rate_hz)
        hz = np.fft.rfftfreq(4096, 1 / rate_hz)
        low, high = ((hz / corner) ** 4 for corner in SPIKE_BAND_HZ)
        kernel = np.roll(np.fft.irfft(low / (1 + low) / (1 + high)), half)[: 2 * half + 1]
        taper = np.hanning(len(kernel))
        kernel -= kernel.sum() * taper / taper.sum()  # no offset gets through
        rows = sliding_window_view(np.pad(kernel, _FRAME - 1), len(kernel) + _FRAME - 1)
        self._matrix = np.ascontiguousarray(rows[::-1].T, np.float32)
        self._held: np.ndarray | None = None

    def __call__(self, block: np.ndarray) -> np.ndarray:
        """[channel, sample] in; out, as many of the next filtered samples as can be known."""
        if self._held is None:
            self._held = np.repeat(block[:, :1], self._half, axis=1)
        signal = np.concatenate([self._held, block], axis=1, dtype=np.float32)
        frames = max(0, (signal.shape[1] - 2 * self._half) // _FRAME)
        self._held = signal[:, frames * _FRAME :]
        if not frames:
            return signal[:, :0]
        windows = sliding_window_view(signal, len(self._matrix), axis=1)[:, ::_FRAME]
        return (windows.reshape(-1, len(self._matrix)) @ self._matrix).reshape(len(signal), -1)


class Resampler:
    """One channel at a lower rate, by a windowed sinc. The ratio need not be whole.

    Output `k` lies at input sample number `k * step`, so the grid does not depend on the blocks.
    """

    def __init__(self, rate_hz: float, wanted_hz: float) -> None:
        self.step = Fraction(max(1.0, rate_hz / wanted_hz)).limit_denominator(200)
        self.rate_hz = rate_hz / float(self.step)
        self._half = half = int(_SINC_LOBES * self.step)
        phases = np.arange(self.step.denominator)[:, None] / self.step.denominator
        away = (np.arange(-half, half + 1) - phases) / float(self.step)
        cutoff = 1.0 if self.step == 1 else 0.7  # of the new Nyquist frequency
        taps = np.sinc(cutoff * away) * np.cos(np.pi / 2 * away / (_SINC_LOBES + 1)) ** 2
        self._taps = (taps / taps.sum(axis=1, keepdims=True)).astype(np.float32)
        self._next_sample: int | None = None

    def __call__(self, first_sample: int, values: np.ndarray) -> tuple[float, np.ndarray]:
        """The input sample number at which the output starts, and the output."""
        up, down, half = self.step.denominator, self.step.numerator, self._half
        if first_sample != self._next_sample:
            self._held = np.repeat(values[:1], half)
            self._next_output = -(-first_sample * up // down)
        signal = np.concatenate([self._held, values], dtype=np.float32)
        self._next_sample = first_sample + len(values)
        first, stop = self._next_output, -(-(self._next_sample - half) * up // down)
        self._held = signal[-2 * half :]
        if stop <= first:
            return first * down / up, signal[:0]
        self._next_output = stop
        centre, phase = np.divmod(np.arange(first, stop) * down, up)
        start = centre - half - (self._next_sample - len(signal))
        windows = sliding_window_view(signal, 2 * half + 1)[start]
        if up == 1:
            return first * down / up, windows @ self._taps[0]
        return first * down / up, np.einsum("ij,ij->i", windows, self._taps[phase])
