"""Settings of a virtual world: its shape and its look."""

import itertools
import math
import re
from typing import Annotated, Literal

from hardware_configs.base import Settings, about, file, limits

Point = tuple[float, float]
_CIRCLE_SIDES = 96
_COLOURS = {
    "black": "#000000", "grey": "#808080", "gray": "#808080", "white": "#ffffff",
    "navy": "#06183c", "blue": "#1c5cff", "cyan": "#30e0ff", "teal": "#0a7f86",
    "green": "#20e050", "yellow": "#ffe640", "red": "#ff2020",
}  # fmt: skip
Pattern = Literal[
    "plain", "stripes", "bands", "diagonals", "zigzags", "checks", "triangles", "dots", "rings",
    "blobs",
]  # fmt: skip
_Place = Annotated[float, about("Its place.", ge=-10_000, le=10_000)]


def rgb(colour: str) -> tuple[int, int, int]:
    """Red, green and blue from 0 to 255, of a colour's name or its `#rrggbb`."""
    plain = colour.strip().lower()
    digits = re.fullmatch(r"#?([0-9a-f]{6})", _COLOURS.get(plain, plain))
    if not digits:
        raise ValueError(f'"{colour}" is no colour. Give "#rrggbb" or {", ".join(_COLOURS)}.')
    red, green, blue = bytes.fromhex(digits[1])
    return red, green, blue


class Texture(Settings):
    """A pattern in two colours, or an image."""

    pattern: Annotated[Pattern, about("`stripes` are upright, and `bands` level.")] = "plain"
    colour: Annotated[str, about("The pattern's colour: a name, or `#rrggbb`.")] = "white"
    background: Annotated[str, about("The colour behind the pattern or the image.")] = "black"
    size_cm: Annotated[
        float, about("The pattern's period, or the image's width.", ge=0.1, le=10_000)
    ] = 8.0
    image: Annotated[str | None, file("A PNG or JPEG file, in place of the pattern.")] = None

    def __post_init__(self) -> None:
        rgb(self.colour)
        rgb(self.background)


class Segment(Texture):
    """A stretch of wall or floor."""

    length_cm: Annotated[
        Annotated[float, limits(gt=0, le=5000)] | None,
        about("Its length along x. Segments without one share what is left."),
    ] = None


class Cue(Texture):
    """Something to find the way by. An image is stretched to cover it once."""

    rotates: Annotated[bool, about("Whether a cue rotation moves it.")] = True


class Card(Cue):
    """A card that lies flat against the wall nearest to its place."""

    x_cm: _Place = 0.0
    y_cm: _Place = 0.0
    width_cm: Annotated[float, about("Its width along the wall.", gt=0, le=5000)] = 40.0
    height_cm: Annotated[
        Annotated[float, limits(gt=0, le=500)] | None, about("By default, the wall's.")
    ] = None


class Landmark(Cue):
    """A solid, inside the walls or outside. It does not stop the animal."""

    shape: Annotated[Literal["cylinder", "cone", "sphere", "box"], about("Its form.")] = "cylinder"
    x_cm: _Place = 0.0
    y_cm: _Place = 0.0
    z_cm: Annotated[float, about("Height of its foot above the floor.", ge=0, le=1000)] = 0.0
    width_cm: Annotated[float, about("Its width.", gt=0, le=1000)] = 16.0
    height_cm: Annotated[float, about("Its height.", gt=0, le=1000)] = 60.0


class DistantCue(Cue):
    """A shape in the sky, in the same direction from everywhere. It is textured as if 1 m away."""

    shape: Annotated[Literal["disc", "triangle", "square", "star"], about("Its form.")] = "disc"
    azimuth_deg: Annotated[float, about("Anticlockwise from the x axis.", ge=-360, le=360)] = 0.0
    elevation_deg: Annotated[float, about("Of its centre.", ge=-30, le=90)] = 35.0
    size_deg: Annotated[float, about("Its width.", ge=0.5, le=90)] = 20.0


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
    eye_height_cm: Annotated[float, about("The eyes above the floor.", ge=0.5, le=100)] = 3.0
    walls: Annotated[
        tuple[Segment, ...],
        about(
            "Along a track, both sides alike. Otherwise anticlockwise: a side each, from a "
            "polygon's first or a rectangle's at -y; or a circle's equal arcs, from the x axis.",
            min_length=1,
            max_length=200,
        ),
    ] = (Segment("dots"), Segment("stripes", "cyan"), Segment("blobs"), Segment("checks", "green"))
    floors: Annotated[
        tuple[Segment, ...], about("Strips of floor, in order of x.", min_length=1, max_length=200)
    ] = (Segment("blobs", "#7c8a96", "#141c26", size_cm=5.0),)
    cards: Annotated[tuple[Card, ...], about("Cue cards.", max_length=50)] = ()
    landmarks: Annotated[tuple[Landmark, ...], about("Landmarks.", max_length=100)] = ()
    distant_cues: Annotated[tuple[DistantCue, ...], about("Cues in the sky.", max_length=50)] = ()
    marker: Annotated[Texture, about("What marks a visible zone.")] = Texture(
        "stripes", "green", "#085020", size_cm=4.0
    )
    sky: Annotated[str, about("The colour of the sky, and of fog.")] = "navy"
    fog_cm: Annotated[
        Annotated[float, limits(ge=5, le=10_000)] | None,
        about(
            "Only distant cues show from farther than this. Fading starts at half of it. "
            "With `laps` it is 800 by default, and at most eight laps."
        ),
    ] = None

    def __post_init__(self) -> None:
        rgb(self.sky)
        if self.shape == "polygon" and len(self.corners_cm) < 3:
            raise ValueError("a polygon needs corners_cm, with at least three corners.")
        if self.shape != "track" and (self.laps or self.steering == "locked"):
            raise ValueError('laps and locked steering need shape = "track".')
        if self.shape != "track" and any(wall.length_cm for wall in self.walls):
            raise ValueError("walls: only a track's segments have a length_cm. Remove it.")
        for key, segments in (("walls", self.walls), ("floors", self.floors)):
            if not self.edges_cm(segments):
                low, high, _, _ = self.bounds_cm()
                raise ValueError(
                    f"{key}: the lengths do not add up to the world's {high - low:g} cm. "
                    "Correct them, or leave one out to take what is left."
                )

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

    def edges_cm(self, segments: tuple[Segment, ...]) -> list[float]:
        """The x at which each segment starts, and the last ends. Empty if they do not fit."""
        low, high, _, _ = self.bounds_cm()
        spare = high - low - sum(segment.length_cm or 0 for segment in segments)
        sharing = sum(segment.length_cm is None for segment in segments)
        if spare < 0 if sharing else abs(spare) > 0.01:
            return []
        lengths = (segment.length_cm or spare / sharing for segment in segments)
        return list(itertools.accumulate(lengths, initial=low))
