"""The driver's process against the simulated board, whose pins are the truth."""

import numpy as np
import pytest
from pytest import approx

from hardware_configs.arduino import Arduino, Valve
from hardware_configs.errors import InputError
from rig.devices.arduino import node
from rig.runtime.messages.board import (
    Actuate,
    Actuated,
    BoardState,
    InputEdge,
    SyncBurst,
    SyncPulse,
)
from rig.runtime.messages.simulated import SimulatedPin
from rig.runtime.messages.system import Alarm
from rig.simulated import board
from tests.rig.devices.bench import Bench, make_setup


def make_rig(**arduino):
    return Bench(make_setup(arduino=arduino), board=board.build, arduino=node.build)


@pytest.fixture
def rig():
    rig = make_rig()
    rig.run(2)
    return rig


def widths_ms(rig, pin):
    edges_ns = [change.t_ns for change in rig.seen(SimulatedPin, pin=pin)]
    assert len(edges_ns) % 2 == 0, f"{pin} is still on"
    return (np.diff(edges_ns)[::2] / 1e6).tolist()


def reward(rig, name, volume_ul=10.0):
    rig.send(Actuate, name, "valve", volume_ul=volume_ul)


def statuses(rig):
    return {answer.id: answer.status for answer in rig.seen(Actuated)}


def test_a_reward_opens_the_valve_by_its_calibration_once(rig):
    reward(rig, "a")
    reward(rig, "a")
    rig.run(1)
    reward(rig, "a")
    rig.run(1)
    [answer] = rig.seen(Actuated)
    assert widths_ms(rig, "valve") == [approx(55, abs=0.02)]
    assert (answer.status, answer.volume_ul, answer.duration_ms) == ("done", 10, 55)
    assert answer.t_ns == approx(rig.seen(SimulatedPin, pin="valve")[0].t_ns, abs=20_000)
    assert answer.written_ns == rig.seen(Actuate)[0].t_ns
    assert not rig.seen(Alarm)


def test_a_reward_at_the_very_start_waits_for_the_board():
    rig = make_rig()
    reward(rig, "a")
    rig.run(0.3)
    assert statuses(rig) == {"a": "done"}


@pytest.mark.parametrize("duration_ms", [0, -5, float("nan"), float("inf")])
def test_a_senseless_length_gives_no_pulse(rig, duration_ms):
    rig.send(Actuate, "a", "puff_left", duration_ms)
    rig.run(0.2)
    assert statuses(rig) == {"a": "refused"}
    assert widths_ms(rig, "puff_left") == []


def test_a_stale_stimulus_is_not_given(rig):
    rig.publish("test", [Actuate(rig.now_ns - 500_000_000, "a", "puff_left", 50)])
    rig.run(0.2)
    assert widths_ms(rig, "puff_left") == []
    assert "puff of air was not given" in rig.alarms()


def test_sync_pulses_are_random_and_truly_timed_across_the_wrap(rig):
    rig.run(60)
    true_ns = [change.t_ns for change in rig.seen(SimulatedPin, pin="sync", high=True)]
    pulses = rig.seen(SyncPulse)
    assert [pulse.t_ns for pulse in pulses] == approx(true_ns, abs=20_000)
    assert pulses[0].board_us < 2**32 < pulses[-1].board_us
    intervals_s = np.diff(true_ns[8:]) / 1e9
    assert 1 <= intervals_s.min() < 1.3 and 2.7 < intervals_s.max() <= 3.01
    assert rig.seen(BoardState)[-1].clock_error_ppm == approx(5000, abs=1)


def test_bursts_give_five_pulses_soon_even_with_long_intervals():
    rig = make_rig(sync_interval_s=(20, 60))
    rig.run(1.6)
    assert len(rig.seen(SyncPulse)) >= 5
    rig.run(10)
    assert len(rig.seen(SyncPulse)) == 8
    rig.send(SyncBurst)
    rig.run(1.1)
    assert len(rig.seen(SyncPulse)) >= 13
    rig.run(15)
    assert len(rig.seen(SyncPulse)) == 16


@pytest.mark.parametrize("active_low", [False, True])
def test_a_lick_is_contact_then_release_whatever_the_sensor(active_low):
    rig = make_rig(lick_active_low=active_low)
    for high in (True, False):
        rig.run(1)
        rig.send(SimulatedPin, "lick", high)
    rig.run(0.1)
    truth = [(approx(c.t_ns, abs=20_000), c.high) for c in rig.seen(SimulatedPin, pin="lick")]
    assert [(edge.t_ns, edge.high) for edge in rig.seen(InputEdge)] == truth


@pytest.mark.parametrize(
    ("fault", "seconds", "words"),
    [
        ("reset", 0, "it was reset"),
        ("unplug", 3, "Plug the Arduino in again"),
        ("hang", 3, "does not answer"),
        ("lose_replies", 3, "it stopped answering"),
        ("corrupt", 10, "being damaged"),
    ],
)
def test_no_fault_sticks_the_valve_or_doubles_a_dose(rig, fault, seconds, words):
    # Each reward has its own size, so each opening of the valve names its command.
    sizes_ul = {str(number): 5 + number / 5 for number in range(40)}
    for name, volume_ul in sizes_ul.items():
        reward(rig, name, volume_ul)
        if name == "5":
            rig.run(0.01)
            rig.fault("arduino", fault, seconds)
        rig.run(0.4)
    given_ms = widths_ms(rig, "valve")
    answers = statuses(rig)
    assert len(rig.seen(Actuated)) == len(answers) == 40
    cut_short = [width for width in given_ms if width < 29]
    whole = [str(round(width - 30)) for width in given_ms if width >= 29]
    assert len(cut_short) <= 1 and len(set(whole)) == len(whole)
    assert all(answers[name] != "refused" for name in whole)
    assert {name for name in answers if answers[name] == "done"} - set(whole) <= {"5"}
    assert answers["39"] == "done"
    assert any(words in alarm.text for alarm in rig.seen(Alarm))
    rig.run(35)
    assert rig.alarms() == ""


def test_a_killed_driver_leaves_no_output_on_and_its_successor_repeats_nothing(rig):
    rig.send(Actuate, "a", "tone", 2000, frequency_hz=4000)
    reward(rig, "b")
    rig.kill("arduino")
    rig.run(1)
    assert widths_ms(rig, "tone") == [approx(400, abs=5)]
    rig.revive("arduino")
    reward(rig, "c", 5)
    rig.run(1)
    assert widths_ms(rig, "valve") == approx([55, 30], abs=0.2)


def test_a_driver_restarted_without_its_board_waits_for_it(rig):
    rig.fault("arduino", "unplug", 3)
    rig.kill("arduino")
    rig.revive("arduino")
    rig.run(2)
    assert "No rewards" in rig.alarms()
    rig.run(2)
    assert "No rewards" not in rig.alarms()


def test_an_input_that_changed_while_the_board_was_away_is_reported(rig):
    rig.fault("arduino", "unplug", 1)
    rig.send(SimulatedPin, "pump", True)
    rig.run(2)
    assert [(edge.input, edge.high) for edge in rig.seen(InputEdge)] == [("pump", True)]


def test_stopping_turns_outputs_off_and_answers_what_is_left(rig):
    rig.send(Actuate, "a", "ttl", 900)
    rig.run(0.1)
    reward(rig, "b")
    reward(rig, "c")
    rig.stop(["arduino", "board"])
    assert widths_ms(rig, "ttl") == [approx(100, abs=1)]
    assert statuses(rig) == {"a": "done", "b": "unknown", "c": "refused"}


def test_a_missing_board_or_an_impossible_reward_is_refused_at_once():
    with pytest.raises(InputError, match=r"arduino\.port: board is not there"):
        node.build(make_setup())
    with pytest.raises(InputError, match=r"arduino\.valve: a reward of 10 µl .* 1005 ms"):
        make_rig(valve=Valve(ul_per_ms=0.01))


@pytest.mark.parametrize("interval_s", [(2, 2), (3, 1), (0, 1), (1, float("nan")), (1, 1e9)])
def test_sync_intervals_must_be_a_range(interval_s):
    with pytest.raises(ValueError, match="sync_interval_s"):
        Arduino(sync_interval_s=interval_s)
