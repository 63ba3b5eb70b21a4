"""The table of all units. Its order is the gallery's too."""

from collections.abc import Callable
from typing import Any, NamedTuple

from PyQt5.QtCore import QAbstractTableModel, QModelIndex, Qt, pyqtSignal
from PyQt5.QtGui import QColor
from PyQt5.QtWidgets import QHeaderView, QTableView

from online_analysis.monitor import verdicts
from online_analysis.monitor.state.cells import Units
from online_analysis.monitor.widgets import theme
from online_analysis.monitor.words import UNKNOWN, figure
from rig.recordings.model import natural_order

_SHORT = {"not enough data yet": "too early", "head direction": "direction"}
_SORT_KEYS: dict[str, Callable[[Any], Any]] = {
    "name": natural_order,
    "verdict": list(verdicts.COLOURS).index,
}
ROW_PX = 24
_TOP = QModelIndex()


class Column(NamedTuple):
    """`key` names a field of the unit's scores, or else of its quality."""

    title: str
    key: str
    form: str = "{:.2f}"
    width_px: int = 54


COLUMNS = (
    Column("Unit", "name"),
    Column("So far", "verdict", width_px=100),
    Column("Grid", "grid_score"),
    Column("Bits", "information_bits_per_spike"),
    Column("Vector", "mean_vector_length", width_px=60),
    Column("Hz", "mean_rate_hz", "{:.1f}", 46),
    Column("Peak", "peak_rate_hz", "{:.1f}"),
    Column("Spacing", "spacing_cm", "{:.0f}", 70),
    Column("Stable", "stability", width_px=60),
    Column("Theta", "theta_index"),
    Column("SNR", "snr", "{:.1f}", 48),
)


class _Rows(QAbstractTableModel):
    def __init__(self) -> None:
        super().__init__()
        self.rows: list[list[Any]] = []

    def replace(self, rows: list[list[Any]]) -> None:
        self.layoutAboutToBeChanged.emit()
        self.rows = rows
        self.layoutChanged.emit()

    def rowCount(self, parent: QModelIndex = _TOP) -> int:
        return len(self.rows)

    def columnCount(self, parent: QModelIndex = _TOP) -> int:
        return len(COLUMNS)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        if orientation != Qt.Orientation.Horizontal:
            return None
        return (
            COLUMNS[section].title
            if role == Qt.ItemDataRole.DisplayRole
            else _alignment(section, role)
        )

    def data(self, index: QModelIndex, role: int = 0) -> Any:
        if role == Qt.ItemDataRole.DisplayRole:
            value = self.rows[index.row()][index.column()]
            if index.column() < 2:
                return _SHORT.get(value, value or UNKNOWN) if index.column() else value
            return figure(value, COLUMNS[index.column()].form)
        if role == Qt.ItemDataRole.ForegroundRole and index.column() == 1:
            return QColor(verdicts.COLOURS.get(self.rows[index.row()][1], theme.DIM))
        return _alignment(index.column(), role)


def _alignment(column: int, role: int) -> int | None:
    if role != Qt.ItemDataRole.TextAlignmentRole:
        return None
    return int(
        Qt.AlignmentFlag.AlignVCenter
        | (Qt.AlignmentFlag.AlignLeft if column < 2 else Qt.AlignmentFlag.AlignRight)
    )


class UnitTable(QTableView):
    """A click on a heading sorts by it, and a click on a row chooses that unit."""

    sorted = pyqtSignal()

    def __init__(self, choose: Callable[[str], None]) -> None:
        super().__init__()
        self.names: list[str] = []
        self._rows = _Rows()
        self.selected: str | None = None
        self._by, self._descending = 0, False
        self.setModel(self._rows)
        self.setFont(theme.font(14))
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setShowGrid(False)
        self.setAutoScroll(False)
        self.setWordWrap(False)
        self.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.setSelectionBehavior(QTableView.SelectRows)
        self.setSelectionMode(QTableView.SingleSelection)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        heading, side = self.horizontalHeader(), self.verticalHeader()
        assert heading is not None and side is not None
        side.hide()
        side.setDefaultSectionSize(ROW_PX)
        heading.setFont(theme.font(13))
        heading.setHighlightSections(False)
        heading.setSectionResizeMode(0, QHeaderView.Stretch)
        for number, column in enumerate(COLUMNS[1:], start=1):
            heading.resizeSection(number, column.width_px)
        heading.sectionClicked.connect(self.sort_by)
        self.pressed.connect(lambda index: choose(self.names[index.row()]))

    @property
    def order(self) -> str:
        return f"by {COLUMNS[self._by].title.lower()} {'↓' if self._descending else '↑'}"

    def sort_by(self, column: int) -> None:
        """Scores start with the best; a second click turns the order round."""
        self._descending = not self._descending if column == self._by else column > 1
        self._by = column
        self.sorted.emit()

    def show_columns(self, *, every: bool, is_track: bool) -> None:
        in_arenas = {"grid_score", "mean_vector_length"}
        unused = {*in_arenas, "spacing_cm"} if is_track else set()
        few = {"name", "verdict", "mean_rate_hz"}
        few |= {"information_bits_per_spike", "stability"} if is_track else in_arenas
        for number, column in enumerate(COLUMNS):
            self.setColumnHidden(number, column.key in unused or not (every or column.key in few))

    def draw(self, units: Units) -> None:
        rows = sorted(
            (_row(units, name) for name in units.names), key=lambda r: natural_order(r[0])
        )
        known = [row for row in rows if row[self._by] is not None]
        key = _SORT_KEYS.get(COLUMNS[self._by].key, float)
        known.sort(key=lambda row: key(row[self._by]), reverse=self._descending)
        rows = known + [row for row in rows if row[self._by] is None]
        self._rows.replace(rows)
        self.names = [row[0] for row in rows]
        if units.selected in self.names:
            place = self.names.index(units.selected)
            self.selectRow(place)
            # The table follows a new choice, but otherwise stays where the operator scrolled it.
            if units.selected != self.selected:
                self.doItemsLayout()
                self.scrollTo(self._rows.index(place, 0))
        self.selected = units.selected


def _row(units: Units, name: str) -> list[Any]:
    summary, quality = units.summaries.get(name), units.qualities.get(name)
    scores = summary.scores if summary else None
    values = (getattr(scores, c.key, getattr(quality, c.key, None)) for c in COLUMNS[2:])
    return [name, verdicts.shown(scores) if scores else None, *values]
