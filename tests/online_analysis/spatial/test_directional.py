import numpy as np
import pytest

from online_analysis.spatial.directional import directional_analysis, watson_p, watson_u2
from online_analysis.spatial.fields import field_masks


def analyse(survey, path, spikes_s):
    cell_map = survey.rate_map(spikes_s)
    return directional_analysis(path, spikes_s, cell_map, field_masks(cell_map))


def test_watsons_statistic_equals_its_formula_in_ranks_wherever_zero_lies():
    random = np.random.default_rng(0)
    a_deg, b_deg = random.uniform(0, 200, 30), random.uniform(0, 360, 45)
    steps = np.where(np.argsort(np.r_[a_deg, b_deg]) < 30, 1 / 30, -1 / 45).cumsum()
    expected = 30 * 45 / 75**2 * (np.sum(steps**2) - steps.sum() ** 2 / 75)
    assert watson_u2(a_deg, b_deg) == pytest.approx(expected)
    assert watson_u2(a_deg + 250, b_deg + 250) == pytest.approx(expected)


def test_watsons_p_matches_the_published_critical_values():
    assert [watson_p(u2) for u2 in (0.152, 0.187, 0.268)] == pytest.approx(
        [0.1, 0.05, 0.01], rel=0.02
    )


def test_fields_with_opposite_tuning_are_found_though_the_cell_has_little(walk, survey):
    places = [(-22, 22, 0), (22, -22, 180), (25, 25, 0)]
    peaks_hz = (34, 30, 22)
    rate_hz = sum(
        hz * walk.bump(x, y, 9) * walk.facing(deg, 1.5)
        for hz, (x, y, deg) in zip(peaks_hz, places, strict=True)
    )
    spikes_s = walk.fire(rate_hz)
    found = analyse(survey, survey.trajectory, spikes_s)
    assert [field.is_directional for field in found.fields] == [True] * 3
    assert all(field.watson_p < 1e-6 for field in found.fields)
    assert (
        found.arena.head_direction_score < 0.3 < min(f.head_direction_score for f in found.fields)
    )
    opposite, also_opposite, alike = sorted(pair.r for pair in found.field_correlations)
    assert max(opposite, also_opposite) < -0.5 < 0.7 < alike


def test_heading_that_merely_goes_with_place_fools_watson_but_not_the_shuffle(walk, survey):
    path = survey.trajectory
    path = path[(path.x_cm < 0) == (np.cos(np.radians(path.heading_deg)) > -0.3)]
    survey = type(survey)(path, survey.binning)
    results = [
        analyse(survey, path, walk.fire(12 * walk.bump(-25, 0, 14), s)).arena for s in range(20)
    ]
    assert all(result.watson_p < 0.001 for result in results)
    assert sum(result.is_directional for result in results) <= 2
