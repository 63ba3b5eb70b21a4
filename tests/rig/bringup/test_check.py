"""Each item passes on a sound rig, and fails on one that is broken in just that way."""

import dataclasses
import json
import os
from contextlib import closing, contextmanager

import pytest

from hardware_configs.arduino import Valve
from hardware_configs.ephys import Ephys, Lfp
from hardware_configs.infusion import Pump
from hardware_configs.treadmill import Mouse
from rig.bringup.board import opened_board
from rig.bringup.checks import computer
from rig.bringup.checks.arduino import check_board
from rig.bringup.checks.everything import check_board_and_ephys, check_mice, check_pumps
from rig.bringup.checks.sync import judge_sync
from rig.runtime.messages.simulated import SimulatedPin
from rig.runtime.wires import Wires
from rig.simulated import board_model
from rig.simulated.workbench import power
from tests.rig.bringup.rigs import RIG, Erring, Pins, changed, fault, workshop

PUMP = Pump("left", "ne-1000", simulated=True, syringe_diameter_mm=0.7)


def by_name(findings):
    findings = list(findings)
    assert all(f.message and (f.fix or f.status == "pass") for f in findings)
    return {f.name: f"{f.status}: {f.message} {f.fix}" for f in findings}


def test_the_simulated_rig_is_ready(gridrig, tmp_path):
    result = gridrig("check", "--rig", "simulated", "--json", cwd=tmp_path)
    report = json.loads(result.stdout)
    assert (result.returncode, report["ok"]) == (0, True), result.stdout
    assert all(set(item) == {"name", "status", "message", "fix"} for item in report["checks"])
    assert {item["name"] for item in report["checks"] if item["status"] == "pass"} >= {
        "polling rate", "mouse agreement", "firmware version", "serial line", "lick sensor",
        "Open Ephys", "channels", "Open Ephys control", "sync pulses", "pump left", "pump right",
    }  # fmt: skip
    assert list(tmp_path.iterdir()) == []


def test_missing_devices_fail_and_the_rest_is_still_tried(command, tmp_path):
    (tmp_path / "rig.toml").write_text(
        f'[treadmill]\nkind = "wheel"\nfront.device = "{tmp_path}/a"\n'
        f'[arduino]\nport = "{tmp_path}/b"'
    )
    blind = dataclasses.replace(workshop(), check_display=lambda _: [])
    result = command("check", "--rig", tmp_path / "rig.toml", workshop=blind)
    assert result.exit_code == 1
    for words in ("FAIL  polling rate", "FAIL  firmware", "Plug it in", "disk space", "NOT READY"):
        assert words in result.stdout


def test_a_bad_rig_file_is_a_finding_too(command, rig_file):
    rig_file.write_text("[treadmil]")
    result = command("check", "--rig", rig_file, "--json")
    (finding,) = json.loads(result.stdout)["checks"]
    assert (result.exit_code, finding["status"]) == (1, "fail")
    assert finding["fix"] == 'Did you mean "treadmill"?'


def test_a_running_session_keeps_its_picture(command, rig_file):
    careful = dataclasses.replace(workshop(), check_display=lambda _: pytest.fail("it drew"))
    with power(RIG, "arduino") as bench:
        port = bench.rig.arduino.port
        rig_file.write_text(f'treadmill.simulated = true\narduino.port = "{port}"')
        with closing(Wires().serial(port, 9600, "")):
            result = command("check", "--rig", rig_file, workshop=careful)
    assert result.exit_code == 1
    assert "SKIP  display" in result.stdout


STILL = {"hears": lambda request: request._replace(action="get_ready")}
FICTRAC = changed(treadmill={"kind": "fictrac"})


@pytest.mark.parametrize(
    ("rig", "trouble", "name", "start"),
    [
        (RIG, {}, "polling rate", "pass: The mice report at: front 1000 Hz, left 1000 Hz"),
        (RIG, {"ms_a_report": 2}, "polling rate", "warn: The mice report at: front 500 Hz"),
        (RIG, {"ms_a_report": 8}, "polling rate", "fail: The mice report at: front 125 Hz"),
        (RIG, {"left": Mouse("", 1)}, "polling rate", "fail: Too little motion came from the left"),
        (RIG, {"prepare": Erring(**STILL)}, "polling rate", "fail: Too little"),
        (RIG, {"prepare": Erring(**STILL, present=False)}, "polling rate", "warn: Not measured"),
        (RIG, {"left": Mouse("", 1400)}, "mouse agreement", "warn"),
        (RIG, {"left": Mouse("", 1800, 180)}, "mouse agreement", "fail"),
        (changed(treadmill={"kind": "wheel"}), {}, "polling rate", "pass"),
        (FICTRAC, {}, "polling rate", "pass: FicTrac sends 200"),
        (FICTRAC, {"prepare": fault("fictrac", "silence")}, "polling rate", "fail"),
    ],
)
def test_treadmill(rig, trouble, name, start):
    assert by_name(check_mice(rig, workshop(**trouble)))[name].startswith(start)


def board_findings(prepare=lambda bench: None, steps_a_pause=1, **settings):
    """On the virtual clock, where a round trip is one pause, and as if the board were real."""
    with power(changed(arduino=settings), "arduino", virtual=True) as bench:
        prepare(bench)
        pause = bench.pause
        bench.pause = lambda wires: [pause(wires) for _ in range(steps_a_pause)]
        with opened_board(bench) as board:
            return by_name(
                check_board(board, changed(arduino=settings | {"simulated": False}).arduino)
            )


def test_a_slow_round_trip_fails():
    assert board_findings(steps_a_pause=2)["round trip"].startswith("fail: The board answers in 20")


def test_a_noisy_line_fails():
    assert board_findings()["serial line"].startswith("pass")
    assert board_findings(fault("arduino", "corrupt"))["serial line"].startswith("fail")


@pytest.mark.parametrize("active_low", [False, True])
def test_a_stuck_lick_sensor_fails(active_low):
    def touch(bench):
        bench.send(SimulatedPin(bench.clock(), "lick", True))

    assert board_findings(lick_active_low=active_low)["lick sensor"].startswith("pass")
    assert board_findings(touch, lick_active_low=active_low)["lick sensor"].startswith("fail")


def test_other_firmware_fails(monkeypatch):
    monkeypatch.setattr(board_model, "_VERSION", bytes([9, 1]))
    found = by_name(check_board_and_ephys(RIG, workshop()))
    assert found["firmware version"].startswith("fail")
    assert "firmware 9.1, not 1.x. Run `gridrig flash`" in found["firmware version"]


EPHYS = changed(ephys=Ephys(simulated=True, lfp=Lfp("CH1")))


def test_a_wrong_line_and_channel_fail_and_the_animal_gets_nothing():
    def misconfigure(bench):
        bench.rig = changed(bench.rig, ephys={"sync_line": 3, "lfp": Lfp("CH99")})

    pins = Pins()
    found = by_name(check_board_and_ephys(EPHYS, workshop(misconfigure, beside=[pins])))
    assert found["sync pulses"].startswith("fail")
    assert "Set ephys.sync_line = 1" in found["sync pulses"]
    assert found["channels"].startswith("fail: Not sent: CH99")
    assert set(pins.raised) == {"sync"}


def test_a_loose_sync_wire_fails():
    found = by_name(check_board_and_ephys(EPHYS, workshop(fault("open_ephys", "no_sync"))))
    assert found["sync pulses"].startswith("fail: Open Ephys saw 0 of")


def test_a_stopped_gui_fails():
    found = by_name(check_board_and_ephys(EPHYS, workshop(fault("open_ephys", "stop"))))
    assert [found[name][:4] for name in ("Open Ephys", "Open Ephys control", "sync pulses")] == [
        "fail", "fail", "skip",
    ]  # fmt: skip


@pytest.mark.parametrize(
    ("seen", "status"), [(15, "pass"), (13, "pass"), (4, "fail"), (16, "fail")]
)
def test_sync_fails_on_too_few_edges_and_on_too_many(seen, status):
    assert judge_sync(15, {2: seen}, 2).status == status


def test_a_silent_pump_fails_alone():
    rig = changed(pumps=(PUMP, Pump("right", "pump-11-elite", True, syringe_diameter_mm=0.7)))
    found = by_name(check_pumps(rig, workshop(fault("left", "silence"))))
    assert [found["pump left"][:4], found["pump right"][:4]] == ["fail", "pass"]


@contextmanager
def as_an_ordinary_user():
    user = os.geteuid()
    os.seteuid(user or 65534)
    try:
        yield
    finally:
        os.seteuid(user)


def test_permissions():
    with power(RIG, "arduino") as bench:
        rig = changed(bench.rig, arduino={"simulated": False})
        assert computer.check_permissions(rig).status == "pass"
        terminal = os.path.realpath(rig.arduino.port)
        os.chmod(terminal, 0o400)  # noqa: PTH101
        with as_an_ordinary_user():
            finding = computer.check_permissions(changed(rig, arduino={"port": terminal}))
    assert (finding.status, terminal in finding.message) == ("fail", True)


def test_priority(monkeypatch):
    policy = os.sched_getscheduler(0)
    computer.check_priority(RIG)
    assert os.sched_getscheduler(0) == policy

    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr(os, "sched_setscheduler", refuse)
    real = changed(arduino={"simulated": False})
    rigs = real, RIG, changed(real, realtime=False)
    assert [computer.check_priority(rig).status for rig in rigs] == ["fail", "warn", "skip"]


def test_disk(tmp_path):
    def status(folder, low_disk_gb=0):
        rig = changed(sessions_folder=str(tmp_path / folder), low_disk_gb=low_disk_gb)
        return computer.check_disk(rig).status

    (tmp_path / "file").touch()
    (tmp_path / "unmounted").symlink_to(tmp_path / "nowhere")
    assert status("new/folder") == "pass"
    assert [status(".", 1e9), status("file/a"), status("unmounted/a")] == ["fail"] * 3


@pytest.mark.parametrize(
    ("calibrated", "status"),
    [("2026-03-01", "pass"), ("", "warn"), ("2026-03-01 (simulated)", "fail")],
)
def test_calibration(calibrated, status):
    arduino = {"simulated": False, "valve": Valve(calibrated=calibrated)}
    assert (
        computer.check_calibration(changed(arduino=arduino, display={"mode": "window"})).status
        == status
    )
