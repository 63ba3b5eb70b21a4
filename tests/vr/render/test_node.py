from contextlib import closing

import numpy as np
import pytest
from msgspec.structs import replace
from panda3d.core import TransformState
from PIL import Image

from hardware_configs.display import Display, Monitor, Photodiode
from hardware_configs.experiment import Experiment
from hardware_configs.loader import load_rig
from hardware_configs.task import Block
from hardware_configs.world import Segment, World
from rig.runtime.messages.behaviour import Pose
from rig.runtime.messages.display import Frames
from rig.runtime.node import Setup
from rig.runtime.wires import MemoryWires
from vr.render.node import build
from vr.render.pacing import SLOW, UNSYNCED, Pacing
from vr.task.course import first_scene

MS = 1_000_000
DISPLAY = Display(
    96, 64, frame_rate_hz=100, antialias=False, monitors=(Monitor(30, 20, 15),),
    photodiode=Photodiode("top-left", 4),
)  # fmt: skip


def world_of(near, far):
    return World(walls=(Segment(colour=near), Segment(colour=far)))


EXPERIMENT = Experiment(
    world=world_of("#ff0000", "#00ff00"),
    worlds={"other": world_of("#0000ff", "#ffffff")},
    blocks=(Block("first"), Block("second", world="other")),
)
SCENE = first_scene(EXPERIMENT)


class Watched:
    """A renderer on a clock by which each frame takes 3 ms."""

    def __init__(self, folder, processes):
        self.now_ns, self.sent = 0, []
        rig = replace(load_rig("simulated"), display=DISPLAY)
        setup = Setup(rig, EXPERIMENT, MemoryWires(), folder, processes=processes)
        setup.clock = lambda: self.now_ns + 3 * MS
        self.node = build(setup)

    def frame(self, *messages, after_ms=10):
        self.now_ns += after_ms * MS
        for message in messages:
            self.node.handle(message, self.now_ns)
        self.sent += self.node.tick(self.now_ns)
        return self.node.pipeline.window.pixels()

    def wall(self, *messages):
        return tuple(self.frame(*messages)[32, 48])

    def frames(self, column):
        return np.concatenate([getattr(m, column) for m in self.sent if isinstance(m, Frames)])

    def stop(self):
        self.sent += self.node.stop(self.now_ns)


@pytest.fixture
def watched(tmp_path, request):
    renderer = Watched(tmp_path, getattr(request, "param", ("task", "recorder")))
    with closing(renderer.node):
        yield renderer


def facing_the_wall(step, x_cm, block=0):
    return Pose(step * MS, step, block, x_cm, 0.0, 90.0)


def test_it_is_black_until_the_task_speaks_and_then_draws_the_newest_pose(watched):
    assert not watched.frame().any()
    assert not watched.frame(facing_the_wall(1, 100)).any()
    assert watched.wall(SCENE) == (255, 0, 0)
    assert watched.wall(facing_the_wall(2, 100), facing_the_wall(3, 300)) == (0, 255, 0)
    assert watched.wall(replace(SCENE, dark=True)) == (0, 0, 0)


def test_old_poses_do_not_pile_up_in_the_engine(watched):
    watched.frame(SCENE, facing_the_wall(1, 100))
    before = TransformState.get_num_states()
    for step in range(2, 200):
        watched.frame(facing_the_wall(step, 100 + step))
    assert TransformState.get_num_states() < before + 100


def test_a_pose_is_never_drawn_in_another_blocks_world(watched):
    assert watched.wall(SCENE, facing_the_wall(1, 300)) == (0, 255, 0)
    assert watched.wall(facing_the_wall(2, 100, block=1)) == (0, 255, 0)
    assert watched.wall(replace(SCENE, block=1)) == (0, 0, 255)


@pytest.mark.parametrize("watched", [("replay", "monitor")], indirect=True)
def test_every_frame_is_logged_with_its_pose_its_lateness_and_its_patch(watched, tmp_path):
    gaps_ms = [{20: 14, 33: 16, 50: 40}.get(number, 10) for number in range(70)]
    watched.node.handle(SCENE, 0)
    patches = [
        watched.frame(facing_the_wall(7 * number, 100), after_ms=gap_ms)[0, 0, 0] == 255
        for number, gap_ms in enumerate(gaps_ms)
    ]
    watched.stop()
    assert np.array_equal(watched.frames("pose_step"), 7 * np.arange(70))
    assert np.array_equal(watched.frames("pose_ns"), 7 * MS * np.arange(70))
    assert np.array_equal(watched.frames("times_ns"), np.cumsum(gaps_ms) * MS)
    assert np.array_equal(watched.frames("shown_ns"), (np.cumsum(gaps_ms) + 3) * MS)
    assert np.flatnonzero(watched.frames("late")).tolist() == [33, 50]
    assert watched.frames("patch_lit").tolist() == patches
    assert 20 < sum(patches) < 50
    assert not any(tmp_path.iterdir()), "a replay writes nothing"


def test_a_session_drawn_off_screen_gets_a_picture_of_its_last_frame(watched, tmp_path):
    watched.frame(SCENE, facing_the_wall(1, 300))
    watched.stop()
    with Image.open(tmp_path / "dome.png") as picture:
        assert picture.width == 1280
        assert picture.getpixel((640, 420)) == (0, 255, 0)


def test_a_picture_that_cannot_be_saved_is_a_warning(watched, tmp_path):
    (tmp_path / "dome.png").mkdir()
    watched.frame(SCENE, facing_the_wall(1, 300))
    watched.stop()
    assert "dome.png was not saved" in watched.sent[-1].text


def warnings_after(pacing, *intervals_ms):
    verdicts = dict(pacing.review(np.resize(np.array(intervals_ms) * MS, 600)))
    assert verdicts.keys() == {SLOW, UNSYNCED}
    return {key for key, text in verdicts.items() if text}


def test_late_frames_and_missing_vsync_are_warned_of_until_they_end():
    pacing = Pacing(DISPLAY, for_an_animal=True)
    assert warnings_after(pacing, *[10] * 19, 20) == set()
    assert warnings_after(pacing, 10, 10, 10, 20) == {SLOW}
    assert warnings_after(pacing, *[10] * 19, 20) == {SLOW}
    assert warnings_after(pacing, 10) == set()
    assert warnings_after(pacing, 1000 * pacing.tick_s) == {UNSYNCED}
