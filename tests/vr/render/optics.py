"""Follows light forwards, from a pixel to the animal's eye. It shares nothing with the warp."""

import numpy as np
from scipy import ndimage
from scipy.spatial.transform import Rotation


def through_dome(display, rows, columns):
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


def through_monitors(display, rows, columns):
    each_px = display.width_px / len(display.monitors)
    seen = []
    for row, column in zip(rows, columns, strict=True):
        number, within_px = divmod(column + 0.5, each_px)
        monitor = display.monitors[int(number)]
        right_cm = (within_px / each_px - 0.5) * monitor.width_cm + monitor.shift_right_cm
        up_cm = (0.5 - (row + 0.5) / display.height_px) * monitor.height_cm + monitor.shift_up_cm
        angles = [monitor.azimuth_deg, -monitor.elevation_deg, monitor.roll_deg]
        turn = Rotation.from_euler("ZYX", angles, degrees=True)
        seen.append(turn.apply([monitor.distance_cm, -right_cm, up_cm]))
    return angles_of(np.array(seen))


def angles_of(vectors):
    x, y, z = _unit(vectors).T
    return np.degrees(np.stack([np.arctan2(y, x), np.arcsin(z)], -1))


def vectors_of(angles_deg):
    azimuth, elevation = np.radians(angles_deg).T
    level = np.cos(elevation)
    return np.stack([level * np.cos(azimuth), level * np.sin(azimuth), np.sin(elevation)], -1)


def apart_deg(first_deg, second_deg):
    chord = np.linalg.norm(vectors_of(first_deg) - vectors_of(second_deg), axis=-1)
    return np.degrees(2 * np.arcsin(chord / 2))


def spots(picture, channel):
    """The rows and columns of the centres of the bright spots in one colour channel."""
    light = picture[..., channel].astype(float)
    labels, count = ndimage.label(light > 40, np.ones((3, 3)))
    return np.reshape(ndimage.center_of_mass(light, labels, range(1, count + 1)), (-1, 2)).T


def _unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def _meet_sphere(starts, rays, centre, radius, side):
    to_nearest = np.sum((centre - starts) * rays, -1, keepdims=True)
    miss = np.linalg.norm(starts + to_nearest * rays - centre, axis=-1, keepdims=True)
    with np.errstate(invalid="ignore"):
        return starts + (to_nearest + side * np.sqrt(radius**2 - miss**2)) * rays
