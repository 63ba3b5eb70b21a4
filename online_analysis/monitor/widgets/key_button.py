"""A button that shows its key."""

from PyQt5.QtCore import QSize, Qt
from PyQt5.QtGui import QColor, QFontMetrics, QPainter, QPaintEvent
from PyQt5.QtWidgets import QAbstractButton, QSizePolicy

from online_analysis.monitor.widgets import theme

_EDGE_PX = 10


class KeyButton(QAbstractButton):
    def __init__(self, key: str, label: str, colour: str = theme.ACCENT) -> None:
        super().__init__()
        self._key, self._colour = key, colour
        self._key_px = QFontMetrics(theme.font(14, bold=True)).horizontalAdvance(key) + 7
        self.setText(label)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setSizePolicy(QSizePolicy.Fixed, QSizePolicy.Fixed)

    def sizeHint(self) -> QSize:
        label_px = QFontMetrics(theme.font(14)).horizontalAdvance(self.text())
        return QSize(2 * _EDGE_PX + self._key_px + label_px, 30)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        ground, key, label = theme.RAISED, self._colour, theme.TEXT
        if self.isChecked() or self.isDown():
            ground, key, label = self._colour, theme.BACKGROUND, theme.BACKGROUND
        elif not self.isEnabled():
            ground, key, label = theme.CARD, theme.LINE, theme.LINE
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.Antialiasing)
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(QColor(ground))
            painter.drawRoundedRect(self.rect(), 6, 6)
            parts = (self._key, key, True, 0), (self.text(), label, False, self._key_px)
            for text, colour, bold, left_px in parts:
                painter.setFont(theme.font(14, bold=bold))
                painter.setPen(QColor(colour))
                place = self.rect().adjusted(_EDGE_PX + left_px, 0, 0, 0)
                painter.drawText(place, Qt.AlignmentFlag.AlignVCenter, text)
