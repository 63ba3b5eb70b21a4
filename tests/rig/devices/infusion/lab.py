"""The infusion process with simulated pumps, whose plungers are the truth."""

from msgspec.structs import replace

from hardware_configs.experiment import Experiment
from hardware_configs.infusion import Infusion, Pump
from hardware_configs.task import Block
from rig.devices.arduino import node as arduino
from rig.devices.infusion import node as infusion
from rig.runtime.messages.behaviour import Scene
from rig.runtime.messages.infusion import InfusionCommand, InfusionEntry, InfusionState
from rig.session import folder as session_folder
from rig.simulated import board, pump
from tests.rig.devices.bench import Bench, make_setup

KINDS = ["ne-1000", "pump-11-elite"]
BLOCKS = (Block("before", 1), Block("infusion", kind="infusion"), Block("after", 1))


def dose(side="left", **changes):
    """30 s long."""
    usual = Infusion("muscimol", 0.3, 0.6, 0.5, "hippocampus", side, retract_after_minutes=0.5)
    return replace(usual, **changes)


def serial_pump(kind, name="pump", **changes):
    return Pump(name, kind, port=f"{name}-port", syringe_diameter_mm=0.729, **changes)


class Lab(Bench):
    """The driver takes a pump for a real one unless its settings say that it is simulated."""

    def __init__(self, root, folder, pumps=(), infusions=(), started=None, animal="m1", hand=False):
        experiment = Experiment(name="test", blocks=BLOCKS, infusions=tuple(infusions))
        setup = make_setup(
            root / folder, experiment, pumps=pumps, sessions_folder=str(root / "sessions")
        )
        setup.animal, setup.started = animal, started or setup.started
        description = session_folder.Description(
            1, "test", animal, setup.started, setup.start_ns, True
        )
        session_folder.create(setup.folder, description, setup.rig, experiment)

        def build_pumps(setup):
            real_rig = setup.rig
            setup.rig = replace(real_rig, pumps=tuple(replace(p, simulated=True) for p in pumps))
            node = pump.build(setup)
            setup.rig = real_rig
            if not hand:
                node.subscribes = tuple(set(node.subscribes) - {InfusionState})
            return node

        wired = any(one.ttl_while_running for one in pumps)
        ttl = {"board": board.build, "arduino": arduino.build} if wired else {}
        super().__init__(setup, **ttl, pumps=build_pumps, infusion=infusion.build)
        self.enter(0)
        self.run(1)

    def enter(self, block):
        self.block = block, self.now_ns
        self.repeat_scene()

    def repeat_scene(self):
        self.send(Scene, *self.block, None, False, False, 1.0, 0.0, (), 0, "", 0.0, 0, 0.0)

    def restart(self, dead_s=0.0):
        if "infusion" in self.nodes:
            self.nodes["infusion"].close()
            self.kill("infusion")
        self.run(dead_s)
        self.revive("infusion")
        self.repeat_scene()

    def press(self, action, *fields, **named):
        self.send(InfusionCommand, action, *fields, **named)

    def model(self, name="pump"):
        model = self.nodes["pumps"].pumps[name].model
        model.advance(self.now_ns)
        return model

    @property
    def state(self):
        return self.seen(InfusionState)[-1]

    def kinds(self, infusion=1):
        entries = {entry.number: entry for entry in self.seen(InfusionEntry, infusion=infusion)}
        return [entry.kind for entry in entries.values()]
