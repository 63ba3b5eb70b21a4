"""The renderer: draws the newest pose, frame after frame, and logs what it drew."""

from typing import Any

import numpy as np
from msgspec.structs import replace

from rig.devices.alarms import Alarms
from rig.runtime.messages.behaviour import Pose, Scene
from rig.runtime.messages.display import Frames
from rig.runtime.messages.system import Alarm
from rig.runtime.node import Messages, Node, Setup
from rig.runtime.plan import RECORDER
from vr.render.pacing import SLOW, UNSYNCED, Pacing, late
from vr.render.photodiode import patch_pattern
from vr.render.pipeline import Pipeline
from vr.render.stage import Stage
from vr.render.still import at_its_best, still
from vr.render.window import Window

BLOCK_NS = 200_000_000
PICTURE = "dome.png"
UNSEEN = "display"


class Renderer(Node):
    """Unlike other nodes it waits: each tick lasts until its frame is on the screen."""

    subscribes = (Pose, Scene)

    def __init__(self, setup: Setup, window: Window) -> None:
        self._setup, self._window = setup, window
        display, experiment = setup.rig.display, setup.experiment
        self._worlds = [experiment.world_of(block) for block in range(len(experiment.blocks))]
        if window.software and not window.on_screen:
            # No one sees these frames, and smoothing them would take the loop's processor.
            display = replace(display, antialias=False)
        self.pipeline = Pipeline(window, display)
        self._stage = Stage(self.pipeline, self._worlds)
        self._stage.rehearse()
        self._pacing = Pacing(display, for_an_animal=bool(window.filled))
        self.tick_s = self._pacing.tick_s
        self._pattern = patch_pattern(setup.life)
        self._pose: Pose | None = None
        self._scene: Scene | None = None
        self._drawn_pose: Pose | None = None
        self._drawn_scene: Scene | None = None
        self._rows: list[tuple[int, int, int, int, bool]] = []
        self._last_shown_ns: int | None = None
        self._report_due_ns = 0
        self._alarms = Alarms()

    def start(self, now_ns: int) -> Messages:
        for key in (UNSEEN, SLOW, UNSYNCED) if self._setup.life and self._window.filled else ():
            self._alarms.inherit(key, now_ns)
        return ()

    def handle(self, message: Any, now_ns: int) -> Messages:
        if isinstance(message, Pose):
            self._pose = message
        else:
            self._scene = message
        return ()

    def tick(self, now_ns: int) -> Messages:
        self._follow_task()
        if (pose := self._drawn_pose) is None:
            self.pipeline.draw()
        else:
            lit = next(self._pattern)
            self.pipeline.draw(lit)
            self._rows.append((now_ns, pose.step, pose.t_ns, self._setup.clock(), lit))
        return self._report(now_ns) if now_ns >= self._report_due_ns else ()

    def stop(self, now_ns: int) -> Messages:
        yield from self._report(now_ns)
        pose, scene, setup = self._drawn_pose, self._drawn_scene, self._setup
        # Only a recorded session has a folder to write in. A replay or a calibration has none.
        if not (pose and scene and RECORDER in setup.processes) or self._window.on_screen:
            return
        picture = still(at_its_best(setup.rig.display), self._worlds[scene.block], scene, pose)
        path = setup.folder / PICTURE
        try:
            picture.save(path, compress_level=3)
        except OSError as error:
            yield Alarm(now_ns, "dome picture", f"{path} was not saved: {error}.", "warning")

    def close(self) -> None:
        self._window.close()

    def _follow_task(self) -> None:
        pose, scene = self._pose, self._scene
        # At a change of block one message comes first. A pose must not be drawn in the wrong world.
        if pose is None or scene is None or pose.block != scene.block:
            return
        if scene is not self._drawn_scene:
            self._stage.follow(self._worlds[scene.block], scene)
        self._stage.place(pose.x_cm, pose.y_cm, pose.heading_deg)
        self._drawn_pose, self._drawn_scene = pose, scene

    def _report(self, now_ns: int) -> Messages:
        self._report_due_ns = now_ns + BLOCK_NS
        self._window.presses()  # unread input would pile up
        yield from self._alarms.set(UNSEEN, self._window.tend(), now_ns)
        if not self._rows:
            return
        times_ns, step, pose_ns, shown_ns, lit = map(np.array, zip(*self._rows, strict=True))
        intervals_ns = np.diff(shown_ns, prepend=self._last_shown_ns or shown_ns[0])
        self._rows, self._last_shown_ns = [], int(shown_ns[-1])
        were_late = late(intervals_ns, self.pipeline.display)
        yield Frames(now_ns, times_ns, step, pose_ns, shown_ns, were_late, lit)
        for key, text in self._pacing.review(intervals_ns):
            yield from self._alarms.set(key, text, now_ns, "warning")


def build(setup: Setup) -> Renderer:
    window = Window(
        setup.rig.display, headless=setup.headless, title="gridrig: the animal's display"
    )
    try:
        return Renderer(setup, window)
    except BaseException:
        window.close()
        raise
