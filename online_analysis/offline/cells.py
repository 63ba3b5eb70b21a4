"""All the results of one unit."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from hardware_configs.analysis import Analysis
from online_analysis.blocks.change import change_from_baseline, is_grid, pooled
from online_analysis.offline.study import Block
from online_analysis.patch.precession import circular_linear, unit_precession
from online_analysis.spatial.cell import Observation, Tests
from online_analysis.spatial.directional import DirectionalAnalysis, directional_analysis
from online_analysis.spatial.fields import field_masks
from online_analysis.spatial.scores import picture_of, plots_of, scores_of
from online_analysis.spatial.steps import finish
from rig.runtime.messages.analysis import BlockPoint, Change, Field, Plots, Scores
from rig.runtime.messages.patch import Precession

ThetaPhase = tuple[np.ndarray, np.ndarray]


@dataclass(frozen=True)
class CellResult:
    """`scores`, `plots`, `directional` and `precession` are of the blocks `summarised`, pooled.

    Those are the unit's first baseline, or without one the first block that it was heard in.
    `blocks` has a point for each of `heard_in`, and `grid_in` are those in whose baseline it was a
    grid cell, with that score. `total_spikes` counts those in rests and lost tracking too.
    """

    name: str
    total_spikes: int
    hippocampal: bool
    summarised: tuple[Block, ...]
    scores: Scores
    plots: Plots
    directional: DirectionalAnalysis | None
    precession: Precession | None
    heard_in: tuple[Block, ...]
    blocks: tuple[BlockPoint, ...]
    grid_in: dict[Block, float]


def analyze_unit(
    name: str,
    blocks: Sequence[Block],
    settings: Analysis,
    advance: Callable[[], None],
) -> CellResult | None:
    """None if the unit was heard in no block. `advance` is called once for each block."""
    seen = {block: observation for block in blocks if (observation := block.observe(name))}
    tested: dict[tuple[Block, ...], tuple[Observation, Tests]] = {}

    def together(group: tuple[Block, ...]) -> tuple[Observation, Tests]:
        if group not in tested:
            observation = pooled([seen[block] for block in group])
            tested[group] = observation, finish(observation.tests())
        return tested[group]

    baselines = {block: tuple(b for b in block.baseline if b in seen) for block in seen}
    points, grid_in = [], {}
    for block in blocks:
        if block in seen:
            (observation, tests), change = together((block,)), Change()
            if baseline := baselines[block]:
                whole, whole_tests = together(baseline)
                if was_grid := is_grid(whole_tests, whole):
                    grid_in[block] = whole_tests.map.observed
                parts = [seen[part] for part in baseline]
                change = finish(change_from_baseline(observation, tests, parts, was_grid=was_grid))
            scores = scores_of(observation.totals, tests, settings)
            points.append(
                BlockPoint(block.info, scores, change, picture_of(observation.totals.rate_map))
            )
        advance()
    if not seen:
        return None

    first = next(iter(seen))
    summarised = baselines[first] or (first,)
    observation, tests = together(summarised)
    scores, sources = scores_of(observation.totals, tests, settings), {b.source for b in seen}
    is_track = observation.survey.binning.is_track
    theta = summarised[0].source.theta_phase() if is_track else None
    return CellResult(
        name=name,
        total_spikes=sum(len(source.spikes[name]) for source in sources),
        hippocampal=any(name in source.hippocampal for source in sources),
        summarised=summarised,
        scores=scores,
        plots=plots_of(
            observation.totals, tests, observation.survey.trajectory, observation.spike_times_s
        ),
        directional=None if is_track else _directional(observation, settings),
        precession=_precession(observation, scores.fields, theta) if theta else None,
        heard_in=tuple(seen),
        blocks=tuple(points),
        grid_in=grid_in,
    )


def _directional(observation: Observation, settings: Analysis) -> DirectionalAnalysis | None:
    path, cell_map = observation.survey.trajectory, observation.totals.rate_map
    if np.isnan(path.heading_deg).all():
        return None
    masks = field_masks(cell_map, settings.field_method)
    return directional_analysis(path, observation.spike_times_s, cell_map, masks)


def _precession(observation: Observation, fields: Sequence[Field], theta: ThetaPhase) -> Precession:
    """One fit to the crossings of all fields, each in its own direction."""
    path = observation.survey.trajectory
    fits = [
        unit_precession(
            observation.spike_times_s,
            *theta,
            t_s=path.t_s,
            x_cm=path.x_cm,
            running=path.running & (path.outbound == (direction == "outbound")),
            fields_cm=[
                (field.start_cm or 0.0, field.end_cm or 0.0)
                for field in fields
                if field.direction == direction
            ],
        )
        for direction in ("outbound", "inbound")
    ]
    position = np.concatenate([fit.position for fit in fits])
    return circular_linear(position, np.radians(np.concatenate([fit.phase_deg for fit in fits])))
