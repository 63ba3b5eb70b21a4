"""The simulated dome: its true optics, a person who looks at it, and a photodiode.

Light is followed forwards, from a pixel to the animal's eye, with nothing taken from the warp.
"""

import numpy as np
from msgspec.structs import replace
from numpy.typing import ArrayLike, NDArray
from scipy.spatial.transform import Rotation

from hardware_configs.display import Display
from rig.runtime.messages.base import Message
from rig.runtime.messages.simulated import SimulatedPin

Floats = NDArray[np.float64]
# The parts as they were really put together: a little off the figures of a new rig file.
AS_BUILT = {
    "eye_x_cm": -1.0, "eye_y_cm": 0.5, "eye_z_cm": 1.0,
    "mirror_x_cm": -21.0, "mirror_y_cm": 0.8, "mirror_z_cm": -44.2,
    "projector_x_cm": 59.0, "projector_y_cm": -1.5, "projector_z_cm": -46.0,
    "projector_yaw_deg": 178.8, "projector_pitch_deg": 10.0, "projector_roll_deg": 1.5,
    "throw_ratio": 1.76, "lens_shift": 0.0,
}  # fmt: skip
DELAY_MS = 27.0
_FINE_DEG, _MOST_LOOKS = 0.2, 6


class SimulatedScreen:
    """`truth` and `delay_ms` are what the calibrations should find."""

    def __init__(
        self, display: Display, truth: Display | None = None, delay_ms: float = DELAY_MS
    ) -> None:
        unflipped = replace(display, flip_horizontal=False, flip_vertical=False)
        self.truth = truth or replace(unflipped, dome=replace(display.dome, **AS_BUILT))
        self._delay_ns, self._lit = round(delay_ms * 1e6), False
        self._marks_done: set[tuple[float, ...]] = set()
        self._looks = 0

    def keys(self, picture: NDArray[np.uint8], mark_deg: Floats) -> list[str]:
        """Walk the red cross to the mark. Save after a round of them, or else give up."""
        mark = tuple(mark_deg)
        if mark in self._marks_done:
            return ["s", "escape"]
        red = (picture[..., 0] > 200) & (picture[..., 1] < 60)
        seen_deg = (
            through_dome(self.truth, *np.nonzero(red)) if red.any() else np.full((1, 2), np.nan)
        )
        left, up = (mark_deg - seen_deg.mean(0)) * (np.cos(np.radians(mark_deg[1])), 1) / _FINE_DEG
        self._looks += 1
        lost, there = np.isnan(left + up), max(abs(left), abs(up)) < 1
        if lost or there or self._looks == _MOST_LOOKS:
            self._marks_done.add(mark)
            self._looks = 0
            return ["x" if lost or max(abs(left), abs(up)) > 3 else "enter"]
        return _presses(left, "arrow_left", "arrow_right") + _presses(up, "arrow_up", "arrow_down")

    def light(self, picture: NDArray[np.uint8], sent_ns: int) -> list[Message]:
        """The photodiode's output, which follows a corner of the picture after a delay."""
        corner = self.truth.photodiode.corner
        lit = bool(picture[-2 if "bottom" in corner else 1, -2 if "right" in corner else 1, 1] > 64)
        changed, self._lit = lit != self._lit, lit
        return [SimulatedPin(sent_ns + self._delay_ns, "photodiode", lit)] if changed else []


def through_dome(display: Display, rows: ArrayLike, columns: ArrayLike) -> Floats:
    """Azimuth and elevation in degrees at which the animal sees these pixels; NaN if it cannot."""
    dome = display.dome
    wall_px = dome.throw_ratio * display.width_px
    right_px = np.asarray(columns) + 0.5 - display.width_px / 2
    up_px = display.height_px * (0.5 + dome.lens_shift) - np.asarray(rows) - 0.5
    angles = [dome.projector_yaw_deg, -dome.projector_pitch_deg, dome.projector_roll_deg]
    rays = np.stack([np.full(right_px.shape, wall_px), -right_px, up_px], -1)
    rays = Rotation.from_euler("ZYX", angles, degrees=True).apply(_unit(rays))
    lens = np.array([dome.projector_x_cm, dome.projector_y_cm, dome.projector_z_cm])
    mirror = np.array([dome.mirror_x_cm, dome.mirror_y_cm, dome.mirror_z_cm])
    bounce = _meet_sphere(lens, rays, mirror, dome.mirror_diameter_cm / 2, side=-1)
    normals = _unit(bounce - mirror)
    rays = rays - 2 * np.sum(rays * normals, -1, keepdims=True) * normals
    spot = _meet_sphere(bounce, rays, np.zeros(3), dome.diameter_cm / 2, side=1)
    return angles_of(spot - [dome.eye_x_cm, dome.eye_y_cm, dome.eye_z_cm])


def angles_of(vectors: Floats) -> Floats:
    """Azimuth to the left and elevation, in degrees."""
    x, y, z = _unit(vectors).T
    return np.degrees(np.stack([np.arctan2(y, x), np.arcsin(z)], -1))


def _presses(steps: float, forwards: str, backwards: str) -> list[str]:
    key = forwards if steps > 0 else backwards
    tens, ones = divmod(round(abs(steps)), 10)
    return [f"shift-{key}"] * tens + [key] * ones


def _unit(vectors: Floats) -> Floats:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def _meet_sphere(starts: Floats, rays: Floats, centre: Floats, radius: float, side: int) -> Floats:
    to_nearest = np.sum((centre - starts) * rays, -1, keepdims=True)
    miss = np.linalg.norm(starts + to_nearest * rays - centre, axis=-1, keepdims=True)
    with np.errstate(invalid="ignore"):
        return starts + (to_nearest + side * np.sqrt(radius**2 - miss**2)) * rays
