"""Hand-operated pumps, corrections, and the clock across sessions."""

import random

import pytest
from pytest import approx

from hardware_configs.infusion import Pump
from rig.runtime.messages.infusion import InfusionDetails, InfusionEntry, InfusionsEnded
from rig.runtime.messages.simulated import SimulatedDrive, SimulatedPin
from rig.session.infusion_log import LOG_FILE, read_entries, records_of
from tests.rig.devices.infusion.lab import dose, serial_pump

S = 10**9
BOTH = [dose("left"), dose("right")]


def infuse(lab, seconds=30):
    lab.press("start")
    lab.run(seconds)
    lab.press("end")
    return lab


def test_an_unplanned_infusion_is_logged_and_starts_the_clock(make_lab):
    lab = make_lab()
    assert lab.state.time_zero_ns is None
    lab.press("end")
    assert "No infusion can take `end`" in lab.alarms()
    lab.press("start")
    infuse(lab)  # a second press of the key opens no second infusion
    [record] = lab.state.infusions
    assert (record.end_ns - record.start_ns, record.delivered_ul) == (30 * S, None)
    assert lab.state.time_zero_ns == lab.now_ns
    assert lab.seen(InfusionEntry)[-1].wall_time == "2026-03-02T10:00:31.000+01:00"


def test_an_infusion_block_with_no_plan_is_not_held_up_in_a_simulation(make_lab):
    lab = make_lab()
    lab.enter(1)
    assert lab.seen(InfusionsEnded, block=1)


def test_keys_mark_both_sides_and_the_volume_leaves_out_pauses(make_lab):
    lab = make_lab([], BOTH)
    lab.enter(1)
    assert "Start the pump by hand and mark the start: muscimol, left and right" in lab.alarms()
    for action, seconds in [("start", 10), ("pause", 50), ("resume", 21)]:
        lab.press(action)
        lab.run(seconds)
    assert "Stop the pump and mark the end" in lab.alarms()
    lab.press("end")
    for record in lab.state.infusions:
        assert (record.delivered_ul, record.delivered_by) == (approx(0.31), "clock")
    assert lab.seen(InfusionsEnded)


def test_overlapping_sides_take_a_key_press_each(make_lab):
    lab = make_lab([], [dose("left"), dose("right", delay_minutes=0.25)])
    lab.enter(1)
    for action in ("start", "start", "end", "end"):
        lab.press(action)
        lab.run(15)
    assert [record.delivered_ul for record in lab.state.infusions] == approx([0.3, 0.3])


@pytest.mark.parametrize("level", ["high", "low"])
def test_a_ttl_marks_start_pause_and_end_but_not_priming(make_lab, level):
    lab = make_lab([Pump(ttl_while_running=level)], BOTH)

    def run_pump(seconds):
        for is_running, wait_s in ((True, seconds), (False, 2)):
            lab.send(SimulatedPin, "pump", is_running == (level == "high"))
            lab.run(wait_s)

    run_pump(2)
    assert "no infusion is due" in lab.alarms() and not lab.seen(InfusionEntry)
    lab.enter(1)
    lab.restart()  # which must not take the priming for a mark that it missed
    started_ns = lab.now_ns
    run_pump(10)
    run_pump(20)
    assert lab.kinds(1) == lab.kinds(2) == ["start", "pause", "resume", "end"]
    assert lab.state.time_zero_ns == approx(started_ns + 32 * S, abs=1e6)


def test_marks_made_while_the_process_was_dead_are_taken_at_their_own_time(make_lab):
    lab = make_lab([], BOTH)
    lab.enter(1)
    lab.press("start")
    lab.kill("infusion")
    lab.run(30)
    lab.press("end")
    ended_ns = lab.now_ns
    for _ in range(2):
        lab.restart(3)
        assert lab.state.time_zero_ns == ended_ns
        assert lab.kinds(1) == lab.kinds(2) == ["start", "end"]


def test_a_late_mark_is_corrected_on_both_sides_and_the_original_stays(make_lab):
    lab = infuse(make_lab([], BOTH), 50)
    late_ns = lab.now_ns
    lab.run(1)
    lab.press("correct", entry=3, at_ns=late_ns - 20 * S)
    assert lab.state.time_zero_ns == late_ns - 20 * S
    lab.press("correct", entry=4, delivered_ul=0.25)
    lab.restart()
    left, right = lab.state.infusions
    assert (left.delivered_ul, right.delivered_ul, right.dose_ug) == approx((0.3, 0.25, 0.125))
    assert right.delivered_by == "operator"
    assert read_entries(lab.setup.folder)[2].at_ns == late_ns


def test_a_mistaken_mark_is_withdrawn(make_lab):
    lab = infuse(make_lab(), 5)
    lab.press("withdraw", entry=2)
    assert (lab.state.infusions[0].stage, lab.state.time_zero_ns) == ("running", None)
    lab.press("end")
    lab.press("withdraw", entry=1)
    assert (lab.state.infusions, lab.state.time_zero_ns) == ((), None)
    assert len(read_entries(lab.setup.folder)) == 6


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"entry": 2, "at_ns": 10**12}, "would come before its `start`"),
        ({"entry": 2, "at_ns": 2**62}, "in the future"),
        ({"entry": 2, "delivered_ul": float("nan")}, "from 0 to 1000"),
        ({"entry": 1, "delivered_ul": 0.3}, "belongs to an infusion's end"),
        ({"entry": 9, "at_ns": 10**12}, "These can: 1, 2"),
        ({"entry": 2}, "needs a time"),
    ],
)
def test_a_senseless_correction_changes_nothing(make_lab, change, words):
    lab = infuse(make_lab(), 5)
    lab.press("correct", **change)
    assert words in lab.alarms()
    assert len(read_entries(lab.setup.folder)) == 2


def test_what_a_pump_gave_cannot_be_withdrawn_so_as_to_give_it_again(make_lab):
    lab = make_lab([serial_pump("ne-1000", simulated=True)], [dose()])
    lab.enter(1)
    lab.run(35)
    lab.press("correct", entry=2, delivered_ul=0.2)
    for entry in (2, 1):
        lab.press("withdraw", entry=entry)
        assert "cannot be withdrawn" in lab.alarms()


@pytest.mark.parametrize("seed", range(6))
def test_any_run_of_keys_and_faults_leaves_a_sound_log_and_no_overdose(make_lab, seed):
    rng = random.Random(seed)
    pumps = [serial_pump(("ne-1000", "pump-11-elite")[seed % 2], "left"), Pump("right")]
    lab = make_lab(pumps, BOTH)
    lab.enter(1)
    actions = ["confirm"] * 4 + [
        "start",
        "pause",
        "resume",
        "end",
        "retract",
        "correct",
        "withdraw",
    ]
    for _ in range(120):
        lab.press(
            rng.choice(actions), rng.choice([None, None, 1, 2, 3]), rng.randrange(20),
            rng.choice([None, lab.now_ns - rng.randrange(9 * S)]),
            rng.choice([None, None, 0.1]), rng.choice([None, None, InfusionDetails("x")]),
        )  # fmt: skip
        if rng.random() < 0.08:
            lab.fault("left", rng.choice(["stall", "silence", "unplug", "power_cut"]), 3)
        if rng.random() < 0.05:
            lab.restart()
        lab.run(rng.choice([0.02, 0.2, 2]))
    assert lab.model("left").pushed_ul <= 0.301
    for record in records_of(read_entries(lab.setup.folder), lab.now_ns).values():
        times = [record.start_ns, *sum(record.pauses_ns, ()), record.end_ns, record.retracted_ns]
        times = [t_ns for t_ns in times if t_ns is not None]
        assert times == sorted(times)


def test_a_log_cut_at_any_byte_keeps_its_whole_lines_and_can_go_on(make_lab):
    lab = infuse(make_lab(), 1)
    path = lab.setup.folder / LOG_FILE
    whole = path.read_bytes()
    for size in range(len(whole)):
        path.write_bytes(whole[:size])
        assert len(read_entries(path.parent)) == whole[: size + 1].count(b"\n")
    path.write_bytes(whole[:-9] + b"\xff\0")
    lab.press("retract")
    assert [entry.kind for entry in read_entries(path.parent)] == ["start", "retract"]


@pytest.mark.parametrize(
    ("first", "second"), [("sessions/m1/a", "sessions/m1/b"), ("usb/a", "disk/b"), ("a", "b")]
)
def test_the_clock_carries_to_a_later_session_of_the_same_animal(make_lab, first, second):
    lab = infuse(make_lab(folder=first), 59)
    lab.press("correct", entry=2, at_ns=lab.now_ns - 30 * S)
    # The rig's clock starts afresh, as after a reboot, and summer time has begun.
    later = make_lab(folder=second, started="2026-03-03T11:00:30+02:00")
    assert later.setup.start_ns - later.state.time_zero_ns == 24 * 3600 * S
    later.restart()
    assert len(later.state.log) == 1
    for name, change in [("c", {"animal": "m2"}), ("d", {"started": "2026-04-01T10:00:00+02:00"})]:
        other = make_lab(folder=name, **{"started": "2026-03-02T16:00:00+01:00"} | change)
        assert other.state.time_zero_ns is None


@pytest.mark.parametrize(
    "pumps",
    [[], [Pump(simulated=True)], [Pump(simulated=True, ttl_while_running="low")]],
    ids=["none", "keys", "ttl"],
)
def test_a_simulated_hand_works_a_manual_pump_and_the_drug_acts(make_lab, pumps):
    quick = [dose(side, simulated_onset_minutes=0.5) for side in ("left", "right")]
    lab = make_lab(pumps, quick, hand=True)
    lab.enter(1)
    lab.run(65)
    assert lab.kinds(1) == lab.kinds(2) == ["start", "end", "retract"]
    assert lab.seen(SimulatedDrive)[-1].level < 0.15


@pytest.mark.parametrize("vehicle", [{"concentration_ug_ul": 0}, {"drug": "PBS"}])
def test_a_vehicle_does_nothing(make_lab, vehicle):
    pump = serial_pump("ne-1000", simulated=True)
    lab = make_lab([pump], [dose(simulated_onset_minutes=0.1, **vehicle)])
    lab.enter(1)
    lab.run(40)
    assert lab.model().pushed_ul == approx(0.3)
    assert {drive.level for drive in lab.seen(SimulatedDrive)} == {1}
