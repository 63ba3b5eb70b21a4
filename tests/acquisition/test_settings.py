import pytest

from hardware_configs.errors import InputError
from hardware_configs.loader import load_rig


def ephys(tmp_path, text):
    path = tmp_path / "rig.toml"
    path.write_text(f'based_on = "simulated"\n[ephys]\n{text}\n')
    return load_rig(path).ephys


def test_electrodes_take_names_and_numbers(tmp_path):
    text = 'units = "Sort"\ntetrodes = 1\nelectrodes = { deep = ["CH9", 10] }\nhippocampal = "tt1"'
    settings = ephys(tmp_path, text + '\nlfp = { channel = 3, unit = "µV" }')
    assert settings.sorted_electrodes() == {"TT1": (1, 2, 3, 4), "deep": ("CH9", 10)}
    assert [settings.is_hippocampal(u) for u in ("TT1-2", "TT11-2", "deep-1")] == [
        True,
        False,
        False,
    ]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('host = "tcp://rig:5556"', "only a name"),
        ("broadcaster_port = 5557", "Move the Event Broadcaster"),
        ("zmq_interface = false", "needs broadcaster_port"),
        ("zmq_interface = false\nbroadcaster_port = 6000", "need zmq_interface"),
        ("tetrodes = 2", "both or neither"),
        ('units = "sort"', "both or neither"),
        ('units = "sort"\ntetrodes = 1\nelectrodes = { a = ["4"] }', "4 is used twice"),
        ('units = "sort"\ntetrodes = 1\nelectrodes = { TT1 = [9] }', "taken"),
        ('units = "sort"\nelectrodes = { a = [1, 2, 3, 4, 5] }', "one to 4"),
        ("lfp = { channel = 0 }", "from 1"),
        ('vm = { channel = "CH1" }', "same channel"),
    ],
)
def test_a_contradiction_names_the_file_and_the_fix(tmp_path, text, words):
    with pytest.raises(InputError, match=rf"rig\.toml: ephys.*{words}"):
        ephys(tmp_path, text)
