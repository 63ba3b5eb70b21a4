"""A simulated person with a hand for the ball and a balance for the drops, both a little off."""

import math
import random
import sys
from dataclasses import dataclass
from typing import Any

from msgspec.structs import replace

from hardware_configs.arduino import Valve
from hardware_configs.treadmill import Mouse
from rig.bringup.person import Request
from rig.runtime.messages.simulated import SimulatedFault, SimulatedPin
from rig.runtime.node import Messages, Node, Setup
from rig.simulated.animal.sensors import Rotation, sensors_of

_MS_NS = 1_000_000
_TURNS_A_MS = 0.5 / 1000
_SPIN_TURNS = 1.0
# The ball turns the opposite way to the animal.
_AXES = {"pitch": (0, -1, 0), "roll": (1, 0, 0), "yaw": (0, 0, -1)}
_WATER_G_UL = 0.000998


@dataclass(frozen=True)
class Truth:
    """How the simulated parts really are, whatever the rig file says."""

    front: Mouse = Mouse(counts_per_cm=1860, angle_deg=7)  # noqa: RUF009
    left: Mouse = Mouse(counts_per_cm=1790, angle_deg=-4)  # noqa: RUF009
    mice_swapped: bool = False
    ms_a_report: int = 1
    valve: Valve = Valve(ul_per_ms=0.164, dead_ms=8.5)  # noqa: RUF009
    # Standard deviations: of where a turn stops, of its axis, and of one drop's size.
    stop_error_deg: float = 3.0
    axis_error_deg: float = 0.5
    drop_error: float = 0.03
    seed: int = 0


class Technician(Node):
    """A `Person` to the commands, and a node to the simulated devices."""

    subscribes = (SimulatedPin, SimulatedFault)
    tick_s = 0.005
    present = True

    def __init__(self, setup: Setup, truth: Truth, *, at_the_ball: bool) -> None:
        self._truth, self._random = truth, random.Random(truth.seed)
        treadmill = setup.rig.treadmill
        front, left = treadmill.front.device, treadmill.left.device
        if truth.mice_swapped:
            front, left = left, front
        treadmill = replace(
            treadmill,
            front=replace(truth.front, device=front),
            left=replace(truth.left, device=left),
        )
        self._sensors = sensors_of(treadmill, setup.wires) if at_the_ball else {}
        # Commands may call from another thread, so they touch nothing but these two.
        self._requests: list[Request] = []
        self._answer: str | None = None
        self._rotation: Rotation = 0.0, 0.0, 0.0
        self._reports_left = self._opened_ns = 0
        self._cup_ul = 0.0

    def ask(self, request: Request) -> None:
        print(request.text, file=sys.stderr)
        self._answer = None
        self._requests.append(request)

    def answer(self) -> str | None:
        answer = None if self._requests else self._answer
        if answer:
            print(f"> {answer}", file=sys.stderr)
        return answer

    def start(self, now_ns: int) -> Messages:
        self._report_ns = now_ns
        return ()

    def handle(self, message: Any, now_ns: int) -> Messages:
        match message:
            case SimulatedPin(pin="valve", high=True):
                self._opened_ns = message.t_ns
            case SimulatedPin(pin="valve"):
                drop_ul = self._truth.valve.volume_ul((message.t_ns - self._opened_ns) / _MS_NS)
                self._cup_ul += drop_ul * self._random.gauss(1, self._truth.drop_error)
            case SimulatedFault(device=device, fault=fault, seconds=s) if device in self._sensors:
                self._sensors[device].fault(fault, now_ns + round(s * 1e9))
        return ()

    def tick(self, now_ns: int) -> Messages:
        if self._requests:
            self._answer = self._begin(self._requests[0])
            del self._requests[0]
        period_ns = self._truth.ms_a_report * _MS_NS
        while self._report_ns + period_ns <= now_ns:
            self._report_ns += period_ns
            for sensor in self._sensors.values():
                sensor.turn(self._rotation if self._reports_left else (0, 0, 0), self._report_ns)
            if self._reports_left == 1:
                self._answer = ""
            self._reports_left = max(0, self._reports_left - 1)
        for sensor in self._sensors.values():
            sensor.flush()
        return ()

    def close(self) -> None:
        for sensor in self._sensors.values():
            sensor.close()

    def _begin(self, request: Request) -> str | None:
        """The answer, if it takes no time."""
        self._reports_left = 0
        if request.action == "tare":
            self._cup_ul = 0.0
        if request.action == "weigh":
            return f"{self._cup_ul * _WATER_G_UL:.3f}"
        if request.action not in ("turn", "spin"):
            return ""
        truth, gauss = self._truth, self._random.gauss
        turns = (request.turns or _SPIN_TURNS) + gauss(0, truth.stop_error_deg / 360)
        self._reports_left = round(abs(turns) / _TURNS_A_MS / truth.ms_a_report)
        axis = [gauss(part, math.radians(truth.axis_error_deg)) for part in _AXES[request.axis]]
        x, y, z = (part / math.hypot(*axis) * math.tau * turns for part in axis)
        self._rotation = x / self._reports_left, y / self._reports_left, z / self._reports_left
        return None
