"""Devices, the disk and the wall clock misbehave under a running session."""

import resource
import shutil
import subprocess
import time
from datetime import datetime
from pathlib import Path

import numpy as np
import psutil
import pytest

from rig.runtime.messages.behaviour import Scene, TreadmillGap
from rig.runtime.messages.board import Actuated
from rig.runtime.messages.system import Alarm, Restart
from rig.session.summary import summarize
from tests.hil.checks import (
    assert_no_jump,
    assert_outputs_were_safe,
    assert_rewards_in_order,
    pulses_ms,
)
from tests.hil.live import LiveRig


def test_mice_and_board_are_unplugged_reset_and_garbled(tmp_path):
    with LiveRig(tmp_path) as live:
        for fault in ("unplug", "overflow"):
            live.fault("front", fault, 1.0)
            live.wait_for(TreadmillGap)
            live.wait_for_reward()
        for fault in ("reset", "unplug", "corrupt", "lose_replies"):
            over_ns = time.monotonic_ns() + 1.5e9
            live.fault("arduino", fault, 1.5)
            live.wait_for(Actuated, lambda a: a.status == "done" and a.t_ns > over_ns)  # noqa: B023
        session = live.stop()
    summary = summarize(session)
    assert (summary["complete"], summary["restarts"]) == (True, [])
    gaps = summary["treadmill_gaps"]
    assert [(gap["sensor"], gap["cause"]) for gap in gaps] == [
        ("front", "unplugged"), ("front", "overflow"),
    ]  # fmt: skip
    for words in ("front mouse is unplugged", "front mouse was lost", "Arduino"):
        assert words in live.output()
        assert any(words in alarm["text"] for alarm in summary["alarms"])
    assert_no_jump(session)
    assert_outputs_were_safe(session)
    assert_rewards_in_order(session)
    answers = [answer.status for answer in session.messages(Actuated) if answer.output == "valve"]
    given = len(pulses_ms(session, "valve"))
    assert answers.count("done") <= given <= answers.count("done") + answers.count("unknown")


def test_a_disk_that_fills_is_announced_and_costs_nothing_once_there_is_room(tmp_path):
    with LiveRig(tmp_path, rig="low_disk_gb = 1e9") as live:
        live.wait(lambda: "The disk is nearly full" in live.output())
        recorder, unlimited = live.processes()["recorder"], resource.RLIM_INFINITY
        size = (live.out / "data-000.mcap").stat().st_size
        recorder.rlimit(psutil.RLIMIT_FSIZE, (size + 1000, unlimited))
        live.wait_for_alarm("Cannot write the session")
        live.wait_for_reward()
        live.wait_for_reward()
        recorder.rlimit(psutil.RLIMIT_FSIZE, (unlimited, unlimited))
        session = live.stop()
    assert session.complete
    assert not list(session.messages(Restart))
    assert any("Cannot write" in alarm.text for alarm in session.messages(Alarm))
    assert_outputs_were_safe(session)


@pytest.mark.skipif(not shutil.which("gcc"), reason="needs a C compiler")
def test_a_stepped_wall_clock_and_a_second_rig_disturb_nothing(tmp_path, gridrig):
    ahead, library = tmp_path / "ahead", tmp_path / "stepped_clock.so"
    source = Path(__file__).with_name("stepped_clock.c")
    subprocess.run(["gcc", "-shared", "-fPIC", "-o", library, source], check=True)
    ahead.touch()
    stepped = {"LD_PRELOAD": str(library), "CLOCK_AHEAD_WHILE": str(ahead)}
    began_ns = time.monotonic_ns()
    with LiveRig(tmp_path / "first", environment=stepped) as live:
        ahead.unlink()
        first = live.plan.rig
        for taken in (
            f"arduino.simulated = true\ntreadmill.front.device = '{first.treadmill.front.device}'\n"
            f"treadmill.left.device = '{first.treadmill.left.device}'",
            f"treadmill.simulated = true\narduino.port = '{first.arduino.port}'",
        ):
            (tmp_path / "second.toml").write_text(taken)
            command = "run track --rig second.toml --animal m2 --headless --seconds 1 --out second"
            second = gridrig(*command.split(), cwd=tmp_path)
            assert second.returncode == 1
            assert "second.toml: " in second.stderr
            assert "is busy" in second.stderr
            assert not (tmp_path / "second").exists()
        live.wait_for_reward()
        session = live.stop()
    assert (session.started - datetime.now().astimezone()).total_seconds() > 80_000
    assert began_ns < session.start_ns < session.end_ns < time.monotonic_ns()
    summary = summarize(session)
    assert (summary["complete"], summary["treadmill_gaps"], summary["restarts"]) == (True, [], [])
    assert summary["unconfirmed_commands"] == 0
    assert (np.diff([scene.t_ns for scene in session.messages(Scene)]) >= 0).all()
    assert_outputs_were_safe(session)
