"""The simulated cells, and the signatures that must emerge from each model's inputs."""

from functools import cache

import numpy as np
import pytest

from hardware_configs.patch import SimulatedPatch
from rig.simulated.patch.attractor import recurrent_inhibition
from rig.simulated.patch.cell import PatchedCell
from tests.online_analysis.patch.runs import record, results_of, simulated_signals


@cache
def analysed(model, seconds=106):
    return results_of(record(simulated_signals(seconds, model=model)[0]))[0]


def precesses(fit):
    return fit.slope_deg_per_field < -35 and fit.p < 0.001


def test_the_stellate_cell_has_the_papers_properties():
    signals, _ = simulated_signals(22, access_mohm=0, steps_pa=(-150,) * 10)
    vm_mv = signals["vm"][20_000:].reshape(10, 200, 100).mean(axis=(0, 2))
    rest_mv = vm_mv[50:100].mean()
    steady_mv, peak_mv = vm_mv[170:].mean() - rest_mv, vm_mv.min() - rest_mv
    assert rest_mv == pytest.approx(-62, abs=1)
    assert steady_mv / -0.150 == pytest.approx(34, abs=2)
    assert steady_mv / peak_mv == pytest.approx(0.61, abs=0.03)


def test_interference_precesses_and_swells_theta_with_little_ramp():
    cell = analysed("interference")
    assert precesses(cell.precession.spikes_vs_lfp)
    assert cell.theta_change_mv > 2
    assert abs(cell.ramp_mv) < 1


def test_the_attractor_ramps_and_does_not_precess():
    cell = analysed("attractor")
    assert cell.ramp_mv > 3
    assert abs(cell.theta_change_mv) < 1
    assert abs(cell.precession.spikes_vs_lfp.r) < 0.2


def test_on_a_ramp_spikes_precess_against_both_thetas():
    fits = analysed("ramp").precession
    assert precesses(fits.spikes_vs_lfp)
    assert precesses(fits.spikes_vs_vm_theta)
    assert not precesses(fits.vm_theta_vs_lfp)


def test_the_hybrid_ramps_and_precesses_against_the_lfp_alone():
    cell = analysed("hybrid")
    assert cell.ramp_mv > 3
    assert precesses(cell.precession.spikes_vs_lfp)
    assert precesses(cell.precession.vm_theta_vs_lfp)
    assert abs(cell.precession.spikes_vs_vm_theta.slope_deg_per_field) < 20
    assert np.diff([field.start_cm for field in cell.fields]) == pytest.approx(57.7, abs=3)


def test_barrys_cell_fires_at_its_two_rates_in_the_grids_fields():
    high, low = analysed("barry", 200).maps, analysed("barry-low", 200).maps
    assert np.nanmax(high.rate_hz) == pytest.approx(5.11, rel=0.2)
    assert 0.2 < np.nanmax(low.rate_hz) < 1
    phase = np.cos(2 * np.pi * (high.x_cm - 42) / 57.7)
    assert np.nanmean(high.rate_hz[phase > 0.7]) > 1.5 * np.nanmean(high.rate_hz[phase < -0.7])


def test_the_attractors_pattern_is_a_hexagonal_lattice():
    first, second = np.array([[0, 1, 0, 1, 1 / 3], [0, 0, 1, 1, 2 / 3]])
    inhibition = recurrent_inhibition(first, second)
    assert inhibition[:4] == pytest.approx(inhibition[0])
    assert inhibition[4] > 2 * inhibition[0]
    ring = recurrent_inhibition(*np.array([[1, 1, 0, -1, -1, 0], [0, 1, 1, 0, -1, -1]]) / 4)
    assert ring == pytest.approx(ring[0], rel=0.02)


@pytest.mark.parametrize("rate_hz", [10_000, 31_250, 44_100, 50_000])
def test_the_signals_do_not_depend_on_the_blocks(rate_hz):
    whole = np.array(PatchedCell(SimulatedPatch(), rate_hz, 2).generate(4 * rate_hz, 10, 0))
    cell = PatchedCell(SimulatedPatch(), rate_hz, 2)
    cuts = np.sort(np.random.default_rng(0).integers(0, 4 * rate_hz, 300))
    sizes = np.diff(cuts, prepend=0, append=4 * rate_hz)
    assert np.array_equal(np.hstack([cell.generate(int(n), 10, 0) for n in sizes]), whole)
    assert np.argmax(whole[1] < -75) == 3 * rate_hz
