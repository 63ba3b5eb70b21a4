"""The replay process: it plays a recorded session onto the bus, in place of the devices."""

import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from hardware_configs.errors import InputError
from rig.runtime.messages import behaviour, board, display, system
from rig.runtime.messages.base import TOPICS, Message
from rig.runtime.messages.behaviour import Pose, Poses
from rig.runtime.messages.system import Alarm, Finish, Operator
from rig.runtime.node import Messages, Node, Setup
from rig.session.folder import read_description
from rig.session.log import Log

SLOWEST, FASTEST = 0.05, 100.0
_LEFT_OUT = {
    # These would stop the replay, or pass for news of its own processes.
    system.Finish, system.Ended, system.Health, system.Heartbeat, system.RecorderState,
    # Nothing that watches a replay reads these, and they are most of a session.
    behaviour.MouseReports, behaviour.FictracFrames, board.InputEdge, display.Frames,
}  # fmt: skip
# The most processor time for one tick. If that is not enough, the replay runs slower than asked.
_BUDGET_S = 0.05


def check_speed(speed: float) -> None:
    if not SLOWEST <= speed <= FASTEST:
        raise InputError(f"--speed: {speed:g} is out of range. Give {SLOWEST:g} to {FASTEST:g}.")


def shifted(value: Any, by_ns: int, *, is_time: bool = False) -> Any:
    """A message with each of its times moved. A time is in a field named `_ns`; 0 means none."""
    if isinstance(value, msgspec.Struct):
        fields = ((name, getattr(value, name)) for name in value.__struct_fields__)
        return type(value)(**{n: shifted(v, by_ns, is_time=n.endswith("_ns")) for n, v in fields})
    if isinstance(value, tuple | list):
        return type(value)(shifted(item, by_ns, is_time=is_time) for item in value)
    if not is_time or value is None:
        return value
    return value + by_ns * (value != 0)


class Player(Node):
    """Times are moved so that the session seems to have begun with the replay."""

    subscribes = (Operator,)
    tick_s = 1 / 120

    def __init__(self, setup: Setup) -> None:
        assert setup.replay
        if setup.life:
            raise InputError("The replay was interrupted. Start it again.")
        self._setup, self._speed = setup, setup.replay.speed
        folder = Path(setup.replay.folder)
        self._start_ns = self._reached_ns = read_description(folder).start_ns
        log = Log(folder)
        self._messages = _in_order(log)
        self._next = next(self._messages, None)
        # A block of poses is recorded after its last one, so the dome needs a reader that is ahead.
        self._paths = (poses for *_, poses in log.in_order([Poses]))
        self._path = next(self._paths, None)
        self._last_step = -1
        self._held = self._finished = False

    def start(self, now_ns: int) -> Messages:
        self._ticked_ns, self._shift_ns = now_ns, self._setup.start_ns - self._start_ns
        return ()

    def handle(self, message: Operator, now_ns: int) -> Messages:
        if message.action in ("pause", "resume"):
            self._held = message.action == "pause"
        return ()

    def tick(self, now_ns: int) -> Messages:
        passed_ns, self._ticked_ns = now_ns - self._ticked_ns, now_ns
        if self._held or self._finished:
            return
        self._reached_ns += round(passed_ns * self._speed)
        deadline = time.process_time() + _BUDGET_S
        while self._next and self._next[0] <= self._reached_ns:
            arrival_ns, message = self._next
            yield shifted(message, self._shift_ns)
            self._next = next(self._messages, None)
            if time.process_time() > deadline:
                self._reached_ns = arrival_ns
                break
        yield from self._pose()
        if self._next is None:
            self._finished = True
            yield self._last_word()

    def _pose(self) -> Messages:
        while self._path and self._path.t_ns < self._reached_ns:
            if (following := next(self._paths, None)) is None:
                break
            self._path = following
        if (path := self._path) and len(path.times_ns):
            row = max(0, int(np.searchsorted(path.times_ns, self._reached_ns, side="right")) - 1)
            if path.step[row] != self._last_step:
                self._last_step = path.step[row]
                columns = path.step, path.block, path.x_cm, path.y_cm, path.heading_deg
                t_ns = int(path.times_ns[row]) + self._shift_ns
                yield Pose(t_ns, *(values[row].item() for values in columns))

    def _last_word(self) -> Message:
        t_ns = self._reached_ns + self._shift_ns
        if self._setup.headless:
            return Finish(t_ns, "The replay reached the session's end.")
        return Alarm(t_ns, "replay", "The replay has reached the end. Q closes it.", "warning")


def _in_order(log: Log) -> Iterator[tuple[int, Message]]:
    """When each message was recorded, and the message."""
    kinds = [kind for kind in TOPICS.values() if kind.recorded and kind not in _LEFT_OUT]
    for _, _, arrival_ns, message in log.in_order(kinds):
        # Whoever watches the replay chooses the unit, and when to stop.
        if not (isinstance(message, Operator) and message.action in ("stop", "select_unit")):
            yield arrival_ns, message


def build(setup: Setup) -> Node:
    return Player(setup)
