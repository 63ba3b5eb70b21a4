"""The infusion keys and view, talking to the real infusion process."""

import numpy as np
import pytest
from msgspec.structs import replace
from PyQt5.QtCore import Qt

from hardware_configs.loader import load_rig
from online_analysis.live.node import LiveAnalysis
from online_analysis.monitor.views.timeline import Span
from rig.devices.infusion import node as infusion
from rig.runtime.messages.behaviour import TaskEvent
from rig.runtime.messages.ephys import Spikes
from rig.runtime.messages.infusion import (
    InfusionCommand,
    InfusionDetails,
    InfusionRecord,
    InfusionState,
)


@pytest.fixture
def by_hand(console, tmp_path):
    """A rig with no pump on a wire, a minute before midnight."""

    def open_console(experiment):
        settings = replace(load_rig("simulated"), pumps=(), sessions_folder=str(tmp_path / "all"))
        rig = console(experiment, settings, started="2026-03-02T23:59:00+01:00")
        process = infusion.build(rig.setup)
        processes.append(process)

        def relay(*messages):
            replies = [reply for m in messages for reply in process.handle(m, rig.now_ns)]
            replies += process.tick(rig.now_ns)
            rig.hear(*(m for m in (*messages, *replies) if type(m) in rig.node.subscribes))
            rig.window.view.forget()
            rig.requests()

        rig.hear(*(m for m in process.start(rig.now_ns) if type(m) in rig.node.subscribes))
        rig.relay = relay
        return rig

    processes = []
    yield open_console
    for process in processes:
        process.close()


def test_marks_by_key_run_the_clock_and_the_prompts(by_hand):
    rig = by_hand("protocol")
    view = rig.show(100.0)
    rig.relay(rig.scene(100, block_end_ns=rig.ns(240)))
    assert (view.since.text, view.countdown.text) == ("–", "in 2:20")
    rig.show(240.0)
    rig.relay(rig.scene(240, block=1, block_start_ns=rig.ns(240)))
    assert view.countdown.text == "Now: press I"
    rig.relay(*rig.press("i"))
    assert view.since.text == "Infusing"
    rig.show(255.0)
    rig.relay(*rig.press("e"))
    rig.show(258.0)
    assert (view.since.text, view.countdown.text) == ("0:03", "in 0:03")
    assert view.rows[2].progress.text == "ended, 0.250 of 0.250 µl"
    rig.show(255.0 + 3723)
    assert view.since.text == "1:02:03"
    assert rig.reading("Elapsed")[1] == "infusion +1:02:03"
    view.rows[2].buttons["retract"].click()
    rig.relay(*rig.requests())
    assert [r.stage for r in rig.state.system.infusion.infusions] == ["ended", "retracted"]


def test_an_unplanned_mark_asks_first_and_can_be_corrected_across_midnight(by_hand):
    rig = by_hand("track")
    rig.show(10.0, "Infusion")
    assert rig.press("i") == []
    rig.show(13.0)
    (start,) = rig.press(Qt.Key_Return)
    assert start == InfusionCommand(rig.ns(10), "start")
    rig.relay(start)
    view = rig.show(90.0)
    rig.relay(*rig.press("e"))
    view.correct.click()
    form = rig.window.prompt.form
    assert form.time.text() == "00:00:30"
    for time, volume, problem in (
        ("25:00", "", "14:05"),
        ("0:00", "0.3 ml", "µl"),
        ("0:00", "nan", "µl"),
    ):
        form.time.setText(time)
        form.volume.setText(volume)
        assert rig.press(Qt.Key_Return) == []
        assert problem in rig.window.prompt.problem.text
    form.time.setText("23:59:50")
    form.volume.setText("0,25 µl")
    rig.relay(*rig.press(Qt.Key_Return))
    (record,) = rig.state.system.infusion.infusions
    assert (record.end_ns, record.delivered_ul, view.since.text) == (rig.ns(50), 0.25, "0:40")
    view.correct.click()
    rig.window.prompt.form.withdraw.setChecked(True)
    rig.relay(*rig.press(Qt.Key_Return))
    assert view.since.text == "Infusing"


def test_a_pump_starts_and_stops_only_on_a_confirmation_of_what_was_shown(console):
    rig = console("protocol")
    details = InfusionDetails("muscimol", 0.5, "", "left", 0.08, 0.27, rig.setup.rig.pumps[0].name)
    due = InfusionState(
        0, None, (InfusionRecord(1, details),), (("confirm",),), None, "left: 0.27 µl"
    )
    rig.hear(due)
    assert rig.press("i", Qt.Key_Escape, "i") == []
    assert rig.window.prompt.detail.text() == "left: 0.27 µl"
    rig.hear(replace(due, confirmation="left: 0.27 µl\nright: 0.27 µl"))
    assert rig.press(Qt.Key_Return) == []
    assert rig.press(Qt.Key_Escape, "i", Qt.Key_Return) == [InfusionCommand(rig.now_ns, "confirm")]
    rig.hear(replace(due, actions=(("pause", "end"),), confirmation=""))
    assert rig.press("e") == []
    assert rig.press(Qt.Key_Return) == [InfusionCommand(rig.now_ns, "end")]


def test_the_timeline_follows_blocks_as_they_ran(console):
    rig = console("protocol")
    for block, t_s in enumerate((0, 100, 400)):
        rig.hear(TaskEvent(rig.ns(t_s), "block", "", block, 0, 0, block, 0))
    rig.hear(rig.scene(405, block=2, block_end_ns=rig.ns(415)))
    assert rig.show(405.0).timeline.spans == [
        Span("baseline", "run", 0, 100),
        Span("infusion", "infusion", 100, 400),
        Span("retraction", "rest", 400, 415),
        Span("early", "run", 415, 535),
        Span("late", "run", 535, 685),
    ]


def test_the_strip_and_the_courses_show_a_rate_that_halved(console):
    rig, t_s = console("protocol"), np.arange(0, 200, 0.02)
    poses = rig.poses(t_s, 48 * np.sin(0.37 * t_s), 48 * np.sin(0.29 * t_s), block=3 * (t_s >= 100))
    rows = np.r_[0:5000:10, 5000:10_000:20]
    analysis = LiveAnalysis(rig.setup)
    spikes = Spikes(poses.t_ns, ("a",), poses.times_ns[rows], 0 * rows, rows, since_ns=rig.ns(0))
    record = InfusionRecord(1, InfusionDetails(), "ended", rig.ns(100), end_ns=rig.ns(100))
    for message in (poses, spikes, InfusionState(poses.t_ns, rig.ns(100), (record,), ((),))):
        analysis.handle(message, poses.t_ns)
    for t_s in (200, 201, 202):
        rig.hear(*analysis.tick(rig.ns(t_s)))
    view = rig.show(203.0)
    assert [(t.name, t.rate_map is not None) for t in view.strip.tiles] == [
        ("baseline", True), ("early", True), ("late", False),
    ]  # fmt: skip
    minutes, percent = view.courses.rate.lines["this unit"].points.T
    assert minutes == pytest.approx([-50 / 60, 50 / 60], abs=0.02)
    assert percent == pytest.approx([100, 50], abs=1)
