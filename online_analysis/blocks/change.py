"""One unit in one block against its baseline, with Bonnevie et al.'s controls."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Literal

import numpy as np

from online_analysis.spatial import downsample, verdict
from online_analysis.spatial.cell import Observation, Tests
from online_analysis.spatial.dynamic import WINDOWS_S, Triggered
from online_analysis.spatial.measures import map_correlation
from online_analysis.spatial.scores import known
from online_analysis.spatial.shuffle import ShuffleTest
from online_analysis.spatial.steps import Steps
from online_analysis.spatial.survey import Survey
from online_analysis.spatial.trajectory import join
from rig.runtime.messages.analysis import Change, DynamicScore

DOWNSAMPLED_DRAWS = 5
# Within 1 s the animal does not get from one field to the next, so that window shows no grid.
TESTED_WINDOWS_S = (10.0, 60.0)
DRIFT_P = 0.01  # for each of two windows, in every block


def pooled(observations: Sequence[Observation]) -> Observation:
    """One unit's blocks of one session and world, as one."""
    if len(observations) == 1:
        return observations[0]
    survey = _pooled_survey(tuple(one.survey for one in observations))
    return Observation(survey, np.concatenate([one.spike_times_s for one in observations]))


@lru_cache(maxsize=4)
def _pooled_survey(surveys: tuple[Survey, ...]) -> Survey:
    first = surveys[0]
    path = join([survey.trajectory for survey in surveys])
    return Survey(path, first.binning, first.grid_method, first.shuffles)


def is_grid(tests: Tests, observation: Observation) -> bool:
    return not observation.survey.binning.is_track and bool(verdict.passed(tests.map, tests))


def change_from_baseline(
    block: Observation, tests: Tests, baseline: Sequence[Observation], *, was_grid: bool
) -> Steps[Change]:
    """`block` may be one of `baseline`. Its map is then compared with the others, if any."""
    rate_hz, baseline_hz = block.totals.mean_rate_hz, pooled(baseline).totals.mean_rate_hz
    others = pooled([other for other in baseline if other.survey is not block.survey] or baseline)
    correlation = map_correlation(block.totals.rate_map, others.totals.rate_map)
    yield
    grid_score, vector_length = yield from _downsampled(baseline[-1], rate_hz)
    in_doubt = was_grid and not tests.map.passed
    dynamic = yield from _dynamic(block, with_shuffles=in_doubt)
    return Change(
        rate_share=known(rate_hz / baseline_hz) if baseline_hz else None,
        baseline_correlation=known(correlation),
        downsampled_grid_score=grid_score,
        downsampled_vector_length=vector_length,
        dynamic=tuple(
            DynamicScore(window_s, known(test.observed), known(test.threshold))
            for window_s, test in dynamic.items()
        ),
        grid_state=_grid_state(tests, list(dynamic.values())) if was_grid else None,
    )


def mean_of_known(values: Sequence[float | None]) -> float | None:
    defined = [value for value in values if value is not None and np.isfinite(value)]
    return float(np.mean(defined)) if defined else None


def _downsampled(baseline: Observation, rate_hz: float) -> Steps[tuple[float | None, float | None]]:
    survey, scores, lengths = baseline.survey, [], []
    for seed in range(DOWNSAMPLED_DRAWS):
        kept = downsample.to_rate(baseline.spike_times_s, baseline.totals.duration_s, rate_hz, seed)
        if not survey.binning.is_track:
            scores.append(survey.map_score(kept))
        lengths.append(survey.tuning(kept).mean_vector_length)
        yield
    return mean_of_known(scores), mean_of_known(lengths)


def _dynamic(block: Observation, *, with_shuffles: bool) -> Steps[dict[float, ShuffleTest]]:
    tests = {}
    for window_s in () if block.survey.binning.is_track else WINDOWS_S:
        triggered = Triggered(block.survey, block.spike_times_s, window_s)
        yield
        if with_shuffles and window_s in TESTED_WINDOWS_S:
            tests[window_s] = yield from triggered.grid_test()
        else:
            tests[window_s] = ShuffleTest(triggered.grid_score())
    return tests


def _grid_state(
    tests: Tests, dynamic: Sequence[ShuffleTest]
) -> Literal["present", "drifting", "lost"] | None:
    if verdict.lacking(tests):
        return None
    if tests.map.passed:
        return "present"
    return "drifting" if any(test.p_value < DRIFT_P for test in dynamic) else "lost"
