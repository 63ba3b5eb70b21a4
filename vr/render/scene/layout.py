"""Where along a world's outline each wall segment, card and marker goes."""

import math

import numpy as np

from hardware_configs.world import Card, Segment, World
from rig.runtime.messages.behaviour import PlacedZone
from vr.render.scene import shapes
from vr.render.scene.shapes import Shape
from vr.render.warp.surface import Floats

LAPS_SIGHT_CM, MOST_LAPS_IN_SIGHT = 800.0, 8
BEACON_ABOVE_EYES_CM = 5.0
BEACON_WIDTH_CM, BEACON_HEIGHT_CM = 10.0, 14.0


def wall_paths(world: World) -> list[tuple[Segment, Floats]]:
    """Each wall segment with its foot, running anticlockwise."""
    loop = _loop(world)
    if world.shape == "circle":
        edges = np.linspace(0, shapes.distances_cm(loop)[-1], len(world.walls) + 1)
        return [(wall, _along(loop, *edges[n : n + 2])) for n, wall in enumerate(world.walls)]
    if world.shape != "track":
        sides = [loop[n : n + 2] for n in range(len(loop) - 1)]
        if world.shape == "polygon" and tuple(loop[0]) != world.corners_cm[0]:
            # Its corners were typed clockwise, so the outline holds them from last to first.
            sides = sides[-2::-1] + sides[-1:]
        return [(world.walls[n % len(world.walls)], side) for n, side in enumerate(sides)]
    edges_cm = world.edges_cm(world.walls)
    paths = [
        (wall, path)
        for n, wall in enumerate(world.walls)
        for path in _sides_between(world, *edges_cm[n : n + 2])
        if path[0, 0] != path[1, 0]
    ]
    if not world.laps:
        paths.append((world.walls[-1], loop[1:3]))
    # An animal locked to laps cannot turn to the start, and must not see it appear behind it.
    if not world.laps or world.steering == "free":
        paths.append((world.walls[0], loop[3:5]))
    return paths


def card_path(world: World, card: Card, rotation_deg: float = 0.0) -> Floats:
    """The foot of a card, once it has been turned about the world's centre."""
    centre = centre_cm(world)
    place = centre + turned((card.x_cm, card.y_cm) - centre, rotation_deg)
    loop = _loop(world)
    starts, sides, along = loop[:-1], np.diff(loop, axis=0), shapes.distances_cm(loop)
    shares = np.clip(((place - starts) * sides).sum(1) / ((sides**2).sum(1) + 1e-12), 0, 1)
    side = np.linalg.norm(starts + shares[:, None] * sides - place, axis=1).argmin()
    middle = along[side] + shares[side] * (along[side + 1] - along[side])
    half = min(card.width_cm, along[-1]) / 2
    return _along(loop, middle - half, middle + half)


def marker_shapes(world: World, zone: PlacedZone) -> list[Shape]:
    """A band covers its floor and walls. A disc covers its floor, under a hanging beacon."""
    if zone.length_cm is None:
        foot = (zone.x_cm, zone.y_cm, world.eye_height_cm + BEACON_ABOVE_EYES_CM)
        return [
            shapes.floor(shapes.disc(zone.radius_cm) + foot[:2]),
            shapes.solid("beacon", foot, BEACON_WIDTH_CM, BEACON_HEIGHT_CM),
        ]
    ends = (zone.x_cm - zone.length_cm / 2, zone.x_cm + zone.length_cm / 2)
    paths = _sides_between(world, *ends)
    return [
        shapes.floor(np.array(world.outline_cm()), *ends),
        *(shapes.wall(p, world.wall_height_cm) for p in paths if np.ptp(p[:, 0]) or not world.laps),
    ]


def sight_cm(world: World) -> float | None:
    """How far the eye reaches. Laps always have fog, which hides the end of their copies."""
    if not world.laps:
        return world.fog_cm
    return min(world.fog_cm or LAPS_SIGHT_CM, MOST_LAPS_IN_SIGHT * world.length_cm)


def lap_offsets_cm(world: World) -> list[float]:
    """Where copies of a track of laps go, so that nothing changes in view at the teleport."""
    if not world.laps:
        return [0.0]
    half_cm = world.length_cm / 2
    overhang_cm = max([0, *(abs(mark.x_cm - half_cm) - half_cm for mark in world.landmarks)])
    reach_cm = (sight_cm(world) or 0) + overhang_cm
    copies = min(math.ceil(reach_cm / world.length_cm), 2 * MOST_LAPS_IN_SIGHT)
    return [number * world.length_cm for number in range(-copies, copies + 1)]


def centre_cm(world: World) -> Floats:
    return np.reshape(world.bounds_cm(), (2, 2)).mean(1)


def turned(points: Floats, angle_deg: float) -> Floats:
    """Points turned anticlockwise about the origin."""
    cos, sin = math.cos(math.radians(angle_deg)), math.sin(math.radians(angle_deg))
    return points @ np.array([[cos, sin], [-sin, cos]])


def _loop(world: World) -> Floats:
    outline = world.outline_cm()
    return np.array([*outline, outline[0]])


def _along(loop: Floats, from_cm: float, to_cm: float) -> Floats:
    """The part of a closed path between two distances along it, which may pass its start."""
    along = shapes.distances_cm(loop)
    bends = np.concatenate([along[:-1] + lap * along[-1] for lap in (-1, 0, 1)])
    stops = np.array([from_cm, *bends[(bends > from_cm) & (bends < to_cm)], to_cm]) % along[-1]
    return np.column_stack([np.interp(stops, along, axis) for axis in loop.T])


def _sides_between(world: World, from_x_cm: float, to_x_cm: float) -> list[Floats]:
    loop, paths = _loop(world), []
    for side in (loop[n : n + 2] for n in range(len(loop) - 1)):
        points = shapes.clipped(side, from_x_cm, to_x_cm)
        points.sort(key=(side[1] - side[0]).dot)
        if points and (points[0] != points[-1]).any():
            paths.append(np.array([points[0], points[-1]]))
    return paths
