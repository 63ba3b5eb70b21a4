"""The drug's effect, block by block."""

from collections.abc import Sequence
from statistics import fmean

import numpy as np
from PyQt5.QtWidgets import QWidget

from online_analysis.monitor.widgets import theme
from online_analysis.monitor.widgets.basic import Card, Text, column, row
from online_analysis.monitor.widgets.marks import Dots, Line
from online_analysis.monitor.widgets.plot import Plot, Range, range_of, round_up
from online_analysis.monitor.words import figure
from rig.runtime.messages.analysis import BlockInfo, TimeCourse

_COLOURS = {
    "chance": theme.WARNING,
    "LFP theta": theme.THETA,
    "hippocampus": theme.PUFF,
    "all grid cells": theme.ACCENT,
    "this unit": theme.TEXT,
}
Values = Sequence[float | None]


class Course(Card):
    def __init__(self, title: str, least: Range, step: float, form: str) -> None:
        self.plot = Plot("", y=True)
        super().__init__(title, (self.plot, 1))
        self._least, self._step, self._form = least, step, form
        self._zero = self.plot.add(Line(theme.faded(theme.DRUG, 0.5), 1))
        self.lines, self._dots = {}, {}
        for name, colour in _COLOURS.items():
            self.lines[name] = self.plot.add(Line(colour, 1 if name == "chance" else 2))
            self._dots[name] = self.plot.add(Dots(colour, 3 if name == "chance" else 7))

    def draw(self, series: dict[str, tuple[np.ndarray, Values]], *, from_infusion: bool) -> None:
        """The newest value of the first series stands beside the title."""
        self.plot.clear()
        arrays = {name: (x, np.array(y, float)) for name, (x, y) in series.items()}
        for name, (minutes, values) in arrays.items():
            self.lines[name].set(minutes, values)
            self._dots[name].set(minutes, values)
        minutes, values = (np.concatenate(axis) for axis in zip(*arrays.values(), strict=True))
        left, right = range_of(
            minutes, round_up(np.ptp(np.r_[minutes, 0, 1]) / 4, (1, 2, 5)), (0, 1)
        )
        low, high = range_of(values, self._step, self._least)
        pad_x, pad_y = (right - left) / 20, (high - low) / 20
        self.plot.frame((left - pad_x, right + pad_x), (low - pad_y, high + pad_y))
        if from_infusion:
            self._zero.set([0, 0], [low, high])
        name, (_, main) = next(iter(arrays.items()))
        self.remark.set(figure(main[-1] if len(main) else None, self._form), _COLOURS[name])


class Courses(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.rate = Course("Rate, θ power, %", (0, 100), 50, "{:.0f}%")
        self.grid = Course("Grid score", (0, 1), 0.5, "{:.2f}")
        self.vector = Course("Vector length", (0, 0.5), 0.25, "{:.2f}")
        self.likeness = Course("Like baseline, r", (0, 1), 0.5, "{:.2f}")
        self.passing = Course("Still grid, %", (0, 100), 50, "{:.0f}%")
        self.theta = Course("LFP theta, Hz", (7, 9), 1, "{:.1f}")
        cards = self.rate, self.grid, self.vector, self.likeness, self.passing, self.theta
        self.time_axis = Text("", 14, theme.DIM)
        legend = (Text(f"● {name}", 14, colour) for name, colour in reversed(_COLOURS.items()))
        plots = row(*((card, 1) for card in cards))
        self.setLayout(column((plots, 1), row((self.time_axis, 1), *legend, gap_px=16), gap_px=4))

    def draw(self, course: TimeCourse) -> None:
        points, population = course.points, course.population
        blocks = [point.block for point in points] + [point.block for point in population]
        from_infusion = bool(blocks) and all(b.minutes_since_infusion is not None for b in blocks)

        self.time_axis.set("Minutes from the " + ("infusion's end" if from_infusion else "start"))

        def minutes(block: BlockInfo) -> float | None:
            return block.minutes_since_infusion if from_infusion else block.minutes_since_start

        own = np.array([minutes(point.block) for point in points], float)
        shared = np.array([minutes(point.block) for point in population], float)
        plots: dict[Course, dict[str, tuple[np.ndarray, Values]]] = {
            self.rate: {
                "this unit": (own, _percent([p.change.rate_share for p in points])),
                "all grid cells": (shared, _percent([p.rate_share for p in population])),
                "LFP theta": (shared, _theta_power_percent([p.block for p in population])),
                "hippocampus": (shared, _percent([p.hippocampal_rate_share for p in population])),
            },
            self.grid: {
                "this unit": (own, [p.scores.grid_score for p in points]),
                "all grid cells": (shared, [p.grid_score for p in population]),
                "chance": (own, [p.scores.grid_threshold for p in points]),
            },
            self.vector: {
                "this unit": (own, [p.scores.mean_vector_length for p in points]),
                "all grid cells": (shared, [p.mean_vector_length for p in population]),
                "chance": (own, [p.scores.vector_threshold for p in points]),
            },
            self.likeness: {
                "this unit": (own, [p.change.baseline_correlation for p in points]),
                "all grid cells": (shared, [p.baseline_correlation for p in population]),
            },
            self.passing: {
                "all grid cells": (shared, _percent([p.share_passing for p in population]))
            },
            self.theta: {"LFP theta": (shared, [p.block.theta_frequency_hz for p in population])},
        }
        for card, series in plots.items():
            card.draw(series, from_infusion=from_infusion)


def _theta_power_percent(blocks: list[BlockInfo]) -> Values:
    baseline = [block.theta_power for block in blocks if block.is_baseline and block.theta_power]
    return [
        100 * b.theta_power / fmean(baseline) if b.theta_power and baseline else None
        for b in blocks
    ]


def _percent(shares: Values) -> Values:
    return [None if share is None else 100 * share for share in shares]
