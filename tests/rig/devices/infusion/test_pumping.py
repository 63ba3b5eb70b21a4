"""Serial pumps: the dose is given once, whatever fails."""

import random

import pytest
from pytest import approx

from hardware_configs.errors import InputError
from hardware_configs.infusion import Pump
from rig.runtime.messages.infusion import InfusionCommand, InfusionEntry, InfusionsEnded
from rig.runtime.messages.system import Marker
from rig.session.infusion_log import LOG_FILE, read_entries
from tests.rig.devices.infusion.lab import KINDS, dose, serial_pump


@pytest.fixture(params=KINDS)
def kind(request):
    return request.param


@pytest.fixture
def due(make_lab, kind):
    lab = make_lab([serial_pump(kind)], [dose()])
    lab.enter(1)
    return lab


@pytest.fixture
def lab(due):
    """Ten seconds into the infusion."""
    due.press("confirm")
    due.run(10)
    return due


@pytest.mark.parametrize("address", [0, 7])
def test_a_confirmed_infusion_runs_to_its_target_and_is_logged(make_lab, kind, address):
    lab = make_lab([serial_pump(kind, address=address)], [dose()])
    lab.press("confirm")
    assert "No infusion can take `confirm`" in lab.alarms()
    lab.enter(1)
    lab.press("start")
    lab.run(20)
    assert lab.model().pushed_ul == 0
    assert "Confirm to start the pump: muscimol, left" in lab.alarms()
    assert "0.3 µl of 0.5 µg/µl at 0.6 µl/min into hippocampus" in lab.state.confirmation

    lab.press("confirm")
    lab.press("confirm")
    lab.run(16)
    assert lab.state.infusions[0].delivered_ul == approx(lab.model().pushed_ul, abs=0.01)
    assert lab.state.time_zero_ns is None and not lab.seen(InfusionsEnded)
    lab.run(16)
    [record] = lab.state.infusions
    assert (lab.model().pushed_ul, lab.model().diameter_mm) == (approx(0.3), 0.729)
    assert (record.delivered_ul, record.delivered_by, record.dose_ug) == (0.3, "pump", 0.15)
    assert (record.end_ns - record.start_ns) / 1e9 == approx(30, abs=0.15)
    assert lab.state.time_zero_ns == record.end_ns
    assert lab.seen(InfusionsEnded, block=1)

    assert "Retract" not in lab.alarms()
    assert lab.state.step.due_ns == record.end_ns + 30e9
    lab.run(30)
    assert "Retract the cannula" in lab.alarms()
    lab.press("retract")
    assert lab.alarms() == ""
    assert lab.kinds() == ["start", "end", "retract"]
    assert read_entries(lab.setup.folder) == lab.seen(InfusionEntry)
    assert "Infusion 1 (muscimol, left) ended at 0.3 µl" in lab.seen(Marker)[1].text


def test_only_a_simulated_pump_starts_unasked(make_lab):
    pumps = [serial_pump(KINDS[0], "left", simulated=True), serial_pump(KINDS[1], "right")]
    lab = make_lab(pumps, [dose("left"), dose("right")])
    lab.enter(1)
    lab.run(40)
    assert (lab.model("left").pushed_ul, lab.model("right").pushed_ul) == (approx(0.3), 0)
    assert not lab.seen(InfusionsEnded)


def test_two_syringes_on_one_pump_are_one_run(make_lab, kind):
    lab = make_lab([serial_pump(kind, simulated=True)], [dose("left"), dose("right")])
    lab.enter(1)
    lab.run(70)
    assert lab.model().pushed_ul == approx(0.3)
    assert [record.delivered_ul for record in lab.state.infusions] == [0.3, 0.3]


def test_sides_minutes_apart_put_time_zero_at_the_last_end(make_lab, kind):
    lab = make_lab([serial_pump(kind)], [dose(), dose("right", delay_minutes=1, volume_ul=0.2)])
    lab.enter(1)
    lab.run(70)
    lab.press("confirm")
    lab.run(50)
    lab.press("confirm")
    lab.run(12)
    assert lab.model().pushed_ul == approx(0.3) and not lab.seen(InfusionsEnded)
    lab.press("confirm")
    lab.run(25)
    assert lab.model().pushed_ul == approx(0.5)
    assert lab.state.time_zero_ns == lab.state.infusions[1].end_ns
    assert lab.seen(InfusionsEnded)


@pytest.mark.parametrize("cause", ["pause", "stall"])
def test_after_a_pause_or_stall_only_the_rest_is_given_and_only_when_confirmed(lab, cause):
    lab.press("pause") if cause == "pause" else lab.fault("pump", "stall")
    lab.run(5)
    assert ("has stalled" in lab.alarms()) == (cause == "stall")
    lab.press("resume")
    lab.restart()
    lab.run(15)
    assert lab.model().pushed_ul == approx(0.1, abs=0.01)
    lab.press("confirm")
    lab.run(30)
    assert lab.model().pushed_ul == approx(0.3, abs=0.001)
    assert lab.kinds() == ["start", cause, "resume", "end"]
    [(since_ns, to_ns)] = lab.state.infusions[0].pauses_ns
    assert (to_ns - since_ns) / 1e9 == approx(20, abs=0.6)
    assert "stalled" not in lab.alarms()


def test_ending_early_stops_the_pump_and_logs_its_figure(lab):
    lab.press("end")
    lab.run(30)
    [record] = lab.state.infusions
    assert record.delivered_ul == approx(lab.model().pushed_ul, abs=0.001) == approx(0.1, abs=0.01)
    assert lab.kinds() == ["start", "end"]


def test_ending_a_stalled_infusion_puts_time_zero_where_the_flow_stopped(lab):
    lab.fault("pump", "stall")
    stalled_ns = lab.now_ns
    lab.run(30)
    lab.press("end")
    lab.run(1)
    assert lab.state.time_zero_ns == approx(stalled_ns, abs=0.2e9)
    assert lab.state.infusions[0].pauses_ns == ()
    assert "stalled" not in lab.alarms()


def test_ending_calls_off_a_start_in_progress(due):
    due.press("confirm")
    due.run(0.13)
    due.press("end")
    due.run(10)
    assert (due.model().pushed_ul, due.kinds()) == (0, [])


@pytest.mark.parametrize("restart", [False, True])
def test_after_a_power_cut_the_pump_is_never_run_again(lab, restart):
    lab.fault("pump", "power_cut", 5)
    if restart:
        lab.restart(6)
    lab.run(10)
    assert "lost power" in lab.alarms()
    lab.press("confirm")
    lab.press("confirm", 1)
    lab.run(30)
    assert lab.model().pushed_ul == approx(0.1, abs=0.01)
    lab.press("end")
    [record] = lab.state.infusions
    assert "lost power" in record.faults[-1]
    if not restart:
        assert record.delivered_ul == approx(0.1, abs=0.01)


@pytest.mark.parametrize("fault", ["silence", "unplug"])
def test_a_pump_out_of_touch_stops_itself_and_its_end_is_worked_out(lab, fault):
    lab.fault("pump", fault, 40)
    lab.run(4)
    assert "does not answer" in lab.alarms()
    lab.run(40)
    [record] = lab.state.infusions
    assert lab.kinds() == ["start", "silence", "end"]
    assert lab.model().pushed_ul == approx(0.3)
    assert (record.end_ns - record.start_ns) / 1e9 == approx(30, abs=0.2)
    assert "does not answer" not in lab.alarms()


def test_an_end_asked_of_a_silent_pump_is_logged_and_reaches_it_later(lab):
    lab.fault("pump", "silence", 6)
    lab.run(4)
    lab.press("end")
    lab.run(30)
    assert lab.kinds() == ["start", "silence", "end"]
    assert lab.model().pushed_ul < 0.2
    assert "may have gone on" in lab.state.log[-1].text


@pytest.mark.parametrize("killed_at_s", [0.05, 0.15, 0.25, 0.3, 0.35, 0.4, 0.5, 5, 31])
def test_killed_at_any_moment_it_never_gives_the_dose_twice(make_lab, kind, killed_at_s):
    lab = make_lab([serial_pump(kind, simulated=True)], [dose()])
    lab.enter(1)
    lab.run(killed_at_s)
    lab.log[:] = [message for message in lab.log if type(message) is not InfusionEntry]
    lab.restart(1)  # with the recorder's copy lost, too
    lab.run(33)
    lab.restart(1)
    lab.run(5)
    assert lab.model().pushed_ul == approx(0.3)
    assert lab.kinds() == ["start", "end"]


def test_a_confirmation_does_not_outlive_a_restart_or_a_freeze(due):
    due.kill("infusion")
    due.run(1)
    due.press("confirm")
    due.restart(1)
    due.publish("test", [InfusionCommand(due.now_ns - 6 * 10**9, "confirm")])
    due.run(5)
    assert due.model().pushed_ul == 0


def test_a_pump_that_mishears_its_target_is_not_started(due):
    model = due.model()
    hear = model.answer
    model.answer = lambda command: hear(command.replace("0.3", "3.0"))
    due.press("confirm")
    due.run(5)
    assert model.pushed_ul == 0
    assert "was not started: it has a target of 3 µl after being set to 0.3" in due.alarms()


def test_a_pump_that_overruns_is_stopped(lab):
    lab.model().stop_at_ul = 99
    lab.run(40)
    assert lab.model().pushed_ul < 0.315
    assert "did more than it was set to" in lab.alarms()


def test_no_pump_starts_unless_its_start_is_on_the_disk(due):
    (due.setup.folder / LOG_FILE).mkdir()
    due.press("confirm")
    due.run(5)
    assert due.model().pushed_ul == 0
    assert "cannot be written" in due.alarms()


def test_the_end_of_the_session_stops_the_pump(lab):
    lab.stop(["infusion"])
    lab.kill("infusion")
    lab.run(30)
    assert lab.model().pushed_ul == approx(0.1, abs=0.01)
    assert lab.kinds() == ["start", "end"]


@pytest.mark.parametrize("seed", range(5))
def test_garbage_in_replies_never_crashes_it_or_adds_to_the_dose(make_lab, kind, seed):
    lab, rng = make_lab([serial_pump(kind)], [dose()]), random.Random(seed)
    model = lab.model()
    reply = model.receive

    def garbled(data):
        clean = reply(data)
        if rng.random() > 0.1:
            return clean
        cut = rng.randrange(len(clean) + 1)
        return clean[:cut] + rng.randbytes(rng.choice([0, 1, 5, 900])) + clean[cut + 1 :]

    model.receive = garbled
    lab.enter(1)
    for _ in range(60):
        lab.press("confirm")
        lab.run(1.5)
    assert 0 < lab.model().pushed_ul <= 0.301


@pytest.mark.parametrize(
    ("pumps", "infusions", "words"),
    [
        ([Pump()], [dose(volume_ul=300)], r"infusions\[1\].volume_ul: 300 µl is over"),
        ([], [dose(rate_ul_min=80)], r"rate_ul_min: 80 µl/min is over"),
        ([Pump("left")], [dose("right")], r"infusions\[1\].pump: .* It has: left"),
        ([Pump()], [dose(), dose("right", volume_ul=0.2)], "shares a pump"),
        ([Pump(), Pump()], [], r"pumps\[2\].name"),
        ([], [dose(block="later")], 'there is no "later"'),
    ],
)
def test_a_bad_plan_is_refused_before_the_session(make_lab, pumps, infusions, words):
    with pytest.raises(InputError, match=words):
        make_lab(pumps, infusions)
