"""Maps and fields, on a cell whose ramp, theta and precession are painted on and so are known."""

import numpy as np
import pytest
from msgspec.structs import astuple

from online_analysis.patch.track import TrackSamples, analyze_fields, track_maps
from tests.online_analysis.patch.runs import record, results_of, shuttle, with_spikes

RAMP_MV, THETA_MV, THETA_CHANGE_MV, SLOPE_DEG = 6.0, 3.0, 1.5, -120.0
CENTRES_CM, WIDTH_CM = np.array([100.0, 300.0]), 40.0


def painted(seconds):
    t_s, x_cm, _ = (values[:-1] for values in shuttle(seconds, rest_s=2, rate_hz=10_000))
    away_cm = x_cm - np.where(x_cm < 200, *CENTRES_CM)
    inside = np.abs(away_cm) < WIDTH_CM / 2
    plateau = np.clip((WIDTH_CM / 2 - np.abs(away_cm)) / 10, 0, 1)
    progress = np.sign(np.gradient(x_cm)) * np.clip(away_cm / WIDTH_CM, -1, 1)
    cycles = 8 * t_s - SLOPE_DEG / 360 * progress
    vm_mv = -65 + RAMP_MV * plateau
    vm_mv += (THETA_MV + THETA_CHANGE_MV * plateau) * np.cos(2 * np.pi * cycles)
    spikes_s = t_s[inside & (np.diff(np.floor(cycles), append=0) > 0)]
    signals = {"vm": with_spikes(vm_mv, spikes_s), "lfp": np.cos(2 * np.pi * 8 * t_s[::10])}
    return record(signals, shuttle(seconds, rest_s=2))


@pytest.fixture(scope="module")
def cell():
    return results_of(painted(48))[0]


def test_fields_and_crossings(cell):
    assert [(f.start_cm + f.end_cm) / 2 for f in cell.fields] == pytest.approx(CENTRES_CM, abs=1.5)
    for field in cell.fields:
        assert field.peak_rate_hz == pytest.approx(8.2, abs=0.3)
        assert [crossing.direction for crossing in field.crossings] == [1, -1]
        assert [c.ramp_mv for c in field.crossings] == pytest.approx([RAMP_MV] * 2, abs=0.3)
    assert sum(c.spikes for field in cell.fields for c in field.crossings) == cell.spikes


def test_the_ramp_and_the_change_in_theta(cell):
    assert cell.ramp_mv == pytest.approx(RAMP_MV, abs=0.2)
    assert cell.theta_change_mv == pytest.approx(THETA_CHANGE_MV, abs=0.15)
    average = cell.field_average
    # A single point still ripples with theta, which a 1 cm kernel does not wholly remove.
    means = [average.ramp_mv[np.abs(average.position - at) < 0.2].mean() for at in (-0.3, 0.5, 1.3)]
    assert means == pytest.approx([0, RAMP_MV, 0], abs=0.3)


def test_the_three_precessions(cell):
    found_cm = np.mean([field.end_cm - field.start_cm for field in cell.fields])
    slopes = [fit.slope_deg_per_field for fit in astuple(cell.precession)]
    expected = SLOPE_DEG * found_cm / WIDTH_CM
    assert slopes == pytest.approx([expected, expected, 0], abs=5)


def test_one_crossing_is_enough_and_the_rest_of_the_track_is_unknown():
    (cell,) = results_of(painted(11))
    assert [len(field.crossings) for field in cell.fields] == [1]
    assert cell.ramp_mv == pytest.approx(RAMP_MV, abs=0.3)
    assert cell.precession.spikes_vs_lfp.slope_deg_per_field < -100
    assert np.isnan(cell.maps.rate_hz[cell.maps.x_cm > 210]).all()


def test_drift_is_measured_and_can_be_taken_out():
    t_s = np.arange(600_000) / 10_000
    recording = record({"vm": -65 + 4 * t_s / 60 + 3 * np.sin(2 * np.pi * 8 * t_s)})
    (plain,), (corrected,) = results_of(recording), results_of(recording, correct_drift=True)
    assert plain.health.drift_mv_per_min == pytest.approx(4, abs=0.1)
    assert np.nanmean(plain.maps.vm_mv) == pytest.approx(-65 + 4 * 35.5 / 60, abs=0.1)
    assert np.nanmean(corrected.maps.vm_mv) == pytest.approx(-65, abs=0.1)


def test_maps_are_the_papers_kernel_estimates_of_running_alone():
    random = np.random.default_rng(5)
    t_s, x_cm, speed = shuttle(60, rate_hz=100)
    running, spikes = speed > 5, random.random(len(t_s)) < 0.05 + 0.04 * np.sin(x_cm / 9)
    vm_mv = np.where(running, -60 + 4 * np.sin(x_cm / 9), 0)
    maps = track_maps(TrackSamples(t_s, x_cm, running, 100.0 * spikes, vm_mv, vm_mv), 430)
    at = slice(60, 800, 7)
    away_cm = maps.x_cm[at, None] - x_cm[running]
    wide, narrow = np.exp(-(away_cm**2) / 18), np.exp(-(away_cm**2) / 2)
    assert maps.rate_hz[at] == pytest.approx(100 * wide @ spikes[running] / wide.sum(1), abs=0.15)
    assert maps.vm_mv[at] == pytest.approx(narrow @ vm_mv[running] / narrow.sum(1), abs=0.03)


def test_laps_cross_in_one_direction_and_a_turn_inside_is_no_crossing():
    laps_cm = np.arange(0, 900, 0.2) % 300
    x_cm = np.concatenate([laps_cm, np.arange(0, 150, 0.2), np.arange(150, 0, -0.2)])
    inside = np.abs(x_cm - 150) < 20
    t_s, running = np.arange(len(x_cm)) / 100, np.ones(len(x_cm), bool)
    samples = TrackSamples(t_s, x_cm, running, 10.0 * inside, 3.0 * inside, 0.0 * inside)
    (field,) = analyze_fields(samples, track_maps(samples, 300)).fields
    assert [(c.direction, round(c.ramp_mv, 1)) for c in field.crossings] == [(1, 3.0)] * 3
