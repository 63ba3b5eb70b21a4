"""Where a zone is, and whether a stride meets it."""

import math
from random import Random

from hardware_configs.task import Zone
from hardware_configs.world import Point, World
from vr.task.state import ZoneState
from vr.task.walls import Walls


def gap_cm(zone: Zone, at: ZoneState, start: Point, end: Point) -> float:
    """How near a straight stride comes to the zone. It is 0 or less if it touches."""
    (ax, ay), (bx, by) = start, end
    if zone.length_cm is not None:
        return max(min(ax, bx) - at.x_cm, at.x_cm - max(ax, bx)) - zone.length_cm / 2
    dx, dy = bx - ax, by - ay
    squared = dx * dx + dy * dy
    along = ((at.x_cm - ax) * dx + (at.y_cm - ay) * dy) / squared if squared else 0.0
    along = min(1.0, max(0.0, along))
    return math.hypot(ax + along * dx - at.x_cm, ay + along * dy - at.y_cm) - zone.radius_cm


def listed_place(zone: Zone, moves: int) -> Point:
    """Where a zone with a list of places is after so many moves."""
    places = zone.places_cm()
    if zone.order == "back-and-forth":
        places += places[-2:0:-1]
    return places[moves % len(places)]


def scattered_place(zone: Zone, world: World, walls: Walls, animal: Point, random: Random) -> Point:
    """A place on the floor, clear of the animal if there is room for that."""
    left, right, bottom, top = world.bounds_cm()
    reach = zone.radius_cm if zone.length_cm is None else zone.length_cm / 2
    best = animal
    for _ in range(200):
        place = random.uniform(left, right), random.uniform(bottom, top)
        if walls.holds(*place, margin_cm=1.0):
            best = max(best, place, key=lambda point: math.dist(point, animal))
            if math.dist(best, animal) > 3 * reach:
                break
    return best
