import numpy as np
import pytest
from scipy import ndimage

from hardware_configs.analysis import Analysis
from online_analysis.spatial.correlograms import autocorrelogram
from online_analysis.spatial.grid import grid_geometry, grid_score
from online_analysis.spatial.scores import analyze_cell
from online_analysis.spatial.steps import finish
from online_analysis.spatial.trajectory import make_trajectory
from rig.recordings import read_recording
from tests.online_analysis.spatial.synthetic import BOX, forage

QUICK = Analysis(shuffles=60)


@pytest.mark.parametrize("method", ["bonnevie", "hafting"])
@pytest.mark.parametrize(("spacing_cm", "orientation_deg"), [(30, -20), (45, 7), (60, 24)])
def test_a_grid_gives_back_its_spacing_and_orientation(walk, method, spacing_cm, orientation_deg):
    spikes_s = walk.fire(walk.grid_hz(spacing_cm, orientation_deg, shift_cm=5 + 8j))
    cell_map = walk.survey(method=method).rate_map(spikes_s)
    geometry = grid_geometry(autocorrelogram(cell_map.rate_hz), cell_map.bin_cm)
    assert geometry.spacing_cm == pytest.approx(spacing_cm, rel=0.03)
    assert geometry.orientation_deg == pytest.approx(orientation_deg, abs=2)
    assert min(grid_score(cell_map), grid_score(cell_map, "gerlei")) > 1


def test_squares_and_stripes_are_no_grids(walk, survey):
    along_x, along_y = (1 + np.cos(cm * 2 * np.pi / 35) for cm in (walk.x_cm, walk.y_cm))
    assert grid_score(survey.rate_map(walk.fire(3 * along_x * along_y))) < 0
    assert grid_score(survey.rate_map(walk.fire(3 * along_x))) < 0.3


def slow_grid_score(correlogram):
    """Bonnevie's text, step by step, with scipy's rotation."""
    y, x = np.indices(correlogram.shape) - 39
    distance = np.hypot(y, x)
    profile = [np.nanmean(correlogram[np.ceil(distance) == ring]) for ring in range(37)]
    inner = next(r for r in range(1, 36) if profile[r] < 0.2 or profile[r + 1] > profile[r])
    turned = {a: ndimage.rotate(correlogram, a, reshape=False, order=1) for a in range(30, 151, 30)}
    scores = []
    for outer in range(inner + 4, 37):
        ring = (distance > inner) & (distance <= outer) & np.isfinite(correlogram)
        r = {}
        for angle, other in turned.items():
            both = ring & np.isfinite(other)
            r[angle] = np.corrcoef(correlogram[both], other[both])[0, 1]
        scores.append(min(r[60], r[120]) - max(r[30], r[90], r[150]))
    return max(scores)


def test_the_fast_score_equals_the_plain_one(walk, survey):
    for seed, rate_hz in enumerate(
        [walk.grid_hz(), walk.grid_hz(70), 2.0, 9 * walk.bump(9, 0, 12)]
    ):
        cell_map = survey.rate_map(walk.fire(rate_hz, seed))
        expected = slow_grid_score(autocorrelogram(cell_map.rate_hz))
        assert grid_score(cell_map) == pytest.approx(expected, abs=0.005)


def test_about_5_percent_of_200_untuned_cells_pass():
    walk = forage(minutes=5, seed=3)
    survey = walk.survey(shuffles=100)
    trains = [walk.fire(rate_hz, seed) for seed, rate_hz in enumerate(np.geomspace(0.5, 8, 200))]
    # Of 200 draws at 5 to 6 %, 4 to 20 pass 99 times in 100.
    assert 4 <= sum(finish(survey.map_test(train)).passed for train in trains) <= 20
    assert 4 <= sum(finish(survey.direction_test(train)).passed for train in trains) <= 20


def test_each_kind_of_cell_gets_its_verdict(walk):
    rates_hz = {
        "grid": walk.grid_hz(),
        "conjunctive": walk.grid_hz() * walk.facing(200),
        "head direction": 3 * walk.facing(70),
        "other": 12 * walk.bump(10, -20, 10),
        "not enough data yet": walk.grid_hz() / 30,
    }
    found = {
        kind: analyze_cell(walk.path(), walk.fire(hz), BOX, QUICK) for kind, hz in rates_hz.items()
    }
    assert [scores.verdict for scores in found.values()] == list(found)
    tuned = found["head direction"]
    assert tuned.preferred_deg == pytest.approx(70, abs=3)
    assert tuned.mean_vector_length == pytest.approx(0.698, abs=0.03)  # I1(2) / I0(2)
    assert f"Grid score {found['grid'].grid_score:.2f}, above" in found["grid"].reason
    assert found["not enough data yet"].reason.startswith("Needs 100 spikes")
    assert found["not enough data yet"].is_grid is None


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("settings", [QUICK, Analysis("hafting", "gerlei", "gerlei", shuffles=20)])
@pytest.mark.parametrize(("samples", "spikes"), [(0, 0), (2, 1), (500, 40), (3200, 0), (3200, 1)])
def test_little_or_no_data_gives_no_verdict_and_no_warning(walk, settings, samples, spikes):
    scores = analyze_cell(walk.path()[:samples], walk.t_s[1 : spikes + 1], BOX, settings)
    assert (scores.verdict, scores.is_grid) == ("not enough data yet", None)
    assert scores.theta_verdict == "too few spikes to tell"


@pytest.mark.parametrize(
    ("files", "unit", "score", "spacing_cm", "orientation_deg", "vector_length"),
    [
        ("sargolini2006/10704*", "10704-07070407_T2C3", 1.33, 47, -9, None),
        ("sargolini2006/11207*", "11207-21060503_t8c1", 1.13, 64, 22, 0.52),
        ("hafting2005/*", "cell1", 1.02, 49, -3, None),
        ("hafting2005/*", "cell2", 1.06, 49, -4, None),
        ("hafting2005/*", "cell3", 1.28, 48, -2, None),
    ],
)
def test_real_cells(real_data, files, unit, score, spacing_cm, orientation_deg, vector_length):
    real = read_recording(sorted(real_data.glob(files)))
    path = make_trajectory(real.t_s, real.x_cm, real.y_cm, real.heading_deg)
    found = analyze_cell(path, real.spikes[unit])
    assert found.verdict == ("conjunctive" if vector_length else "grid")
    assert found.grid_score == pytest.approx(score, abs=0.1)
    assert 0.39 < found.grid_threshold < 0.6
    assert found.spacing_cm == pytest.approx(spacing_cm, rel=0.03)
    assert found.orientation_deg == pytest.approx(orientation_deg, abs=2)
    assert found.mean_vector_length == (vector_length and pytest.approx(vector_length, abs=0.03))
    assert found.theta_verdict == "modulated"
