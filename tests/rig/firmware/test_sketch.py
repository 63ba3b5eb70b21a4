"""What only the compiled sketch can show."""

import numpy as np
import pytest
from pytest import approx

from hardware_configs.errors import InputError
from rig.devices.arduino.events import Connected, Lost
from rig.firmware.build import build_firmware
from tests.rig.firmware.boards import LED_PIN, MS, TONE_PIN, Bench


@pytest.fixture
def uno(emulated_board):
    return Bench(emulated_board(0.0, 0)).connect()


@pytest.mark.parametrize("tone_hz", [200, 3000, 12_000, 40_000])
def test_the_tone_has_its_pitch_and_leaves_the_speaker_off(uno, tone_hz):
    uno.pulse("tone", 32, tone_hz)
    uno.run(40)
    toggles_ns = uno.board.pin_edges_ns[TONE_PIN]
    assert 1e9 / (2 * np.diff(toggles_ns[1:-1]).mean()) == approx(tone_hz, rel=0.005)
    assert uno.board.pins == 0


def test_the_led_and_the_sync_line_switch_in_the_same_cycle(uno):
    uno.pulse("sync", 5)
    uno.run(10)
    assert len(uno.board.edges_ns("sync")) == 2
    assert uno.board.pin_edges_ns[LED_PIN] == uno.board.edges_ns("sync")


def test_the_watchdog_closes_the_valve_if_the_sketch_hangs(uno):
    uno.pulse("valve", 20)
    uno.run(5)
    uno.board.hang()
    hung_ns = uno.now_ns
    uno.run(300)
    _, closed_ns = uno.board.edges_ns("valve")
    assert (closed_ns - hung_ns) / MS == approx(128, abs=10)
    assert uno.seen(Lost) == [Lost("it was reset")]
    assert len(uno.seen(Connected)) == 2


def test_a_missing_tool_chain_is_named_with_its_fix(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(InputError, match="apt install arduino-builder"):
        build_firmware(tmp_path)
