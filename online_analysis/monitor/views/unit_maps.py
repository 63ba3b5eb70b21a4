"""Where the chosen unit fires: in an arena, or along a track."""

import numpy as np
from PyQt5.QtWidgets import QWidget

from online_analysis.monitor.widgets import theme
from online_analysis.monitor.widgets.basic import Card, Text, column, row
from online_analysis.monitor.widgets.colours import (
    CORRELATION,
    RATE,
    ColourBar,
    brightest_hz,
    greatest,
)
from online_analysis.monitor.widgets.marks import Dots, Image, Line
from online_analysis.monitor.widgets.plot import Plot, round_up
from online_analysis.monitor.words import counted, figure
from rig.runtime.messages.analysis import Plots, Scores

_DIRECTIONS = {"outbound": theme.SPIKE, "inbound": theme.ACCENT}


class PathCard(Card):
    def __init__(self) -> None:
        self.plot = Plot(to_scale=True)
        super().__init__("Path", (self.plot, 1))
        self.path = self.plot.add(Line(theme.PATH, 1))
        self.spikes = self.plot.add(Dots(theme.SPIKE, 4.5))

    def draw(self, scores: Scores, plots: Plots) -> None:
        self.path.set(plots.path_x_cm, plots.path_y_cm)
        self.spikes.set(plots.spike_x_cm, plots.spike_y_cm)
        self.plot.frame_map(plots.rate_map.extent_cm)
        rate = figure(scores.mean_rate_hz, "{:.1f} Hz")
        self.remark.set(f"{counted(scores.spikes, 'spike')}, {rate}")


class ArenaMaps(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.path = PathCard()
        self._coverage = Text("", 13, theme.DIM)
        self._coverage.setFixedHeight(18)
        self.path.body.addWidget(self._coverage)
        self._rate_plot, self.rate_bar = Plot(to_scale=True), ColourBar(RATE)
        self.rate_map = self._rate_plot.add(Image(RATE))
        self.outlines = self._rate_plot.add(Line(theme.TEXT, 1.5))
        self._rate_card = Card("Rate map", (self._rate_plot, 1), self.rate_bar)
        self._auto_plot, self._auto_bar = Plot(to_scale=True), ColourBar(CORRELATION)
        self._autocorrelogram = self._auto_plot.add(Image(CORRELATION))
        self._peak_rims = self._auto_plot.add(Dots(theme.BACKGROUND, 11))
        self.peaks = self._auto_plot.add(Dots(theme.TEXT, 7))
        self._auto_card = Card("Autocorrelogram", (self._auto_plot, 1), self._auto_bar)
        self.setLayout(row((self.path, 1), (self._rate_card, 1), (self._auto_card, 1)))

    def draw(self, scores: Scores, plots: Plots) -> None:
        self.path.draw(scores, plots)
        left, right, bottom, top = extent = plots.rate_map.extent_cm
        self._coverage.set(
            f"{right - left:.0f} × {top - bottom:.0f} cm, {scores.coverage:.0%} covered"
        )
        top_hz = brightest_hz(plots.rate_map.values)
        self.rate_map.set(plots.rate_map.values, extent, 0, top_hz)
        corners = [point for f in scores.fields for point in (*f.outline_cm, (np.nan, np.nan))]
        self.outlines.set(*np.reshape(corners, (-1, 2)).T)
        self._rate_plot.frame_map(extent)
        self.rate_bar.set("0", f"≥ {top_hz:.1f} Hz")
        peak = figure(scores.peak_rate_hz, "peak {:.1f} Hz")
        self._rate_card.remark.set(f"{counted(len(scores.fields), 'field')}, {peak}")
        self._auto_plot.clear()
        if auto := plots.autocorrelogram:
            self._autocorrelogram.set(auto.values, auto.extent_cm, -0.5, 1)
            self._auto_plot.frame_map(auto.extent_cm)
            self._auto_bar.set("−0.5", "1")
            for dots in (self._peak_rims, self.peaks):
                dots.set(*plots.peaks_cm.reshape(-1, 2).T)
        lattice = figure(scores.spacing_cm, "{:.0f} cm"), figure(scores.orientation_deg, "{:.0f}°")
        self._auto_card.remark.set(", ".join(lattice) if scores.spacing_cm else "")


class TrackMaps(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.path = PathCard()
        self._raster_plot, self._rate_plot = Plot("cm", y=True), Plot("cm", y=True)
        self._raster_plot.left.least_step = 1
        raster = Card("Spikes, run by run", (self._raster_plot, 1))
        rates = Card("Rate and fields, Hz", (self._rate_plot, 1))
        self.spikes, self.fields, self.rates = {}, {}, {}
        for (direction, colour), arrow in zip(_DIRECTIONS.items(), "→←", strict=True):
            self.spikes[direction] = self._raster_plot.add(Dots(colour, 4))
            self.fields[direction] = self._rate_plot.add(Line(None, fill=theme.faded(colour, 0.16)))
            self.rates[direction] = self._rate_plot.add(Line(colour))
            rates.heading.addWidget(Text(f"{arrow} {direction}", 14, colour))
        self.setLayout(column((self.path, 2), (row((raster, 1), (rates, 1)), 5)))

    def draw(self, scores: Scores, plots: Plots) -> None:
        self.path.draw(scores, plots)
        raster, values, (left, right, _, _) = (
            plots.raster,
            plots.rate_map.values,
            plots.rate_map.extent_cm,
        )
        assert raster
        top_hz = round_up(greatest(values))
        x_cm = left + (np.arange(values.shape[1]) + 0.5) * (right - left) / values.shape[1]
        for direction, rate_hz in zip(_DIRECTIONS, values, strict=True):
            these = raster.outbound == (direction == "outbound")
            self.spikes[direction].set(raster.x_cm[these], raster.run[these] + 1)
            self.rates[direction].set(x_cm, rate_hz)
            spans = [(f.start_cm, f.end_cm) for f in scores.fields if f.direction == direction]
            starts, ends = np.array(spans, float).reshape(-1, 2).T
            self.fields[direction].set_boxes(starts, ends, 0, top_hz)
        first = int(raster.run.min()) if len(raster.run) else 0
        last = max(first + 5, int(raster.run.max(initial=0)))
        self._raster_plot.frame((left, right), (first + 0.5, last + 1.5))
        self._rate_plot.frame((left, right), (0, top_hz))
