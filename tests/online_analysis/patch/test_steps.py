import json
import struct

import numpy as np
import pytest
from scipy import signal

from hardware_configs.errors import InputError
from online_analysis.patch.abf import analyze_abf, step_responses
from online_analysis.patch.steps import find_steps, step_properties
from tests.online_analysis.patch.runs import held, record, results_of, with_spikes

BY_EFEL = {
    "171116sh_0018.abf": (-62.5, 107.6, 0.757, [0, 0, 0, 0, 0, 0, 1, 1, 3, 4, 5, 6, 6, 7, 8, 8, 9]),
    "190619B_0003.abf": (-65.7, 271.5, 0.952, [0, 0, 0, 0, 3, 6, 8, 12, 13, 16]),
}


def circuit(current_pa, membrane_mohm, access_mohm, sag=0.0):
    """An electrode in series with a 15 ms membrane, which gives back `sag` over 150 ms."""

    def charged(tau_ms):
        keep = np.exp(-0.1 / tau_ms)
        return signal.lfilter([0, 1 - keep], [1, -keep], current_pa) / 1000

    vm_mv = -65 + access_mohm * charged(0.2) + membrane_mohm * (charged(15) - sag * charged(150))
    return vm_mv + np.random.default_rng(9).normal(0, 0.05, len(vm_mv))


def recorded(current_pa, vm_mv, **settings):
    noisy_pa = current_pa + np.random.default_rng(10).normal(0, 5, len(current_pa))
    return results_of(record({"vm": vm_mv, "current": noisy_pa}), **settings)[0]


@pytest.mark.parametrize("name", BY_EFEL)
def test_real_cells_match_efel(gridrig, real_data, name):
    rest_mv, resistance_mohm, sag_ratio, spikes = BY_EFEL[name]
    found = json.loads(gridrig("steps", real_data / "patch" / name, "--json").stdout)
    assert [sweep["spikes"] for sweep in found["sweeps"]] == spikes
    assert found["resting_mv"] == pytest.approx(rest_mv, abs=1)
    assert found["input_resistance_mohm"] == pytest.approx(resistance_mohm, rel=0.05)
    assert found["sag_ratio"] == pytest.approx(sag_ratio, abs=0.05)
    assert np.ptp(np.diff([sweep["step_pa"] for sweep in found["sweeps"]])) == 0


@pytest.mark.parametrize("name", BY_EFEL)
def test_a_damaged_file_gives_a_result_or_a_sentence(real_data, tmp_path, name):
    whole, path = (real_data / "patch" / name).read_bytes(), tmp_path / "cell.abf"
    random, refused = np.random.default_rng(11), 0
    for reach in [400, 6000] * 12:
        damaged = np.frombuffer(whole, np.uint8).copy()
        damaged[random.integers(4, reach, reach // 100)] = random.integers(256, size=reach // 100)
        path.write_bytes(damaged)
        try:
            json.dumps(analyze_abf(path), allow_nan=False)
        except InputError as error:
            refused += str(error).startswith(str(path))
    assert refused
    for length in (4, 300, 7000, len(whole) // 2):
        path.write_bytes(whole[:length])
        with pytest.raises(InputError, match="damaged or cut short"):
            analyze_abf(path)


def test_a_header_cannot_claim_memory_that_its_file_does_not_justify(tmp_path):
    path = tmp_path / "cell.abf"
    path.write_bytes(b"ABF2" + struct.pack("<III", 0, 512, 2**31 - 1) + bytes(8192))
    with pytest.raises(InputError, match="promises more than it holds"):
        analyze_abf(path)


def test_the_wrong_file_or_channel_is_named(gridrig, real_data, tmp_path):
    (tmp_path / "notes.abf").write_text("time,vm\n")
    for path, words in [
        ("notes.abf", "not an ABF"),
        ("no.abf", "No such file"),
        ("", "not a file"),
    ]:
        with pytest.raises(InputError, match=words):
            analyze_abf(tmp_path / path)
    result = gridrig("steps", real_data / "patch" / "171116sh_0018.abf", "--channel", 3)
    assert result.returncode
    assert "it has channel 0 in mV" in result.stderr


@pytest.mark.parametrize(
    ("membrane_mohm", "access_mohm"), [(34, 0), (34, 60), (150, 25), (60, 140)]
)
def test_the_membrane_and_the_electrode_are_told_apart(membrane_mohm, access_mohm):
    current_pa = held((3, 0), (1, -100), (1, 0), (1, -100), (1, 0))
    cell = recorded(current_pa, circuit(current_pa, membrane_mohm, access_mohm))
    assert [step.start_s for step in cell.steps] == pytest.approx([3, 5], abs=2e-4)
    assert cell.health.resting_mv == pytest.approx(-65, abs=0.05)
    assert cell.health.input_resistance_mohm == pytest.approx(membrane_mohm, rel=0.04)
    assert cell.health.access_resistance_mohm == pytest.approx(access_mohm, abs=2)
    assert cell.health.sag_ratio == pytest.approx(1, abs=0.02)
    assert ("access" in cell.problems) == (access_mohm > 100)


def test_the_bridge_balance_counts_towards_the_access_alarm():
    current_pa = held((3, 0), (0.05, -200), (1, 0))
    vm_mv = circuit(current_pa, 40, 45)
    assert recorded(current_pa, vm_mv).problems == {}
    cell = recorded(current_pa, vm_mv, bridge_balance_mohm=60)
    assert cell.health.access_resistance_mohm == pytest.approx(105, abs=2)
    assert "above 100" in cell.problems["access"]
    assert cell.health.input_resistance_mohm is None  # the pulse was too brief


@pytest.mark.parametrize(
    ("membrane_mohm", "sag", "rate_hz", "expected"),
    [
        (80, 0.6, 20, "stellate"),
        (110, 0.0, 20, "pyramidal"),
        (60, 0.0, 170, "fast-spiking"),
        (400, 0.0, 20, "unclassified"),
    ],
)
def test_the_suggested_type(membrane_mohm, sag, rate_hz, expected):
    current_pa = np.array([held((0.2, 0), (1, step_pa), (0.3, 0)) for step_pa in (-50, 0, 50)])
    vm_mv = np.array([circuit(sweep, membrane_mohm, 0, sag) for sweep in current_pa])
    vm_mv[2] = with_spikes(vm_mv[2], 0.2 + (np.arange(rate_hz) + 0.5) / rate_hz)
    responses = step_responses(vm_mv, current_pa, 10_000)
    assert [(r.step_pa, r.spikes) for r in responses] == [(-50, 0), (0, 0), (50, rate_hz)]
    assert step_properties(responses).suggested_type == expected


def test_steps_are_found_on_a_holding_current_with_hum_and_pauses_are_not():
    current_pa = held((0.5, -80), (0.3, -130), (0.2, -80), (0.3, -130), (0.5, -80))
    hum_pa = 3 * np.sin(2 * np.pi * 50 * np.arange(len(current_pa)) / 10_000)
    found = np.array(find_steps(current_pa + hum_pa, 10_000))
    assert found == pytest.approx(np.array([[5000, 8000, -50], [10_000, 13_000, -50]]), abs=1)
    assert find_steps(hum_pa, 10_000) == []


def test_test_pulses_hum_and_a_holding_current_leave_the_rest_analyzed():
    pulses_pa = np.tile(held((0.95, 0), (0.05, -100)), 10)
    hum_pa = 15 * np.sin(2 * np.pi * 60 * np.arange(100_000) / 10_000)
    cell = recorded(pulses_pa + hum_pa, circuit(pulses_pa, 40, 30))
    assert cell.analyzed_s == pytest.approx(10 - 9 * 0.37, abs=0.3)
    holding_pa = held((20, 0), (40, 100))
    assert recorded(holding_pa, circuit(holding_pa, 40, 30)).analyzed_s == pytest.approx(45, abs=1)
