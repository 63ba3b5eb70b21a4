"""Whether grid cells keep their places relative to each other: dynamic cross-correlograms."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from online_analysis.blocks.change import mean_of_known
from online_analysis.spatial.cell import Observation
from online_analysis.spatial.dynamic import WINDOWS_S, Triggered
from online_analysis.spatial.maps import RateMap
from online_analysis.spatial.measures import coherence, map_correlation
from online_analysis.spatial.scores import known
from online_analysis.spatial.steps import Steps

MAX_PAIRED_CELLS = 10

CrossMaps = dict[tuple[str, str, float], RateMap]


@dataclass(frozen=True)
class PairScore:
    """`second`'s firing in the `window_s` after `first`'s spikes, against baseline's start."""

    first: str
    second: str
    window_s: float
    coherence: float | None
    baseline_correlation: float | None


def best_cells(grid_scores: Mapping[str, float]) -> list[str]:
    """The grid cells to pair. Pairs grow with the square of their number, so it has a limit."""
    return sorted(sorted(grid_scores, key=lambda name: -grid_scores[name])[:MAX_PAIRED_CELLS])


def cross_maps(
    cells: Mapping[str, Observation], windows_s: Sequence[float] = WINDOWS_S
) -> Steps[CrossMaps]:
    """For each pair of cells that were heard along the same path."""
    maps, names = {}, list(cells)
    for number, first in enumerate(names[:-1], start=1):
        for window_s in windows_s:
            triggered = Triggered(cells[first].survey, cells[first].spike_times_s, window_s)
            for second in names[number:]:
                yield
                if cells[second].survey is cells[first].survey:
                    spike_times_s = cells[second].spike_times_s
                    maps[first, second, window_s] = triggered.crosscorrelogram(spike_times_s)
    return maps


def pair_scores(maps: CrossMaps, baseline: CrossMaps) -> list[PairScore]:
    return [
        PairScore(*key, known(coherence(one)), known(map_correlation(one, baseline[key])))
        for key, one in maps.items()
        if key in baseline
    ]


def phase_correlation(scores: Sequence[PairScore]) -> float | None:
    """The mean likeness to baseline with the shortest window."""
    return mean_of_known([s.baseline_correlation for s in scores if s.window_s == WINDOWS_S[0]])
