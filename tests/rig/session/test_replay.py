import math
from pathlib import Path

import msgspec
import numpy as np
import pytest

from hardware_configs.errors import InputError
from rig.runtime.messages.behaviour import Pose, Poses, TaskEvent
from rig.runtime.messages.ephys import Spikes
from rig.runtime.messages.infusion import InfusionDetails, InfusionRecord, InfusionState
from rig.runtime.messages.system import Alarm, Ended, Finish, Operator
from rig.runtime.node import Replay, Setup
from rig.runtime.virtual import VirtualRig
from rig.runtime.wires import MemoryWires
from rig.session import replay

START_NS = 77 * 10**9


@pytest.fixture(scope="module")
def session(simulated):
    return simulated("track", minutes=0.25)


def start(session, speed, *, headless=True):
    setup = Setup(
        session.rig, session.experiment, MemoryWires(), Path(), start_ns=START_NS,
        headless=headless, replay=Replay(str(session.folder), speed),
    )  # fmt: skip
    heard = []
    rig = VirtualRig(setup, lambda _, message: heard.append((rig.now_ns, message)))
    rig.add("replay", replay.build(setup))
    rig.start()
    return rig, heard


def only(kind, heard):
    return [message for _, message in heard if isinstance(message, kind)]


@pytest.mark.parametrize("speed", [0.5, 5])
def test_everything_is_played_once_at_its_time(session, speed):
    rig, heard = start(session, speed)
    rig.run(100)
    assert (rig.now_ns - START_NS) / 1e9 == pytest.approx(15 / speed, abs=0.2)
    assert [type(m) for m in only(Finish | Ended, heard)] == [Finish]
    for kind in (Poses, Spikes):
        played = np.concatenate([message.times_ns for message in only(kind, heard)])
        assert len(played) > 50
        assert np.array_equal(
            played - START_NS, session.arrays(kind)["times_ns"] - session.start_ns
        )
    events = [(now_ns, message) for now_ns, message in heard if isinstance(message, TaskEvent)]
    assert [e.kind for _, e in events] == [e.kind for e in session.messages(TaskEvent)]
    for now_ns, event in events:
        assert now_ns - START_NS == pytest.approx((event.t_ns - START_NS) / speed, abs=6e7)


def test_the_dome_gets_the_pose_of_the_moment_not_of_the_last_block(session):
    rig, heard = start(session, 1)
    rig.run(14)
    path = session.arrays(Poses)
    poses = [(now_ns, message) for now_ns, message in heard if isinstance(message, Pose)]
    assert len(poses) > 14 * 60
    for now_ns, pose in poses:
        assert abs(now_ns - pose.t_ns) <= 2e7
        row = np.searchsorted(path["step"], pose.step)
        assert (pose.x_cm, pose.heading_deg) == (path["x_cm"][row], path["heading_deg"][row])


def test_a_pause_holds_it_and_a_window_stays_open_at_the_end(session):
    rig, heard = start(session, 5, headless=False)
    rig.run(1)
    rig.publish("monitor", [Operator(rig.now_ns, "pause")])
    count = len(heard)
    rig.run(20)
    assert len(heard) == count
    rig.publish("monitor", [Operator(rig.now_ns, "resume")])
    rig.run(1)
    assert (only(Pose, heard)[-1].t_ns - START_NS) / 1e9 == pytest.approx(10, abs=0.1)
    rig.run(5)
    assert rig.finish is None
    assert [alarm.key for alarm in only(Alarm, heard)].count("replay") == 1


def test_nested_times_move_and_nothing_else_does():
    record = InfusionRecord(
        7, InfusionDetails(planned_ul=0.3), "paused", 10, ((20, 30), (40, None))
    )
    moved = replay.shifted(InfusionState(50, None, (record,)), 100)
    expected = msgspec.structs.replace(record, start_ns=110, pauses_ns=((120, 130), (140, None)))
    assert moved == InfusionState(150, None, (expected,))
    assert list(replay.shifted(np.array([0, 5]), 100, is_time=True)) == [0, 105]


@pytest.mark.parametrize("speed", [0, -1, 101, math.nan, math.inf])
def test_an_impossible_speed_is_refused(speed):
    with pytest.raises(InputError, match="--speed"):
        replay.check_speed(speed)


def test_the_command_plays_a_session_and_leaves_it_untouched(session, gridrig):
    def contents():
        return {path: path.read_bytes() for path in session.folder.rglob("*") if path.is_file()}

    before = contents()
    done = gridrig("replay", session.folder, "--speed", 10)
    assert done.returncode == 0, done.stderr
    rewards = sum(event.kind == "reward" for event in session.messages(TaskEvent))
    assert f"{rewards} reward" in done.stdout
    assert contents() == before
