"""Follows light forwards, from a pixel to the animal's eye. It shares nothing with the warp."""

import numpy as np
from scipy import ndimage
from scipy.spatial.transform import Rotation

from rig.simulated.screen import angles_of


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
