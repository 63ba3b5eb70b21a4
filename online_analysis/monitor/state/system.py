"""The rig's health, its alarms, and the log of what happened."""

from collections import deque
from typing import Any, Literal, NamedTuple

from rig.runtime.messages.behaviour import TaskEvent
from rig.runtime.messages.board import Actuated, BoardState
from rig.runtime.messages.ephys import EphysState, SyncState
from rig.runtime.messages.infusion import InfusionEntry, InfusionState
from rig.runtime.messages.system import Alarm, Ended, Health, Heartbeat, Operator, RecorderState

LINES_KEPT = 2000
Tone = Literal["plain", "operator", "note", "good", "warning", "alarm"]
_ASKED = {
    "reward": "Reward asked for",
    "puff": "Air puff asked for",
    "pause": "Paused",
    "resume": "Resumed",
    "next_block": "Next block asked for",
    "stop": "Stop asked for",
    "new_cell": "New cell marked",
    "cell_lost": "Cell marked as lost",
    "relearn_units": "Asked to learn the units again",
}


class Entry(NamedTuple):
    """`number` counts from 1, and goes on counting when old entries are dropped."""

    number: int
    t_ns: int
    text: str
    tone: Tone


class System:
    kinds = (
        Alarm, Operator, Health, Heartbeat, RecorderState, Ended, SyncState, EphysState,
        BoardState, InfusionState, InfusionEntry, TaskEvent, Actuated,
    )  # fmt: skip

    def __init__(self) -> None:
        self.alarms: dict[str, Alarm] = {}
        self.log: deque[Entry] = deque(maxlen=LINES_KEPT)
        self.heartbeats: dict[str, Heartbeat] = {}
        self.health: Health | None = None
        self.recorder: RecorderState | None = None
        self.sync: SyncState | None = None
        self.ephys: EphysState | None = None
        self.board: BoardState | None = None
        self.infusion: InfusionState | None = None
        self.ended: Ended | None = None

    def take(self, message: Any) -> None:
        match message:
            case Heartbeat():
                self.heartbeats[message.process] = message
            case Health():
                self.health = message
            case RecorderState():
                self.recorder = message
            case SyncState():
                self.sync = message
            case EphysState():
                self.ephys = message
            case BoardState():
                self.board = message
            case InfusionState():
                self.infusion = message
            case Ended():
                self.ended = message
                self.write(message.t_ns, message.reason, "alarm" if message.failed else "plain")
            case Alarm():
                self._take_alarm(message)
            case Operator(action="note"):
                self.write(message.t_ns, f"Note: {message.text}", "note")
            case Operator(action=action) if action in _ASKED:
                self.write(message.t_ns, _ASKED[action], "operator")
            case InfusionEntry():
                self.write(message.t_ns, message.text, "note")
            case TaskEvent(kind="block"):
                self.write(message.t_ns, f"Block {message.block + 1} began: {message.name}")
            case TaskEvent(kind="reward", name="operator"):
                self.write(message.t_ns, f"Reward of {message.value:g} µl, by hand", "operator")
            case Actuated(output="valve", status="refused"):
                self.write(message.t_ns, "The board did not give a reward", "warning")

    def write(self, t_ns: int, text: str, tone: Tone = "plain") -> None:
        self.log.append(Entry(self.log[-1].number + 1 if self.log else 1, t_ns, text, tone))

    def _take_alarm(self, alarm: Alarm) -> None:
        before = self.alarms.get(alarm.key)
        if alarm.active:
            self.alarms[alarm.key] = alarm
            if before is None or (before.text, before.level) != (alarm.text, alarm.level):
                self.write(alarm.t_ns, alarm.text, alarm.level)
        elif before:
            del self.alarms[alarm.key]
            self.write(alarm.t_ns, f"Cleared: {alarm.key}", "good")
