"""A plot in the window's style, whose range never moves unless it is told to."""

import math
from typing import TypeVar

import numpy as np
import pyqtgraph as pg
from numpy.typing import ArrayLike
from PyQt5.QtCore import QSize, Qt
from PyQt5.QtGui import QResizeEvent, QWheelEvent

from online_analysis.monitor.widgets import theme
from online_analysis.monitor.widgets.marks import Dots, Image, Line

M = TypeVar("M", Dots, Image, Line)
Range = tuple[float, float]
_LEFT_AXIS_PX = 48
_END_LABEL_PX = 26


class _Axis(pg.AxisItem):
    """A few round ticks with a unit after the last, which read from afar."""

    def __init__(self, side: str, unit: str) -> None:
        super().__init__(side, pen=theme.LINE, textPen=theme.DIM, maxTickLength=4)
        self._unit, self._room_px = unit, 26 if side == "left" else 40 + 7 * len(unit)
        self.least_step, self.has_range = 0.0, False
        self.setStyle(
            tickFont=theme.font(13), hideOverlappingLabels=_END_LABEL_PX, tickTextOffset=3
        )

    def tickValues(
        self, low: float, high: float, size_px: float
    ) -> list[tuple[float, list[float]]]:
        if not self.has_range:
            return []
        least = (high - low) * max(1 / 9, self._room_px / max(size_px, self._room_px))
        # One tick alone gives no scale.
        for steps in ((1, 2, 5), (1, 2, 3, 4)):
            step = max(self.least_step, round_up(least, steps))
            first, last = math.ceil(low / step - 1e-6), math.floor(high / step + 1e-6)
            if last > first:
                return [(step, [n * step for n in range(first, last + 1)])]
        return [(step, [float(f"{end:.3g}") for end in (low, high)])]

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        labels = [f"{round(value, 9) + 0:g}".replace("-", "−") for value in values]
        return [*labels[:-1], f"{labels[-1]} {self._unit}".strip()] if labels else []


class Plot(pg.GraphicsView):
    """`x` is the unit of the bottom axis, or None for no axis; `y` is whether it has a left one.

    A plot that is `to_scale` has the same centimetres both ways.
    """

    def __init__(self, x: str | None = None, *, y: bool = False, to_scale: bool = False) -> None:
        super().__init__(background=theme.CARD)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setInteractive(False)
        self._box = pg.ViewBox(enableMouse=False, enableMenu=False, lockAspect=to_scale)
        self._box.disableAutoRange()
        self._range: tuple[Range, Range] | None = None
        self._marks: list[Dots | Image | Line] = []
        self._grid = grid = pg.GraphicsLayout()
        grid.setSpacing(0)
        grid.addItem(self._box, 0, 1)
        self.bottom, self.left = _Axis("bottom", x or ""), _Axis("left", "")
        self.left.setWidth(_LEFT_AXIS_PX)
        self.bottom.setHeight(24)
        for axis, wanted, place in ((self.bottom, x is not None, (1, 1)), (self.left, y, (0, 0))):
            if wanted:
                axis.linkToView(self._box)
                grid.addItem(axis, *place)
        # Room for the labels at the ends of the axes.
        grid.setContentsMargins(
            16 * (x is not None and not y),
            7 * y,
            _END_LABEL_PX * (x is not None or y),
            7 * (y and x is None),
        )
        self.setCentralItem(grid)

    def add(self, mark: M) -> M:
        """Draw this mark over the ones added before."""
        self._box.addItem(mark, ignoreBounds=True)
        self._marks.append(mark)
        return mark

    def indent(self, indented: bool) -> None:
        """Leave the room that axes would take, so as to line up with a plot that has them."""
        self._grid.setContentsMargins(_LEFT_AXIS_PX * indented, 0, _END_LABEL_PX * indented, 0)

    def clear(self) -> None:
        for mark in self._marks:
            mark.clear()

    def frame(self, x: Range, y: Range) -> None:
        if (x, y) != self._range:
            self._range = x, y
            self.bottom.has_range = self.left.has_range = True
            self.bottom.picture = self.left.picture = None
            self._box.setRange(xRange=x, yRange=y, padding=0)

    def frame_map(self, extent: tuple[float, ...], margin: float = 0.0) -> None:
        left, right, bottom, top = extent
        self.frame((left - margin, right + margin), (bottom - margin, top + margin))

    def sizeHint(self) -> QSize:
        return QSize(60, 30)

    minimumSizeHint = sizeHint

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        super().resizeEvent(event)
        if event and self._range:
            self._box.setRange(xRange=self._range[0], yRange=self._range[1], padding=0)

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()


def round_up(value: float, steps: tuple[float, ...] = (1, 1.5, 2, 3, 4, 5, 6, 8)) -> float:
    """The next round number, so that an axis seldom changes."""
    if not 0 < value < math.inf:
        return 1.0
    power = 10.0 ** math.floor(math.log10(value))
    return next(step * power for step in (*steps, 10) if step * power >= value * (1 - 1e-9))


def range_of(values: ArrayLike, step: float, least: Range | None = None) -> Range:
    """A range in whole steps that holds every finite value, and `least`."""
    every = np.append(np.asarray(values, float), least or ())
    finite = every[np.isfinite(every)]
    if not len(finite):
        return 0.0, step
    low, high = math.floor(finite.min() / step), math.ceil(finite.max() / step)
    return low * step, max(high, low + 1) * step
