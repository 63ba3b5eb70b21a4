"""Faults that other analysis packages have had, one test each."""

import numpy as np
import pytest

from online_analysis.spatial.arena import Arena
from online_analysis.spatial.correlograms import autocorrelogram
from online_analysis.spatial.grid import grid_geometry
from online_analysis.spatial.maps import Binning, RateMap, rate_map
from online_analysis.spatial.measures import spatial_information
from online_analysis.spatial.shuffle import Shuffler
from online_analysis.spatial.trajectory import make_trajectory
from tests.online_analysis.spatial.synthetic import BOX, shuttle

METHODS = pytest.mark.parametrize("method", ["bonnevie", "hafting"])


@METHODS
def test_unvisited_bins_are_nan_and_do_not_pull_their_neighbours_down(walk, method):
    path = walk.path()
    path = path[path.x_cm < 0]
    cell_map = rate_map(path, np.arange(0.005, 600, 0.01), Binning(BOX, method))
    assert np.isnan(cell_map.rate_hz[:, cell_map.binning.x_cm > 6]).all()
    assert cell_map.rate_hz[cell_map.visited] == pytest.approx(100, rel=1e-3)
    assert 0.4 < cell_map.coverage < 0.56


def test_the_speed_filter_drops_spikes_as_well_as_time():
    t_s = np.arange(0, 20, 0.02)
    path = make_trajectory(t_s, np.minimum(t_s, 10) * 4 - 20, 0 * t_s)
    cell_map = rate_map(path, np.arange(11, 19, 0.01), Binning(BOX))
    assert cell_map.spike_counts.sum() == 0
    assert cell_map.occupancy_s.sum() == pytest.approx(10, abs=0.1)


def test_each_sample_counts_for_its_own_time_and_gaps_for_none():
    t_s = np.cumsum(np.random.default_rng(0).uniform(0.001, 0.039, 3000))
    t_s[1500:] += 100
    path = make_trajectory(t_s, 40 * np.cos(t_s / 2), 40 * np.sin(t_s / 2))
    assert path.duration_s == pytest.approx(t_s[1499] - t_s[0] + t_s[-1] - t_s[1500], abs=1e-4)
    cell_map = rate_map(path, np.arange(0, 200, 0.001), Binning(BOX))
    assert cell_map.rate_hz[cell_map.visited] == pytest.approx(1000, rel=0.02)


def test_bins_come_from_the_arena_when_it_is_known(walk):
    cell_map = rate_map(walk.path()[:200], np.empty(0), Binning(BOX))
    assert (cell_map.rate_hz.shape, cell_map.binning.extent_cm) == ((40, 40), (-50, 50, -50, 50))


def test_shuffles_stay_inside_a_late_and_broken_session(walk):
    t_s = walk.t_s + 5000 + 900 * (walk.t_s > 200)
    path = make_trajectory(t_s, walk.x_cm, walk.y_cm)
    fired = np.arange(100, len(path), 70)
    shifts = []
    for landed in Shuffler(path).shifted(path.t_s[fired], np.arange(len(path))):
        moved = (landed - fired) % len(path)
        assert len(landed) == len(fired)
        assert np.ptp(moved) <= 2
        shifts.append(moved[0] * 0.02)
    assert len(shifts) == 400
    assert 19.9 < min(shifts) < 30
    assert 570 < max(shifts) < 580.1


@pytest.mark.parametrize("orientation_deg", [29, 30, 31, 59.5])
def test_orientation_wraps_at_60_degrees(walk, survey, orientation_deg):
    cell_map = survey.rate_map(walk.fire(walk.grid_hz(40, orientation_deg)))
    found = grid_geometry(autocorrelogram(cell_map.rate_hz), 2.5).orientation_deg
    assert (found - orientation_deg + 30) % 60 - 30 == pytest.approx(0, abs=1.5)


def test_spacing_is_not_taken_from_the_rim(walk, survey):
    for seed in range(5):
        cell_map = survey.rate_map(walk.fire(15 * walk.bump(0, 0, 10), seed))
        assert np.isnan(grid_geometry(autocorrelogram(cell_map.rate_hz), 2.5).spacing_cm)


def test_information_has_its_below_mean_terms_and_a_weighted_mean():
    rate_hz, time_s = np.array([[1.0, 9.0, np.nan]]), np.array([[3.0, 1.0, 0.0]])
    # The mean is 3 Hz.
    expected = 0.75 * (1 / 3) * np.log2(1 / 3) + 0.25 * 3 * np.log2(3)
    found = spatial_information(RateMap(rate_hz, rate_hz * time_s, time_s, Binning(BOX)))
    assert found == pytest.approx(expected)


def test_a_teleport_paints_no_path():
    laps = shuttle(runs=5, laps=True)
    cell_map = rate_map(laps.path(), laps.t_s, Binning(Arena(0, 400, -5, 5), "track"))
    assert not cell_map.occupancy_s[1].any()
    assert laps.path().speed_cm_s == pytest.approx(40, abs=0.01)


def test_a_marked_teleport_too_short_to_notice_paints_none_either():
    t_s = np.arange(0, 4, 0.02)
    path = make_trajectory(t_s, 5 * t_s + 8 * (t_s >= 2), 0 * t_s, breaks=t_s == 2)
    assert not np.any((path.x_cm > 10) & (path.x_cm < 18))
    assert np.isnan(path.line_cm(1000)[0]).sum() == 1
