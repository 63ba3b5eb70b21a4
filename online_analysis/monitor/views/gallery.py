"""Rate maps side by side, as large as there is room for."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

from PyQt5.QtCore import QRect, Qt
from PyQt5.QtGui import QColor, QImage, QMouseEvent, QPainter, QPaintEvent, QPen
from PyQt5.QtWidgets import QSizePolicy, QWidget

from online_analysis.monitor.widgets import theme
from online_analysis.monitor.widgets.colours import RATE, brightest_hz, picture
from rig.runtime.messages.analysis import Picture

_LINE_PX = 16
_NARROWEST_CAPTION_PX = 44
_LARGEST_PX = 380
_FLATTEST = 0.3


class Tile(NamedTuple):
    """`caption` is lines under the map, left out when it is small. A GOOD one is also framed."""

    name: str
    rate_map: Picture | None
    caption: tuple[str, ...]
    colour: str = theme.DIM


@lru_cache(maxsize=4)
def _arrange(count: int, lines: int, shape: float, width_px: int, height_px: int) -> list[QRect]:
    """The grid that makes `count` maps largest. `shape` is a map's height over its width."""

    def tile_px(columns: int) -> int:
        by_height = (height_px // math.ceil(count / columns) - lines * _LINE_PX) / shape
        return max(1, int(min(width_px / columns, by_height, _LARGEST_PX)))

    across_px, columns = max(((tile_px(n), n) for n in range(1, count + 1)), default=(0, 1))
    if lines and across_px < _NARROWEST_CAPTION_PX:
        return _arrange(count, lines - 1, shape, width_px, height_px)
    left_px, down_px = (
        (width_px - columns * across_px) // 2,
        int(across_px * shape) + lines * _LINE_PX,
    )
    return [
        QRect(left_px + i % columns * across_px, i // columns * down_px, across_px, down_px)
        for i in range(count)
    ]


class Gallery(QWidget):
    """Each map has its own colour scale. Only the tiles that change are painted again."""

    def __init__(self, choose: Callable[[str], None] = lambda _: None) -> None:
        super().__init__()
        self.tiles: list[Tile] = []
        self._choose = choose
        self._selected: str | None = None
        self._images: dict[str, tuple[Picture, QImage]] = {}
        self._shape = 1.0
        self.setSizePolicy(QSizePolicy.Expanding, QSizePolicy.Expanding)

    def draw(self, tiles: list[Tile], selected: str | None = None) -> None:
        before, self.tiles = self.tiles, tiles
        maps = [tile.rate_map for tile in tiles if tile.rate_map]
        left, right, bottom, top = maps[-1].extent_cm if maps else (0, 1, 0, 1)
        shape = max(_FLATTEST, (top - bottom) / (right - left))
        if (len(before), self._selected, self._shape) != (len(tiles), selected, shape):
            self._selected, self._shape = selected, shape
            self._images = {t.name: self._images[t.name] for t in tiles if t.name in self._images}
            self.update()
            return
        for old, new, place in zip(before, tiles, self.places(), strict=True):
            if old.rate_map is not new.rate_map or old[2:] != new[2:]:
                self.update(place)

    def places(self) -> list[QRect]:
        """Where each tile lies, with its caption."""
        lines = len(self.tiles[0].caption) if self.tiles else 0
        return _arrange(len(self.tiles), lines, self._shape, self.width(), self.height())

    def mousePressEvent(self, event: QMouseEvent | None) -> None:
        for tile, place in zip(self.tiles, self.places(), strict=True):
            if event and place.contains(event.pos()):
                self._choose(tile.name)

    def paintEvent(self, event: QPaintEvent | None) -> None:
        assert event
        region = event.region()
        with QPainter(self) as painter:
            for tile, place in zip(self.tiles, self.places(), strict=True):
                if region.intersects(place):
                    self._paint_tile(painter, tile, place)

    def _paint_tile(self, painter: QPainter, tile: Tile, place: QRect) -> None:
        frame = QRect(place.x(), place.y(), place.width(), int(place.width() * self._shape))
        margin = 2 if place.width() < 80 else 4
        inside = frame.adjusted(margin, margin, -margin, -margin)
        painter.fillRect(inside, QColor(theme.BACKGROUND))
        if tile.rate_map:
            painter.drawImage(inside, self._image(tile.name, tile.rate_map))
        if (is_selected := tile.name == self._selected) or tile.colour == theme.GOOD:
            painter.setPen(
                QPen(QColor(theme.TEXT if is_selected else tile.colour), 1 + is_selected)
            )
            painter.drawRect(inside.adjusted(-1, -1, 1, 1))
        painter.setPen(QColor(tile.colour))
        painter.setFont(theme.font(11 if place.width() < 80 else 13))
        for number, text in enumerate(
            tile.caption[: (place.height() - frame.height()) // _LINE_PX]
        ):
            line = QRect(frame.x(), frame.bottom() + number * _LINE_PX, frame.width(), _LINE_PX)
            shown = painter.fontMetrics().elidedText(text, Qt.TextElideMode.ElideLeft, line.width())
            painter.drawText(line, Qt.AlignmentFlag.AlignHCenter, shown)

    def _image(self, name: str, rate_map: Picture) -> QImage:
        if name not in self._images or self._images[name][0] is not rate_map:
            values = rate_map.values[::-1]
            self._images[name] = rate_map, picture(values, 0, brightest_hz(values), RATE)
        return self._images[name][1]
