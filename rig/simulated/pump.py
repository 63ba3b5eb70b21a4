"""Every simulated pump, the drug that they push, and the hand that works a manual one.

Faults, for a pump's name or for `pump` (all): `stall`, `power_cut`, `silence` and `unplug`.
"""

from collections.abc import Iterable

from hardware_configs.infusion import Pump
from rig.runtime.messages.base import Message
from rig.runtime.messages.infusion import (
    InfusionCommand,
    InfusionDetails,
    InfusionEntry,
    InfusionState,
)
from rig.runtime.messages.simulated import SimulatedDrive, SimulatedFault, SimulatedPin
from rig.runtime.node import Messages, Node, Setup
from rig.runtime.wires import Wire, Wires
from rig.simulated.drug import Drug, is_vehicle
from rig.simulated.pump_models import Mechanism, Ne1000Model, Pump11Model

_MODELS = {"manual": Mechanism, "ne-1000": Ne1000Model, "pump-11-elite": Pump11Model}
_DRIVE_NS = 1_000_000_000


class SimulatedPump:
    def __init__(self, settings: Pump, wires: Wires) -> None:
        self.settings, self._wires = settings, wires
        self.model = _MODELS[settings.kind](settings.address)
        self.wire: Wire | None = None
        self._deaf_until_ns = 0
        self._syringes: dict[int, InfusionDetails] = {}
        self._counted_ul = 0.0
        self._loaded_ns = -1
        self.plug_in()

    def plug_in(self) -> None:
        if self.wire is None and self.settings.kind != "manual":
            self.wire = self._wires.pseudo_terminal(self.settings.port)

    def unplug(self) -> None:
        if self.wire:
            self.wire.close()
        self.wire = None

    def misbehave(self, fault: SimulatedFault, now_ns: int) -> None:
        self.model.advance(now_ns)
        if fault.fault == "stall":
            self.model.stall()
            return
        self._deaf_until_ns = now_ns + round(fault.seconds * 1e9)
        if fault.fault == "power_cut":
            self.model.lose_power()
        elif fault.fault == "unplug":
            self.unplug()

    def serve(self, now_ns: int) -> None:
        if self.wire and (data := self.wire.read()) and now_ns >= self._deaf_until_ns:
            self.model.advance(now_ns)
            self.wire.write(self.model.receive(data))

    def run_by_hand(self, details: InfusionDetails, now_ns: int) -> None:
        model = self.model
        model.advance(now_ns)
        model.rate_ul_min, model.running = details.rate_ul_min or 0.0, True
        model.stop_at_ul = model.counter_ul + (details.planned_ul or 0.0)

    def load(self, start: InfusionEntry) -> None:
        """Infusions that start at one instant are syringes side by side."""
        if start.at_ns != self._loaded_ns:
            self._syringes, self._loaded_ns = {}, start.at_ns
        if start.infusion and start.details:
            self._syringes[start.infusion] = start.details

    def take_dose_ug(self, now_ns: int) -> float:
        """What has left the syringes since the last call."""
        if now_ns >= self._deaf_until_ns:
            self.plug_in()
        self.model.advance(now_ns)
        volume_ul, self._counted_ul = self.model.pushed_ul - self._counted_ul, self.model.pushed_ul
        drugs = [syringe for syringe in self._syringes.values() if not is_vehicle(syringe.drug)]
        return volume_ul * sum(syringe.concentration_ug_ul or 0 for syringe in drugs)


class SimulatedPumps(Node):
    subscribes = (InfusionEntry, InfusionState, SimulatedFault)

    def __init__(self, setup: Setup) -> None:
        rig, self._infusions = setup.rig, setup.experiment.infusions
        self.pumps = {p.name: SimulatedPump(p, setup.wires) for p in rig.pumps if p.simulated}
        if rig.treadmill.simulated and not rig.pumps:  # a syringe in the hand for each infusion
            numbers = range(1, len(self._infusions) + 1)
            self.pumps = {str(number): SimulatedPump(Pump(), setup.wires) for number in numbers}
        onsets = (infusion.simulated_onset_minutes for infusion in self._infusions)
        self._drug = Drug(min(onsets, default=25.0))
        self._by_hand: dict[int, SimulatedPump] = {}
        self._retracted: set[int] = set()  # The prompt stands until the mark has arrived.
        self._drug_ns = 0

    def start(self, now_ns: int) -> Messages:
        self._drug_ns = now_ns
        return [pin for pump in self.pumps.values() for pin in _pin(pump, now_ns)]

    def handle(
        self, message: InfusionEntry | InfusionState | SimulatedFault, now_ns: int
    ) -> Messages:
        match message:
            case SimulatedFault():
                for name, pump in self.pumps.items():
                    if message.device in (name, "pump"):
                        pump.misbehave(message, now_ns)
            case InfusionEntry(
                kind="start", infusion=int(number), details=InfusionDetails() as what
            ):
                if loaded := self._pump_of(number, what):
                    loaded.load(message)
            case InfusionState(step=step) if step and step.due_ns <= now_ns:
                return list(self._lend_a_hand(message, now_ns))
        return ()

    def sources(self) -> Iterable[Wire]:
        return [pump.wire for pump in self.pumps.values() if pump.wire]

    def poll(self, now_ns: int) -> Messages:
        for pump in self.pumps.values():
            pump.serve(now_ns)
        return ()

    def tick(self, now_ns: int) -> Messages:
        for pump in self.pumps.values():
            self._drug.add(pump.take_dose_ug(now_ns))
        for number, pump in list(self._by_hand.items()):
            if not pump.model.running:
                del self._by_hand[number]
                yield from _pin(pump, now_ns) or [InfusionCommand(now_ns, "end", number)]
        if self._infusions and now_ns - self._drug_ns >= _DRIVE_NS:
            self._drug.advance((now_ns - self._drug_ns) / 1e9)
            self._drug_ns = now_ns
            yield SimulatedDrive(now_ns, self._drug.drive)

    def close(self) -> None:
        for pump in self.pumps.values():
            pump.unplug()

    def _lend_a_hand(self, state: InfusionState, now_ns: int) -> Messages:
        """Do what the prompt asks, where the pump is simulated."""
        assert state.step
        for record in state.infusions:
            number, details = record.number, record.details
            pump = self._pump_of(number, details)
            if pump is None or number not in state.step.infusions:
                continue
            if state.step.action == "retract" and number not in self._retracted:
                self._retracted.add(number)
                yield InfusionCommand(now_ns, "retract", number)
            elif state.step.action == "start" and pump.settings.kind == "manual":
                if number in self._by_hand:
                    continue
                self._by_hand[number] = pump
                pump.run_by_hand(details, now_ns)
                yield from _pin(pump, now_ns) or [InfusionCommand(now_ns, "start", number)]

    def _pump_of(self, number: int, details: InfusionDetails) -> SimulatedPump | None:
        return self.pumps.get(details.pump or str(number))


def _pin(pump: SimulatedPump, now_ns: int) -> list[Message]:
    level = pump.settings.ttl_while_running
    return [SimulatedPin(now_ns, "pump", pump.model.running == (level == "high"))] if level else []


def build(setup: Setup) -> Node:
    return SimulatedPumps(setup)
