"""A few nodes on the virtual clock, with everything that they publish kept."""

from pathlib import Path

from hardware_configs.arduino import Arduino
from hardware_configs.experiment import Experiment
from hardware_configs.rig import Rig
from hardware_configs.treadmill import Treadmill
from rig.runtime.messages.simulated import SimulatedFault
from rig.runtime.messages.system import Alarm
from rig.runtime.node import Setup
from rig.runtime.virtual import VirtualRig
from rig.runtime.wires import MemoryWires


def make_setup(folder=Path(), experiment=None, arduino=None, pumps=(), **rig):
    board = Arduino(port="board", simulated=True, **(arduino or {}))
    rig = Rig(Treadmill(simulated=True), board, pumps=tuple(pumps), **rig)
    return Setup(
        rig, experiment or Experiment(), MemoryWires(), folder,
        start_ns=10**12, started="2026-03-02T10:00:00+01:00",
    )  # fmt: skip


class Bench(VirtualRig):
    def __init__(self, setup, **builders):
        self.setup, self.builders, self.log = setup, builders, []
        super().__init__(setup, lambda _, message: self.log.append(message))
        for name, build in builders.items():
            self.add(name, build(setup))
        self.start()

    def send(self, kind, *fields, **named):
        self.publish("test", [kind(self.now_ns, *fields, **named)])

    def fault(self, device, fault, seconds=0.0):
        self.send(SimulatedFault, device, fault, seconds)

    def kill(self, name):
        """As SIGKILL does: the node gets no last word."""
        self._deafen(name)
        del self.nodes[name]

    def revive(self, name):
        self.setup.life += 1
        node = self.builders[name](self.setup)
        for message in self.log:
            if type(message) in node.recalls:
                node.recall(message)
        self.add(name, node)
        self.publish(name, list(node.start(self.now_ns)))

    def seen(self, kind, **where):
        found = (message for message in self.log if type(message) is kind)
        return [m for m in found if all(getattr(m, key) == where[key] for key in where)]

    def alarms(self):
        """The texts of those that stand."""
        last = {alarm.key: alarm for alarm in self.seen(Alarm)}
        return " ".join(alarm.text for alarm in last.values() if alarm.active)
