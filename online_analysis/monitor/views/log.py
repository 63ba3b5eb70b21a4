"""What has happened, and how each part of the rig is doing."""

from PyQt5.QtCore import Qt
from PyQt5.QtGui import QColor, QTextCharFormat, QTextCursor
from PyQt5.QtWidgets import QFrame, QGridLayout, QPlainTextEdit

from online_analysis.monitor.bar import process_conditions
from online_analysis.monitor.state.session import SessionState
from online_analysis.monitor.state.system import LINES_KEPT
from online_analysis.monitor.views.view import View
from online_analysis.monitor.widgets import theme
from online_analysis.monitor.widgets.basic import Card, Text, column, paragraph, row
from online_analysis.monitor.words import clock, counted

TONES = {
    "plain": theme.DIM,
    "operator": theme.ACCENT,
    "note": theme.TEXT,
    "good": theme.GOOD,
    "warning": theme.WARNING,
    "alarm": theme.ALARM,
}
_HEADINGS = "", "State", "Restarts", "CPU", "Memory", "Missed"


class Lines(QPlainTextEdit):
    """Plain text in colour, which keeps to its end unless the operator has scrolled back."""

    def __init__(self) -> None:
        super().__init__()
        self.setReadOnly(True)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setFrameShape(QFrame.NoFrame)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.NoContextMenu)
        self.setMaximumBlockCount(LINES_KEPT)
        self.setFont(theme.font(16))
        self.setStyleSheet(f"QPlainTextEdit {{ background: {theme.CARD}; }}")
        self.setTabStopDistance(80)

    def add(self, text: str, colour: str) -> None:
        bar, cursor, style = self.verticalScrollBar(), self.textCursor(), QTextCharFormat()
        assert bar
        at_the_end = bar.value() == bar.maximum()
        style.setForeground(QColor(colour))
        cursor.movePosition(QTextCursor.End)
        cursor.insertText(text if cursor.atStart() else f"\n{text}", style)
        if at_the_end:
            bar.setValue(bar.maximum())


class LogView(View):
    hint = "↑ ↓ scroll"

    def __init__(self, state: SessionState) -> None:
        super().__init__(state)
        self.lines, self.standing, self.links = Lines(), paragraph(15), paragraph(14)
        self._written = 0
        self._standing_card = Card("Standing alarms", self.standing)
        grid = QGridLayout()
        grid.setVerticalSpacing(6)
        self.cells: dict[str, list[Text]] = {}
        for line, name in enumerate(("", *state.setup.processes)):
            self.cells[name] = [
                Text(name, 15)
                if place == 0
                else Text(title, 14, theme.DIM, align=Qt.AlignmentFlag.AlignRight)
                for place, title in enumerate(_HEADINGS)
            ]
            for place, text in enumerate(self.cells[name]):
                grid.addWidget(text, line, place)
                grid.setColumnStretch(place, 4 if place else 6)
        grid.setRowStretch(len(self.cells), 1)
        log = column(self._standing_card, (Card("Log", (self.lines, 1)), 1))
        rig = column((Card("Processes", (grid, 1)), 1), Card("Links and disk", self.links))
        self.setLayout(row((log, 3), (rig, 2)))

    def step(self, by: int) -> None:
        if bar := self.lines.verticalScrollBar():
            bar.setValue(bar.value() + 3 * by)

    def redraw(self) -> None:
        state, log = self.state, self.state.system.log
        if log and log[-1].number > self._written:
            for entry in list(log)[self._written - log[-1].number :]:
                self.lines.add(
                    f"{clock(state.seconds(entry.t_ns))}\t{entry.text}", TONES[entry.tone]
                )
            self._written = log[-1].number
        if self.is_due("rig", 0.5):
            self._draw_alarms()
            self._draw_processes()
            self.links.setText("\n".join(self._links()))

    def _draw_alarms(self) -> None:
        alarms = self.state.alarms()
        self._standing_card.setVisible(bool(alarms))
        self.standing.setText("\n".join(f"•  {alarm.text}" for alarm in alarms))

    def _draw_processes(self) -> None:
        system = self.state.system
        for name, (word, colour) in process_conditions(self.state).items():
            _, condition, restarts, cpu, memory, missed = self.cells[name]
            beat = system.heartbeats.get(name)
            condition.set(word, colour)
            restarts.set(str(system.health.restarts.get(name, 0)) if system.health else "")
            cpu.set(f"{beat.cpu_share:.0%}" if beat else "")
            memory.set(f"{beat.memory_mb:.0f} MB" if beat else "")
            missed.set(str(beat.missed) if beat else "")

    def _links(self) -> list[str]:
        system, lines = self.state.system, []
        if (board := system.board) and board.connected:
            errors = counted(board.bad_frames, "bad frame")
            lines.append(f"Arduino: round trip {board.round_trip_ms:.1f} ms, {errors}")
        elif board:
            lines.append("Arduino: not connected")
        if ephys := system.ephys:
            doing = "streaming" if ephys.streaming else "not streaming"
            doing += {True: ", recording", False: ", not recording", None: ""}[ephys.recording]
            lines.append(f"Open Ephys: {doing}, {counted(ephys.lost_messages, 'message')} lost")
            if ephys.dead_channels:
                lines.append(f"Dead channels: {', '.join(ephys.dead_channels)}")
        if sync := system.sync:
            lines.append(f"Sync: {counted(sync.matched_pulses, 'pulse')} matched")
        if disk := system.recorder:
            lines.append(f"Disk: {disk.written_mb:.1f} MB written, {disk.free_gb:.1f} GB free")
        return lines
