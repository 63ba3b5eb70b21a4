"""The experiment's infusions, matched with the rig's pumps and held to their limits."""

from dataclasses import dataclass

from hardware_configs.errors import InputError
from hardware_configs.experiment import Experiment
from hardware_configs.infusion import Infusion, Pump
from hardware_configs.rig import Rig
from rig.runtime.messages.infusion import InfusionDetails


@dataclass(frozen=True)
class Planned:
    number: int
    settings: Infusion
    pump: Pump | None
    block: int | None  # None if the experiment has no block for it: it is due from the start

    @property
    def details(self) -> InfusionDetails:
        plan = self.settings
        return InfusionDetails(
            plan.drug, plan.concentration_ug_ul, plan.site, plan.side or "",
            plan.rate_ul_min, plan.volume_ul, self.pump.name if self.pump else "",
        )  # fmt: skip

    def runs_with(self, other: "Planned") -> bool:
        """Whether they are syringes on one pump, which move together."""
        mine = self.pump, self.block, self.settings.delay_minutes
        return self.pump is not None and mine == (
            other.pump, other.block, other.settings.delay_minutes,
        )  # fmt: skip


def plan_infusions(rig: Rig, experiment: Experiment) -> dict[int, Planned]:
    """By number. Raises InputError for a plan that this rig cannot or may not carry out."""
    _check_pumps(rig)
    plan: dict[int, Planned] = {}
    for number, infusion in enumerate(experiment.infusions, start=1):
        key = f"{experiment.name}: infusions[{number}]"
        pump = infusion.pump_among(rig.pumps)
        if pump is None and (rig.pumps or infusion.pump):
            names = ", ".join(pump.name for pump in rig.pumps) or "none"
            raise InputError(f"{key}.pump: name one of the rig's pumps. It has: {names}.")
        planned = Planned(number, infusion, pump, _block_of(infusion, experiment, key))
        _check_limits(infusion, pump or Pump(), key, rig)
        for other in plan.values():
            same = other.settings.rate_ul_min, other.settings.volume_ul
            if planned.runs_with(other) and same != (infusion.rate_ul_min, infusion.volume_ul):
                raise InputError(
                    f"{key}: it shares a pump with infusions[{other.number}], so it needs the same "
                    "rate_ul_min and volume_ul, or another delay_minutes."
                )
        plan[number] = planned
    return plan


def served_by(pump: Pump, plan: dict[int, Planned]) -> list[Planned]:
    return [planned for planned in plan.values() if planned.pump == pump]


def _check_pumps(rig: Rig) -> None:
    for number, pump in enumerate(rig.pumps, start=1):
        for other in rig.pumps[: number - 1]:
            key = f"{rig.name}: pumps[{number}]"
            if pump.name == other.name:
                raise InputError(f'{key}.name: "{pump.name}" is taken. Rename one.')
            if pump.port and pump.port == other.port:
                raise InputError(f"{key}.port: {other.name} has it. Give each pump its own.")
            if pump.ttl_while_running and other.ttl_while_running:
                raise InputError(f"{key}.ttl_while_running: the Arduino has only one pump input.")


def _block_of(infusion: Infusion, experiment: Experiment, key: str) -> int | None:
    blocks = experiment.blocks
    if infusion.block is None:
        return next((i for i, block in enumerate(blocks) if block.kind == "infusion"), None)
    names = [block.name for block in blocks]
    if infusion.block not in names:
        raise InputError(
            f'{key}.block: there is no "{infusion.block}". Choose from: {", ".join(names)}.'
        )
    return names.index(infusion.block)


def _check_limits(infusion: Infusion, pump: Pump, key: str, rig: Rig) -> None:
    for name, value, limit, unit in (
        ("volume_ul", infusion.volume_ul, pump.max_volume_ul, "µl"),
        ("rate_ul_min", infusion.rate_ul_min, pump.max_rate_ul_min, "µl/min"),
    ):
        if value > limit:
            raise InputError(
                f"{key}.{name}: {value:g} {unit} is over the limit of {limit:g}. Check the unit; "
                f"if it is meant, raise max_{name} under [[pumps]] in the rig {rig.name}."
            )
