"""Firing fields in two dimensions."""

import math
from typing import Literal

import numpy as np
from contourpy import contour_generator
from scipy import ndimage

from online_analysis.spatial.maps import RateMap
from online_analysis.spatial.measures import neighbour_mean
from rig.runtime.messages.analysis import Field

FieldMethod = Literal["hafting", "gerlei"]

HAFTING_SHARE, HAFTING_AREA_CM2 = 0.2, 225.0
GERLEI_SHARE, GERLEI_AREA_CM2 = 0.35, 45 * (100 / 42) ** 2  # 45 of 42 × 42 bins in a 1 m box


def field_masks(cell_map: RateMap, method: FieldMethod = "hafting") -> list[np.ndarray]:
    """The bins of each field, the strongest field first.

    "hafting": at least 225 cm² above 20 % of the map's peak. "gerlei": the bins above 35 % of
    each field's own peak, from the highest peak down to one s.d. above the mean of what is left.
    """
    if not cell_map.peak_rate_hz > 0:
        return []
    # A bin that the path happened to miss must not split a field.
    around_hz = neighbour_mean(cell_map.rate_hz, least=4)
    rate_hz = np.where(cell_map.visited, cell_map.rate_hz, around_hz)
    find = _hafting if method == "hafting" else _gerlei
    masks = find(rate_hz, cell_map.bin_cm**2)
    return sorted(masks, key=lambda mask: -rate_hz[mask].max())


def _hafting(rate_hz: np.ndarray, bin_cm2: float) -> list[np.ndarray]:
    regions, _ = ndimage.label(rate_hz > HAFTING_SHARE * np.nanmax(rate_hz))
    large = np.flatnonzero(np.bincount(regions.ravel()) * bin_cm2 >= HAFTING_AREA_CM2)
    return [regions == region for region in large if region]


def _gerlei(rate_hz: np.ndarray, bin_cm2: float) -> list[np.ndarray]:
    visited = np.isfinite(rate_hz)
    left_hz, beside_taken, masks = np.nan_to_num(rate_hz), np.zeros_like(visited), []
    least_hz = 0.0
    while (peak_hz := left_hz.max()) > max(least_hz, _mean_and_sd(left_hz[visited])):
        regions, _ = ndimage.label(left_hz > GERLEI_SHARE * peak_hz)
        mask = regions == regions.flat[left_hz.argmax()]
        # The paper threw out parts of fields by eye. Such a part peaks beside a field removed.
        is_whole = not beside_taken.flat[left_hz.argmax()]
        if is_whole and GERLEI_AREA_CM2 / bin_cm2 < mask.sum() < visited.sum() / 2:
            masks.append(mask)
        left_hz[mask] = 0
        beside_taken |= ndimage.binary_dilation(mask)
        least_hz = float(np.nanmean(rate_hz))  # or the emptied map would lower the bar for ever
    return masks


def _mean_and_sd(rate_hz: np.ndarray) -> float:
    return float(rate_hz.mean() + rate_hz.std())


def find_fields(cell_map: RateMap, method: FieldMethod = "hafting") -> list[Field]:
    """Each field's outline, size and rate-weighted centre, the strongest field first."""
    binning, bin_cm, known_hz = cell_map.binning, cell_map.bin_cm, np.nan_to_num(cell_map.rate_hz)
    masks, fields = field_masks(cell_map, method), []
    for mask, outline in zip(masks, _outlines(masks), strict=True):
        rate_hz, area_cm2 = known_hz * mask, float(mask.sum() * bin_cm**2)
        outline_cm = _corners(outline) * bin_cm + (binning.x_cm[0], binning.y_cm[0])
        field = Field(
            x_cm=float(rate_hz.sum(axis=0) @ binning.x_cm / rate_hz.sum()),
            y_cm=float(rate_hz.sum(axis=1) @ binning.y_cm / rate_hz.sum()),
            size_cm=2 * math.sqrt(area_cm2 / math.pi),
            peak_rate_hz=float(rate_hz.max()),
            area_cm2=area_cm2,
            outline_cm=tuple((x, y) for x, y in outline_cm.round(2).tolist()),
        )
        fields.append(field)
    return fields


def _outlines(masks: list[np.ndarray]) -> list[np.ndarray]:
    """The outer edge of each mask, in bins. One pass over them all, stacked, is quickest."""
    if not masks:
        return []
    framed = np.pad(masks, ((0, 0), (1, 1), (1, 1)))
    _, rows, columns = framed.shape
    tracer = contour_generator(z=framed.reshape(-1, columns), line_type="Separate")
    lines = sorted(map(np.asarray, tracer.lines(0.5)), key=lambda line: -line[:, 0].min())
    outermost = {int(line[0, 1] // rows): line for line in lines}  # no hole reaches as far left
    return [outermost[number] - (1, 1 + number * rows) for number in range(len(masks))]


def _corners(line: np.ndarray) -> np.ndarray:
    """The same line without the points that lie on a straight."""
    turns = np.any(np.diff(line, 2, axis=0) != 0, axis=1)
    return line[np.r_[True, turns, True]]
