"""The simulated Arduino: the model of the board, on the far end of its serial port.

Its resonator is 0.5 % fast and its timer wraps 20 s in, so that every run meets both.
Faults, for the device `arduino`: `reset`, `unplug`, `corrupt`, `lose_replies` and `hang`.
"""

import random
from collections.abc import Iterable

from rig.runtime.messages.simulated import SimulatedFault, SimulatedPin
from rig.runtime.node import Messages, Node, Setup
from rig.runtime.virtual import STEP_NS
from rig.runtime.wires import Wire
from rig.simulated.board_model import BoardModel

_RATE_ERROR = 0.005
_TIMER_START_US = 2**32 - 20_000_000
_INPUTS = ("lick", "pump", "photodiode")
_CORRUPTED_SHARE = 0.03


class SimulatedBoard(Node):
    subscribes = (SimulatedPin, SimulatedFault)
    tick_s = 0.01

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._wire: Wire | None = setup.wires.pseudo_terminal(setup.rig.arduino.port)
        self._random = random.Random(setup.seed)
        self._inputs: list[SimulatedPin] = []
        self._fault, self._fault_ends_ns = "", 0

    def start(self, now_ns: int) -> Messages:
        self._model = BoardModel(now_ns, _RATE_ERROR, _TIMER_START_US)
        self._model.set_input("lick", self._setup.rig.arduino.lick_active_low, now_ns)
        return ()

    def handle(self, message: SimulatedPin | SimulatedFault, now_ns: int) -> Messages:
        if isinstance(message, SimulatedPin):
            if message.pin in _INPUTS:
                self._inputs.append(message)
        elif message.device == "arduino":
            self._fault, self._fault_ends_ns = message.fault, now_ns + round(message.seconds * 1e9)
            if message.fault in ("reset", "unplug"):
                self._model.reset(now_ns)
            if message.fault == "unplug":
                self.close()
        return () if self._setup.virtual else self.poll(now_ns)

    def sources(self) -> Iterable[Wire]:
        return (self._wire,) if self._wire else ()

    def tick(self, now_ns: int) -> Messages:
        return () if self._setup.virtual else self.poll(now_ns)

    def poll(self, now_ns: int) -> Messages:
        model = self._model
        if self._fault and now_ns >= self._fault_ends_ns:
            self._fault = ""
            self._wire = self._wire or self._setup.wires.pseudo_terminal(
                self._setup.rig.arduino.port
            )
        data = self._wire.read() if self._wire else b""
        # Read the clock after the bytes, or they could be stamped before they were sent. On the
        # virtual clock a round trip is one step, and the board is halfway.
        arrived_ns = now_ns - STEP_NS // 2 if self._setup.virtual else self._setup.clock()
        self._apply_inputs(arrived_ns)
        if data and self._fault != "hang":
            model.receive(self._damaged(data), arrived_ns)
        self._apply_inputs(now_ns)
        model.advance(now_ns)
        if model.sent:
            if self._wire and self._fault not in ("lose_replies", "hang"):
                self._wire.write(self._damaged(bytes(model.sent)))
            model.sent.clear()
        changes, model.pin_changes = model.pin_changes, []
        return [SimulatedPin(*change) for change in changes]

    def stop(self, now_ns: int) -> Messages:
        return self.poll(now_ns + STEP_NS if self._setup.virtual else now_ns)

    def close(self) -> None:
        if self._wire:
            self._wire.close()
        self._wire = None

    def _apply_inputs(self, until_ns: int) -> None:
        if self._inputs:
            self._inputs.sort(key=lambda change: change.t_ns)
        while self._inputs and self._inputs[0].t_ns <= until_ns:
            change = self._inputs.pop(0)
            inverted = change.pin == "lick" and self._setup.rig.arduino.lick_active_low
            self._model.set_input(change.pin, change.high != inverted, change.t_ns)

    def _damaged(self, data: bytes) -> bytes:
        if self._fault != "corrupt":
            return data
        draw = self._random
        return bytes(draw.randrange(256) if draw.random() < _CORRUPTED_SHARE else b for b in data)


def build(setup: Setup) -> Node:
    return SimulatedBoard(setup)
