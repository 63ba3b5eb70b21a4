"""Linear tracks, as in Schmidt-Hieber & Häusser: fields for each direction, and a raster."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from online_analysis.patch.track import field_bins
from online_analysis.spatial.maps import RateMap
from online_analysis.spatial.trajectory import Trajectory
from rig.runtime.messages.analysis import Field, Raster

SHORTEST_RUN_CM = 15.0
TRACK_ASPECT = 5.0  # a path this many times longer than wide is a track


def track_fields(cell_map: RateMap) -> list[Field]:
    """Stretches of 8 cm or more above 20 % of the unit's peak, which reach 1 Hz."""
    edges_cm, centres_cm = cell_map.binning.x_edges_cm, cell_map.binning.x_cm
    fields = []
    for row, rate_hz in enumerate(cell_map.rate_hz):
        for start, stop in field_bins(rate_hz, cell_map.bin_cm, cell_map.peak_rate_hz):
            field = Field(
                x_cm=float(np.average(centres_cm[start:stop], weights=rate_hz[start:stop])),
                y_cm=None,
                size_cm=(stop - start) * cell_map.bin_cm,
                peak_rate_hz=float(rate_hz[start:stop].max()),
                direction="inbound" if row else "outbound",
                start_cm=float(edges_cm[start]),
                end_cm=float(edges_cm[stop]),
            )
            fields.append(field)
    return fields


def field_spacing_cm(fields: Sequence[Field]) -> float:
    """The mean distance between neighbouring fields of one direction."""
    pairs = itertools.pairwise(fields)
    distances_cm = [b.x_cm - a.x_cm for a, b in pairs if a.direction == b.direction]
    return float(np.mean(distances_cm)) if distances_cm else math.nan


def raster(trajectory: Trajectory, spike_times_s: np.ndarray) -> Raster:
    """The spikes fired while running, run by run. A few steps backwards do not count as a run."""
    moving = trajectory[trajectory.running]
    run = _runs(moving)
    steps_cm = np.abs(np.diff(moving.x_cm)) * (np.diff(run) == 0)
    length_cm = np.bincount(run[1:], steps_cm, minlength=len(run))
    moving = moving[length_cm[run] >= SHORTEST_RUN_CM]
    sample = moving.samples_of(spike_times_s)
    return Raster(moving.x_cm[sample], _runs(moving)[sample], moving.outbound[sample])


def _runs(moving: Trajectory) -> np.ndarray:
    turned = moving.outbound[1:] != moving.outbound[:-1]
    progress_cm = np.diff(moving.x_cm) * np.where(moving.outbound[1:], 1, -1)
    return np.cumsum(np.r_[0, turned | (progress_cm < -2 * SHORTEST_RUN_CM)])[: len(moving)]


def long_axis(trajectory: Trajectory) -> tuple[float, bool]:
    """The angle in degrees along which the animal ran, and whether the path is a track."""
    moving = trajectory[trajectory.running]
    if len(moving) < 3:
        return 0.0, False
    variances, axes = np.linalg.eigh(np.cov(moving.x_cm, moving.y_cm))
    angle_deg = (math.degrees(math.atan2(axes[1, 1], axes[0, 1])) + 90) % 180 - 90
    along, across = axes.T[::-1] @ np.array([moving.x_cm, moving.y_cm])
    # Percentiles, since an animal is often tracked while it is carried to the track.
    length_cm, width_cm = (np.ptp(np.percentile(cm, [5, 95])) for cm in (along, across))
    return angle_deg, bool(variances[1] > 0 and length_cm > TRACK_ASPECT * width_cm)
