"""Everything that `gridrig analyze` finds, for all units."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from hardware_configs.analysis import Analysis
from online_analysis.blocks import pairs, population
from online_analysis.offline.cells import CellResult, analyze_unit
from online_analysis.offline.sources import Source, from_sessions
from online_analysis.offline.study import Block, blocks_of
from online_analysis.spatial.steps import finish
from rig.recordings.model import natural_order
from rig.runtime.messages.analysis import Inactivation, PopulationPoint
from rig.session.reader import Session

# Is told how many parts of the work are done, and how many there are.
Progress = Callable[[int, int], None]


@dataclass(frozen=True)
class Results:
    """`population` and `pairs` have an entry for each of `blocks`. `notes` are for the reader."""

    cells: list[CellResult]
    blocks: list[Block]
    population: tuple[PopulationPoint, ...]
    pairs: list[list[pairs.PairScore]]
    inactivation: Inactivation | None
    methods: dict[str, Any]
    notes: list[str]


def analyze_sessions(sessions: Sequence[Session], progress: Progress | None = None) -> Results:
    """Sessions of one animal as one time course, by the settings of the first."""
    settings = min(sessions, key=lambda session: session.started).experiment.analysis
    return analyze_sources(from_sessions(sessions, settings), settings, progress)


def analyze_sources(
    sources: Sequence[Source], settings: Analysis, progress: Progress | None = None
) -> Results:
    blocks = blocks_of(sources, settings)
    names = list(dict.fromkeys(name for source in sources for name in source.spikes))
    names.sort(key=natural_order)
    done = itertools.count(1)

    def advance() -> None:
        if progress:
            progress(next(done), (len(names) + 1) * len(blocks))

    found = {name: analyze_unit(name, blocks, settings, advance) for name in names}
    cells = [cell for cell in found.values() if cell]
    pair_scores = _pair_scores(blocks, cells, advance)
    notes = [note for source in sources for note in source.notes]
    if unheard := [name for name, cell in found.items() if not cell]:
        notes.append(f"Not heard while the animal could run: {', '.join(unheard)}.")
    if len(sources) > 1:
        notes.append(
            "Units are matched across sessions by name. Check that they are the same cells."
        )
    return Results(
        cells,
        blocks,
        tuple(_population(b, cells, s) for b, s in zip(blocks, pair_scores, strict=True)),
        pair_scores,
        _inactivation(blocks, cells),
        blocks[0].methods if blocks else {},
        notes,
    )


def _pair_scores(
    blocks: Sequence[Block], cells: Sequence[CellResult], advance: Callable[[], None]
) -> list[list[pairs.PairScore]]:
    def maps_of(block: Block) -> pairs.CrossMaps:
        names = pairs.best_cells({c.name: c.grid_in[block] for c in cells if block in c.grid_in})
        return finish(pairs.cross_maps({n: seen for n in names if (seen := block.observe(n))}))

    first = {block: maps_of(block) for block in blocks if block.baseline[:1] == [block]}
    scores = []
    for block in blocks:
        baseline = first[block.baseline[0]] if block.baseline else {}
        scores.append(pairs.pair_scores(first.get(block) or maps_of(block), baseline))
        advance()
    return scores


def _population(
    block: Block, cells: Sequence[CellResult], pair_scores: Sequence[pairs.PairScore]
) -> PopulationPoint:
    points = [(c, c.blocks[c.heard_in.index(block)]) for c in cells if block in c.heard_in]
    return population.population_point(
        block.info,
        [(p.scores, p.change) for c, p in points if block in c.grid_in and not c.hippocampal],
        [p.change for c, p in points if c.hippocampal],
        pairs.phase_correlation(pair_scores),
    )


def _inactivation(blocks: Sequence[Block], cells: Sequence[CellResult]) -> Inactivation | None:
    zeros_s = {b: b.source.time_zero_s for b in blocks if b.source.time_zero_s is not None}
    after = {block: zero_s for block, zero_s in zeros_s.items() if not block.info.is_baseline}
    if not after:
        return None
    units = []
    for cell in cells:
        counts = [
            population.counts_after_infusion(seen.survey.trajectory, seen.spike_times_s, zero_s)
            for block, zero_s in after.items()
            if cell.hippocampal and (seen := block.observe(cell.name))
        ]
        if counts and cell.summarised[0].info.is_baseline:
            units.append((cell.scores.mean_rate_hz or 0.0, sum(counts[1:], counts[0])))
    reached_s = max(block.path.end_s[-1] - zero_s for block, zero_s in after.items())
    return population.inactivation(units, reached_s / 60)
