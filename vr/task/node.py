"""The task process: a pose for every treadmill message, at once."""

from typing import Any

import msgspec
import numpy as np

from rig.runtime.messages.behaviour import Ball, Pose, Poses, TaskInput
from rig.runtime.messages.board import Actuate, InputEdge
from rig.runtime.messages.infusion import InfusionsEnded
from rig.runtime.messages.system import Checkpoint, Operator
from rig.runtime.node import Messages, Node, Setup
from vr.task.logic import TaskLogic
from vr.task.script import Script
from vr.task.state import State

# The types of the columns of `Poses`, in order.
_ROW = np.dtype("i8, i8, f8, f8, f8, f4, i4, i2, ?, i8, i8, f8, f8")
_IDLE_NS = 9_000_000
_BLOCK_NS = 50_000_000
_SCENE_NS = 250_000_000
_KEYS = {"reward", "puff", "pause", "resume", "next_block"}


class TaskNode(Node):
    subscribes = (Ball, InputEdge, Operator, InfusionsEnded)
    tick_s = 0.01

    def __init__(self, setup: Setup) -> None:
        self._setup, self._clock = setup, setup.clock
        python_file = setup.experiment.task.python_file
        self._script = Script(python_file) if python_file else None
        self._epoch: int | None = None
        self._zero = 0.0, 0.0
        self._rows: list[tuple[Any, ...]] = []
        self._block_due_ns = self._scene_due_ns = 0

    def start(self, now_ns: int) -> Messages:
        saved = self._setup.checkpoint
        state = msgspec.msgpack.decode(saved, type=State) if saved else State(now_ns - 1, now_ns)
        # Nothing is known of the path while the task was away.
        state.segment += bool(saved)
        self._logic, self._state = TaskLogic(self._setup.experiment, state, self._script), state
        return self._idle_step(now_ns)

    def handle(self, message: Any, now_ns: int) -> Messages:
        match message:
            case Ball(t_ns, epoch, forward_cm, turn_deg):
                if epoch != self._epoch:
                    self._count_from(message)
                return self._step(t_ns, forward_cm - self._zero[0], turn_deg - self._zero[1], t_ns)
            case InputEdge(input="lick", high=True):
                return self._idle_step(now_ns, "lick")
            case Operator(action=action) if action in _KEYS:
                return self._idle_step(now_ns, action)
            case InfusionsEnded(block=block) if block in (None, self._state.block):
                return self._idle_step(now_ns, "infusions_ended")
        return ()

    def tick(self, now_ns: int) -> Messages:
        if now_ns - self._state.t_ns >= _IDLE_NS:
            yield from self._idle_step(now_ns)
        if now_ns >= self._block_due_ns and self._rows:
            yield Checkpoint(now_ns, msgspec.msgpack.encode(self._state))
            yield self._take_rows()
        if now_ns >= self._scene_due_ns:
            self._scene_due_ns = now_ns + _SCENE_NS
            yield self._logic.course.scene()

    def stop(self, now_ns: int) -> Messages:
        if self._rows:
            yield self._take_rows()
        yield self._logic.course.scene()

    def _count_from(self, ball: Ball) -> None:
        """Join new totals onto the old. What was run while the task was away is no jump."""
        was_away = self._epoch is None and self._setup.life > 0
        forward_cm, turn_deg = (ball.forward_cm, ball.turn_deg) if was_away else (0.0, 0.0)
        self._zero = forward_cm - self._state.forward_cm, turn_deg - self._state.turn_deg
        self._epoch = ball.epoch

    def _idle_step(self, now_ns: int, *inputs: Any) -> Messages:
        return self._step(now_ns, self._state.forward_cm, self._state.turn_deg, 0, *inputs)

    def _step(
        self, t_ns: int, forward_cm: float, turn_deg: float, report_ns: int, *inputs: Any
    ) -> Messages:
        s = self._state
        t_ns = max(t_ns, s.t_ns + 1)
        happened = self._logic.step(t_ns, forward_cm, turn_deg, inputs)
        if happened or inputs:
            # The checkpoint goes first: a task that dies here skips a reward, never repeats it.
            yield Checkpoint(t_ns, msgspec.msgpack.encode(s))
            for message in happened:
                if isinstance(message, Actuate):
                    message.cause_ns = report_ns or t_ns
                    yield message
        sent_ns = self._clock()
        yield Pose(t_ns, s.step, s.block, s.x_cm, s.y_cm, s.heading_deg)
        self._rows.append((
            t_ns, s.step, s.x_cm, s.y_cm, s.heading_deg, s.speed_cm_s, s.segment, s.block,
            self._logic.course.active, sent_ns, report_ns, forward_cm, turn_deg,
        ))  # fmt: skip
        if happened or inputs:
            yield from (TaskInput(t_ns, kind) for kind in inputs)
            yield from (message for message in happened if not isinstance(message, Actuate))
            yield self._logic.course.scene()
            yield self._take_rows()

    def _take_rows(self) -> Poses:
        rows, self._rows = np.array(self._rows, _ROW), []
        self._block_due_ns = self._state.t_ns + _BLOCK_NS
        return Poses(self._state.t_ns, *(rows[name] for name in _ROW.names or ()))


def build(setup: Setup) -> Node:
    return TaskNode(setup)
