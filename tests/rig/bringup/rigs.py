"""Simulated rigs with something wrong, and people who make mistakes."""

import dataclasses
from contextlib import contextmanager

from msgspec.structs import replace

from hardware_configs.arduino import Arduino
from hardware_configs.rig import Rig
from hardware_configs.treadmill import Treadmill
from main import WORKSHOP
from rig.runtime.messages.simulated import SimulatedFault, SimulatedPin
from rig.runtime.node import Node
from rig.simulated.technician import Truth
from rig.simulated.workbench import power

RIG = Rig(Treadmill(simulated=True), Arduino(simulated=True))


def changed(rig=RIG, **tables):
    """`changed(arduino={"port": "x"}, realtime=False)`"""
    return replace(
        rig,
        **{
            name: replace(getattr(rig, name), **value) if isinstance(value, dict) else value
            for name, value in tables.items()
        },
    )


def workshop(prepare=lambda bench: None, beside=(), **truth):
    """One in which `prepare` may tamper with each bench."""

    @contextmanager
    def tampered(rig, *parts, **options):
        with power(rig, *parts, beside=beside, truth=Truth(**truth), **options) as bench:
            prepare(bench)
            yield bench

    return dataclasses.replace(WORKSHOP, power=tampered)


def fault(device, name, seconds=1000):
    return lambda bench: bench.send(SimulatedFault(bench.clock(), device, name, seconds))


class Erring:
    """The simulated person, who mishears requests or mistypes answers."""

    def __init__(self, hears=lambda request: request, types=lambda answer: answer, present=True):
        self._hears, self._types, self.present = hears, types, present

    def __call__(self, bench):
        self._person, self.bench, bench.person = bench.person, bench, self

    def ask(self, request):
        self._person.ask(self._hears(request))

    def answer(self):
        answer = self._person.answer()
        return None if answer is None else self._types(answer)


class Pins(Node):
    """What the simulated board's outputs really did."""

    subscribes = (SimulatedPin,)

    def __init__(self):
        self.raised, self.high = [], set()

    def handle(self, message, now_ns):
        self.raised += [message.pin] * message.high
        (self.high.add if message.high else self.high.discard)(message.pin)
        return ()
