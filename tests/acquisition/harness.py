"""The Arduino, Open Ephys and their drivers on the virtual clock, with an animal that just runs."""

from collections import defaultdict

import numpy as np
from msgspec.structs import replace

from acquisition import node as ephys_node
from hardware_configs.ephys import Ephys
from hardware_configs.experiment import Experiment
from hardware_configs.loader import load_rig
from rig.devices.arduino import node as arduino_node
from rig.runtime.messages.behaviour import Poses
from rig.runtime.messages.ephys import Spikes
from rig.runtime.messages.simulated import SimulatedFault
from rig.runtime.messages.system import Alarm, Ended
from rig.runtime.node import Node, Setup
from rig.runtime.virtual import VirtualRig
from rig.runtime.wires import MemoryWires
from rig.session import folder
from rig.session.reader import Session
from rig.session.writer import LogWriter
from rig.simulated import board
from rig.simulated.open_ephys import node as gui_node

START_NS = 10**12


def poses_at(t_s, x_cm, y_cm=0.0, heading_deg=0.0, speed_cm_s=20.0, start_ns=START_NS):
    times_ns = start_ns + np.rint(np.asarray(t_s) * 1e9).astype(np.int64)
    columns = dict.fromkeys(Poses.__struct_fields__[1:], 0)
    columns |= {"x_cm": x_cm, "y_cm": y_cm, "heading_deg": heading_deg, "speed_cm_s": speed_cm_s}
    columns |= {"times_ns": times_ns, "active": True}
    return Poses(int(times_ns[-1]), **{k: np.resize(v, len(times_ns)) for k, v in columns.items()})


class Runner(Node):
    """Laps of 100 cm at 20 cm/s."""

    tick_s = 0.05

    def tick(self, now_ns):
        t_s = (now_ns - START_NS) / 1e9
        return [poses_at([t_s], 20 * t_s % 100)]


class Bench:
    def __init__(self, path, experiment=None, arduino=None, seed=1, recording=(), **ephys):
        rig = load_rig("simulated")
        rig = replace(
            rig,
            ephys=Ephys(simulated=True, **ephys),
            arduino=replace(rig.arduino, port="board", **(arduino or {})),
        )
        self.setup = Setup(rig, experiment or Experiment(), MemoryWires(), path, seed=seed)
        self.setup.start_ns, self.setup.recording = START_NS, recording
        self.log, self.heard = [], defaultdict(list)
        self.rig = VirtualRig(self.setup, self._hear)
        self.gui = gui_node.build(self.setup)
        self.rig.add("animal", Runner())
        self.rig.add("board", board.build(self.setup))
        self.rig.add("arduino", arduino_node.build(self.setup))
        self.rig.add("open-ephys", self.gui)
        self.rig.add("ephys", ephys_node.build(self.setup))
        self.rig.start()

    def _hear(self, sender, message):
        self.heard[type(message)].append(message)
        if message.recorded:
            self.log.append((sender, message, self.rig.now_ns))

    def run(self, seconds):
        self.rig.run(seconds)
        return self

    @property
    def now_ns(self):
        return self.rig.now_ns

    def send(self, message):
        self.rig.publish("test", [message])

    def fault(self, name, seconds, device="open_ephys"):
        self.send(SimulatedFault(self.now_ns, device, name, seconds))

    def kill_and_restart(self, down_s):
        self.rig.add("ephys", Node())
        self.run(down_s)
        self.setup.life += 1
        node = ephys_node.build(self.setup)
        self.setup.wires.udp_in(self.setup.rig.ephys.data_port, "").read()  # nobody was listening
        for _, message, _ in self.log:
            if isinstance(message, node.recalls):
                node.recall(message)
        self.rig.add("ephys", node)
        self.rig.publish("ephys", node.start(self.now_ns))

    def standing(self):
        newest = {alarm.key: alarm for alarm in self.heard[Alarm] if "ephys" in alarm.key}
        return {key.removeprefix("ephys: "): a.text for key, a in newest.items() if a.active}

    def spikes(self, column):
        return np.concatenate([getattr(block, column) for block in self.heard[Spikes]])

    def true_ns(self, samples):
        return np.array([self.gui.board.clock.time_ns(sample) for sample in samples])

    def session(self):
        """End it, and open what was recorded."""
        self.send(Ended(self.now_ns, "Done."))
        self.rig.stop()
        self.rig.close()
        setup = self.setup
        path = setup.folder / "session"
        started = "2026-01-02T03:04:05+00:00"
        description = folder.Description(folder.FORMAT, "0", "m1", started, START_NS, True)
        folder.create(path, description, setup.rig, setup.experiment)
        with (path / "data-000.mcap").open("xb") as file:
            writer = LogWriter(file)
            for row in self.log:
                writer.add(*row)
            writer.finish()
        return Session(path)


def played(path, trains, seconds):
    """Files of a recording with these spike times, which the simulator sends 2 s later."""
    (path / "path.csv").write_text("t,x,y\n" + "".join(f"{t},{t % 50},0\n" for t in range(seconds)))
    rows = (f"{t:.6f},{name}\n" for name, train in trains.items() for t in train)
    (path / "spikes.csv").write_text("t,unit\n" + "".join(rows))
    return path / "path.csv", path / "spikes.csv"
