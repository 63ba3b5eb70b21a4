import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rig.session.clock_fit import fit_clock


def train_s(random, count, interval_s=(1, 3)):
    return np.cumsum(random.uniform(*interval_s, count))


def ns(seconds):
    return 10**14 + np.rint(seconds * 1e9).astype(np.int64)


@settings(max_examples=30)
@given(
    seed=st.integers(0, 10**6),
    interval_s=st.sampled_from([(0.1, 0.3), (1, 3), (20, 60)]),
    rate_error=st.floats(-0.006, 0.006),
    offset_s=st.floats(-1e5, 1e5),
    late=st.integers(0, 60),
)
def test_offset_and_drift_are_found_among_missed_and_spurious_pulses(
    seed, interval_s, rate_error, offset_s, late
):
    random = np.random.default_rng(seed)
    true_s = train_s(random, 120, interval_s)
    seen_s = true_s[late:][random.random(120 - late) > 0.15]
    seen_s = np.r_[seen_s, random.uniform(true_s[late], true_s[-1], len(seen_s) // 8)]
    reported_s = (true_s + random.normal(0, 1e-4, 120))[random.random(120) > 0.05]
    fit = fit_clock(seen_s * (1 + rate_error) + offset_s, ns(reported_s))
    placed_ns = fit.to_rig_ns(true_s[late:] * (1 + rate_error) + offset_s)
    assert np.abs(placed_ns - ns(true_s[late:])).max() < 0.5e6
    assert 0.04 < fit.residual_ms < 0.4


def test_a_crystal_that_warms_over_three_hours_is_followed():
    true_s = train_s(np.random.default_rng(0), 5400)
    device_s = true_s + 10e-6 * 3600 * np.exp(-true_s / 3600)
    assert np.abs(np.polyval(np.polyfit(device_s, true_s, 1), device_s) - true_s).max() > 0.005
    assert np.abs(fit_clock(device_s, ns(true_s)).to_rig_ns(device_s) - ns(true_s)).max() < 0.1e6


def test_a_clock_that_jumps_is_matched_on_both_sides():
    true_s = train_s(np.random.default_rng(1), 100)
    device_s = true_s - 0.4 * (np.arange(100) >= 50)
    fit = fit_clock(device_s, ns(true_s))
    assert fit.matched_pulses == 100
    assert np.abs(fit.to_rig_ns(device_s) - ns(true_s)).max() < 0.1e6


@pytest.mark.parametrize("tolerance_s", [0.002, 0.035])
def test_unrelated_or_regular_pulses_never_match(tolerance_s):
    random = np.random.default_rng(2)
    for count in (0, 1, 5, 8, 16, 40, 200) * 3:
        assert fit_clock(train_s(random, count), ns(train_s(random, 200)), tolerance_s) is None
    assert fit_clock(np.arange(30.0), ns(np.arange(100.0)), tolerance_s) is None
