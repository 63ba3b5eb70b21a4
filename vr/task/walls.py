"""Walls hold the animal, which slides along them."""

import math
from typing import NamedTuple

from hardware_configs.world import Point, World

# No stride is longer, so only walls within reach of a nearby point need be looked at.
_LONGEST_STRIDE_CM = 4.0
_NEIGHBOURHOOD_CM = 5.0
_TOLERANCE_CM = 1e-9
_Side = tuple[float, float, float, float, float]  # start, unit direction, length


class Stride(NamedTuple):
    """Where a stride ends, how much running it used, and the point of wall that was in the way."""

    x_cm: float
    y_cm: float
    used_cm: float
    wall: Point | None


class Walls:
    """Keeps a point at least `clearance_cm` inside a world's outline."""

    def __init__(self, world: World) -> None:
        self._clearance = world.clearance_cm
        self._corners = world.outline_cm()
        if world.laps:
            # A lap is the track's whole length: x can be 0, and nothing stops it at the far end.
            ends = {0.0: -self._clearance, world.length_cm: world.length_cm + 100}
            self._corners = [(ends[x], y) for x, y in self._corners]
        self._sides: list[_Side] = [
            (ax, ay, (bx - ax) / length, (by - ay) / length, length)
            for (ax, ay), (bx, by) in self._pairs()
            if (length := math.hypot(bx - ax, by - ay))
        ]
        self._centre = math.inf, math.inf
        self._nearby: list[_Side] = []

    def holds(self, x: float, y: float, margin_cm: float = 0.0) -> bool:
        """Whether the animal can be here, with this much to spare."""
        crossings = sum(
            (ay > y) != (by > y) and x < ax + (y - ay) * (bx - ax) / (by - ay)
            for (ax, ay), (bx, by) in self._pairs()
        )
        gap = self.distance_cm(x, y) - self._clearance
        return crossings % 2 == 1 and gap >= margin_cm - _TOLERANCE_CM

    def distance_cm(self, x: float, y: float) -> float:
        """The distance to the nearest wall, from inside or out."""
        return _nearest(self._sides, x, y)[0]

    def room_cm(self, x: float, y: float) -> float:
        """How far the animal can go in any direction, up to one stride."""
        if math.dist(self._centre, (x, y)) > _NEIGHBOURHOOD_CM:
            reach = _NEIGHBOURHOOD_CM + _LONGEST_STRIDE_CM + 4 * self._clearance
            self._centre = x, y
            self._nearby = [side for side in self._sides if _nearest([side], x, y)[0] < reach]
        return min(_nearest(self._nearby, x, y)[0] - self._clearance, _LONGEST_STRIDE_CM)

    def stride(self, x: float, y: float, ux: float, uy: float, distance_cm: float) -> Stride:
        """Go up to `distance_cm` in the direction of a unit vector, but no further than is safe."""
        clearance, room = self._clearance, self.room_cm(x, y)
        used = min(distance_cm, max(room, clearance / 2))
        to_x, to_y, wall = x + ux * used, y + uy * used, None
        if used <= room:
            return Stride(to_x, to_y, used, None)
        for _ in range(4):
            gap, wall_x, wall_y = _nearest(self._nearby, to_x, to_y)
            if gap >= clearance - _TOLERANCE_CM:
                # Both ends are a clearance from every wall, so none fits between them.
                if math.hypot(to_x - x, to_y - y) < 2 * clearance:
                    return Stride(to_x, to_y, used, wall)
                break
            if not gap:
                break
            wall = wall or (wall_x, wall_y)
            to_x = wall_x + (to_x - wall_x) * clearance / gap
            to_y = wall_y + (to_y - wall_y) * clearance / gap
        return Stride(x, y, distance_cm, wall)

    def _pairs(self) -> list[tuple[Point, Point]]:
        return list(zip(self._corners, self._corners[1:] + self._corners[:1], strict=True))


def _nearest(sides: list[_Side], x: float, y: float) -> tuple[float, float, float]:
    """The distance to the nearest point of these sides, and that point."""
    best = math.inf, x, y
    for ax, ay, ux, uy, length in sides:
        along = min(length, max(0.0, (x - ax) * ux + (y - ay) * uy))
        wall_x, wall_y = ax + ux * along, ay + uy * along
        if (gap := math.hypot(x - wall_x, y - wall_y)) < best[0]:
            best = gap, wall_x, wall_y
    return best
