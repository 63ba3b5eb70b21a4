"""What every kind of display comes down to: which direction each part of the picture shows.

Directions are in the animal's frame: x ahead, y to its left, z up. Azimuth is positive to the left.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
STEP_DEG = 5.0  # between nodes; straight lines between them err by less than a pixel


@dataclass(frozen=True)
class Surface:
    """Triangles in the picture, with a direction and a brightness at each node."""

    places: Floats  # (nodes, 2): -1..1 across the picture, to the right and upwards
    directions: Floats  # (nodes, 3): linear across a triangle, so need not be of unit length
    gains: Floats  # (nodes,): multiplies pixel values
    triangles: NDArray[np.intp]  # (triangles, 3): node numbers


def grid_surface(places: Floats, directions: Floats, gains: Floats) -> Surface:
    """Join (rows, columns) of nodes, but for cells off the picture or with a NaN at a corner."""
    rows, columns = gains.shape
    node = np.arange(rows * columns).reshape(rows, columns)
    cells = np.stack([node[:-1, :-1], node[:-1, 1:], node[1:, 1:], node[1:, :-1]], -1)
    cells = cells.reshape(-1, 4)
    places, directions, gains = places.reshape(-1, 2), directions.reshape(-1, 3), gains.ravel()
    alive = np.isfinite(places.sum(1) + directions.sum(1) + gains)
    corners = places[cells]
    on_picture = ((corners.min(1) < 1) & (corners.max(1) > -1)).all(1)
    cells = cells[alive[cells].all(1) & on_picture & (gains[cells].max(1) > 0)]
    triangles = cells[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
    return part_of(Surface(places, directions, gains, triangles), slice(None))


def part_of(surface: Surface, chosen: NDArray[np.bool_] | slice) -> Surface:
    """The chosen triangles, with only the nodes that they use."""
    used, renumbered = np.unique(surface.triangles[chosen], return_inverse=True)
    return Surface(
        surface.places[used],
        surface.directions[used],
        surface.gains[used],
        renumbered.reshape(-1, 3),
    )


def panorama(span_deg: float, lowest_deg: float, highest_deg: float) -> Surface:
    """Azimuth evenly across the picture, and elevation evenly up it."""
    directions = directions_over(span_deg, lowest_deg, highest_deg)
    rows, columns, _ = directions.shape
    places = np.stack(np.meshgrid(np.linspace(-1, 1, columns), np.linspace(-1, 1, rows)), -1)
    return grid_surface(places, directions, np.ones((rows, columns)))


def directions_over(span_deg: float, lowest_deg: float, highest_deg: float) -> Floats:
    """A fine grid of directions, in rows from the bottom and columns from the left."""
    azimuths, elevations = (
        np.linspace(first, last, math.ceil(abs(last - first) / STEP_DEG) + 1)
        for first, last in ((span_deg / 2, -span_deg / 2), (lowest_deg, highest_deg))
    )
    return direction(azimuths[None, :], elevations[:, None])


def direction(azimuth_deg: ArrayLike, elevation_deg: ArrayLike) -> Floats:
    """Unit vectors, along a new last axis."""
    azimuth, elevation = np.broadcast_arrays(np.radians(azimuth_deg), np.radians(elevation_deg))
    level = np.cos(elevation)
    return np.stack([level * np.cos(azimuth), level * np.sin(azimuth), np.sin(elevation)], -1)


def axes_facing(azimuth_deg: float, elevation_deg: float, roll_deg: float = 0.0) -> Floats:
    """Rows right, forward and up of a camera or projector; roll is clockwise from behind it."""
    forward = direction(azimuth_deg, elevation_deg)
    right = direction(azimuth_deg - 90, 0)
    up = np.cross(right, forward)
    cos, sin = np.cos(np.radians(roll_deg)), np.sin(np.radians(roll_deg))
    return np.stack([cos * right - sin * up, forward, sin * right + cos * up])


def unit(vectors: Floats) -> Floats:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def angles_deg(directions: Floats) -> Floats:
    """Azimuth and elevation, along the last axis."""
    x, y, z = np.moveaxis(directions, -1, 0)
    return np.degrees(np.stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))], -1))
