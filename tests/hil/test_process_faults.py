"""Processes are killed and frozen under a running session."""

import signal

import numpy as np
import pytest

from rig.runtime.messages.analysis import UnitSummary
from rig.runtime.messages.behaviour import Scene
from rig.runtime.messages.board import Actuate
from rig.runtime.messages.ephys import Spikes
from rig.runtime.messages.infusion import InfusionCommand, InfusionState
from rig.runtime.messages.system import Restart
from rig.session.summary import summarize
from tests.hil.checks import assert_no_jump, assert_outputs_were_safe, assert_rewards_in_order
from tests.hil.live import LiveRig
from vr.task.rerun import rerun

FAULTS = {"was killed": signal.SIGKILL, "froze": signal.SIGSTOP}


def assert_each_was_told_and_logged(live, session, names):
    causes = [restart.cause for restart in session.messages(Restart)]
    for name in names:
        for words in FAULTS:
            assert any(cause.startswith(f"The {name} process {words}") for cause in causes)
            assert f"ALARM: The {name} process {words}" in live.output()


def test_the_loop_comes_back_with_position_reward_order_and_totals(tmp_path):
    names = ["renderer", "treadmill", "task", "arduino"]
    with LiveRig(tmp_path) as live:
        for how in FAULTS.values():
            for name in names:
                live.strike([name], how)
            live.wait_for_reward()
        session = live.stop()
    assert live.supervisor.returncode == 0
    assert_each_was_told_and_logged(live, session, names)
    assert_outputs_were_safe(session)
    assert_no_jump(session)
    assert_rewards_in_order(session)
    scenes = list(session.messages(Scene))
    assert (np.diff([[scene.rewards, scene.water_ul] for scene in scenes], axis=0) >= 0).all()
    assert scenes[-1].rewards == sum(c.output == "valve" for c in session.messages(Actuate))
    assert session.arrays("frames")["t_s"][-1] > session.duration_s - 1

    poses = session.arrays("poses")
    if (np.diff(poses["step"]) == 1).all():  # unless the task died between checkpoint and rows
        assert np.array_equal([step.x_cm for step in rerun(session)], poses["x_cm"])


def test_the_loop_and_the_recording_go_on_while_the_others_restart_and_catch_up(tmp_path):
    names = ["monitor", "analysis", "ephys", "infusion"]
    with LiveRig(tmp_path) as live:
        for action in ("start", "end"):
            live.send(InfusionCommand(live.scene().t_ns, action))
        time_zero_ns = live.wait_for(InfusionState, lambda state: state.time_zero_ns).time_zero_ns
        live.wait_for(Spikes, lambda spikes: len(spikes.times_ns))
        for how in FAULTS.values():
            live.strike(names, how)
        assert live.wait_for(InfusionState).time_zero_ns == time_zero_ns
        live.wait_for(Spikes, lambda spikes: len(spikes.times_ns))
        before = live.wait_for(UnitSummary, lambda unit: unit.name == "untuned-1")
        live.strike(["analysis"], signal.SIGKILL)
        live.wait_for(
            UnitSummary,
            lambda unit: unit.name == before.name and unit.scores.spikes >= before.scores.spikes,
        )
        session = live.stop()
    assert_each_was_told_and_logged(live, session, names)
    assert_outputs_were_safe(session)
    summary, poses = summarize(session), session.arrays("poses")
    assert (summary["complete"], summary["lost_messages"]) == (True, 0)
    assert (np.diff(poses["step"]) == 1).all()
    assert len(set(poses["segment"])) == 1
    assert (session.folder / "monitor.png").exists()


def test_a_killed_recorder_leaves_its_file_alone_and_the_next_fills_the_gap(tmp_path):
    with LiveRig(tmp_path) as live:
        live.strike(["recorder"], signal.SIGKILL)
        written = (live.out / "data-000.mcap").read_bytes()
        live.wait_for_reward()
        live.strike(["recorder"], signal.SIGSTOP)
        live.wait_for_reward()
        session = live.stop()
    assert_each_was_told_and_logged(live, session, ["recorder"])
    assert (session.folder / "data-000.mcap").read_bytes() == written
    assert session.losses == []
    assert session.complete
    steps = session.arrays("poses")["step"]
    assert np.array_equal(steps, np.arange(len(steps)))


def test_a_loop_process_that_keeps_dying_ends_the_session_in_order(tmp_path):
    with LiveRig(tmp_path) as live:
        for _ in range(3):
            live.strike(["treadmill"], signal.SIGKILL)
        live.processes()["treadmill"].kill()
        session = live.ended()
    assert live.supervisor.returncode == 1
    assert "The treadmill process was killed" in session.ended.reason
    assert session.ended.failed
    assert "Traceback" not in live.output()
    assert_outputs_were_safe(session)


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGKILL])
def test_without_the_supervisor_every_process_exits_and_the_file_is_closed(tmp_path, how):
    with LiveRig(tmp_path) as live:
        session = live.stop(how)
        assert not list(live.runtime.iterdir())
    assert session.complete
    assert session.ended.failed == (how == signal.SIGKILL)
    assert_outputs_were_safe(session)


def test_killing_everything_at_once_keeps_what_reached_the_recorder(tmp_path, gridrig):
    with LiveRig(tmp_path) as live:
        mark = live.scene()
        live.wait_for(Scene, lambda scene: scene.t_ns > mark.t_ns + 1e9)
        everything = [*live.processes().values(), live.supervisor]
        for how in (signal.SIGSTOP, signal.SIGKILL):
            for process in everything:
                process.send_signal(how)
        session = live.ended()
    assert mark in list(session.messages(Scene)), "what is a second old is on disk"
    info = gridrig("info", session.folder)
    assert (info.returncode, "INCOMPLETE" in info.stdout) == (0, True)
