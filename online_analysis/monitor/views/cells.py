"""All the units, and everything about the chosen one."""

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QWIDGETSIZE_MAX, QBoxLayout, QStackedWidget, QWidget

from online_analysis.monitor import verdicts
from online_analysis.monitor.state.session import SessionState
from online_analysis.monitor.views.gallery import Gallery, Tile
from online_analysis.monitor.views.unit_evidence import Shuffles, SpikeTiming, Tuning, Waveform
from online_analysis.monitor.views.unit_maps import ArenaMaps, TrackMaps
from online_analysis.monitor.views.unit_table import ROW_PX, UnitTable
from online_analysis.monitor.views.view import View
from online_analysis.monitor.widgets import theme
from online_analysis.monitor.widgets.basic import Card, Text, column, paragraph, row
from online_analysis.monitor.words import counted
from rig.runtime.messages.analysis import UnitDetail

_LIST_PX = 400


class CellsView(View):
    hint = "↑ ↓ unit    + one unit    − all units"

    def __init__(self, state: SessionState) -> None:
        super().__init__(state)
        self.table, self.gallery = UnitTable(state.choose_unit), Gallery(state.choose_unit)
        self.table.sorted.connect(self.forget)
        self._table_card = Card("Units", (self.table, 1))
        self._gallery_card = Card("Rate maps", (self.gallery, 1))
        self._lists = QWidget()
        self._list_box = column((self._table_card, 1), (self._gallery_card, 1))
        self._lists.setLayout(self._list_box)
        self.name = Text("", 26, bold=True)
        self.verdict = Text("", 26, bold=True, align=Qt.AlignmentFlag.AlignRight)
        self.reason = paragraph(14)
        self.reason.setFixedHeight(36)
        self.reason.setAlignment(Qt.AlignmentFlag.AlignTop)
        provisional = Text("provisional", 14, theme.DIM)
        headline = Card("", row((self.name, 1), (self.verdict, 1), provisional), self.reason)
        self.arena, self.track = ArenaMaps(), TrackMaps()
        self.shuffles, self.tuning = Shuffles(), Tuning()
        self.waveform, self.timing = Waveform(), SpikeTiming()
        small = self.shuffles, self.tuning, self.waveform, self.timing
        self._plots = QWidget()
        self._plots.setLayout(
            column((self.arena, 8), (self.track, 8), (row(*((card, 1) for card in small)), 5))
        )
        self.waiting = Text("", 20, theme.DIM, align=Qt.AlignmentFlag.AlignHCenter)
        self._pages = QStackedWidget()
        self._pages.addWidget(Card("", self.waiting))
        self._pages.addWidget(self._plots)
        self._chosen = QWidget()
        self._chosen.setLayout(column(headline, (self._pages, 1)))
        self.setLayout(row(self._lists, (self._chosen, 1)))
        self.zoom(1)

    def step(self, by: int) -> None:
        self.state.step_unit(by, self.table.names)

    def zoom(self, by: int) -> None:
        """In to the chosen unit, or out to give the table and the gallery the whole view."""
        self._overview = overview = by < 0
        self._chosen.setVisible(not overview)
        self._list_box.setDirection(
            QBoxLayout.Direction.LeftToRight if overview else QBoxLayout.Direction.TopToBottom
        )
        self._lists.setMinimumWidth(_LIST_PX)
        self._lists.setMaximumWidth(QWIDGETSIZE_MAX if overview else _LIST_PX)
        self._table_card.setMinimumWidth(740 if overview else 0)
        self.forget()

    def redraw(self) -> None:
        units = self.state.units
        chosen = units.selected != self.table.selected
        if self.is_due("table", 1.0) or chosen or len(units.names) != len(self.table.names):
            self.table.show_columns(every=self._overview, is_track=units.is_track)
            self.table.draw(units)
            self._table_card.remark.set(f"{counted(len(units.names), 'unit')}, {self.table.order}")
            self._fit_table()
            self._gallery_card.remark.set(units.block_name)
        if self.is_due("gallery", 0.25) or chosen:
            self.gallery.draw([self._tile(name) for name in self.table.names], units.selected)
        if self._overview:
            return
        self._draw_headline()
        if self.is_new("unit", detail := units.detail) and detail:
            self._draw_unit(detail)
        if self.is_new("waveform", quality := units.qualities.get(units.selected or "")):
            self.waveform.draw(quality)

    def _fit_table(self) -> None:
        """A short table leaves its room to the gallery."""
        needed_px = 70 + ROW_PX * len(self.table.names)
        self._table_card.setMaximumHeight(QWIDGETSIZE_MAX if self._overview else needed_px)

    def _tile(self, name: str) -> Tile:
        summary = self.state.units.summaries.get(name)
        if summary is None:
            return Tile(name, None, (name,))
        colour = verdicts.COLOURS[verdicts.shown(summary.scores)]
        return Tile(name, summary.rate_map, (name,), colour)

    def _draw_headline(self) -> None:
        units, ephys = self.state.units, self.state.system.ephys
        summary = units.summaries.get(units.selected or "")
        self.name.set(units.selected or "No units yet")
        self._pages.setCurrentIndex(units.detail is not None)
        if ephys and ephys.learnt_share < 1:
            self.waiting.set(f"The sorter is learning the units: {ephys.learnt_share:.0%}")
        else:
            self.waiting.set("Waiting for the analysis" if units.names else "Waiting for spikes")
        if summary is None:
            self.verdict.set("")
            self.reason.clear()
            return
        verdict = verdicts.shown(summary.scores)
        self.verdict.set(verdict.capitalize(), verdicts.COLOURS[verdict])
        self.reason.setText(summary.scores.reason)

    def _draw_unit(self, detail: UnitDetail) -> None:
        on_track = detail.plots.raster is not None
        self.arena.setVisible(not on_track)
        self.track.setVisible(on_track)
        self.tuning.setVisible(not on_track)
        maps = self.track if on_track else self.arena
        for part in (maps, self.shuffles, self.tuning, self.timing):
            part.draw(detail.scores, detail.plots)
