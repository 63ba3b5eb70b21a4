import numpy as np
import pytest
from matplotlib.path import Path

from online_analysis.spatial import track
from online_analysis.spatial.arena import Arena
from online_analysis.spatial.fields import find_fields
from online_analysis.spatial.maps import Binning, rate_map
from online_analysis.spatial.trajectory import make_trajectory
from tests.online_analysis.spatial.synthetic import shuttle

TRACK = Binning(Arena(0, 400, -5, 5), "track")


def fields_of(survey, spikes_s, method):
    return find_fields(survey.rate_map(spikes_s), method)


@pytest.mark.parametrize(("method", "share"), [("hafting", 0.2), ("gerlei", 0.35)])
def test_fields_have_their_true_centre_size_and_outline(walk, survey, method, share):
    centres = [(-25, 20), (20, -25)]
    rate_hz = sum(
        hz * walk.bump(*centre, 8) for hz, centre in zip((110, 100), centres, strict=True)
    )
    fields = fields_of(survey, walk.fire(rate_hz), method)
    assert np.array([(f.x_cm, f.y_cm) for f in fields]) == pytest.approx(np.array(centres), abs=1.5)
    diameter_cm = 2 * np.hypot(8, 2.8) * np.sqrt(-2 * np.log(share))  # smoothing widens it
    for field, centre in zip(fields, centres, strict=True):
        assert field.size_cm == pytest.approx(diameter_cm, rel=0.08)
        assert field.outline_cm[0] == field.outline_cm[-1]
        assert Path(field.outline_cm).contains_point(centre)
        radii_cm = np.hypot(*(np.array(field.outline_cm) - centre).T)
        assert radii_cm == pytest.approx(diameter_cm / 2, abs=3.5)


def test_only_gerleis_rule_finds_a_weak_field_and_neither_a_tiny_one(walk, survey):
    rate_hz = 100 * walk.bump(-25, 20, 8) + 17 * walk.bump(20, -25, 9) + 150 * walk.bump(25, 30, 2)
    assert len(fields_of(survey, walk.fire(rate_hz), "hafting")) == 1
    assert [round(f.x_cm / 5) for f in fields_of(survey, walk.fire(rate_hz), "gerlei")] == [-5, 4]
    assert fields_of(survey, np.empty(0), "gerlei") == []


def test_a_track_has_a_map_and_fields_for_each_direction():
    runs = shuttle()
    periodic = sum(runs.bump(x_cm, 0, 8) for x_cm in (60, 150, 240, 330))
    spikes_s = runs.fire(40 * np.where(runs.heading_deg == 0, periodic, runs.bump(200, 0, 8)))
    fields = track.track_fields(rate_map(runs.path(), spikes_s, TRACK))
    assert [field.direction for field in fields] == ["outbound"] * 4 + ["inbound"]
    assert [field.x_cm for field in fields] == pytest.approx([60, 150, 240, 330, 200], abs=2)
    assert [field.size_cm for field in fields] == pytest.approx([30] * 5, abs=5)
    assert track.field_spacing_cm(fields) == pytest.approx(90, abs=1)


@pytest.mark.parametrize("laps", [False, True])
def test_the_raster_has_a_row_for_each_run(laps):
    runs = shuttle(runs=6, laps=laps)
    spikes = track.raster(runs.path(), 10 * np.arange(6) + 2.5)
    assert spikes.run.tolist() == list(range(6))
    assert spikes.x_cm == pytest.approx([100, 100 if laps else 300] * 3, abs=1)
    assert spikes.outbound.tolist() == [True, laps] * 3


def test_a_few_steps_back_do_not_begin_a_run():
    t_s = np.arange(0, 12, 0.02)
    path = make_trajectory(t_s, np.interp(t_s, [0, 5, 6, 12], [0, 150, 140, 320]), 0 * t_s)
    assert track.raster(path, np.array([2.0, 5.5, 9.0])).run.tolist() == [0, 0]


def test_a_slanting_track_is_recognised_and_a_box_is_not(walk):
    runs = shuttle()
    slanting = make_trajectory(runs.t_s, 0.8 * runs.x_cm, -0.6 * runs.x_cm + np.sin(runs.t_s))
    assert track.long_axis(slanting) == (pytest.approx(-36.9, abs=0.2), True)
    assert not track.long_axis(walk.path())[1]
