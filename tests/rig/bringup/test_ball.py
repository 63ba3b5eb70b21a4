import cmath
import math
from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hardware_configs.errors import InputError
from hardware_configs.loader import load_rig
from hardware_configs.treadmill import Mouse
from rig.bringup.ball_fit import Turn, fit
from rig.devices.treadmill.geometry import surface_cm
from rig.simulated.technician import Truth
from tests.rig.bringup.rigs import Erring, fault, workshop


def assert_close(mouse, truth):
    assert mouse.counts_per_cm == pytest.approx(truth.counts_per_cm, rel=0.01)
    assert abs(math.remainder(mouse.angle_deg - truth.angle_deg, 360)) < 1


def test_it_finds_the_hidden_truth_unattended(gridrig, rig_file):
    comments = [line for line in rig_file.read_text().splitlines() if line.startswith("#")]
    result = gridrig("calibrate", "ball", "--rig", rig_file)
    assert result.returncode == 0, result.stderr
    treadmill = load_rig(rig_file).treadmill
    assert_close(treadmill.front, Truth().front)
    assert_close(treadmill.left, Truth().left)
    assert date.fromisoformat(treadmill.calibrated.removesuffix(" (simulated)"))
    assert [line for line in rig_file.read_text().splitlines() if line.startswith("#")] == comments


@pytest.mark.parametrize(
    ("front", "left"), [((160, 90), (3100, -135)), ((12_000, 180), (400, 179.8))]
)
def test_mice_may_be_mounted_any_way_round(command, rig_file, front, left):
    front, left = Mouse("", *front), Mouse("", *left)
    command("calibrate", "ball", "--rig", rig_file, workshop=workshop(front=front, left=left))
    assert_close(load_rig(rig_file).treadmill.front, front)
    assert_close(load_rig(rig_file).treadmill.left, left)


def test_a_wheel_has_only_its_front_mouse_measured(command, rig_file):
    rig_file.write_text('based_on = "simulated"\n[treadmill]\nkind = "wheel"\ndiameter_cm = 15\n')
    command("calibrate", "ball", "--rig", rig_file)
    assert_close(load_rig(rig_file).treadmill.front, Truth().front)
    assert "left" not in rig_file.read_text()


def test_a_preset_is_measured_and_not_saved(command):
    assert "Not saved" in command("calibrate", "ball", "--rig", "simulated", "--turns", 1).stdout


def mishears(axis, **change):
    return Erring(lambda r: r._replace(**change) if r.axis == axis and r.turns else r)


def overflowing_in_mid_turn():
    person = Erring(lambda r: (r.turns and fault("left", "overflow", 0.1)(person.bench)) or r)
    return person


@pytest.mark.parametrize(
    ("trouble", "words"),
    [
        ({"mice_swapped": True}, "swap treadmill.front.device"),
        ({"prepare": mishears("yaw", turns=2)}, "Count the turns"),
        ({"prepare": mishears("roll", turns=-3)}, "wrong way"),
        ({"prepare": mishears("pitch", action="get_ready")}, "front mouse saw nothing"),
        ({"axis_error_deg": 15}, "about its axis|Count the turns"),
        ({"prepare": overflowing_in_mid_turn()}, "counts were lost"),
        ({"prepare": fault("left", "unplug")}, "treadmill.left.device.*not there"),
    ],
)
def test_a_bad_fit_is_refused(command, rig_file, trouble, words):
    before = rig_file.read_bytes()
    with pytest.raises(InputError, match=words):
        command("calibrate", "ball", "--rig", rig_file, workshop=workshop(**trouble))
    assert rig_file.read_bytes() == before


def test_fictrac_is_sent_to_its_own_calibration(command, rig_file):
    rig_file.write_text('based_on = "simulated"\n[treadmill]\nkind = "fictrac"\n')
    with pytest.raises(InputError, match=r"rig.toml: treadmill.kind: FicTrac"):
        command("calibrate", "ball", "--rig", rig_file)


def test_a_mouse_off_its_pole_is_refused():
    turns = [
        Turn("pitch", 1, {"front": 1000j, "left": 400j}),
        Turn("roll", 1, {"front": 0, "left": 1000j}),
        Turn("yaw", 1, {"front": 1000, "left": 1000}),
    ]
    with pytest.raises(InputError, match=r"left mouse saw 40% .* right angles"):
        fit(turns)


@given(st.floats(2, 40_000), st.floats(-180, 180), st.floats(5, 2000))
def test_the_driver_turns_the_counts_back_into_the_distance(size, angle_deg, distance_cm):
    counts = cmath.rect(size * distance_cm, math.radians(angle_deg))
    there, back = (Turn("pitch", s * distance_cm, {"front": s * counts}) for s in (1, -1))
    found = fit([there, back])["front"]
    mouse = Mouse("", found.counts_per_cm, found.angle_deg)
    assert surface_cm(mouse, counts.real, counts.imag) == pytest.approx((0, distance_cm), abs=1e-6)
