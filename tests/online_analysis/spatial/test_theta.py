import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from online_analysis.spatial import downsample, theta
from online_analysis.spatial.lfp import LfpSpectra
from online_analysis.spatial.steps import finish
from online_analysis.spatial.trajectory import make_trajectory
from online_analysis.spatial.verdict import theta_verdict
from rig.recordings import read_recording


def verdict_on(spikes_s):
    return theta_verdict(
        finish(theta.theta_test(spikes_s, 60)), theta.spike_autocorrelogram(spikes_s)
    )


@given(st.integers(0, 999), st.integers(0, 60))
def test_the_autocorrelogram_counts_every_pair_whole_or_in_parts(seed, cut):
    spikes_s = np.sort(np.random.default_rng(seed).uniform(0, 5, 60))
    lags_s = (spikes_s[:, None] - spikes_s)[np.tril_indices(60, -1)]
    expected = np.histogram(lags_s, np.linspace(0, 0.5, 51))[0]
    parts = theta.spike_autocorrelogram(spikes_s[:cut]) + theta.spike_autocorrelogram(spikes_s, cut)
    assert parts.tolist() == expected.tolist()


def test_the_index_equals_that_of_a_plain_fft(walk):
    pairs = theta.spike_autocorrelogram(walk.fire(6.0, theta_depth=0.8))
    both = np.r_[pairs[::-1], pairs]
    both[49:51] = min(pairs[0], pairs[1:].max())
    power = np.abs(np.fft.rfft((both - both.mean()) * np.hamming(100), 2**16)) ** 2
    hz = np.fft.rfftfreq(2**16, 0.01)
    peak_hz = hz[np.argmax(power * ((hz >= 5) & (hz <= 11)))]
    assert peak_hz == pytest.approx(8, abs=0.2)
    expected = power[np.abs(hz - peak_hz) <= 1].mean() / power.mean()
    assert theta.theta_index(pairs) == pytest.approx(expected, rel=0.03)
    assert theta.has_theta_peak(pairs)


def test_a_low_rate_hides_theta_and_the_verdict_says_so(walk):
    rhythmic_s = walk.fire(walk.grid_hz(), theta_depth=0.7)
    assert verdict_on(rhythmic_s) == "modulated"
    assert verdict_on(walk.fire(walk.grid_hz())) == "not modulated"
    for seed in range(10):
        thinned_s = downsample.to_rate(rhythmic_s, 600, 0.14, seed)
        assert len(thinned_s) == 84
        assert np.isin(thinned_s, rhythmic_s).all()
        assert verdict_on(thinned_s) == "too few spikes to tell"


def test_bursts_are_seldom_taken_for_theta(walk):
    verdicts = []
    for seed in range(20):
        first_s = walk.fire(walk.grid_hz() * 0.7, seed)
        later_s = first_s + np.random.default_rng(seed).uniform(0.004, 0.025, len(first_s))
        verdicts.append(verdict_on(np.sort(np.r_[first_s, later_s])))
    assert verdicts.count("not modulated") >= 17


def test_downsampling_to_a_speed_keeps_slow_periods_of_half_a_second(walk):
    slow = downsample.to_speed(walk.path(), 8.0)
    assert np.median(slow.speed_cm_s) == pytest.approx(8, abs=0.2)
    period = np.cumsum(np.r_[0, slow.start_s[1:] != slow.end_s[:-1]])
    assert np.bincount(period, slow.dwell_s).min() >= 0.5
    assert len(downsample.to_speed(walk.path(), 50.0)) == len(walk.path())


def test_lfp_theta_is_that_of_running_however_the_pieces_fall():
    t_s = np.arange(60_000) / 1000
    lfp = np.where(
        t_s < 30, 100 * np.sin(2 * np.pi * 8.3 * t_s), 400 * np.sin(2 * np.pi * 6.5 * t_s)
    )
    path = make_trajectory(t_s[::20], 10 * np.minimum(t_s[::20], 30), 0 * t_s[::20])
    whole, pieces = LfpSpectra(), LfpSpectra()
    whole.add(0, 1000, lfp)
    for first in range(0, len(lfp), 137):
        pieces.add(first / 1000, 1000, lfp[first : first + 137], continues=True)
    assert whole.theta(path) == pytest.approx((100**2 / 2, 8.3), rel=0.003)
    assert pieces.theta(path) == whole.theta(path)
    assert np.isnan(LfpSpectra().theta(path)).all()


def test_a_real_lfp_agrees_with_welchs_method(real_data):
    real = read_recording([*real_data.glob("sargolini2006/10704*"), *real_data.glob("lfp/*")])
    t_s, spectra = np.arange(0, len(real.lfp.samples) / 250, 0.1), LfpSpectra()
    spectra.add(0, real.lfp.rate_hz, real.lfp.samples)
    found = spectra.theta(make_trajectory(t_s, 10 * t_s, 0 * t_s))
    hz, density = signal.welch(real.lfp.samples, 250, nperseg=2000)
    assert found.frequency_hz == pytest.approx(8.0, abs=0.2)
    assert found.power == pytest.approx(density[(hz >= 6) & (hz <= 10)].sum() / 8, rel=0.05)
