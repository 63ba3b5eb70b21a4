"""Finds the dome's geometry from the places in the picture that light known directions."""

from dataclasses import dataclass

import numpy as np
from msgspec.structs import replace
from scipy.optimize import least_squares

from hardware_configs.display import Dome
from vr.render.warp.dome import picture_places
from vr.render.warp.surface import Floats, direction

# What is fitted, and how far out its value in the rig file may well be. Several of these trade
# against each other, so among equally good fits the one nearest to the rig file is taken.
DOUBTS = {
    "eye_x_cm": 2.0, "eye_y_cm": 2.0, "eye_z_cm": 2.0,
    "mirror_x_cm": 3.0, "mirror_y_cm": 3.0, "mirror_z_cm": 3.0,
    "projector_x_cm": 5.0, "projector_y_cm": 5.0, "projector_z_cm": 5.0,
    "projector_yaw_deg": 5.0, "projector_pitch_deg": 5.0, "projector_roll_deg": 5.0,
    "throw_ratio": 0.2, "lens_shift": 0.15,
}  # fmt: skip
AIM_DEG = 0.3  # how well a person puts the cross on a mark
MOST_DOUBTS = 4.0  # a value that has to move farther than this was not measured
WORST_MISS_DEG = 1.0
_LOST_DEG = 90.0


@dataclass(frozen=True)
class DomeFit:
    dome: Dome
    misses_deg: Floats  # for each mark: how far the fitted grid lies from it
    far_moved: list[str]


def places_of(dome: Dome, aspect: float, marks_deg: Floats) -> Floats:
    """Where in the picture each (azimuth, elevation) is lit from."""
    return picture_places(dome, aspect, direction(marks_deg[..., 0], marks_deg[..., 1]))


def per_degree(dome: Dome, aspect: float, marks_deg: Floats) -> Floats:
    """At each mark, as two columns: how far the place moves for 1° to the left, and for 1° up."""
    steps = np.zeros((*marks_deg.shape, 2))
    steps[..., 0, 0], steps[..., 1, 1] = 1 / np.cos(np.radians(marks_deg[..., 1])), 1
    here = marks_deg[..., None, :]
    moves = places_of(dome, aspect, here + steps / 2) - places_of(dome, aspect, here - steps / 2)
    return moves.swapaxes(-1, -2)


def fit_dome(measured: Dome, aspect: float, marks_deg: Floats, places: Floats) -> DomeFit:
    """The geometry near `measured` in which these places in the picture light these marks."""
    start = np.array([getattr(measured, key) for key in DOUBTS])
    doubts = np.array(list(DOUBTS.values()))
    to_degrees = np.linalg.inv(per_degree(measured, aspect, marks_deg))

    def moved(shifts: Floats, digits: int = 12) -> Dome:
        values = (start + shifts * doubts).round(digits).tolist()
        return replace(measured, **dict(zip(DOUBTS, values, strict=True)))

    def misses_deg(shifts: Floats, digits: int = 12) -> Floats:
        try:
            apart = places_of(moved(shifts, digits), aspect, marks_deg) - places
        except ValueError:  # no such dome can be built
            return np.full(places.shape, _LOST_DEG)
        return np.nan_to_num((to_degrees @ apart[..., None])[..., 0], nan=_LOST_DEG)

    def costs(shifts: Floats) -> Floats:
        return np.append(misses_deg(shifts) / AIM_DEG, shifts)

    def slopes(shifts: Floats) -> Floats:
        step, here = 1e-3, costs(shifts)
        return (
            np.transpose([costs(shifts + step * one) - here for one in np.eye(len(start))]) / step
        )

    shifts = least_squares(costs, 0 * start, slopes, max_nfev=8, ftol=1e-3).x
    far_moved = [key for key, shift in zip(DOUBTS, shifts, strict=True) if abs(shift) > MOST_DOUBTS]
    return DomeFit(moved(shifts, 3), np.linalg.norm(misses_deg(shifts, 3), axis=1), far_moved)
