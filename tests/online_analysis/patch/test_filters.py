import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from online_analysis.patch import filters
from online_analysis.patch.recording import Recording
from online_analysis.patch.series import Series
from online_analysis.patch.traces import cell_traces
from tests.online_analysis.patch.runs import blocks_of, record, simulated_signals

T_S = np.arange(12_000) / 200
MIDDLE = slice(4000, 8000)


@pytest.mark.parametrize("frequency_hz", [6, 7.5, 9])
def test_theta_keeps_its_phase_and_size(frequency_hz):
    wave = 3 * np.exp(2j * np.pi * frequency_hz * T_S)
    found = filters.theta(wave.real - 60 + 5 * np.sin(2 * np.pi * T_S), 200)
    assert np.abs(found - wave)[MIDDLE].max() < 0.03


@pytest.mark.parametrize(("frequency_hz", "gain"), [(0.02, 0), (0.3, 1), (1, 1), (4, 1), (8, 0)])
def test_slow_vm_passes_its_band_unshifted(frequency_hz, gain):
    wave = np.sin(2 * np.pi * frequency_hz * T_S)
    found = filters.slow_vm(filters.below_theta(wave - 60, 200), 200)
    assert found[MIDDLE] == pytest.approx(gain * wave[MIDDLE], abs=0.06)


def test_the_envelope_agrees_with_scipy_on_a_real_lfp(real_data):
    data = (real_data / "lfp" / "M851_140908t2rh.eeg").read_bytes().split(b"data_start")[1]
    lfp = np.frombuffer(data[:25_000], np.int8).astype(float)
    band = signal.butter(6, (5, 10), "band", fs=250, output="sos")
    theirs = signal.hilbert(signal.sosfiltfilt(band, lfp))[1000:-1000]
    ours = filters.theta(lfp, 250)[1000:-1000]
    assert np.corrcoef(np.abs(ours), np.abs(theirs))[0, 1] > 0.98
    assert abs(np.degrees(np.angle(np.vdot(ours, theirs)))) < 0.5


def test_live_traces_are_final_within_two_seconds_and_equal_those_of_the_whole():
    signals, _ = simulated_signals(20, steps_pa=())
    live, first_seen = Recording(), []
    for kind, start_s, rate_hz, values in blocks_of(signals, 0.037):
        before_s = live.done_s
        live.add_signal(kind, start_s, rate_hz, values)
        assert start_s - live.done_s < 1.7
        first_seen.append(live.vm_theta.between(before_s, live.done_s))
    first_seen = np.concatenate(first_seen)
    whole = record(signals, block_s=20)
    traces = cell_traces(whole, whole.tracker.cells[0])
    assert np.array_equal(first_seen, traces.vm_theta[: len(first_seen)])
    assert first_seen == pytest.approx(
        filters.theta(traces.vm_mv, 200)[: len(first_seen)], abs=1e-4
    )


def test_a_gap_stays_unknown_and_spoils_nothing_else():
    signals, _ = simulated_signals(20, steps_pa=())
    whole, broken = record(signals), record(signals, missing=(8, 13))
    assert np.isnan(broken.vm_theta.between(8, 13)).all()
    for span in ((0, 6.9), (14.1, 20)):
        assert np.array_equal(broken.vm_theta.between(*span), whole.vm_theta.between(*span))
    assert len(broken.tracker.cells) == 1


@given(drift=st.floats(-2e-4, 2e-4), seed=st.integers(0, 99))
def test_blocks_from_a_wobbling_clock_join_without_holes_and_keep_time(drift, seed):
    series, random = Series(10_000.0), np.random.default_rng(seed)
    for first in range(0, 100_000, 1000):
        start_s = first / 10_000 * (1 + drift) + (first and random.uniform(-8e-4, 8e-4))
        series.place(start_s, 10_000.0, np.arange(first, first + 1000.0), True)
    placed = series.read(0, series.end)
    assert set(np.diff(placed)) <= {0, 1, 2}
    assert np.abs(placed * (1 + drift) - np.arange(len(placed))).max() < 12


def test_a_signal_of_another_rate_is_put_on_the_grid():
    series = Series(1000.0)
    for first in range(0, 12_500, 137):
        series.place(first / 1250, 1250.0, np.arange(first, first + 137) / 1250, True)
    assert series.between(0, 10) == pytest.approx(np.arange(10_000) / 1000, abs=0.0015)
