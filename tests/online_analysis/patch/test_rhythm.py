import numpy as np
import pytest
from scipy import signal

from online_analysis.patch import rhythm
from tests.online_analysis.patch.runs import shuttle

NO_ONSETS = np.empty(0, int)


def test_the_periodogram_is_scipys():
    values = np.random.default_rng(6).normal(size=200) + np.sin(np.arange(200) / 2)
    frequency_hz, power = rhythm.lomb_scargle(values[None])
    theirs = signal.lombscargle(
        np.arange(200) / 100, values - values.mean(), 2 * np.pi * frequency_hz
    )
    assert power[0] == pytest.approx(theirs / values.var(ddof=1), abs=1e-6)


def test_a_theta_peak_is_found_in_noise_and_not_made_from_it():
    t_s = np.arange(60_000) / 200
    noise, everywhere = np.random.default_rng(7).normal(-60, 1, len(t_s)), np.ones(len(t_s), bool)
    assert rhythm.theta_peak(noise, 200, everywhere).significant_share <= 0.01
    peak = rhythm.theta_peak(noise + np.sin(2 * np.pi * 7 * t_s), 200, everywhere)
    assert (peak.windows, peak.significant_share, peak.frequency_hz) == (150, 1.0, 7.0)
    assert rhythm.theta_peak(noise, 200, ~everywhere).significant_share is None


def test_a_real_lfp_has_welchs_spectrum_with_its_peak_at_8_hz(real_data):
    data = (real_data / "lfp" / "M851_140908t2rh.eeg").read_bytes().split(b"data_start")[1]
    lfp = np.frombuffer(data[:75_000], np.int8).astype(float)
    always = np.ones(len(lfp), bool)
    found = rhythm.spectra(lfp, 250, onsets=NO_ONSETS, resting=~always, running=always, window_s=2)
    _, theirs = signal.welch(lfp, 250, np.hanning(500), noverlap=0)
    assert found.running[1:] == pytest.approx(theirs[1 : len(found.running)], rel=1e-6)
    assert found.frequency_hz[found.running.argmax()] == pytest.approx(8.0, abs=0.5)
    assert np.isnan(found.resting).all()


def test_spectra_are_aligned_to_the_onsets_of_running():
    t_s, _, speed = shuttle(83)
    speed[1000:1200] = 10  # too short to be a run
    onsets = rhythm.movement_onsets(speed, 200, 0.5, 5)
    assert onsets / 200 == pytest.approx([14, 37, 60])
    vm_mv = np.random.default_rng(8).normal(0, 0.3, len(t_s)) + (speed > 0) * np.sin(50 * t_s)
    found = rhythm.spectra(
        vm_mv, 200, onsets=onsets, resting=speed == 0, running=speed > 5, window_s=0.5
    )
    theta = found.running.argmax()
    assert (found.onsets, found.frequency_hz[theta]) == (3, 8)
    assert found.running[theta] > 50 * found.resting[theta]
    assert found.t_s[np.argmax(found.spectrogram[:, theta] > 0.15)] == pytest.approx(0)


def test_rate_follows_what_drives_it_and_nothing_else():
    t_s = np.arange(40_000) / 200
    drive, other = np.sin(t_s), np.sin(1.37 * t_s)
    spikes_s = t_s[np.diff(np.floor(np.cumsum(6 + 4 * drive) / 200), append=0) > 0]
    follows, ignores = (
        rhythm.rate_dependence(values, 200, spikes_s, t_s > 20) for values in (drive, other)
    )
    assert follows.relative_rate == pytest.approx(1 + follows.change_mv * 4 / 6, abs=0.03)
    assert follows.r > 0.99
    assert abs(ignores.r) < 0.05
