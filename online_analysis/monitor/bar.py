"""What is always on show: the session's figures, each process's health, and the alarms."""

import math

from PyQt5.QtCore import QRect, Qt
from PyQt5.QtGui import QColor, QPainter, QPaintEvent
from PyQt5.QtWidgets import QWidget

from online_analysis.monitor.state.session import SessionState
from online_analysis.monitor.widgets import theme
from online_analysis.monitor.widgets.basic import Card, Figure, column, paragraph, row
from online_analysis.monitor.words import UNKNOWN, clock, counted, figure
from rig.runtime.messages.system import Alarm

Reading = tuple[str, str, str]
_BEHIND_S = 2.0
_ALARM_LINES = 3
_LONGEST_ALARM = 280


def process_conditions(state: SessionState) -> dict[str, tuple[str, str]]:
    """A word and a colour for each process."""
    health = state.system.health
    if health is None or (state.is_stale(health) and not state.setup.replay):
        return dict.fromkeys(state.setup.processes, ("unknown", theme.PATH))
    return {
        name: (word, theme.WARNING if health.restarts.get(name) else theme.GOOD)
        if word == "running"
        else (word, theme.ALARM)
        for name, word in health.states.items()
    }


class ProcessLights(QWidget):
    """A tick for a process that runs, an arrow if it has been restarted, a cross if it is down."""

    def __init__(self) -> None:
        super().__init__()
        self.conditions: dict[str, tuple[str, str]] = {}
        self.setFixedWidth(400)

    def set(self, conditions: dict[str, tuple[str, str]]) -> None:
        if conditions != self.conditions:
            self.conditions = conditions
            self.update()

    def paintEvent(self, event: QPaintEvent | None) -> None:
        signs = {theme.GOOD: "✓", theme.WARNING: "↻", theme.ALARM: "✕"}
        rows = max(3, math.ceil(len(self.conditions) / 4))
        width_px, height_px = self.width() // 4, self.height() // rows
        with QPainter(self) as painter:
            for i, (name, (_, colour)) in enumerate(self.conditions.items()):
                place = QRect(i // rows * width_px, i % rows * height_px, width_px - 2, height_px)
                is_down = colour == theme.ALARM
                if is_down:
                    painter.fillRect(place, QColor(colour))
                painter.setFont(theme.font(13, bold=True))
                painter.setPen(QColor(theme.BACKGROUND if is_down else colour))
                painter.drawText(
                    place.adjusted(2, 0, 0, 0),
                    Qt.AlignmentFlag.AlignVCenter,
                    signs.get(colour, "?"),
                )
                painter.setFont(theme.font(13))
                if colour == theme.GOOD:
                    painter.setPen(QColor(theme.DIM))
                painter.drawText(place.adjusted(17, 0, 0, 0), Qt.AlignmentFlag.AlignVCenter, name)


class StatusBar(Card):
    def __init__(self, state: SessionState) -> None:
        self._state = state
        self._readers = {
            "Elapsed": (self._elapsed, 14),
            "Block": (self._block, 21),
            "Recording": (self._recording, 17),
            "Speed": (self._speed, 10),
            "Water": (self._water, 14),
            "Sync": (self._sync, 14),
        }
        self.figures = {name: Figure(name) for name in self._readers}
        self.lights = ProcessLights()
        parts = ((self.figures[name], share) for name, (_, share) in self._readers.items())
        super().__init__("", row(*parts, self.lights))

    def redraw(self) -> None:
        for name, (read, _) in self._readers.items():
            self.figures[name].set(*read())
        self.lights.set(process_conditions(self._state))

    def _elapsed(self) -> Reading:
        state, infusion = self._state, self._state.system.infusion
        detail = ""
        if infusion and infusion.time_zero_ns is not None:
            detail = f"infusion +{clock((state.now_ns - infusion.time_zero_ns) / 1e9)}"
        elif infusion and any(record.stage == "running" for record in infusion.infusions):
            detail = "infusing"
        return clock(state.now_s), detail, theme.TEXT

    def _block(self) -> Reading:
        scene, blocks = self._state.behaviour.scene, self._state.setup.experiment.blocks
        if scene is None:
            return UNKNOWN, "", theme.DIM
        block, detail = blocks[scene.block], f"{scene.block + 1} of {len(blocks)}"
        if scene.block_end_ns is not None:
            now_ns = scene.t_ns if scene.paused else self._state.now_ns
            detail += f", {clock(math.ceil((scene.block_end_ns - now_ns) / 1e9))} left"
        if scene.paused:
            return "PAUSED", f"{block.name}, {detail}", theme.WARNING
        return block.name, detail, theme.TEXT if block.kind == "run" else theme.DIM

    def _recording(self) -> Reading:
        state, recorder, ephys = self._state, self._state.system.recorder, self._state.system.ephys
        if replay := state.setup.replay:
            pace = "held" if state.replay_paused else f"at {replay.speed:g} × speed"
            return "Replay", pace, theme.ACCENT
        if ended := state.system.ended:
            size = f"{recorder.written_mb:.1f} MB saved" if recorder else ""
            return ("Failed", size, theme.ALARM) if ended.failed else ("Ended", size, theme.TEXT)
        if state.is_stale(recorder):
            return "STOPPED", "the recorder is silent", theme.ALARM
        if recorder is None:
            return UNKNOWN, "starting", theme.DIM
        if recorder.behind_s > _BEHIND_S:
            return "BEHIND", f"{recorder.behind_s:.0f} s not on disk", theme.ALARM
        if ephys and ephys.recording is False:
            return "Rig only", "Open Ephys is not", theme.WARNING
        if recorder.lost_messages:
            return "● On", f"{counted(recorder.lost_messages, 'message')} lost", theme.WARNING
        return "● On", f"{recorder.written_mb:.1f} MB", theme.GOOD

    def _speed(self) -> Reading:
        place = self._state.behaviour.place
        if place is None or self._state.is_stale(place):
            return UNKNOWN, "cm/s", theme.DIM
        return f"{place.speed_cm_s:.0f}", "cm/s", theme.TEXT

    def _water(self) -> Reading:
        behaviour = self._state.behaviour
        water, drops = f"{behaviour.water_ul:.0f} µl", behaviour.drops
        if doubtful := drops["refused"] + drops["unknown"]:
            return water, f"{drops['done']} given, {doubtful} failed", theme.WARNING
        return water, counted(drops["done"], "reward"), theme.WATER

    def _sync(self) -> Reading:
        state, sync = self._state, self._state.system.sync
        if state.setup.rig.ephys is None:
            return UNKNOWN, "no ephys", theme.DIM
        if state.is_stale(sync):
            return "SILENT", "no word from ephys", theme.ALARM
        if sync is None or not sync.locked:
            return "Seeking", counted(sync.matched_pulses if sync else 0, "pulse"), theme.WARNING
        return "Locked", figure(sync.residual_ms, "within {:.2f} ms"), theme.GOOD


class AlarmBanner(QWidget):
    """Takes no room while all is well."""

    def __init__(self) -> None:
        super().__init__()
        self.lines = [paragraph() for _ in range(_ALARM_LINES)]
        self._shown: list[tuple[str, str]] = []
        self.setLayout(column(*self.lines, gap_px=3))
        self.hide()

    def set(self, alarms: list[Alarm]) -> None:
        shown: list[tuple[str, str]] = [(a.text[:_LONGEST_ALARM], a.level) for a in alarms]
        if (more := len(shown) - _ALARM_LINES) > 0:
            text, level = shown[_ALARM_LINES - 1]
            shown[_ALARM_LINES - 1 :] = [(f"{text}  (and {more} more: press 5)", level)]
        if shown == self._shown:
            return
        self._shown = shown
        for line, (text, level) in zip(self.lines, shown, strict=False):
            loud = level == "alarm"
            ink, ground = ("white", "#c4202a") if loud else (theme.WARNING, "#33290f")
            font = "font-size: 18px; font-weight: bold" if loud else "font-size: 15px"
            line.setStyleSheet(f"{font}; color: {ink}; background: {ground}; border-radius: 6px")
            line.setContentsMargins(10, 4, 10, 4)
            line.setText(f"{'ALARM' if loud else 'Warning'}:  {' '.join(text.split())}")
        for number, line in enumerate(self.lines):
            line.setVisible(number < len(shown))
        self.setVisible(bool(shown))
