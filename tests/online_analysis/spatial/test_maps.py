"""Maps and correlograms against the papers' formulas, written out the slow way."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.path import Path
from scipy import ndimage

from online_analysis.spatial import measures
from online_analysis.spatial.arena import Arena
from online_analysis.spatial.correlograms import Autocorrelator, autocorrelogram, crosscorrelogram
from online_analysis.spatial.maps import Binning, rate_map
from online_analysis.spatial.rings import lags_within
from tests.online_analysis.spatial.synthetic import BOX, forage


def running_samples(walk, spikes_s):
    path = walk.path()
    ran = path[path.running]
    return ran, ran[ran.samples_of(spikes_s)]


def test_bonnevies_map_is_smoothed_spikes_over_smoothed_time(walk):
    spikes_s = walk.fire(walk.grid_hz())
    ran, fired = running_samples(walk, spikes_s)
    edges = np.linspace(-50, 50, 41)
    time_s = np.histogram2d(ran.y_cm, ran.x_cm, edges, weights=ran.dwell_s)[0]
    counts = np.histogram2d(fired.y_cm, fired.x_cm, edges)[0]
    top, bottom = (
        ndimage.gaussian_filter(m, 1.2, mode="constant", radius=2) for m in (counts, time_s)
    )
    expected = top / np.where(time_s > 0, bottom, np.nan)
    np.testing.assert_allclose(rate_map(ran, spikes_s, Binning(BOX)).rate_hz, expected, rtol=1e-5)


def test_haftings_map_is_the_kernel_estimate(walk):
    spikes_s = walk.fire(walk.grid_hz())
    ran, fired = running_samples(walk, spikes_s)
    cell_map = rate_map(ran, spikes_s, Binning(BOX, "hafting"))
    # Positions count to the nearest half centimetre.
    places = [(p.x_cm // 0.5 + 1j * (p.y_cm // 0.5) + 0.5 + 0.5j) / 2 for p in (fired, ran)]
    for row, column in np.random.default_rng(0).integers(0, 66, (40, 2)):
        x, y = cell_map.binning.x_cm[column], cell_map.binning.y_cm[row]
        top, bottom = (np.exp(-(abs(place - x - 1j * y) ** 2) / 18) for place in places)
        expected = top.sum() / (bottom @ ran.dwell_s)
        assert cell_map.rate_hz[row, column] == pytest.approx(expected, abs=1e-3)


def holed_maps(seed, shape, number=2):
    random = np.random.default_rng(seed)
    maps = random.gamma(2, 3, (number, *shape))
    return np.where(random.random(maps.shape) < 0.2, np.nan, maps)


@given(st.integers(0, 999), st.integers(4, 9), st.integers(4, 9))
def test_a_correlogram_is_pearsons_r_over_20_or_more_shared_bins(seed, ny, nx):
    a, b = holed_maps(seed, (ny, nx))
    found = crosscorrelogram(a, b)
    for dy, dx in np.random.default_rng(seed).integers(-3, 4, (5, 2)):
        moved = np.roll(np.pad(b, 9, constant_values=np.nan), (dy, dx), (0, 1))[9:-9, 9:-9]
        both = np.isfinite(a + moved)
        expected = np.corrcoef(a[both], moved[both])[0, 1] if both.sum() >= 20 else np.nan
        assert found[ny - 1 + dy, nx - 1 + dx] == pytest.approx(expected, nan_ok=True, abs=1e-9)


@pytest.mark.parametrize("shape", [(20, 20), (13, 30), (30, 9)])
def test_the_fast_autocorrelogram_equals_the_plain_one(shape):
    (rate_hz,), lags = holed_maps(1, shape, 1), lags_within(max(shape) - 4)
    fast = Autocorrelator(np.isfinite(rate_hz), lags.dy, lags.dx)
    found = np.where(fast.defined, fast(rate_hz[..., None])[:, 0], np.nan)
    np.testing.assert_allclose(found, lags.sample(autocorrelogram(rate_hz)), atol=1e-4)


def test_a_crosscorrelogram_peaks_at_the_shift_between_two_grids(walk, survey):
    a, b = (survey.rate_map(walk.fire(walk.grid_hz(shift_cm=s))) for s in (10 - 5j, 0j))
    near = crosscorrelogram(a.rate_hz, b.rate_hz)[39 - 7 : 39 + 8, 39 - 7 : 39 + 8]
    assert np.unravel_index(near.argmax(), near.shape) == (7 - 2, 7 + 4)


def test_measures_tell_a_stable_cell_from_a_remapping_one_and_from_noise(walk, survey):
    moved_hz = np.where(walk.t_s < 300, walk.grid_hz(), walk.grid_hz(shift_cm=22 + 10j))
    stable, remapping, noise = (walk.fire(hz) for hz in (walk.grid_hz(), moved_hz, 3.0))

    def stability(spikes_s):
        return measures.half_session_stability(survey.trajectory, spikes_s, survey.binning)

    assert stability(stable) > 0.85
    assert max(stability(remapping), abs(stability(noise))) < 0.15
    assert measures.coherence(survey.rate_map(stable)) > 0.55
    assert abs(measures.coherence(survey.rate_map(noise))) < 0.1  # smoothing would make it high
    again = survey.rate_map(walk.fire(walk.grid_hz(), seed=1))
    assert measures.map_correlation(survey.rate_map(stable), again, min_occupancy_s=0.15) > 0.9


def test_coverage_is_of_the_floor_and_not_of_its_box():
    path = forage(minutes=30).path()
    circle = path[np.hypot(path.x_cm, path.y_cm) < 50]
    assert not Arena.around(path).corners_cm
    assert rate_map(circle, np.empty(0)).coverage > 0.97
    assert rate_map(circle, np.empty(0), Binning(BOX)).coverage == pytest.approx(0.8, abs=0.04)


@given(st.integers(0, 999))
def test_a_polygons_floor_agrees_with_matplotlib(seed):
    random = np.random.default_rng(seed)
    angles = np.sort(random.uniform(0, 2 * np.pi, 7))
    corners = random.uniform(10, 50, (7, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])
    points = random.uniform(-50, 50, (50, 2))
    arena = Arena(-50, 50, -50, 50, tuple(map(tuple, corners)))
    assert arena.holds(*points.T).tolist() == Path(corners).contains_points(points).tolist()


@given(st.lists(st.tuples(st.floats(0, 12), st.floats(0.001, 3)), max_size=6))
def test_overlapping_gaps_take_out_just_the_samples_that_they_touch(gaps):
    path, gaps_s = forage(minutes=0.2).path(), [(start, start + length) for start, length in gaps]
    touched = np.zeros(len(path), bool)
    for start_s, end_s in gaps_s:
        touched |= (path.start_s < end_s) & (path.end_s > start_s)
    assert path.without(gaps_s).t_s.tolist() == path.t_s[~touched].tolist()


def test_a_huge_arena_gets_larger_bins():
    assert max(Binning(Arena(0, 5000, 0, 1000), "hafting").shape) == 160
