"""Text, cards and rows."""

from PyQt5.QtCore import QSize, Qt
from PyQt5.QtGui import QColor, QFontMetrics, QPainter, QPaintEvent
from PyQt5.QtWidgets import (
    QBoxLayout,
    QFrame,
    QLabel,
    QLayout,
    QPushButton,
    QSizePolicy,
    QWidget,
)

from online_analysis.monitor.widgets import theme

GAP_PX = 8
_SMALLEST_SHRUNK_PX = 16
Part = QWidget | QLayout


class Text(QWidget):
    """One line of plain text. It is cut short to fit, so no text can move the layout."""

    def __init__(
        self,
        text: str = "",
        size_px: int = 15,
        colour: str = theme.TEXT,
        *,
        bold: bool = False,
        align: Qt.AlignmentFlag = Qt.AlignmentFlag.AlignLeft,
    ) -> None:
        super().__init__()
        self.text, self.colour = text, colour
        self._font, self._align = theme.font(size_px, bold=bold), align
        self._metrics = QFontMetrics(self._font)
        self._hint = QSize(self._metrics.horizontalAdvance(text) + 2, self._metrics.height())
        self.setSizePolicy(QSizePolicy.Preferred, QSizePolicy.Fixed)

    def set(self, text: str, colour: str | None = None) -> None:
        if (text, colour or self.colour) != (self.text, self.colour):
            self.text, self.colour = text, colour or self.colour
            self.update()

    def sizeHint(self) -> QSize:
        return self._hint

    def paintEvent(self, event: QPaintEvent | None) -> None:
        text, size_px = " ".join(self.text.split("\n")), self._font.pixelSize()
        # A large figure shrinks before it loses a digit.
        fitting_px = size_px * (self.width() - 2) // max(1, self._metrics.horizontalAdvance(text))
        size_px = min(size_px, max(_SMALLEST_SHRUNK_PX, fitting_px))
        with QPainter(self) as painter:
            painter.setFont(theme.font(size_px, bold=self._font.bold()))
            painter.setPen(QColor(self.colour))
            line = painter.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, self.width())
            painter.drawText(self.rect(), int(self._align | Qt.AlignmentFlag.AlignVCenter), line)


class Figure(QWidget):
    """A large value between its name and a line of detail."""

    def __init__(self, name: str, size_px: int = 28) -> None:
        super().__init__()
        self.name = Text(name, 13, theme.DIM)
        self.value = Text("", size_px, bold=True)
        self.detail = Text("", 13, theme.DIM)
        self.setLayout(column(self.name, self.value, self.detail, gap_px=0))
        self.setSizePolicy(QSizePolicy.Ignored, QSizePolicy.Fixed)

    def set(self, value: str, detail: str = "", colour: str = theme.TEXT) -> None:
        self.value.set(value, colour)
        self.detail.set(detail)


class Card(QFrame):
    """A panel with a title, and beside it a remark that may change."""

    def __init__(self, title: str, *parts: Part | tuple[Part, int]) -> None:
        super().__init__()
        self.setObjectName("card")
        self.title = Text(title, 14, theme.DIM)
        self.remark = Text("", 14, align=Qt.AlignmentFlag.AlignRight)
        self.heading = row(self.title, (self.remark, 1), gap_px=14)
        self.body = column(*([self.heading] if title else []), *parts, gap_px=2)
        self.body.setContentsMargins(10, 6, 10, 6)
        self.setLayout(self.body)


def paragraph(size_px: int = 15, *, bold: bool = False) -> QLabel:
    """Plain text that wraps."""
    label = QLabel()
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setWordWrap(True)
    label.setFont(theme.font(size_px, bold=bold))
    label.setSizePolicy(QSizePolicy.Ignored, QSizePolicy.Preferred)
    return label


def button(text: str) -> QPushButton:
    """A button that never takes the keyboard, so that Space and Enter cannot press it."""
    result = QPushButton(text)
    result.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    return result


def row(*parts: Part | tuple[Part, int], gap_px: int = GAP_PX) -> QBoxLayout:
    """Parts side by side. A part may come with its share of the spare room."""
    return _box(QBoxLayout.Direction.LeftToRight, parts, gap_px)


def column(*parts: Part | tuple[Part, int], gap_px: int = GAP_PX) -> QBoxLayout:
    return _box(QBoxLayout.Direction.TopToBottom, parts, gap_px)


def _box(
    direction: QBoxLayout.Direction, parts: tuple[Part | tuple[Part, int], ...], gap_px: int
) -> QBoxLayout:
    box = QBoxLayout(direction)
    box.setContentsMargins(0, 0, 0, 0)
    box.setSpacing(gap_px)
    for entry in parts:
        part, share = entry if isinstance(entry, tuple) else (entry, 0)
        if isinstance(part, QLayout):
            box.addLayout(part, share)
        else:
            box.addWidget(part, share)
    return box
