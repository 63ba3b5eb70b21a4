"""The blocks of one or more sessions in a row, each with the baseline that it is compared with."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

from hardware_configs.analysis import Analysis
from online_analysis.blocks.plan import BlockPlan, baseline_blocks, running_speeds_cm_s
from online_analysis.blocks.spans import Span
from online_analysis.offline.sources import Source
from online_analysis.spatial.cell import Observation
from online_analysis.spatial.survey import Survey
from online_analysis.spatial.trajectory import Trajectory
from rig.runtime.messages.analysis import BlockInfo


class Block:
    """One block's path. `baseline` is empty if its world has none."""

    def __init__(self, source: Source, plan: BlockPlan, path: Trajectory, settings: Analysis):
        self.source, self.plan, self.path, self._settings = source, plan, path, settings
        self.baseline: list[Block] = []
        self._surveys: dict[Span, Survey] = {}

    @cached_property
    def info(self) -> BlockInfo:
        return self.plan.info(
            self.path,
            self.source.lfp.theta(self.path),
            self.source.time_zero_s,
            is_baseline=self in self.baseline,
            session_start_s=self.source.start_s,
        )

    @property
    def methods(self) -> dict[str, Any]:
        """Which paper's method made this block's results."""
        binning, settings = self.plan.binning, self._settings
        on_track = "schmidt-hieber" if binning.is_track else None
        return {
            "map": on_track or settings.map_method,
            "grid_score": None if on_track else settings.grid_method,
            "fields": on_track or settings.field_method,
            "direction": None if on_track else "bonnevie",
            "theta_index": "barry",
            "bin_cm": binning.bin_cm,
            "min_speed_cm_s": running_speeds_cm_s(settings, is_track=binning.is_track)[0],
            "shuffles": settings.shuffles,
        }

    def observe(self, unit: str) -> Observation | None:
        """None if the unit could not be heard in this block."""
        span, settings = self.source.spans.of(unit), self._settings
        if span not in self._surveys:
            path, binning = self.path.between(*span), self.plan.binning
            self._surveys[span] = Survey(path, binning, settings.grid_method, settings.shuffles)
        survey = self._surveys[span]
        if unit not in self.source.spikes or not len(survey.trajectory):
            return None
        return Observation(survey, self.source.spikes[unit])


def blocks_of(sources: Sequence[Source], settings: Analysis) -> list[Block]:
    """A world's baseline comes from the first session that has one for it."""
    blocks: list[Block] = []
    baselines: dict[object, list[Block]] = {}
    for source in sources:
        own = [Block(source, plan, path, settings) for plan, path in source.blocks]
        indices = baseline_blocks(source.blocks, source.time_zero_s)
        found: dict[object, list[Block]] = {}
        for block in own:
            if block.plan.index in indices:
                found.setdefault(block.plan.world, []).append(block)
        baselines = found | baselines
        blocks += own
    for block in blocks:
        block.baseline = baselines.get(block.plan.world, [])
    return blocks
