import itertools
import random

import pytest

from hardware_configs.arduino import Valve
from hardware_configs.errors import InputError
from hardware_configs.loader import load_rig
from rig.bringup.valve import opening_times
from rig.bringup.valve_fit import fit, water_ul
from rig.simulated.technician import Truth
from tests.rig.bringup.rigs import Erring, Pins, fault, workshop


@pytest.fixture
def calibrate(command, rig_file):
    def run(*options, **changes):
        options = options or ("--pulses", 20)
        command("calibrate", "valve", "--rig", rig_file, *options, workshop=workshop(**changes))
        return load_rig(rig_file).arduino.valve

    return run


def assert_gives_what_is_asked(valve, truth):
    for volume_ul in (5, 10, 20):
        assert truth.volume_ul(valve.open_ms(volume_ul)) == pytest.approx(volume_ul, rel=0.02)


def test_it_finds_the_hidden_truth_unattended(gridrig, rig_file):
    assert Truth().valve.volume_ul(load_rig(rig_file).arduino.valve.open_ms(10)) < 8
    result = gridrig("calibrate", "valve", "--rig", rig_file)
    assert result.returncode == 0, result.stderr
    valve = load_rig(rig_file).arduino.valve
    assert_gives_what_is_asked(valve, Truth().valve)
    assert valve.calibrated.endswith("(simulated)")


def test_the_longest_times_pass_the_board_and_the_count_is_exact(calibrate):
    pins, slow = Pins(), Valve(0.045, 20)
    times = "--open-ms", 120, "--open-ms", 300, "--open-ms", 490
    valve = calibrate(*times, "--pulses", 12, valve=slow, drop_error=0.01, beside=[pins])
    assert_gives_what_is_asked(valve, slow)
    assert pins.raised == ["valve"] * (10 + 3 * 12)
    assert not pins.high


def test_a_weight_that_is_no_number_is_asked_for_again(calibrate):
    slips = iter(["", "a lot", "-1"])
    person = Erring(types=lambda answer: answer and next(slips, f"{float(answer) * 1000:g} MG"))
    assert_gives_what_is_asked(calibrate(prepare=person), Truth().valve)


def test_no_drop_falls_without_consent(calibrate):
    pins = Pins()
    with pytest.raises(InputError, match="Stopped"):
        calibrate(prepare=Erring(types=lambda _: "no"), beside=[pins])
    assert pins.raised == []


def one_weight_doubled():
    factors = itertools.cycle([1, 2, 1, 1])
    return Erring(types=lambda answer: answer and str(float(answer) * next(factors)))


def breaks_at_the_first_batch(name):
    def hears(request):
        if request.action == "tare":
            fault("arduino", name)(person.bench)
        return request

    person = Erring(hears)
    return person


@pytest.mark.parametrize(
    ("trouble", "words"),
    [
        ({"prepare": one_weight_doubled()}, "not on a line"),
        ({"prepare": Erring(lambda r: r._replace(action="get_ready") if r.action == "tare" else r)},
         "Tare|tare"),
        ({"prepare": Erring(types=lambda a: a and f"{float(a) * 1000:.0f}")}, "in grams"),
        ({"prepare": Erring(types=lambda a: a and str(float(a) + 2))}, "cup on it"),
        ({"prepare": Erring(types=lambda a: a and "0.2")}, "no more water"),
        ({"prepare": Erring(types=lambda _: "")}, "no weight was typed"),
        ({"valve": Valve(0.2, 40)}, "30 ms gave no water"),
        ({"prepare": breaks_at_the_first_batch("lose_replies")}, "did not confirm drop 1 of"),
        ({"prepare": breaks_at_the_first_batch("unplug")}, "did not confirm drop 1 of"),
    ],
)  # fmt: skip
def test_a_bad_fit_is_refused(calibrate, rig_file, trouble, words):
    before = rig_file.read_bytes()
    with pytest.raises(InputError, match=words):
        calibrate("--pulses", 5, drop_error=0, **trouble)
    assert rig_file.read_bytes() == before


@pytest.mark.parametrize(
    "times",
    [[30, 60], [30, 30, 60], [50, 60, 70], [30, 60, 600], [0, 30, 60], [30, 60, float("nan")],
     list(range(10, 100, 10))],
)  # fmt: skip
def test_opening_times_are_bounded(times):
    with pytest.raises(InputError, match="--open-ms"):
        opening_times(times)


def test_the_number_of_pulses_is_bounded(command):
    assert command("calibrate", "valve", "--rig", "simulated", "--pulses", 201).exit_code == 2


@pytest.mark.parametrize("typed", ["0.25", " 0,25 g", "250mg", "+ .250 G", "250,0 mg", "０.２５"])
def test_weights_as_people_type_them(typed):
    assert water_ul(typed) == pytest.approx(250.5)


def test_garbage_is_a_weight_or_nothing_and_never_a_bad_valve():
    draw = random.Random(1)
    for _ in range(3000):
        volume_ul = water_ul("".join(draw.choices("0123456789.,-+ emgn²\0", k=draw.randrange(6))))
        assert volume_ul is None or 0 <= volume_ul < float("inf")
    for _ in range(300):
        with pytest.raises(InputError):
            fit({ms: draw.choice([0, 1e200, 1e-200]) for ms in (30, 60, 100, 150)})
