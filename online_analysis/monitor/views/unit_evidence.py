"""The small plots behind a verdict: shuffles, direction, waveform and spike timing."""

import numpy as np

from online_analysis.monitor.widgets import theme
from online_analysis.monitor.widgets.basic import Card, Text
from online_analysis.monitor.widgets.colours import greatest
from online_analysis.monitor.widgets.marks import Line
from online_analysis.monitor.widgets.plot import Plot, range_of, round_up
from online_analysis.monitor.words import UNKNOWN, figure
from rig.runtime.messages.analysis import Plots, Scores
from rig.runtime.messages.ephys import UnitQuality

_RING = np.exp(2j * np.pi * np.linspace(0, 1, 61))
_GRATICULE = np.r_[_RING, np.nan, _RING / 2, np.nan, -1, 1, np.nan, -1j, 1j]


class _Evidence(Card):
    """A plot, with its main figure beside the title and a line of words below."""

    def __init__(self, title: str, plot: Plot) -> None:
        self.plot, self.footnote = plot, Text("", 13, theme.DIM)
        super().__init__(title, (plot, 1), self.footnote)


class Shuffles(_Evidence):
    def __init__(self) -> None:
        super().__init__("Grid score", Plot(""))
        self._bars = self.plot.add(Line(None, fill=theme.PATH))
        self.threshold = self.plot.add(Line(theme.WARNING, 1.5))
        self.score = self.plot.add(Line(theme.TEXT, 4))

    def draw(self, scores: Scores, plots: Plots) -> None:
        score, threshold = scores.grid_score, scores.grid_threshold
        if plots.raster:
            score, threshold = scores.information_bits_per_spike, scores.information_threshold
        self.title.set("Bits/spike" if plots.raster else "Grid score")
        shuffled = plots.shuffled_scores[np.isfinite(plots.shuffled_scores)]
        marks = np.array([score, threshold], float)
        span = range_of(
            np.r_[shuffled, marks, marks + 0.05], 0.5, (0, 0.5) if plots.raster else (-1, 1)
        )
        counts, edges = np.histogram(shuffled, 40, span)
        self._bars.set_boxes(edges[:-1], edges[1:], 0, counts / max(1, counts.max()) * 0.9)
        passes = bool(marks[0] > marks[1])
        colour = theme.GOOD if passes else theme.TEXT
        self.score.set_colour(colour)
        self.score.set([marks[0]] * 2, [0, 1])
        self.threshold.set([marks[1]] * 2, [0, 1])
        self.plot.frame(span, (0, 1))
        self.remark.set(figure(score), colour)
        tested = f"{len(shuffled)} shuffles: chance {figure(threshold)}"
        self.footnote.set("not shuffled yet" if threshold is None else tested)


class Tuning(_Evidence):
    def __init__(self) -> None:
        super().__init__("Direction", Plot(to_scale=True))
        self.plot.add(Line(theme.LINE, 1)).set(_GRATICULE.real, _GRATICULE.imag)
        self.curve = self.plot.add(Line(theme.THETA, fill=theme.faded(theme.THETA, 0.25)))
        self._vector = self.plot.add(Line(theme.TEXT, 3))
        self.plot.frame_map((-1, 1, -1, 1), margin=0.04)

    def draw(self, scores: Scores, plots: Plots) -> None:
        peak_hz = greatest(plots.tuning_hz)
        radius = np.nan_to_num(plots.tuning_hz) / (peak_hz or 1)
        curve = radius * np.exp(1j * np.radians(plots.direction_deg))
        curve = np.append(curve, curve[:1])
        self.curve.set(curve.real, curve.imag)
        length = scores.mean_vector_length
        tip = (length or 0) * np.exp(1j * np.radians(scores.preferred_deg or 0))
        self._vector.set([0, tip.real], [0, tip.imag])
        self.remark.set(figure(length), theme.GOOD if scores.is_directional else theme.TEXT)
        self.footnote.set(f"peak {peak_hz:.1f} Hz, chance {figure(scores.vector_threshold)}")


class Waveform(_Evidence):
    def __init__(self) -> None:
        super().__init__("Waveform", Plot())
        self.line = self.plot.add(Line(theme.ACCENT))

    def draw(self, quality: UnitQuality | None) -> None:
        if quality is None or quality.waveform_uv.shape[-1] < 2:
            self.plot.clear()
            self.remark.set(UNKNOWN)
            self.footnote.set("not sent by this source" if quality else "none yet")
            return
        # The channels stand side by side, a quarter of their length apart.
        channels, samples = quality.waveform_uv.shape
        spaced = np.c_[quality.waveform_uv, np.full((channels, samples // 4 + 1), np.nan)].ravel()
        self.line.set(np.arange(len(spaced)), spaced)
        low, high = range_of(spaced, 10)
        self.plot.frame((-1, len(spaced) - samples // 4), (low - 5, high + 5))
        self.remark.set(f"{np.ptp(quality.waveform_uv, axis=1).max():.0f} µV")
        snr, short = figure(quality.snr, "{:.1f}"), quality.refractory_violations
        self.footnote.set(f"SNR {snr}, {short:.1%} under 2 ms")


class SpikeTiming(_Evidence):
    def __init__(self) -> None:
        super().__init__("Spike timing", Plot("ms"))
        self.bars = self.plot.add(Line(None, fill=theme.SPIKE))

    def draw(self, scores: Scores, plots: Plots) -> None:
        lags_ms = plots.lag_ms
        half_ms = (lags_ms[1] - lags_ms[0]) / 2 if len(lags_ms) > 1 else 1
        self.bars.set_boxes(lags_ms - half_ms, lags_ms + half_ms, 0, plots.pairs)
        self.plot.frame(range_of(lags_ms, 10), (0, round_up(greatest(plots.pairs))))
        colour = theme.GOOD if scores.theta_verdict == "modulated" else theme.TEXT
        self.remark.set(f"θ {figure(scores.theta_index, '{:.2f}')}", colour)
        self.footnote.set(f"theta: {scores.theta_verdict}")
