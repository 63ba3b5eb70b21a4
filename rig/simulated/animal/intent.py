"""What a simulated animal wants to do, and how it heads for a place."""

import math
from typing import NamedTuple, Protocol

from rig.runtime.messages.behaviour import Pose, Scene


class Intent(NamedTuple):
    speed_cm_s: float = 0.0
    turn_deg_s: float = 0.0
    licking: bool = False


class Behaviour(Protocol):
    def decide(self, t_s: float, pose: Pose, scene: Scene) -> Intent | None:
        """What to do for the next 10 ms, or None if there is nothing left to do."""

    def taste_reward(self, t_s: float) -> None: ...


def bearing_deg(pose: Pose, x_cm: float, y_cm: float) -> float:
    """How far to the animal's left a place lies, from -180 to 180."""
    direction = math.degrees(math.atan2(y_cm - pose.y_cm, x_cm - pose.x_cm))
    return math.remainder(direction - pose.heading_deg, 360)


def clip(value: float, limit: float) -> float:
    return max(-limit, min(limit, value))
