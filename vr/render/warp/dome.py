"""The warp for a projector that lights a dome by way of a spherical mirror.

It is solved backwards, from each direction of sight to the pixel that lights it, so the edges of
the lit area are exact and the nodes are evenly spread for the animal.
"""

import numpy as np

from hardware_configs.display import Dome
from vr.render.warp.surface import Floats, Surface, axes_facing, directions_over, grid_surface, unit

BISECTIONS = 32
DIMMEST_GAIN = 0.5  # evening out the light may not dim any pixel below this


def dome_surface(dome: Dome, aspect: float) -> Surface:
    """The part of a picture, `aspect` times as wide as high, that lands on the screen."""
    directions = directions_over(dome.span_deg, dome.lowest_deg, dome.highest_deg)
    places = picture_places(dome, aspect, directions)
    gains = np.ones(places.shape[:-1])
    if dome.even_brightness:
        gains = _even_gains(places, _screen_points(dome, directions))
    return grid_surface(places, directions, gains)


def picture_places(dome: Dome, aspect: float, directions: Floats) -> Floats:
    """Where in the picture each direction is lit from; NaN in the mirror's shadow."""
    on_screen = _screen_points(dome, directions)
    lens = np.array([dome.projector_x_cm, dome.projector_y_cm, dome.projector_z_cm])
    axes = axes_facing(dome.projector_yaw_deg, dome.projector_pitch_deg, dome.projector_roll_deg)
    right, ahead, up = np.moveaxis((_mirror_points(dome, lens, on_screen) - lens) @ axes.T, -1, 0)
    scale = 2 * dome.throw_ratio / np.where(ahead > 0, ahead, np.nan)
    return np.stack([right * scale, up * scale * aspect - 2 * dome.lens_shift], -1)


def _screen_points(dome: Dome, directions: Floats) -> Floats:
    eye = np.array([dome.eye_x_cm, dome.eye_y_cm, dome.eye_z_cm])
    along = directions @ eye
    distance = np.sqrt(along**2 - eye @ eye + (dome.diameter_cm / 2) ** 2) - along
    return eye + distance[..., None] * directions


def _mirror_points(dome: Dome, lens: Floats, targets: Floats) -> Floats:
    """Where light from the lens must meet the mirror to reach each target; NaN in its shadow."""
    centre = np.array([dome.mirror_x_cm, dome.mirror_y_cm, dome.mirror_z_cm])
    radius = dome.mirror_diameter_cm / 2
    lens, targets = lens - centre, targets - centre
    # The mirror's normal lies between the directions of lens and target, and at the right place
    # it makes the same angle with the rays to both.
    near, far = np.broadcast_to(unit(lens), targets.shape), unit(targets)
    for _ in range(BISECTIONS):
        normals = unit(near + far)
        cos_in = (unit(lens - radius * normals) * normals).sum(-1, keepdims=True)
        cos_out = (unit(targets - radius * normals) * normals).sum(-1, keepdims=True)
        near = np.where(cos_in > cos_out, normals, near)
        far = np.where(cos_in > cos_out, far, normals)
    return np.where((cos_in > 0) & (cos_out > 0), centre + radius * normals, np.nan)


def _even_gains(places: Floats, on_screen: Floats) -> Floats:
    """Dim the parts of the picture whose light is gathered on a small part of the screen."""
    screen_area = np.linalg.norm(np.cross(*np.gradient(on_screen, axis=(0, 1))), axis=-1)
    down, across = np.asarray(np.gradient(places, axis=(0, 1)))
    picture_area = np.abs(down[..., 0] * across[..., 1] - down[..., 1] * across[..., 0])
    spread = screen_area / picture_area
    shown = spread[(np.abs(places) <= 1).all(-1) & np.isfinite(spread)]
    if not shown.size:
        return np.ones_like(spread)
    light = np.nan_to_num(spread / np.percentile(shown, 90), nan=1.0)
    return np.clip(light ** (1 / 2.2), DIMMEST_GAIN, 1.0)
