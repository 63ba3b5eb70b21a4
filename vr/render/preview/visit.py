"""A person's visit to an experiment, under its own rules but with no devices."""

from collections.abc import Sequence

from msgspec.structs import replace

from hardware_configs.display import Display, Dome
from hardware_configs.errors import InputError
from hardware_configs.experiment import Experiment
from hardware_configs.world import World
from rig.runtime.messages.base import Message
from rig.runtime.messages.behaviour import Pose, Scene
from vr.render.warp.surface import panorama
from vr.render.warp.views import View, fitted_views
from vr.task.logic import TaskLogic
from vr.task.state import State


class Visit:
    """Goes through the blocks in which the animal runs, from `block`, with no limit of time."""

    def __init__(self, experiment: Experiment, block: str | None = None) -> None:
        runs = [b.name for b in experiment.blocks if b.kind == "run"]
        if block not in (None, *runs) or not runs:
            choices = f"Choose from: {', '.join(runs)}." if runs else "There is none: add one."
            raise InputError(f"--block: the animal runs in no block of this name. {choices}")
        first = runs.index(block) if block else 0
        order = runs[first:] + runs[:first]
        blocks = sorted(experiment.blocks, key=lambda b: [*order, b.name].index(b.name))
        blocks = [replace(b, minutes=None) for b in blocks]
        self.experiment, self._runs = replace(experiment, blocks=tuple(blocks)), len(runs)
        self._state = State(0, 0)
        self._logic = TaskLogic(self.experiment, self._state)
        self.step(0, 0, 0)

    @property
    def world(self) -> World:
        return self._logic.course.world

    @property
    def block_name(self) -> str:
        return self.experiment.blocks[self._state.block].name

    def scene(self) -> Scene:
        return self._logic.course.scene()

    def pose(self) -> Pose:
        s = self._state
        return Pose(s.t_ns, s.step, s.block, s.x_cm, s.y_cm, s.heading_deg)

    def go_to(self, x_cm: float, y_cm: float, heading_deg: float) -> None:
        if not (self._logic.course.walls.holds(x_cm, y_cm) and abs(heading_deg) <= 360):
            left, right, bottom, top = self.world.bounds_cm()
            raise InputError(
                f"--at: give a place clear of the walls (x {left:g} to {right:g}, "
                f"y {bottom:g} to {top:g}), and a heading from -360 to 360."
            )
        self._logic.course.jump_to(x_cm, y_cm, heading_deg)

    def next_block(self) -> None:
        self._logic.course.begin_block((self._state.block + 1) % self._runs)

    def step(
        self, seconds: float, run_cm: float, turn_deg: float, inputs: Sequence[str] = ()
    ) -> list[Message]:
        """Let time pass and move. Returns what the task did."""
        s = self._state
        t_ns = s.t_ns + round(seconds * 1e9) + 1
        return self._logic.step(t_ns, s.forward_cm + run_cm, s.turn_deg + turn_deg, inputs)


def eye_aspect(dome: Dome) -> float:
    return dome.span_deg / (dome.highest_deg - dome.lowest_deg)


def eye_view(dome: Dome, height_px: int) -> tuple[Display, list[View]]:
    """The directions that the dome covers, unrolled: azimuth across and elevation up."""
    display = Display(max(64, round(height_px * eye_aspect(dome))), max(64, height_px))
    surface = panorama(dome.span_deg, dome.lowest_deg, dome.highest_deg)
    return display, fitted_views(surface, display.width_px, display.height_px)
