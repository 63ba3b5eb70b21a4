import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from online_analysis.patch import filters
from online_analysis.patch.precession import circular_linear, unit_precession
from tests.online_analysis.patch.runs import shuttle


@given(slope_deg=st.floats(-500, 500), offset_deg=st.floats(0, 360))
def test_a_line_is_recovered_across_the_wrap(slope_deg, offset_deg):
    position = np.linspace(0, 1, 40)
    fit = circular_linear(position, np.radians(offset_deg + slope_deg * position) % (2 * np.pi))
    assert fit.slope_deg_per_field == pytest.approx(slope_deg, abs=0.1)
    assert (fit.offset_deg - offset_deg + 180) % 360 == pytest.approx(180, abs=0.1)


def test_slope_r_and_p_are_kempters():
    random = np.random.default_rng(3)
    position = random.random(60)
    phase = random.vonmises(1 - 2.4 * position, 1.5)
    slopes = np.radians(np.arange(-540, 540, 0.1))
    slope = slopes[np.abs(np.exp(1j * (phase - slopes[:, None] * position)).sum(axis=1)).argmax()]
    ramp = abs(slope) * position % (2 * np.pi)
    a, b = np.sin(phase - stats.circmean(phase)), np.sin(ramp - stats.circmean(ramp))
    r = np.sum(a * b) / np.sqrt(np.sum(a**2) * np.sum(b**2))
    z = r * np.sqrt(60 * np.mean(a**2) * np.mean(b**2) / np.mean(a**2 * b**2))
    fit = circular_linear(position, phase)
    assert fit.slope_deg_per_field == pytest.approx(np.degrees(slope), abs=0.2)
    assert fit.r == pytest.approx(r, abs=1e-3)
    assert fit.p == pytest.approx(1 - special.erf(abs(z) / np.sqrt(2)), rel=0.01)


def test_phase_locked_spikes_are_called_significant_about_one_time_in_twenty():
    random = np.random.default_rng(4)
    fits = [circular_linear(random.random(80), random.vonmises(0, 2, 80)) for _ in range(300)]
    assert 0.02 < np.mean([fit.p < 0.05 for fit in fits]) < 0.09


@pytest.mark.parametrize("position", [[], [0.1, 0.5, 0.9], [0.5] * 9, [np.nan] * 9])
def test_too_little_gives_no_fit(position):
    fit = circular_linear(np.array(position), np.zeros(len(position)))
    assert (fit.slope_deg_per_field, fit.r, fit.p) == (None, None, None)


def test_a_unit_precesses_from_its_entry_in_either_direction():
    t_s, x_cm, speed = shuttle(106, rate_hz=1000)
    heading = np.sign(np.gradient(x_cm))
    progress = 0.5 + heading * (x_cm - 200) / 40
    own_cycles = 8 * t_s + np.clip(progress, 0, 1) / 2 - 0.25  # from 90° down to -90°
    fires = (np.diff(np.floor(own_cycles), append=0) > 0) & (np.abs(x_cm - 200) < 20)
    theta = filters.theta(np.cos(2 * np.pi * 8 * t_s[::10]), 100)
    path = {"t_s": t_s[::10], "x_cm": x_cm[::10], "running": speed[::10] > 5}
    fit = unit_precession(t_s[fires], t_s[::10], theta, **path, fields_cm=[(180, 220)])
    assert fit.n > 60
    assert (fit.slope_deg_per_field, fit.offset_deg) == pytest.approx((-180, 90), abs=3)
    no_lfp = np.empty(0), np.empty(0, complex)
    assert unit_precession(t_s[fires], *no_lfp, **path, fields_cm=[(180, 220)]).n == 0
