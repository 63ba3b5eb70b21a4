"""The time course so far, from what the background has found."""

from collections.abc import Callable

import numpy as np

from online_analysis.blocks import population
from online_analysis.live.background import Background
from online_analysis.live.history import History
from rig.runtime.messages.analysis import BlockPoint, Inactivation, TimeCourse


def time_course(
    history: History,
    background: Background,
    selected: str,
    is_hippocampal: Callable[[str], bool],
    now_ns: int,
) -> TimeCourse:
    baselines, points, together = history.baselines(), [], []
    hippocampal = [unit for unit in history.trains if is_hippocampal(unit)]
    for block in history.blocks:
        state = background.state(block)
        info = history.plans[block].info(
            history.path(block),
            state.theta,
            history.time_zero_s,
            is_baseline=block in baselines[block],
        )
        if (own := state.units.get(selected)) and own.shown:
            points.append(BlockPoint(info, own.shown[0], own.change, own.shown[1]))
        grid_cells = [
            (one.shown[0], one.change)
            for unit, one in state.units.items()
            if one.shown and one.baseline_grid_score is not None and unit not in hippocampal
        ]
        changes = [state.of(unit).change for unit in hippocampal]
        together.append(
            population.population_point(info, grid_cells, changes, state.phase_correlation)
        )
    after = [block for block in history.blocks if block not in baselines[block]]
    check = _inactivation(history, background, hippocampal, after)
    return TimeCourse(now_ns, selected, tuple(points), tuple(together), check)


def _inactivation(
    history: History, background: Background, hippocampal: list[str], after: list[int]
) -> Inactivation | None:
    zero_s = history.time_zero_s
    if zero_s is None or not after:
        return None
    units = []
    for unit in hippocampal:
        found = (background.state(block).of(unit).counts_after_infusion for block in after)
        if counts := [one for one in found if one is not None]:
            baseline_hz = background.state(history.blocks[0]).of(unit).baseline_rate_hz
            units.append((baseline_hz, np.sum(counts, axis=0)))
    return population.inactivation(units, (history.path(after[-1]).end_s[-1] - zero_s) / 60)
