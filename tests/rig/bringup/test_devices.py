import os
import re
from types import SimpleNamespace

import pytest

from hardware_configs.errors import InputError
from rig.bringup import access, inventory
from rig.bringup.inventory import Device
from rig.bringup.person import Keyboard
from rig.runtime.priority import ask_for_realtime
from tests.rig.bringup.rigs import Erring, workshop


@pytest.fixture(autouse=True)
def computer(tmp_path, monkeypatch):
    """Two like mice, a keyboard, an Uno, and an FTDI adapter without a serial number."""

    def link(name, node):
        (tmp_path / "dev" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "dev" / node).touch()
        (tmp_path / "dev" / name).symlink_to(tmp_path / "dev" / node)

    inputs = [("c068", "G500\x1b[2J", "mouse"), ("c068", "G500", "mouse"), ("c31c", "Keys", "kbd")]
    for number, (product, name, kind) in enumerate(inputs):
        for bus in ("usb", "usbv2"):
            link(f"input/by-path/pci-0-{bus}-0:{number}:1.0-event-{kind}", f"input/event{number}")
        facts = tmp_path / f"sys/class/input/event{number}/device"
        (facts / "id").mkdir(parents=True)
        for file, text in {"name": name, "id/vendor": "046d", "id/product": product}.items():
            (facts / file).write_text(f"{text}\n")
    ports = []
    for node, vid, pid, number in [("ttyACM0", 0x2341, 0x43, "75"), ("ttyUSB0", 0x403, 0x6001, "")]:
        link(f"serial/by-id/usb-{node}", node)
        link(f"serial/by-path/pci-{node}", node)
        device = str(tmp_path / "dev" / node)
        ports.append(SimpleNamespace(device=device, vid=vid, pid=pid, serial_number=number))
        ports[-1].product = None
    monkeypatch.setattr(inventory, "_ROOT", tmp_path)
    monkeypatch.setattr(inventory.list_ports, "comports", lambda: ports)
    monkeypatch.setattr(Keyboard, "present", False)


def test_each_device_is_listed_once_by_its_stable_name(command):
    output = command("devices").stdout
    assert re.findall(r"/dev/(\S+)  ", output) == [
        "input/by-path/pci-0-usb-0:0:1.0-event-mouse",
        "input/by-path/pci-0-usb-0:1:1.0-event-mouse",
        "serial/by-id/usb-ttyACM0",
        "serial/by-path/pci-ttyUSB0",
    ]
    assert "G500 (046d:c068)" in output
    assert "Arduino Uno (2341:0043)" in output
    assert "\x1b" not in output


def test_the_rules_name_these_devices_and_no_keyboard(command):
    output = command("devices").stdout
    assert re.findall(r'idVendor}=="(\w+)", ATTRS{idProduct}=="(\w+)"', output) == [
        ("046d", "c068"), ("0403", "6001"), ("2341", "0043"),
    ]  # fmt: skip
    assert 'ATTR{latency_timer}="1"' in output


def test_the_limits_entry_grants_what_the_loop_asks_for(command, monkeypatch):
    asked = []
    monkeypatch.setattr(os, "sched_setscheduler", lambda *call: asked.append(call[2]))
    ask_for_realtime()
    granted = re.search(r"@gridrig - rtprio (\d+)", command("devices").stdout)
    assert int(granted[1]) >= asked[0].sched_priority


def test_a_device_cannot_write_its_own_rule():
    assert "RUN" not in "".join(access.instructions([Device("", "", '1:2", RUN+="x')], []))


def told(output):
    return re.findall(r'\[treadmill.(\w+)\]\s+device = ".*/(\w+).mouse"', output)


@pytest.mark.parametrize(("swapped", "first"), [(False, "front"), (True, "left")])
def test_turning_the_ball_tells_the_mice_apart(command, swapped, first):
    result = command("devices", "--rig", "simulated", workshop=workshop(mice_swapped=swapped))
    (second,) = {"front", "left"} - {first}
    assert told(result.stdout) == [("front", first), ("left", second)]


@pytest.mark.parametrize(
    ("change", "words", "found"),
    [
        ({"axis": "yaw"}, "about as much", 0),
        ({"axis": "pitch"}, "same mouse", 1),
        ({"action": "get_ready"}, "No mouse moved", 0),
    ],
)
def test_a_wrong_turn_names_no_mouse(command, change, words, found):
    person = Erring(
        lambda request: request._replace(**change) if request.action == "spin" else request
    )
    output = command("devices", "--rig", "simulated", workshop=workshop(person)).stdout
    assert words in output
    assert len(told(output)) == found
    assert "udev" in output


@pytest.fixture
def stdin():
    reading, writing = os.pipe()
    kept = os.dup(0)
    os.dup2(reading, 0)
    with os.fdopen(writing, "wb", buffering=0) as keys:
        yield keys
    os.dup2(kept, 0)
    os.close(kept)
    os.close(reading)


def test_the_keyboard_gives_whole_lines_and_never_waits(stdin):
    keyboard = Keyboard()
    stdin.write(b"0.")
    assert keyboard.answer() is None
    stdin.write(b"25\r\n\n\xff")
    assert [keyboard.answer(), keyboard.answer(), keyboard.answer()] == ["0.25", "", None]
    stdin.close()
    assert keyboard.answer() == "\ufffd"
    with pytest.raises(InputError, match="No answer"):
        keyboard.answer()
