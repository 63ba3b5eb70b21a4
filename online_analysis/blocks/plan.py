"""Which blocks are analysed, in which bins, and which of them make a baseline."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hardware_configs.analysis import Analysis
from hardware_configs.experiment import Experiment
from hardware_configs.world import World
from online_analysis.spatial.arena import Arena
from online_analysis.spatial.lfp import Theta
from online_analysis.spatial.maps import Binning
from online_analysis.spatial.scores import known
from online_analysis.spatial.trajectory import RUNNING_CM_S, RUNNING_ON_TRACK_CM_S, Trajectory
from rig.runtime.messages.analysis import BlockInfo


@dataclass(frozen=True)
class BlockPlan:
    """A block in which the animal runs. Only blocks in an equal `world` are compared."""

    index: int
    name: str
    binning: Binning
    world_name: str = "world"
    world: World | None = None
    conditions: tuple[bool, float, float] = (False, 1.0, 0.0)
    follows_infusion: bool = False

    def info(
        self,
        path: Trajectory,
        theta: Theta,
        time_zero_s: float | None,
        *,
        is_baseline: bool,
        session_start_s: float = 0.0,
    ) -> BlockInfo:
        middle_s = float(path.start_s[0] + path.end_s[-1]) / 2
        return BlockInfo(
            index=self.index,
            name=self.name,
            world=self.world_name,
            is_baseline=is_baseline,
            minutes_since_start=(session_start_s + middle_s) / 60,
            minutes_since_infusion=None if time_zero_s is None else (middle_s - time_zero_s) / 60,
            theta_power=known(theta.power),
            theta_frequency_hz=known(theta.frequency_hz),
        )


def binning_for(arena: Arena, settings: Analysis, *, is_track: bool) -> Binning:
    return Binning(arena, "track" if is_track else settings.map_method, settings.bin_cm)


def running_speeds_cm_s(settings: Analysis, *, is_track: bool) -> tuple[float, float]:
    least, most = RUNNING_ON_TRACK_CM_S if is_track else RUNNING_CM_S
    return least if settings.min_speed_cm_s is None else settings.min_speed_cm_s, most


def plan_blocks(experiment: Experiment, settings: Analysis) -> dict[int, BlockPlan]:
    """The plan of each block that is not a rest, by its index."""
    plans, binnings, infused = {}, {}, False
    for index, block in enumerate(experiment.blocks):
        infused |= block.kind == "infusion"
        if block.kind != "run":
            continue
        world = experiment.world_of(index)
        if world not in binnings:
            corners = tuple(world.outline_cm()) if world.shape in ("circle", "polygon") else ()
            arena = Arena(*world.bounds_cm(), corners)
            binnings[world] = binning_for(arena, settings, is_track=world.shape == "track")
        conditions = block.dark, block.gain, block.cue_rotation_deg
        name = block.world or "world"
        plans[index] = BlockPlan(
            index, block.name, binnings[world], name, world, conditions, infused
        )
    return plans


def baseline_blocks(
    blocks: Sequence[tuple[BlockPlan, Trajectory]], time_zero_s: float | None
) -> list[int]:
    """Of one session: each world's first blocks, until its conditions change or a drug is given."""
    infused_s = time_zero_s if time_zero_s is not None and time_zero_s >= 0 else np.inf
    conditions: dict[World | None, object] = {}
    baseline: list[int] = []
    for plan, path in blocks:
        if plan.follows_infusion or (baseline and path.end_s[-1] > infused_s):
            break
        if conditions.setdefault(plan.world, plan.conditions) == plan.conditions:
            baseline.append(plan.index)
        else:
            conditions[plan.world] = None
    return baseline
