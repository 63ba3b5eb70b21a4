"""What is drawn inside a plot. These do less than pyqtgraph's own items, in far less time."""

import numpy as np
import pyqtgraph as pg
from numpy.typing import ArrayLike
from PyQt5.QtCore import QRectF, Qt
from PyQt5.QtGui import QColor, QImage, QPainter, QPainterPath, QPolygonF, QTransform
from PyQt5.QtWidgets import QGraphicsItem

from online_analysis.monitor.widgets.colours import picture

Colour = str | QColor
# Past this many points, smooth edges and wide pens cost more than they show.
_FEW = 300
_EVERYWHERE = QRectF(-1e6, -1e6, 2e6, 2e6)


def _in_pixels(painter: QPainter) -> QTransform:
    """Qt stretches a point by a fixed step of its coordinates, which only in pixels is unseen."""
    transform = painter.transform()
    painter.resetTransform()
    return transform


class _Mark(QGraphicsItem):
    """A plot's range is always set, so a mark need not know its own extent."""

    def boundingRect(self) -> QRectF:
        return _EVERYWHERE


class Line(_Mark):
    """A line that breaks at each NaN. With a `fill`, each of its pieces is a filled shape."""

    def __init__(
        self, colour: Colour | None, width_px: float = 2, fill: Colour | None = None
    ) -> None:
        super().__init__()
        self._pen = pg.mkPen(colour, width=width_px)
        self._brush = pg.mkBrush(fill)
        self.clear()

    def clear(self) -> None:
        self.set([], [])

    def set(self, x: ArrayLike, y: ArrayLike) -> None:
        self.points = np.column_stack([x, y]).astype(float, copy=False)
        self._path = QPainterPath()
        if np.isfinite(self.points).all(axis=1).any():
            self._path = pg.arrayToQPath(*self.points.T, connect="finite")
        self.update()

    def set_colour(self, colour: Colour) -> None:
        self._pen.setColor(QColor(colour))
        self.update()

    def set_boxes(
        self, left: ArrayLike, right: ArrayLike, bottom: ArrayLike, top: ArrayLike
    ) -> None:
        """Become these rectangles: bars, bands or ticks."""
        x0, x1, y0, y1, gap = np.broadcast_arrays(left, right, bottom, top, np.nan)
        x, y = np.stack([x0, x1, x1, x0, x0, gap], -1), np.stack([y0, y0, y1, y1, y0, gap], -1)
        self.set(x.ravel(), y.ravel())

    def paint(self, painter: QPainter | None, *_: object) -> None:  # type: ignore[override]
        assert painter
        path, pen = _in_pixels(painter).map(self._path), pg.mkPen(self._pen)
        few = len(self.points) <= _FEW
        painter.setRenderHint(QPainter.Antialiasing, few and pen.style() != Qt.PenStyle.NoPen)
        # Qt is quick only with a pen of one pixel, so a long, wide line is three thin ones.
        offsets = [(0, 0)] if few or pen.widthF() < 2 else [(0, 0), (1, 0), (-1, 1)]
        if not few:
            pen.setWidth(1)
        painter.setPen(pen)
        painter.setBrush(self._brush)
        for offset in offsets:
            painter.translate(*offset)
            painter.drawPath(path)


class Dots(_Mark):
    def __init__(self, colour: Colour, size_px: float) -> None:
        super().__init__()
        self._colour, self._size_px = colour, size_px
        self.clear()

    def clear(self) -> None:
        self.set([], [])

    def set(self, x: ArrayLike, y: ArrayLike) -> None:
        points = np.column_stack([x, y]).astype(float, copy=False)
        self.points = points[np.isfinite(points).all(axis=1)]
        self._polygon = QPolygonF()
        if len(self.points):
            self._polygon = pg.functions.create_qpolygonf(len(self.points))
            pg.functions.ndarray_from_qpolygonf(self._polygon)[:] = self.points
        self.update()

    def paint(self, painter: QPainter | None, *_: object) -> None:  # type: ignore[override]
        assert painter
        few = len(self.points) <= _FEW
        pen = pg.mkPen(self._colour, width=self._size_px if few else min(self._size_px, 3))
        pen.setCapStyle(Qt.PenCapStyle.RoundCap if few else Qt.PenCapStyle.SquareCap)
        painter.setRenderHint(QPainter.Antialiasing, few)
        painter.setPen(pen)
        painter.drawPoints(_in_pixels(painter).map(self._polygon))


class Image(_Mark):
    """A map indexed [y, x], with row 0 at the lowest y."""

    def __init__(self, scale: str) -> None:
        super().__init__()
        self._scale, self._place = scale, QRectF()
        self.clear()

    def clear(self) -> None:
        self.values, self._image = np.empty((0, 0)), QImage()
        self.update()

    def set(self, values: np.ndarray, extent: tuple[float, ...], low: float, high: float) -> None:
        left, right, bottom, top = extent
        self.values, self._image = values, picture(values, low, high, self._scale)
        self._place = QRectF(left, bottom, right - left, top - bottom)
        self.update()

    def paint(self, painter: QPainter | None, *_: object) -> None:  # type: ignore[override]
        assert painter
        painter.drawImage(self._place, self._image)
