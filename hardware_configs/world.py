"""Settings of a virtual world: its shape and its look."""

import math
from typing import Annotated, Literal

from hardware_configs.base import Settings, about

Point = tuple[float, float]
_CIRCLE_SIDES = 96


class World(Settings):
    """A floor inside walls.

    A track runs from x = 0 to its length, with y = 0 along its middle. A rectangle or a circle is
    centred on (0, 0). Headings are anticlockwise from the x axis.
    """

    shape: Annotated[
        Literal["track", "rectangle", "circle", "polygon"], about("The floor's shape.")
    ] = "track"
    length_cm: Annotated[float, about("A track or rectangle along x.", ge=10, le=5000)] = 430.0
    width_cm: Annotated[float, about("A track or rectangle along y.", ge=6, le=1000)] = 27.0
    diameter_cm: Annotated[float, about("A circle's diameter.", ge=10, le=1000)] = 200.0
    corners_cm: Annotated[
        tuple[Point, ...], about("A polygon's corners in order, as [x, y].", max_length=200)
    ] = ()
    laps: Annotated[bool, about("Teleport from a track's far end back to its start.")] = False
    steering: Annotated[
        Literal["free", "locked"], about("`locked` keeps the animal facing along the track.")
    ] = "free"
    start_cm: Annotated[
        Point | None, about("Where the animal starts. By default a track's start, or the centre.")
    ] = None
    start_heading_deg: Annotated[float, about("Its heading at the start.", ge=-360, le=360)] = 0.0
    clearance_cm: Annotated[
        float, about("How near a wall the animal's eye can come.", ge=0.5, le=10)
    ] = 1.0
    wall_height_cm: Annotated[float, about("Height of the walls.", gt=0, le=500)] = 20.0

    def __post_init__(self) -> None:
        if self.shape == "polygon" and len(self.corners_cm) < 3:
            raise ValueError("a polygon needs corners_cm, with at least three corners.")
        if self.shape != "track" and (self.laps or self.steering == "locked"):
            raise ValueError('laps and locked steering need shape = "track".')

    def outline_cm(self) -> list[Point]:
        """The foot of the walls, anticlockwise. Both the rules and the picture use this."""
        if self.shape == "polygon":
            corners = list(self.corners_cm)
            if corners[0] == corners[-1]:
                corners.pop()
            sides = zip(corners, corners[1:] + corners[:1], strict=True)
            area = sum(ax * by - bx * ay for (ax, ay), (bx, by) in sides)
            return corners if area > 0 else corners[::-1]
        if self.shape == "circle":
            radius, step = self.diameter_cm / 2, math.tau / _CIRCLE_SIDES
            return [
                (radius * math.cos(i * step), radius * math.sin(i * step))
                for i in range(_CIRCLE_SIDES)
            ]
        left = 0.0 if self.shape == "track" else -self.length_cm / 2
        right, top = left + self.length_cm, self.width_cm / 2
        return [(left, -top), (right, -top), (right, top), (left, top)]

    def bounds_cm(self) -> tuple[float, float, float, float]:
        """The least and greatest x, then the least and greatest y."""
        xs, ys = zip(*self.outline_cm(), strict=True)
        return min(xs), max(xs), min(ys), max(ys)
