"""Maps as pictures, and the bar that explains their colours."""

from functools import cache

import numpy as np
import pyqtgraph as pg
from PyQt5.QtCore import QRect, Qt
from PyQt5.QtGui import QColor, QImage, QPainter, QPaintEvent
from PyQt5.QtWidgets import QWidget

from online_analysis.monitor.widgets import theme

RATE = "viridis"
CORRELATION = "magma"
GREY = "grey"


@cache
def _table(scale: str) -> np.ndarray:
    """256 colours as 0xAARRGGBB, then a clear one for NaN."""
    greys = [QColor("#222c3a"), QColor("#7d8ea6")]
    colours = pg.ColorMap([0, 1], greys) if scale == GREY else pg.colormap.get(scale)
    red, green, blue = colours.getLookupTable(nPts=256, alpha=False).astype(np.uint32).T
    return np.append(0xFF000000 | red << 16 | green << 8 | blue, 0).astype(np.uint32)


def picture(values: np.ndarray, low: float, high: float, scale: str) -> QImage:
    """One pixel for each value, with row 0 first. NaN is left clear."""
    levels = np.maximum(np.minimum((values - low) * (255 / ((high - low) or 1)), 255), 0)
    pixels = _table(scale).take(np.fmin(levels, 256).astype(np.intp))
    rows, columns = pixels.shape
    return QImage(pixels.tobytes(), columns, rows, QImage.Format_ARGB32_Premultiplied).copy()


def greatest(values: np.ndarray) -> float:
    """The greatest finite value, and at least 0."""
    return float(np.max(values, where=np.isfinite(values), initial=0))


def brightest_hz(rate_map: np.ndarray) -> float:
    """The rate that gets the brightest colour: a few hot bins must not dim every field."""
    known = rate_map[np.isfinite(rate_map)]
    if not len(known):
        return 0.0
    rank = int(len(known) * 0.99)
    return float(max(np.partition(known, rank)[rank], known.max() / 2))


class ColourBar(QWidget):
    """A level bar between the values at its two ends."""

    def __init__(self, scale: str) -> None:
        super().__init__()
        self.ends = "", ""
        self._ramp = picture(np.arange(256.0)[None], 0, 255, scale)
        self.setFixedHeight(18)

    def set(self, low: str, high: str) -> None:
        if self.ends != (low, high):
            self.ends = low, high
            self.update()

    def paintEvent(self, event: QPaintEvent | None) -> None:
        with QPainter(self) as painter:
            painter.setFont(theme.font(13))
            painter.setPen(QColor(theme.DIM))
            left, right = (painter.fontMetrics().horizontalAdvance(end) + 6 for end in self.ends)
            painter.drawText(
                self.rect(),
                int(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter),
                self.ends[0],
            )
            painter.drawText(
                self.rect(),
                int(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter),
                self.ends[1],
            )
            if any(self.ends):
                painter.drawImage(QRect(left, 5, self.width() - left - right, 8), self._ramp)
