"""Cover a display with the few perspective views that it needs, and no more.

A cube map draws the whole sphere. A dome shows well under half of it, so views fitted to the lit
triangles draw far fewer pixels at the same sharpness.
"""

import functools
import itertools
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from vr.render.warp.surface import Floats, Surface, angles_deg, axes_facing, part_of, unit

BORDER_PX = 1  # neighbouring views overlap, so that filtering at their edges leaves no seam
VIEW_COST = 1.2  # of one more view, in units of film area; a cube's face is 4
BAND_EDGES = ((0, 1), (0, 1 / 2, 1), (0, 2 / 3, 1), (0, 1 / 3, 2 / 3, 1))
WIDEST_COSINE = 0.4  # farther from its axis than this, a view is too stretched to use


@dataclass(frozen=True)
class View:
    """A camera at the eye, and the part of the picture that is filled from it."""

    surface: Surface
    axes: Floats  # rows: right, forward, up
    low: Floats  # the lower left corner of the film, at distance 1
    high: Floats  # the upper right corner
    size_px: tuple[int, int]

    def film_coordinates(self) -> Floats:
        """Each node's (u·w, v·w, w), which unlike u and v is linear across a triangle."""
        local = self.surface.directions @ self.axes.T
        depth = local[:, 1:2]
        return np.hstack([(local[:, ::2] - self.low * depth) / (self.high - self.low), depth])


def view_of(surface: Surface, axes: Floats, px_per_radian: ArrayLike) -> View:
    """The smallest view along `axes` that holds the surface."""
    local = surface.directions @ axes.T
    film = local[:, ::2] / local[:, 1:2]
    low, extent = film.min(0), np.ptp(film, axis=0)
    inner_px = np.maximum(np.round(extent * px_per_radian), 1)
    border = BORDER_PX * extent / inner_px
    width_px, height_px = (inner_px + 2 * BORDER_PX).astype(int).tolist()
    return View(surface, axes, low - border, low + extent + border, (width_px, height_px))


def sharpness_px_per_radian(surface: Surface, width_px: int, height_px: int) -> float:
    """How many of the picture's pixels span a radian of the animal's view, on average."""
    a, b, c = np.moveaxis(surface.places[surface.triangles], 1, 0)
    (bx, by), (cx, cy) = (b - a).T, (c - a).T
    pixels = np.abs(bx * cy - by * cx).sum() / 2 * width_px * height_px / 4
    a, b, c = np.moveaxis(unit(surface.directions)[surface.triangles], 1, 0)
    steradians = np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() / 2
    return float(np.sqrt(pixels / max(steradians, 1e-9)))


def fitted_views(surface: Surface, width_px: int, height_px: int) -> list[View]:
    """The cheapest split of a finely divided surface into bands of sectors, a view for each."""
    px_per_radian = sharpness_px_per_radian(surface, width_px, height_px)
    rise = _shares(surface)[:, 1]

    @functools.cache
    def band(low: float, high: float) -> list[View] | None:
        chosen = (rise >= low) & (rise < high)
        if not chosen.any():
            return []
        strip = part_of(surface, chosen)
        return min((_sectors(strip, count, px_per_radian) for count in range(1, 7)), key=_cost)

    splits = ([band(*ends) for ends in itertools.pairwise(edges)] for edges in BAND_EDGES)
    best = min(splits, key=lambda bands: sum(map(_cost, bands)))
    return [view for views in best for view in views or ()]


def _sectors(surface: Surface, count: int, px_per_radian: float) -> list[View] | None:
    """Equal steps of azimuth; None if they are too wide."""
    sector, views = (_shares(surface)[:, 0] * count).astype(int), []
    for number in np.unique(sector):
        part = part_of(surface, sector == number)
        rays = unit(part.directions)
        axes = axes_facing(*angles_deg(rays.sum(0)))
        if (rays @ axes[1]).min() < WIDEST_COSINE:
            return None
        views.append(view_of(part, axes, px_per_radian))
    return views


def _shares(surface: Surface) -> Floats:
    """Where each triangle lies in the surface's range of azimuth and elevation, from 0 to 1."""
    middles_deg = angles_deg(surface.directions[surface.triangles].sum(1))
    return (middles_deg - middles_deg.min(0)) / (np.ptp(middles_deg, axis=0) + 1e-6)


def _cost(views: list[View] | None) -> float:
    if views is None:
        return math.inf
    return sum(np.prod(view.high - view.low) + VIEW_COST for view in views)
