"""A rig's devices, real or simulated, as a command that may block sees them."""

import select
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from hardware_configs.rig import Rig
from rig.bringup.person import Keyboard, Person, Request
from rig.runtime.messages.base import Message
from rig.runtime.wires import Wire, Wires


def _pause(wires: Sequence[Wire]) -> None:
    select.select(wires, [], [], 0.005)


@dataclass
class Bench:
    """`rig` has the addresses at which the simulated devices are plugged in."""

    rig: Rig
    wires: Wires = field(default_factory=Wires)
    person: Person = field(default_factory=Keyboard)
    clock: Callable[[], int] = time.monotonic_ns
    # Lets a few milliseconds pass, or less if one of these wires has input.
    pause: Callable[[Sequence[Wire]], None] = _pause
    # Tells the simulated devices, if there are any.
    send: Callable[[Message], None] = lambda message: None

    def ask(self, request: Request, meanwhile: Callable[[], object]) -> str:
        """The person's answer. `meanwhile` serves the devices, and must pause."""
        self.person.ask(request)
        while (answer := self.person.answer()) is None:
            meanwhile()
        return answer
