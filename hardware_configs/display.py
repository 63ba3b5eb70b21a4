"""Settings of what shows the world to the animal: a dome, a warp mesh, or flat monitors."""

import math
from typing import Annotated, Literal

from hardware_configs.base import Settings, about, file, limits


def _place(description: str) -> object:
    return about(description, ge=-1000, le=1000)


def _angle(description: str, limit_deg: float) -> object:
    return about(description, ge=-limit_deg, le=limit_deg)


class Dome(Settings):
    """A projector that lights a spherical screen by way of a spherical mirror.

    Places are measured from the dome's centre: x ahead of the animal, y to its left, z up.
    """

    diameter_cm: Annotated[float, about("The screen's diameter.", ge=10, le=1000)] = 120.0
    span_deg: Annotated[float, about("The screen's width, as seen.", ge=10, le=360)] = 240.0
    lowest_deg: Annotated[float, _angle("Elevation of the screen's lower edge.", 89)] = -30.0
    highest_deg: Annotated[float, _angle("Elevation of its upper edge.", 89)] = 70.0
    eye_x_cm: Annotated[float, _place("The animal's eyes, ahead of the dome's centre.")] = 0.0
    eye_y_cm: Annotated[float, _place("The eyes, to the left of it.")] = 0.0
    eye_z_cm: Annotated[float, _place("The eyes, above it.")] = 0.0
    mirror_diameter_cm: Annotated[float, about("Of the mirror's sphere.", ge=1, le=500)] = 45.0
    mirror_x_cm: Annotated[float, _place("The centre of the mirror's sphere, ahead.")] = -20.0
    mirror_y_cm: Annotated[float, _place("That centre, to the left.")] = 0.0
    mirror_z_cm: Annotated[float, _place("That centre, above.")] = -45.0
    projector_x_cm: Annotated[
        float, _place("The lens, ahead. Behind a flat mirror, give its reflection's place.")
    ] = 57.0
    projector_y_cm: Annotated[float, _place("The lens, to the left.")] = 0.0
    projector_z_cm: Annotated[float, _place("The lens, above.")] = -45.0
    projector_yaw_deg: Annotated[
        float, _angle("Where it points, anticlockwise from ahead: 180 is backwards.", 360)
    ] = 180.0
    projector_pitch_deg: Annotated[float, _angle("How far it points upwards.", 90)] = 9.0
    projector_roll_deg: Annotated[float, _angle("Its roll, clockwise from behind it.", 180)] = 0.0
    throw_ratio: Annotated[
        float, about("Distance to a flat wall over the picture's width on it.", ge=0.1, le=20)
    ] = 1.8
    lens_shift: Annotated[
        float, about("The picture's centre above the lens's axis, in picture heights.", ge=-2, le=2)
    ] = 0.0
    even_brightness: Annotated[
        bool, about("Dim the parts of the screen on which the mirror gathers more light.")
    ] = True
    calibrated: Annotated[str, about("When `gridrig calibrate dome` last ran.")] = ""

    def __post_init__(self) -> None:
        if self.highest_deg < self.lowest_deg + 1:
            raise ValueError("highest_deg must be above lowest_deg.")
        if math.hypot(self.eye_x_cm, self.eye_y_cm, self.eye_z_cm) >= self.diameter_cm / 2:
            raise ValueError("eye_x_cm, eye_y_cm and eye_z_cm must be inside the dome.")
        mirror = (self.mirror_x_cm, self.mirror_y_cm, self.mirror_z_cm)
        lens = (self.projector_x_cm, self.projector_y_cm, self.projector_z_cm)
        if math.dist(mirror, lens) <= self.mirror_diameter_cm / 2:
            raise ValueError("the projector is inside the mirror. Check both places.")


class Mesh(Settings):
    """A warp mesh in Paul Bourke's format, which takes its picture from a fisheye."""

    file: Annotated[str, file("The mesh file.")]
    fisheye_deg: Annotated[float, about("The fisheye's field of view.", ge=10, le=360)] = 180.0
    tilt_deg: Annotated[
        float, _angle("Elevation of the fisheye's centre: 0 is ahead, 90 overhead.", 90)
    ] = 0.0


class Monitor(Settings):
    """A flat monitor, placed by the line from the eyes that meets its glass at a right angle."""

    width_cm: Annotated[float, about("Width of its picture.", ge=1, le=500)]
    height_cm: Annotated[float, about("Height of its picture.", ge=1, le=500)]
    distance_cm: Annotated[float, about("Length of that line.", ge=1, le=500)]
    azimuth_deg: Annotated[float, _angle("That line's direction, to the left.", 180)] = 0.0
    elevation_deg: Annotated[float, _angle("That line's direction, upwards.", 90)] = 0.0
    roll_deg: Annotated[float, _angle("How far the monitor is turned clockwise.", 180)] = 0.0
    shift_right_cm: Annotated[float, _place("The picture's centre, right of that line.")] = 0.0
    shift_up_cm: Annotated[float, _place("The picture's centre, above that line.")] = 0.0


class Photodiode(Settings):
    """A square in a corner of the picture that flips in a pattern that identifies each frame."""

    corner: Annotated[
        Literal["none", "top-left", "top-right", "bottom-left", "bottom-right"],
        about("Where it is. Flips, darkness and the brightness limit leave it alone."),
    ] = "none"
    size_px: Annotated[int, about("Its side.", ge=2, le=1000)] = 48
    brightness: Annotated[float, about("Its pixel value when lit; 1 is white.", gt=0, le=1)] = 1.0
    latency_ms: Annotated[
        Annotated[float, limits(gt=0, le=1000)] | None,
        about(
            "The measured delay from pose to light. It is kept with sessions, and shifts nothing."
        ),
    ] = None
    calibrated: Annotated[str, about("When `gridrig calibrate latency` last ran.")] = ""


class Display(Settings):
    """The picture. It is warped for `dome`, unless there is a `mesh` or there are `monitors`."""

    width_px: Annotated[int, about("Width, over all monitors.", ge=64, le=12_000)] = 1280
    height_px: Annotated[int, about("Height.", ge=64, le=5000)] = 800
    mode: Annotated[
        Literal["fullscreen", "window", "offscreen"],
        about("Where it is shown. With no desktop, a `window` is drawn off screen."),
    ] = "fullscreen"
    screen: Annotated[
        str, about("The screen to fill, such as `HDMI-1`. By default one that is not the primary.")
    ] = ""
    frame_rate_hz: Annotated[
        float, about("The screen's refresh rate. Late frames are counted by it.", ge=1, le=500)
    ] = 60.0
    vsync: Annotated[bool, about("Change the picture only between refreshes.")] = True
    flip_horizontal: Annotated[bool, about("Mirror the picture from left to right.")] = False
    flip_vertical: Annotated[bool, about("Mirror the picture from top to bottom.")] = False
    gamma: Annotated[
        float, about("The screen's measured gamma. 2.2 leaves colours as typed.", ge=0.5, le=4)
    ] = 2.2
    brightness: Annotated[
        float, about("The highest pixel value, for a dark room; 1 is white.", gt=0, le=1)
    ] = 1.0
    antialias: Annotated[
        bool, about("Smooth edges, and keep slanted textures sharp. Slow without a graphics card.")
    ] = True
    photodiode: Annotated[Photodiode, about("The patch for a photodiode.")] = Photodiode()
    dome: Annotated[Dome, about("The projector, mirror and dome.")] = Dome()
    mesh: Annotated[Mesh | None, about("A warp mesh, in place of the dome's geometry.")] = None
    monitors: Annotated[
        tuple[Monitor, ...],
        about("Flat monitors, from the desktop's left to its right.", max_length=3),
    ] = ()

    def __post_init__(self) -> None:
        if self.mesh and self.monitors:
            raise ValueError("there is both a mesh and a list of monitors. Remove one.")
        if self.photodiode.size_px > min(self.width_px, self.height_px):
            raise ValueError("photodiode.size_px is larger than the picture. Make it smaller.")
