"""The triangles of walls, floors and cues, in the world's centimetres."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from panda3d.core import Triangulator

from hardware_configs.world import DistantCue
from vr.render.warp.surface import Floats, axes_facing

ROUND_SIDES = 48
SKY_CM = 100.0  # any distance would do: the sky moves with the eye, and hides nothing
_ARC = np.linspace(0, math.pi, 17)
# Radius as a share of the width, and height as a share of the height, from foot to top.
_PROFILES = {
    "cylinder": [(0, 0), (0.5, 0), (0.5, 1), (0, 1)],
    "box": [(0, 0), (0.5**0.5, 0), (0.5**0.5, 1), (0, 1)],
    "cone": [(0, 0), *zip(np.linspace(0.5, 0, 9), np.linspace(0, 1, 9), strict=True)],
    "sphere": list(zip(np.sin(_ARC) / 2, (1 - np.cos(_ARC)) / 2, strict=True)),
    "beacon": [*zip(np.linspace(0, 0.5, 9), np.linspace(0, 1, 9), strict=True), (0, 1)],
}
# The radii of evenly spaced corners, and the first one's angle.
_OUTLINES = {
    "disc": ([1.0] * ROUND_SIDES, 0),
    "triangle": ([2 / 3**0.5] * 3, 90),
    "square": ([2**0.5] * 4, 45),
    "star": ([1.05, 0.45] * 5, 90),
}


@dataclass(frozen=True)
class Shape:
    """Separate triangles, anticlockwise as seen from the front."""

    corners_cm: Floats  # (corners, 3)
    on_texture_cm: Floats  # (corners, 2): to the right and upwards, as seen from the front
    light: Floats | float = 1.0
    closed: bool = False  # it goes all the way round, so its texture must meet itself


def wall(path_cm: Floats, height_cm: float, *, closed: bool = False) -> Shape:
    """A wall on a path that runs anticlockwise round the floor, so to the left as it is seen."""
    along = distances_cm(path_cm)
    rows = [np.column_stack([path_cm, along * 0 + z, along[-1] - along]) for z in (0, height_cm)]
    corners = _triangles(np.stack(rows)[:, ::-1])
    return Shape(corners[:, :3], corners[:, [3, 2]], closed=closed)


def floor(outline_cm: Floats, from_x_cm: float = -math.inf, to_x_cm: float = math.inf) -> Shape:
    """The floor inside an outline, between two values of x."""
    triangulator = Triangulator()
    for x, y in outline_cm:
        triangulator.add_polygon_vertex(triangulator.add_vertex(x, y))
    triangulator.triangulate()
    getters = (
        triangulator.get_triangle_v0,
        triangulator.get_triangle_v1,
        triangulator.get_triangle_v2,
    )
    corners = []
    for number in range(triangulator.get_num_triangles()):
        piece = clipped(outline_cm[[get(number) for get in getters]], from_x_cm, to_x_cm)
        for second, third in itertools.pairwise(piece[1:]):
            corners += [piece[0], second, third]
    flat = np.reshape(corners, (-1, 2))
    # Laid so that it is upright for an animal that faces along x: bands lie across its way.
    return Shape(np.pad(flat, ((0, 0), (0, 1))), flat[:, ::-1] * (-1, 1))


def clipped(polygon_cm: Floats, from_x_cm: float, to_x_cm: float) -> list[Floats]:
    """The corners of the part of a convex polygon, or of a line, between two values of x."""
    points = list(polygon_cm)
    for limit, sign in ((from_x_cm, 1), (to_x_cm, -1)):
        kept = []
        for point, following in zip(points, points[1:] + points[:1], strict=True):
            inside, next_inside = sign * (point[0] - limit), sign * (following[0] - limit)
            if inside >= 0:
                kept.append(point)
            if inside * next_inside < 0:
                kept.append(point + (following - point) * inside / (inside - next_inside))
        points = kept
    return points


def solid(kind: str, foot_cm: tuple[float, float, float], width: float, height: float) -> Shape:
    """A profile turned about an upright axis, lit from one side so that it looks round."""
    radii, heights = (np.array(_PROFILES[kind]) * (width, height)).T[:, :, None]
    sides = 4 if kind == "box" else ROUND_SIDES
    turns = np.linspace(0, 1, sides + 1)
    angles = math.tau * (turns + 1 / 8)
    girth_cm = sides * 2 * radii.max() * math.sin(math.pi / sides)
    columns = (radii * np.cos(angles), radii * np.sin(angles), heights, turns * girth_cm)
    light = 0.85 + 0.15 * np.sin(angles)
    corners = _triangles(np.stack(np.broadcast_arrays(*columns, light), -1))
    return Shape(corners[:, :3] + foot_cm, corners[:, [3, 2]], corners[:, 4], closed=True)


def disc(radius_cm: float) -> Floats:
    return _polygon(*_OUTLINES["disc"]) * radius_cm


def in_the_sky(cue: DistantCue) -> Shape:
    outline = _polygon(*_OUTLINES[cue.shape]) * math.tan(math.radians(cue.size_deg / 2))
    fan = np.stack([0 * outline, outline, np.roll(outline, -1, axis=0)], 1).reshape(-1, 2)
    corners = np.insert(fan, 1, 1, axis=1) @ axes_facing(cue.azimuth_deg, cue.elevation_deg)
    return Shape(corners * SKY_CM, fan * SKY_CM)


def distances_cm(path_cm: Floats) -> Floats:
    """How far along a path each of its points is."""
    return np.append(0, np.cumsum(np.linalg.norm(np.diff(path_cm, axis=0), axis=1)))


def _polygon(radii: list[float], first_deg: float) -> Floats:
    angles = np.radians(first_deg + np.linspace(0, 360, len(radii), endpoint=False))
    return np.column_stack([radii * np.cos(angles), radii * np.sin(angles)])


def _triangles(grid: Floats) -> Floats:
    """The corners of two triangles for each cell of a grid whose rows go up and columns right."""
    a, b, c, d = grid[:-1, :-1], grid[:-1, 1:], grid[1:, 1:], grid[1:, :-1]
    return np.stack([a, b, c, a, c, d], 2).reshape(-1, grid.shape[-1])
