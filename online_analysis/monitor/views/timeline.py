"""The protocol's blocks along a line, with the present marked."""

from typing import NamedTuple

from PyQt5.QtCore import QPointF, QRectF, Qt
from PyQt5.QtGui import QColor, QPainter, QPaintEvent, QPen
from PyQt5.QtWidgets import QWidget

from online_analysis.monitor.state.session import SessionState
from online_analysis.monitor.widgets import theme

# The room given to a block of unknown length, as a share of the timed ones together.
_UNTIMED_SHARE = 0.06


class Span(NamedTuple):
    name: str
    kind: str
    start_s: float
    end_s: float


def spans_of(state: SessionState) -> list[Span]:
    """Past blocks as they ran, and the others as they are planned."""
    blocks, scene = state.setup.experiment.blocks, state.behaviour.scene
    starts_s, spans, t_s = state.behaviour.block_starts_s, [], 0.0
    untimed_s = _UNTIMED_SHARE * sum(60 * (block.minutes or 0) for block in blocks) or 600
    for index, block in enumerate(blocks):
        end_s = t_s + (60 * block.minutes if block.minutes else untimed_s)
        if index + 1 in starts_s:
            end_s = starts_s[index + 1]
        elif scene and scene.block == index:
            is_timed = scene.block_end_ns is not None
            end_s = state.seconds(scene.block_end_ns) if is_timed else end_s
            end_s = max(end_s, state.now_s + (0 if is_timed else untimed_s / 4))
        spans.append(Span(block.name, block.kind, t_s, end_s))
        t_s = end_s
    return spans


class Timeline(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.spans: list[Span] = []
        self._infusions_s: list[tuple[float, float]] = []
        self._now_s = 0.0
        self.setFixedHeight(38)

    def draw(self, state: SessionState) -> None:
        self.spans, self._now_s = spans_of(state), state.now_s
        records = state.system.infusion.infusions if state.system.infusion else ()
        self._infusions_s = [
            (state.seconds(record.start_ns), state.seconds(record.end_ns or state.now_ns))
            for record in records
            if record.start_ns is not None
        ]
        self.update()

    def paintEvent(self, event: QPaintEvent | None) -> None:
        if not self.spans:
            return
        scale = (self.width() - 2) / max(self.spans[-1].end_s, self._now_s, 1)
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.Antialiasing)
            painter.setFont(theme.font(13))
            for span in self.spans:
                width_px = max(1, (span.end_s - span.start_s) * scale - 2)
                self._paint_block(painter, span, QRectF(span.start_s * scale, 4, width_px, 26))
            for start_s, end_s in self._infusions_s:
                place = QRectF(start_s * scale, 32, max(3, (end_s - start_s) * scale), 5)
                painter.fillRect(place, QColor(theme.DRUG))
            painter.setPen(QPen(QColor(theme.WARNING), 3))
            x_px = 1 + self._now_s * scale
            painter.drawLine(QPointF(x_px, 0), QPointF(x_px, self.height()))

    def _paint_block(self, painter: QPainter, span: Span, place: QRectF) -> None:
        colour = {"run": theme.ACCENT, "rest": theme.PATH, "infusion": theme.DRUG}[span.kind]
        is_past, is_ahead = span.end_s <= self._now_s, span.start_s > self._now_s
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(theme.faded(colour, 0.3 if is_past else 0.12 if is_ahead else 0.6))
        painter.drawRoundedRect(place, 3, 3)
        painter.setPen(QColor(theme.DIM if is_ahead else theme.TEXT))
        if place.width() > min(60, painter.fontMetrics().horizontalAdvance(span.name)):
            name = painter.fontMetrics().elidedText(
                span.name, Qt.TextElideMode.ElideMiddle, int(place.width()) - 4
            )
            painter.drawText(place, Qt.AlignmentFlag.AlignCenter, name)
