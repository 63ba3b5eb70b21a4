"""Runs a session's recorded inputs through the task again."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from rig.runtime.messages.base import Message
from rig.runtime.messages.behaviour import Poses, TaskInput
from rig.session.reader import Session
from vr.task.logic import TaskLogic
from vr.task.script import Script
from vr.task.state import State


class Step(NamedTuple):
    x_cm: float
    y_cm: float
    heading_deg: float
    happened: list[Message]


def rerun(session: Session) -> Iterator[Step]:
    """One step for each recorded pose. This does run the session's Python task, if it has one."""
    experiment, start_ns = session.experiment, session.start_ns
    script = Script(experiment.task.python_file) if experiment.task.python_file else None
    logic = TaskLogic(experiment, State(start_ns - 1, start_ns), script)
    inputs = defaultdict(list)
    for taken in session.messages(TaskInput):
        inputs[taken.t_ns].append(taken.kind)
    for block in session.messages(Poses):
        columns = block.times_ns.tolist(), block.forward_cm.tolist(), block.turn_deg.tolist()
        for t_ns, forward_cm, turn_deg in zip(*columns, strict=True):
            happened = logic.step(t_ns, forward_cm, turn_deg, inputs.get(t_ns, ()))
            yield Step(logic.state.x_cm, logic.state.y_cm, logic.state.heading_deg, happened)
