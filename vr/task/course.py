"""The task's state within its experiment: the present world, zones, trial and block."""

import math
from collections import deque
from random import Random

from hardware_configs.experiment import Experiment
from hardware_configs.task import Zone
from hardware_configs.world import Point, World
from rig.runtime.messages.base import Message
from rig.runtime.messages.behaviour import PlacedZone, Scene, TaskEvent
from rig.runtime.messages.system import Finish, Marker
from vr.task import zones
from vr.task.state import State, ZoneState
from vr.task.walls import Walls

# The animal must get this far from a zone to have left it, so a wobble is no second visit.
_LEAVING_CM = 1.0
# The share of a track's length that counts as an end.
_END_SHARE = 0.1


def start_of(world: World) -> Point:
    if world.start_cm:
        return world.start_cm
    if world.shape == "track":
        return (0.0 if world.laps else min(world.clearance_cm + 4, world.length_cm / 2)), 0.0
    left, right, bottom, top = world.bounds_cm()
    return round((left + right) / 2, 9), round((bottom + top) / 2, 9)


def first_scene(experiment: Experiment) -> Scene:
    """What the animal sees in the first block in which it runs."""
    course = Course(experiment, State(0, 0))
    kinds = [block.kind for block in experiment.blocks]
    course.begin_block(kinds.index("run") if "run" in kinds else 0)
    return course.scene()


class Course:
    """Changes the state, and notes each change: in `outbox` to publish, in `events` for rules."""

    def __init__(self, experiment: Experiment, state: State) -> None:
        self.experiment, self.state = experiment, state
        self.outbox: list[Message] = []
        self.events: deque[TaskEvent] = deque()
        self._load_world(state.run_block or 0)

    @property
    def active(self) -> bool:
        state = self.state
        in_a_run = self.experiment.blocks[state.block].kind == "run"
        return in_a_run and not state.paused and not state.finished

    def note(self, kind: str, name: str = "", value: float = 0.0) -> None:
        s = self.state
        event = TaskEvent(s.t_ns, kind, name, float(value), s.x_cm, s.y_cm, s.block, s.trial)
        self.outbox.append(event)
        self.events.append(event)

    def random(self, *purpose: object) -> Random:
        """The same numbers for the same seed and purpose, so there is no generator to remember."""
        return Random(repr((self.experiment.seed or 0, *purpose)))

    def begin_block(self, index: int) -> None:
        state, blocks = self.state, self.experiment.blocks
        if index == len(blocks):
            state.finished, state.block_end_ns = True, None
            self.outbox.append(Finish(state.t_ns, "The protocol is finished."))
            return
        block = blocks[index]
        state.block, state.block_start_ns = index, state.t_ns
        state.block_end_ns = state.t_ns + round(block.minutes * 60e9) if block.minutes else None
        state.dark = block.dark or block.kind != "run"
        state.gain, state.cue_rotation_deg = block.gain, block.cue_rotation_deg
        state.segment += 1
        last = state.run_block
        new_world = block.kind == "run" and (last is None or blocks[last].world != block.world)
        if new_world or index == 0:
            self._enter_world(index)
        self.note("block", block.name, index)
        self.outbox.append(Marker(state.t_ns, f"block {block.name}"))
        if block.kind == "run":
            state.run_block = index
        if new_world:
            self.begin_trial()

    def begin_trial(self) -> None:
        state, trials = self.state, self.experiment.trials
        repeat, place = divmod(state.trial, len(trials.pattern))
        order = list(trials.pattern)
        if trials.shuffle:
            self.random("trials", repeat).shuffle(order)
        state.trial, state.trial_kind = state.trial + 1, order[place]
        self.note("trial", state.trial_kind, state.trial)

    def end_lap(self) -> None:
        self.state.laps += 1
        self.note("lap", value=self.state.laps)
        self.begin_trial()

    def walk_to(self, x: float, y: float) -> None:
        """Take a straight stride, through any zones on the way."""
        state = self.state
        start, end = (state.x_cm, state.y_cm), (x, y)
        state.distance_cm += math.dist(start, end)
        state.x_cm, state.y_cm = end
        for name, zone in self.zones.items():
            at = state.zones[name]
            if at.entered_ns is None:
                if zones.gap_cm(zone, at, start, end) > 0:
                    continue
                at.entered_ns, at.visits = state.t_ns, at.visits + 1
                # An animal that creeps in has stopped in the zone.
                state.stopped = False
                self.note("enter", name)
            if zones.gap_cm(zone, at, end, end) > _LEAVING_CM:
                at.entered_ns = None
                self.note("exit", name)
        if (track_end := self._track_end()) and track_end != state.track_end:
            came_from, state.track_end = state.track_end, track_end
            if came_from:
                self.end_lap()

    def jump_to(self, x: float, y: float, heading_deg: float) -> None:
        state = self.state
        state.x_cm, state.y_cm, state.heading_deg = x, y, heading_deg % 360
        state.segment += 1
        state.track_end = self._track_end()
        self.walk_to(x, y)

    def place_zone(self, name: str, moves: int) -> None:
        state, zone = self.state, self.zones[name]
        at, animal = state.zones[name], (state.x_cm, state.y_cm)
        if zone.order == "scattered":
            random = self.random("zone", name, moves)
            place = zones.scattered_place(zone, self.world, self.walls, animal, random)
        else:
            place = zones.listed_place(zone, moves)
        at.moves, (at.x_cm, at.y_cm) = moves, place
        # A zone that lands on the animal has not been entered.
        if zones.gap_cm(zone, at, animal, animal) > 0:
            at.entered_ns = None
        elif at.entered_ns is None:
            at.entered_ns = state.t_ns

    def scene(self) -> Scene:
        s = self.state
        placed = tuple(self._placed(name, zone) for name, zone in self.zones.items())
        return Scene(
            s.t_ns, s.block, s.block_start_ns, s.block_end_ns, s.paused, s.dark, s.gain,
            s.cue_rotation_deg, placed, s.trial, s.trial_kind, s.distance_cm, s.rewards, s.water_ul,
        )  # fmt: skip

    def _placed(self, name: str, zone: Zone) -> PlacedZone:
        at = self.state.zones[name]
        visible = at.shown and (not zone.visible_on or self.state.trial_kind in zone.visible_on)
        return PlacedZone(name, at.x_cm, at.y_cm, zone.radius_cm, zone.length_cm, visible)

    def _load_world(self, block: int) -> None:
        self.world = self.experiment.world_of(block)
        self.walls = Walls(self.world)
        self.zones = self.experiment.zones_of(block)

    def _enter_world(self, block: int) -> None:
        state = self.state
        self._load_world(block)
        state.x_cm, state.y_cm = start_of(self.world)
        state.heading_deg = self.world.start_heading_deg % 360
        if self.world.steering == "locked":
            state.heading_deg = 180.0 if 90 < state.heading_deg < 270 else 0.0
        state.track_end, state.touching = self._track_end(), False
        for name, zone in self.zones.items():
            at = state.zones.setdefault(name, ZoneState(shown=zone.visible))
            self.place_zone(name, at.moves)

    def _track_end(self) -> int:
        if self.world.shape != "track" or self.world.laps:
            return 0
        length, x = self.world.length_cm, self.state.x_cm
        reach = max(_END_SHARE * length, self.world.clearance_cm + 1)
        return (x > length - reach) - (x < reach)
