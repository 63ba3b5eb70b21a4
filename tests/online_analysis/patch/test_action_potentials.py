import numpy as np
import pytest

from online_analysis.patch.action_potentials import find_action_potentials, subthreshold
from tests.online_analysis.patch.runs import record, simulated_signals, with_spikes


@pytest.mark.parametrize("rate_hz", [10_000, 20_000, 50_000])
def test_each_spike_is_found_once_at_its_peak(rate_hz):
    spikes_s = np.array([0.1, 0.105, 0.11, 0.5, 0.9])  # the first three are a burst at 200 Hz
    noise_mv = np.random.default_rng(0).normal(-60, 0.3, rate_hz)
    found = find_action_potentials(with_spikes(noise_mv, spikes_s, rate_hz), rate_hz)
    assert found.peak / rate_hz == pytest.approx(spikes_s, abs=1e-4)
    assert found.height_mv == pytest.approx(80, abs=1.5)
    assert found.half_width_ms == pytest.approx(0.94, abs=0.1)


def test_a_plateau_is_no_spike_but_those_that_ride_on_it_are():
    vm_mv = np.random.default_rng(1).normal(-60, 1.0, 10_000)
    vm_mv[2000:8000] += 40
    assert np.count_nonzero(np.diff((vm_mv > -20).astype(int)) > 0) > 1000
    assert len(find_action_potentials(vm_mv, 10_000).peak) == 0
    found = find_action_potentials(with_spikes(vm_mv, [0.3, 0.6], height_mv=35), 10_000)
    assert found.peak == pytest.approx([3000, 6000], abs=2)


def test_spikes_are_cut_out_and_nothing_else_is_touched():
    slope_mv = np.linspace(-65, -55, 10_000)
    vm_mv = with_spikes(slope_mv, [0.3, 0.306, 0.7])
    cut_mv = subthreshold(vm_mv, 10_000, find_action_potentials(vm_mv, 10_000))
    assert cut_mv == pytest.approx(slope_mv, abs=0.01)
    assert np.array_equal(cut_mv[3200:6980], vm_mv[3200:6980])


def test_a_spike_on_the_border_of_two_chunks_counts_once():
    spikes_s = [0.9999, 1.5, 2.0001, 2.4]
    recording = record({"vm": with_spikes(np.full(40_000, -60.0), spikes_s)}, block_s=0.013)
    assert recording.spikes.between(0, 4)[0] == pytest.approx(spikes_s, abs=1e-6)
    assert recording.vm_mv.between(0, 4) == pytest.approx(-60, abs=0.01)


def test_every_threshold_crossing_of_the_simulated_cell_is_found():
    signals, cell = simulated_signals(24)
    recording = record(signals)
    own_s, evoked_s = (t.between(0, 24)[0] for t in (recording.spikes, recording.evoked_spikes))
    true_s = np.array(cell.spike_times_s)
    in_step = (true_s > 11) & (true_s < 12)
    assert min(in_step.sum(), (~in_step).sum()) > 10
    assert evoked_s == pytest.approx(true_s[in_step] + 0.0005, abs=0.0003)
    assert own_s == pytest.approx(true_s[~in_step] + 0.0005, abs=0.0003)
