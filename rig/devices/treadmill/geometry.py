"""From a mouse's counts to the ball's rotation, and from that to the animal's motion."""

import math
from typing import Any, NamedTuple

from hardware_configs.treadmill import Mouse, Treadmill


def surface_cm(mouse: Mouse, dx: Any, dy: Any) -> tuple[Any, Any]:
    """How far the ball's surface moved under a mouse: as in a left turn, and upwards."""
    angle = math.radians(mouse.angle_deg)
    cos, sin = math.cos(angle) / mouse.counts_per_cm, math.sin(angle) / mouse.counts_per_cm
    return dx * cos + dy * sin, dy * cos - dx * sin


class PerCount(NamedTuple):
    """What one count along each axis of a mouse adds to the totals."""

    forward_cm_x: float
    forward_cm_y: float
    turn_deg_x: float
    turn_deg_y: float


def per_count(treadmill: Treadmill, name: str) -> PerCount:
    """Pitch moves the animal. Roll, and the mean of the two mice's yaw, turn it."""
    degrees_per_cm = math.degrees(2 / treadmill.diameter_cm)

    def effect(dx: int, dy: int) -> tuple[float, float]:
        yaw_cm, up_cm = surface_cm(treadmill.mice()[name], dx, dy)
        forward_cm = treadmill.forward_gain * up_cm if name == "front" else 0.0
        if treadmill.kind == "wheel":
            return forward_cm, 0.0
        roll_cm = up_cm if name == "left" else 0.0
        turn_cm = treadmill.yaw_gain * yaw_cm / 2 + treadmill.roll_gain * roll_cm
        return forward_cm, turn_cm * degrees_per_cm

    (forward_x, turn_x), (forward_y, turn_y) = effect(1, 0), effect(0, 1)
    return PerCount(forward_x, forward_y, turn_x, turn_y)
