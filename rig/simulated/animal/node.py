"""The simulated animal's process. It sees the world, and acts only by the ball and by licking."""

import math
from typing import Any

from rig.runtime.messages.behaviour import Pose, Scene
from rig.runtime.messages.simulated import SimulatedFault, SimulatedPin
from rig.runtime.messages.system import Finish
from rig.runtime.node import Messages, Node, Setup
from rig.simulated.animal.forager import Forager
from rig.simulated.animal.intent import Behaviour, Intent
from rig.simulated.animal.sensors import Rotation, sensors_of

_MS_NS = 1_000_000
_MS_A_DECISION = 10
_LICK_MS, _LICK_PERIOD_MS = 40, 140
# The gait rocks the ball a little, so both mice report even on a straight run.
_SWAY_CM_S, _SWAY_HZ = 2.0, 4.0
_SHARE_BY_ROLL = 0.2


class Animal(Node):
    subscribes = (Pose, Scene, SimulatedPin, SimulatedFault)
    tick_s = 0.001

    def __init__(self, setup: Setup, behaviour: Behaviour) -> None:
        self._setup, self._behaviour, self._treadmill = setup, behaviour, setup.rig.treadmill
        self._sensors = sensors_of(self._treadmill, setup.wires)
        self._pose: Pose | None = None
        self._scene: Scene | None = None
        self._intent = Intent()
        self._rotation: Rotation = 0.0, 0.0, 0.0
        self._tongue_out = self._finished = False

    def start(self, now_ns: int) -> Messages:
        self._ms = (now_ns - self._setup.start_ns) // _MS_NS
        return ()

    def handle(self, message: Any, now_ns: int) -> Messages:
        match message:
            case Pose():
                self._pose = message
            case Scene():
                self._scene = message
            case SimulatedPin(pin="valve", high=True):
                self._behaviour.taste_reward(self._ms / 1000)
            case SimulatedFault(device=device, fault=fault, seconds=s) if device in self._sensors:
                self._sensors[device].fault(fault, now_ns + round(s * 1e9))
        return ()

    def tick(self, now_ns: int) -> Messages:
        start_ns, virtual = self._setup.start_ns, self._setup.virtual
        sensors = self._sensors.values()
        due_ms = (now_ns - start_ns) // _MS_NS
        for self._ms in range(max(self._ms, due_ms - 500) + 1, due_ms + 1):  # noqa: B020
            if self._ms % _MS_A_DECISION == 0:
                yield from self._decide(now_ns)
            # Like the kernel, stamp a late report when it is handed over, not when it was due.
            stamp_ns = start_ns + self._ms * _MS_NS if virtual else self._setup.clock()
            for sensor in sensors:
                sensor.turn(self._rotation, stamp_ns)
        for sensor in sensors:
            sensor.flush()

    def close(self) -> None:
        for sensor in self._sensors.values():
            sensor.close()

    def _decide(self, now_ns: int) -> Messages:
        if self._pose and self._scene and not self._finished:
            intent = self._behaviour.decide(self._ms / 1000, self._pose, self._scene)
            self._intent, self._finished = intent or Intent(), intent is None
            if self._finished:
                yield Finish(now_ns, "The recording has been played to its end.")
        self._rotation = self._rotation_a_ms()
        tongue_out = self._intent.licking and self._ms % _LICK_PERIOD_MS < _LICK_MS
        if tongue_out != self._tongue_out:
            self._tongue_out = tongue_out
            yield SimulatedPin(now_ns, "lick", tongue_out)

    def _rotation_a_ms(self) -> Rotation:
        """The animal has learnt the rig's gains."""
        treadmill, (speed_cm_s, turn_deg_s, _) = self._treadmill, self._intent
        radius_cm = treadmill.diameter_cm / 2
        pitch = speed_cm_s / (treadmill.forward_gain or 1) / radius_cm
        if treadmill.kind == "wheel":
            return 0.0, -pitch / 1000, 0.0
        by_roll = (_SHARE_BY_ROLL if treadmill.yaw_gain else 1) if treadmill.roll_gain else 0
        roll = math.radians(turn_deg_s) * by_roll / (treadmill.roll_gain or 1)
        yaw = math.radians(turn_deg_s) * (1 - by_roll) / (treadmill.yaw_gain or 1)
        sway = _SWAY_CM_S / radius_cm if speed_cm_s else 0.0
        phase = math.tau * _SWAY_HZ * self._ms / 1000
        roll, yaw = roll + sway * math.cos(phase), yaw + sway * math.sin(phase)
        # The ball turns the opposite way to the animal.
        return roll / 1000, -pitch / 1000, -yaw / 1000


def build(setup: Setup) -> Node:
    if not setup.recording:
        return Animal(setup, Forager(setup.experiment, setup.seed))
    from rig.recordings import read_recording
    from rig.simulated.animal.retrace import Retracer

    real, world = read_recording(setup.recording), setup.experiment.world_of(0)
    return Animal(setup, Retracer(real.t_s, real.x_cm, real.y_cm, world, str(setup.recording[0])))
