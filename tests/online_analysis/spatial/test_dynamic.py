"""The controls that tell a grid that drifts from one that is lost."""

import numpy as np
import pytest

from online_analysis.blocks import pairs
from online_analysis.blocks.change import change_from_baseline
from online_analysis.spatial.cell import Observation
from online_analysis.spatial.dynamic import Triggered
from online_analysis.spatial.steps import finish


def drift_cm(walk, seed):
    """The grid's place wanders by 2 cm in a second, and so by a whole spacing in ten minutes."""
    steps = np.random.default_rng(seed).normal(0, 2.5 * 0.02**0.5, (len(walk.t_s), 2))
    return np.cumsum(steps @ [1, 1j])


def change_of(walk, survey, rate_hz, seed=1):
    baseline, later = (
        Observation(survey, walk.fire(hz, s)) for hz, s in ((walk.grid_hz(35), 0), (rate_hz, seed))
    )
    later = Observation(walk.survey(shuffles=200), later.spike_times_s)
    tests = finish(later.tests())
    return tests, finish(change_from_baseline(later, tests, [baseline], was_grid=True))


def test_a_drifting_grid_is_gone_from_the_map_but_not_from_the_dynamic_one(walk, survey):
    tests, change = change_of(walk, survey, walk.grid_hz(35, shift_cm=drift_cm(walk, 2)))
    assert not tests.map.passed
    assert change.grid_state == "drifting"
    assert [score.window_s for score in change.dynamic] == [1, 10, 60]
    assert change.dynamic[1].grid_score > change.dynamic[1].grid_threshold + 0.3


@pytest.mark.parametrize("seed", [1, 2])
def test_a_lost_grid_is_gone_from_both_and_the_lower_rate_is_not_why(walk, survey, seed):
    tests, change = change_of(walk, survey, 1.0 * walk.facing(40), seed)
    assert change.grid_state == "lost"
    assert change.rate_share == pytest.approx(1 / walk.grid_hz(35).mean(), rel=0.12)
    assert abs(change.baseline_correlation) < 0.3  # by chance, its s.d. is about 0.1
    assert change.downsampled_grid_score > 1.1
    assert change.downsampled_vector_length < 0.15 < 0.6 < tests.direction.observed


def test_a_grid_that_only_fires_less_is_present(walk, survey):
    _, change = change_of(walk, survey, walk.grid_hz(35) / 3)
    assert change.grid_state == "present"
    assert change.baseline_correlation > 0.8


def test_a_dynamic_crosscorrelogram_peaks_at_the_offset_between_two_grids(walk, survey):
    first, second = (walk.fire(walk.grid_hz(shift_cm=s), 3) for s in (0j, 10 - 7.5j))
    found = Triggered(survey, first, 10.0).crosscorrelogram(second)
    x_cm, y_cm = np.meshgrid(found.binning.x_cm, found.binning.y_cm)
    peak = np.nanargmax(np.where(np.hypot(x_cm, y_cm) < 22, found.rate_hz, np.nan))
    assert (x_cm.flat[peak], y_cm.flat[peak]) == pytest.approx((10, -7.5), abs=2.6)


def test_pairs_keep_their_phase_when_they_drift_together_and_not_when_apart(walk, survey):
    def maps(first_cm, second_cm, seed):
        rates_hz = {
            "a": walk.grid_hz(shift_cm=first_cm),
            "b": walk.grid_hz(shift_cm=second_cm + 14),
        }
        cells = {n: Observation(survey, walk.fire(hz, seed + ord(n))) for n, hz in rates_hz.items()}
        return finish(pairs.cross_maps(cells))

    baseline, drift = maps(0j, 0j, 0), drift_cm(walk, 2)
    together = pairs.pair_scores(maps(drift, drift, 10), baseline)
    apart = pairs.pair_scores(maps(drift, 3 * drift_cm(walk, 3), 20), baseline)
    assert [score.window_s for score in together] == [1, 10, 60]
    assert pairs.phase_correlation(together) > 0.7 > 0.3 > pairs.phase_correlation(apart)
    assert together[0].coherence > apart[0].coherence
