"""A trained animal: it runs tracks, explores arenas, stops where stopping pays, and rests."""

import math
from collections import Counter
from random import Random

from hardware_configs.experiment import Experiment
from hardware_configs.world import Point, World
from rig.runtime.messages.behaviour import PlacedZone, Pose, Scene
from rig.simulated.animal.intent import Intent, bearing_deg, clip

_STEP_S = 0.01
_CRUISE_CM_S = 24.0
_LOOK_AHEAD_CM = 25.0
_PATCH_CM = 8.0
_WORTH_A_STOP_UL = 1.0
# How often it stops in a zone that pays for a stop but has no marker.
_MEMORY = 0.8


class Forager:
    def __init__(self, experiment: Experiment, seed: int) -> None:
        self._experiment, self._random = experiment, Random(f"forager {seed}")
        rules = experiment.rules
        self._paying = {rule.zone for rule in rules if rule.zone and "reward" in rule.do}
        self._wait_s = {
            rule.zone: (rule.seconds or 0) + 0.8
            for rule in rules
            if rule.zone and rule.when in ("stop", "dwell", "lick")
        }
        self._speed = self._turn = self._pace = self._drift = 0.0
        # A patched cell's current steps are given to an animal at rest.
        steps = experiment.patch.simulated.steps_pa if experiment.patch else ()
        self._still_until_s = 3.0 + 2 * len(steps) if steps else 0.3
        self._licking_until_s, self._next_rest_s = 0.0, self._still_until_s + 25
        self._direction, self._lane_cm, self._next_lane_s = 1, 0.0, 0.0
        self._goal: Point | None = None
        self._give_up_s = 0.0
        self._considered: set[str] = set()
        self._visits: Counter[tuple[int, int]] = Counter()

    def taste_reward(self, t_s: float) -> None:
        if self._experiment.task.reward_ul >= _WORTH_A_STOP_UL:
            self._drink(t_s, self._random.uniform(0.7, 1.4))

    def decide(self, t_s: float, pose: Pose, scene: Scene) -> Intent:
        world, random = self._experiment.world_of(scene.block), self._random
        resting = scene.paused or self._experiment.blocks[scene.block].kind != "run"
        if t_s >= self._next_rest_s:
            self._still_until_s = max(self._still_until_s, t_s + random.uniform(2.5, 5.5))
            self._next_rest_s = t_s + random.uniform(25, 50)
        self._consider_stopping(t_s, pose, scene)
        speed = turn = 0.0
        if not resting and t_s >= self._still_until_s:
            self._pace += -self._pace * _STEP_S / 2 + random.gauss(0, 0.025)
            self._drift += -self._drift * _STEP_S / 0.7 + random.gauss(0, 3.0)
            if world.shape == "track":
                error = bearing_deg(pose, *self._along_track(t_s, pose, scene, world))
            else:
                error = bearing_deg(pose, *self._across_arena(t_s, pose, scene, world))
                error += self._drift
            error = 0.0 if world.steering == "locked" else error
            turn = clip(4 * error, 220)
            speed = _CRUISE_CM_S * math.exp(self._pace) * max(0.1, math.cos(math.radians(error)))
        self._speed += (speed - self._speed) * _STEP_S / (0.3 if speed > self._speed else 0.1)
        self._turn += (turn - self._turn) * _STEP_S / 0.06
        if not speed and self._speed < 0.5:
            self._speed = self._turn = 0.0
        return Intent(self._speed, self._turn, licking=t_s < self._licking_until_s)

    def _drink(self, t_s: float, seconds: float) -> None:
        self._licking_until_s = max(self._licking_until_s, t_s + seconds)
        self._still_until_s = max(self._still_until_s, t_s + seconds)

    def _consider_stopping(self, t_s: float, pose: Pose, scene: Scene) -> None:
        for zone in scene.zones:
            if zone.name not in self._wait_s or not _is_well_inside(pose, zone):
                self._considered.discard(zone.name)
            elif zone.name not in self._considered:
                self._considered.add(zone.name)
                if zone.visible or self._random.random() < _MEMORY:
                    self._drink(t_s, self._wait_s[zone.name])

    def _along_track(self, t_s: float, pose: Pose, scene: Scene, world: World) -> Point:
        if t_s >= self._next_lane_s:
            # Now and then it strays into a wall.
            stray = self._random.random() < 0.12
            share = self._random.choice([-1.6, 1.6]) if stray else self._random.uniform(-0.4, 0.4)
            self._lane_cm, self._next_lane_s = share * world.width_cm / 2, t_s + 2.5
        zones = self._experiment.zones
        chased = [z for z in scene.zones if z.name in self._paying and zones[z.name].can_move()]
        margin = world.clearance_cm + 0.05 * world.length_cm
        if world.laps:
            self._direction = 1
        elif chased and abs(chased[0].x_cm - pose.x_cm) > 3:
            self._direction = 1 if chased[0].x_cm > pose.x_cm else -1
        elif not margin < pose.x_cm < world.length_cm - margin:
            self._direction = 1 if pose.x_cm <= margin else -1
        for zone in scene.zones:
            ahead_cm = (zone.x_cm - pose.x_cm) * self._direction
            if zone.name in self._paying and zone.length_cm is None and 0 < ahead_cm < 60:
                return zone.x_cm, zone.y_cm
        return pose.x_cm + self._direction * _LOOK_AHEAD_CM, self._lane_cm

    def _across_arena(self, t_s: float, pose: Pose, scene: Scene, world: World) -> Point:
        here = pose.x_cm, pose.y_cm
        self._visits[_patch(here)] += 1
        if self._goal is None or math.dist(here, self._goal) < 3.5 or t_s > self._give_up_s:
            paying = [zone for zone in scene.zones if zone.name in self._paying]
            if paying and (self._goal is None or self._random.random() < 0.35):
                zone = self._random.choice(paying)
                self._goal = zone.x_cm, zone.y_cm
            else:
                places = [self._anywhere(world) for _ in range(4)]
                self._goal = min(places, key=lambda place: self._visits[_patch(place)])
            self._give_up_s = t_s + 2 + math.dist(here, self._goal) / (10 * max(scene.gain, 0.1))
        return self._goal

    def _anywhere(self, world: World) -> Point:
        left, right, bottom, top = world.bounds_cm()
        corners = world.outline_cm()
        sides = list(zip(corners, corners[1:] + corners[:1], strict=True))
        while True:
            x, y = self._random.uniform(left, right), self._random.uniform(bottom, top)
            crossed = [(a, b) for a, b in sides if (a[1] > y) != (b[1] > y)]
            if sum(x < ax + (y - ay) * (bx - ax) / (by - ay) for (ax, ay), (bx, by) in crossed) % 2:
                return x, y


def _patch(place: Point) -> tuple[int, int]:
    return int(place[0] // _PATCH_CM), int(place[1] // _PATCH_CM)


def _is_well_inside(pose: Pose, zone: PlacedZone) -> bool:
    if zone.length_cm is not None:
        return abs(pose.x_cm - zone.x_cm) < max(0.35 * zone.length_cm, 1)
    return math.dist((pose.x_cm, pose.y_cm), (zone.x_cm, zone.y_cm)) < 0.8 * zone.radius_cm
