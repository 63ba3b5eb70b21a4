"""Drives the task's logic by hand."""

import tomllib

from hardware_configs.checking import convert
from hardware_configs.experiment import Experiment
from rig.runtime.messages.behaviour import TaskEvent
from rig.runtime.messages.board import Actuate
from vr.task.logic import TaskLogic
from vr.task.script import Script
from vr.task.state import State


def experiment_of(text):
    return convert(tomllib.loads(text), Experiment, "test")


class Drive:
    def __init__(self, experiment):
        experiment = experiment_of(experiment) if isinstance(experiment, str) else experiment
        file = experiment.task.python_file
        self.logic = TaskLogic(experiment, State(-1, 0), Script(file) if file else None)
        self.state = self.logic.state
        self.happened = self.logic.step(0, 0.0, 0.0)

    def step(self, cm=0.0, deg=0.0, ms=10, *inputs):
        s = self.state
        t_ns = s.t_ns + round(ms * 1e6)
        self.happened += self.logic.step(t_ns, s.forward_cm + cm, s.turn_deg + deg, inputs)
        return self

    def run(self, cm, speed_cm_s=25):
        steps = max(1, round(abs(cm) / speed_cm_s * 100))
        for _ in range(steps):
            self.step(cm / steps)
        return self

    def turn(self, deg):
        return self.step(0.0, deg)

    def wait(self, seconds):
        for _ in range(round(seconds * 100)):
            self.step()
        return self

    def press(self, kind):
        return self.step(0.0, 0.0, 10, kind)

    def events(self, *kinds):
        return [m for m in self.happened if isinstance(m, TaskEvent) and m.kind in kinds]

    def pulses(self, output):
        return [m for m in self.happened if isinstance(m, Actuate) and m.output == output]

    def messages(self, kind):
        return [m for m in self.happened if isinstance(m, kind)]
