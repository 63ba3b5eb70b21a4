import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from acquisition.filters import Resampler
from acquisition.signals import Analog, SignalChannel
from hardware_configs.ephys import Current, Lfp, Vm
from hardware_configs.experiment import Experiment
from hardware_configs.patch import Patch
from rig.runtime.messages.ephys import Signal
from rig.session.ephys import SessionEphys
from tests.acquisition.harness import Bench


@settings(max_examples=30)
@given(
    rate_hz=st.sampled_from([10_000, 12_500, 20_000, 25_000, 30_000, 33_333, 44_100, 50_000]),
    wanted_hz=st.sampled_from([1000, 10_000]),
    first=st.integers(0, 2**40),
    cuts=st.sets(st.integers(1, 5999), max_size=20),
)
def test_resampling_keeps_a_wave_and_its_phase_and_stops_aliases(rate_hz, wanted_hz, first, cuts):
    def wave(since):
        return np.sin(2 * np.pi * 0.05 * wanted_hz * since / rate_hz)

    since = np.arange(6000)
    alias = np.sin(2 * np.pi * 0.95 * wanted_hz * since / rate_hz) * (rate_hz >= 2 * wanted_hz)
    resample, cuts = Resampler(rate_hz, wanted_hz), sorted(cuts)
    blocks = zip([0, *cuts], np.split(wave(since) + alias, cuts), strict=True)
    parts = [part for at, block in blocks if len((part := resample(first + at, block))[1])]
    values = np.concatenate([values for _, values in parts])
    assert resample.rate_hz == pytest.approx(wanted_hz, rel=1e-3)
    at = parts[0][0] - first + np.arange(len(values)) * rate_hz / resample.rate_hz
    np.testing.assert_allclose(values[10:], wave(at)[10:], atol=0.01)


@pytest.mark.parametrize("rate_hz", [10_000.0, 25_000.0, 50_000.0])
def test_a_patched_cell_comes_through_in_its_own_units_and_on_time(tmp_path, rate_hz):
    bench = Bench(
        tmp_path,
        Experiment(patch=Patch()),
        vm=Vm("ADC1", mv_per_v=50),
        current=Current("adc2", pa_per_v=400),
        lfp=Lfp("ADC3", "V", gain=1000),
        simulated_rate_hz=rate_hz,
    )
    cell, sent = bench.gui.board.cell, []
    generate = cell.generate
    cell.generate = lambda *args: sent.append(generate(*args)) or sent[-1]
    ephys = SessionEphys(bench.run(8).session())
    assert bench.standing() == {}
    for kind, kept_hz, true in zip(
        ("vm", "current", "lfp"), (1e4, 1e4, 1e3), np.concatenate(sent, axis=1), strict=True
    ):
        (stretch,) = ephys.signal(kind)
        assert stretch.rate_hz == kept_hz
        true_s = np.arange(len(true)) / rate_hz / (1 + bench.gui.board.clock.drift_ppm / 1e6)
        error = np.abs(stretch.values - np.interp(stretch.times_s(), true_s, true))
        assert np.quantile(error, 0.99) < {"vm": 0.5, "current": 4, "lfp": 30}[kind]
        assert stretch.times_s()[-1] - stretch.start_s > 7.3


def test_lfp_has_theta_and_breaks_at_a_gap(tmp_path):
    bench = Bench(tmp_path, lfp=Lfp(2), vm=Vm("ADC1")).run(10)
    bench.fault("drop", 1)
    ephys = SessionEphys(bench.run(5).session())
    before, after = ephys.signal("lfp")
    assert after.start_s - before.times_s()[-1] == pytest.approx(1.1, abs=0.4)
    assert [block.continues for block in bench.heard[Signal]].count(False) == 2
    hz, power = signal.welch(before.values, before.rate_hz, nperseg=4000)
    assert hz[power.argmax()] == 8.0
    assert ephys.signal("vm") == []  # this is no patch experiment


def vm_channel(mv_per_v, volts):
    channel = SignalChannel(Analog("vm", "ADC1", mv_per_v, 5.0))
    channel.begin(20_000)
    return channel, lambda second: channel.take(second * 20_000, np.full(20_000, volts), 0)


def test_too_large_a_scale_is_impossible():
    channel, second = vm_channel(1000, -0.62)
    second(0)
    assert "-600 mV" in channel.wrong_scale()
    assert channel.clipping(0) is None


def test_too_small_a_scale_shows_only_after_break_in():
    channel, second = vm_channel(10, -0.62)
    assert not any(second(n) and channel.wrong_scale() for n in range(6))
    channel.broke_in()
    assert "mv_per_v" in [second(n) and channel.wrong_scale() for n in range(6, 11)][-1]


def test_clipping_reaches_the_operator(tmp_path):
    bench = Bench(tmp_path, Experiment(patch=Patch()), vm=Vm("ADC1", mv_per_v=10)).run(3)
    assert "Vm on channel ADC1" in bench.standing()["vm clipping"]


def test_a_patch_experiment_without_vm_says_so(tmp_path):
    assert "ephys.vm" in Bench(tmp_path, Experiment(patch=Patch())).run(2).standing()["channels"]
