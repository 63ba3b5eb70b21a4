"""An experiment file: the world, the task and the protocol."""

from collections.abc import Collection, Iterable
from typing import Annotated

from hardware_configs.analysis import Analysis
from hardware_configs.base import Settings, about, limits
from hardware_configs.ephys import SimulatedCells, SpikeTrigger
from hardware_configs.infusion import Infusion
from hardware_configs.patch import Patch
from hardware_configs.task import Block, Rule, Task, Trials, Zone
from hardware_configs.world import World


class Experiment(Settings):
    """Everything about the experiment, and nothing about the apparatus."""

    format: Annotated[int, about("Version of this file's format.")] = 1
    name: Annotated[str, about("By default, the file's name.")] = ""
    description: Annotated[str, about("One line for `gridrig presets`.")] = ""
    seed: Annotated[
        Annotated[int, limits(ge=0, lt=2**32)] | None,
        about("Fixes every random choice. By default a new one is drawn, and saved."),
    ] = None
    world: Annotated[World, about("The world of every block that names no other.")] = World()
    worlds: Annotated[dict[str, World], about("Further worlds, by name.")] = {}
    task: Annotated[Task, about("Sizes and limits.")] = Task()
    zones: Annotated[dict[str, Zone], about("Zones, by name.", max_length=100)] = {}
    rules: Annotated[tuple[Rule, ...], about("The task's rules.", max_length=200)] = ()
    trials: Annotated[Trials, about("Kinds of trial and their order.")] = Trials()
    blocks: Annotated[
        tuple[Block, ...], about("The session's parts, in order.", min_length=1, max_length=500)
    ] = (Block("run"),)
    infusions: Annotated[tuple[Infusion, ...], about("Planned infusions.")] = ()
    analysis: Annotated[Analysis, about("The analysis of units.")] = Analysis()
    patch: Annotated[Patch | None, about("Present for a whole-cell recording.")] = None
    spike_trigger: Annotated[SpikeTrigger | None, about("A TTL pulse on a unit's spikes.")] = None
    simulated_cells: Annotated[SimulatedCells, about("For simulated rigs.")] = SimulatedCells()

    def __post_init__(self) -> None:
        blocks = [block.name for block in self.blocks]
        for number, block in enumerate(self.blocks, start=1):
            if block.name in blocks[: number - 1]:
                raise ValueError(f'blocks[{number}].name: "{block.name}" is taken. Rename one.')
            _must_exist(f"blocks[{number}].world", [block.world], self.worlds)
        if self.spike_trigger:
            _must_exist("spike_trigger.zone", [self.spike_trigger.zone], self.zones)
        for name, zone in self.zones.items():
            _must_exist(f"zones.{name}.world", [zone.world], self.worlds)
            _must_exist(f"zones.{name}.visible_on", zone.visible_on, self.trials.pattern)
        for number, rule in enumerate(self.rules, start=1):
            _must_exist(f"rules[{number}].zone", [rule.zone], self.zones)
            _must_exist(f"rules[{number}].trials", rule.trials, self.trials.pattern)
            _must_exist(f"rules[{number}].blocks", rule.blocks, blocks)

    def world_of(self, block: int) -> World:
        """The world of the block with this index."""
        name = self.blocks[block].world
        return self.world if name is None else self.worlds[name]

    def zones_of(self, block: int) -> dict[str, Zone]:
        """The zones in the world of the block with this index."""
        world = self.blocks[block].world
        return {name: zone for name, zone in self.zones.items() if zone.world in (None, world)}

    def is_open_ended(self) -> bool:
        """Whether some block lasts until the operator moves on."""
        return any(block.minutes is None and block.kind != "infusion" for block in self.blocks)


def _must_exist(key: str, names: Iterable[str | None], known: Collection[str]) -> None:
    for name in names:
        if name is not None and name not in known:
            choices = ", ".join(dict.fromkeys(known)) or "none is defined"
            raise ValueError(f'{key}: there is no "{name}". Define it, or choose from: {choices}.')
