"""Maps along the track, the fields in them, and what Vm does as the animal crosses each."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from online_analysis.patch.arrays import mean_of_known, number, runs_of
from online_analysis.patch.crossings import (
    CENTRE,
    POSITIONS,
    change_from_approach,
    find_crossings,
    running_direction,
)
from rig.runtime.messages.patch import FieldAverage, FieldCrossing, PatchField, TrackMaps

BIN_CM = 0.5
VISITED_WITHIN_CM = 1.0  # a fast animal steps over bins between samples
FIELD_WIDTH_CM, FIELD_SHARE_OF_PEAK, FIELD_PEAK_HZ = 8.0, 0.2, 1.0


@dataclass(frozen=True)
class TrackSamples:
    """Evenly spaced samples of one cell. Only those marked `running` are used."""

    t_s: NDArray
    x_cm: NDArray
    running: NDArray
    rate_hz: NDArray  # the spikes in each sample, over its length
    vm_mv: NDArray  # with action potentials cut out
    theta_mv: NDArray  # the envelope


class Fields(NamedTuple):
    """`position` is each sample's place in a field, on whole crossings; elsewhere it is NaN."""

    fields: list[PatchField]
    average: FieldAverage
    ramp_mv: float | None
    theta_change_mv: float | None
    position: NDArray


def track_maps(
    samples: TrackSamples,
    length_cm: float,
    *,
    rate_smoothing_cm: float = 3.0,
    vm_smoothing_cm: float = 1.0,
) -> TrackMaps:
    """Gaussian-weighted means in 0.5 cm bins, both directions together. Unvisited bins are NaN."""
    n_bins = int(np.ceil(length_cm / BIN_CM))
    place = np.clip(samples.x_cm[samples.running] / BIN_CM - 0.5, 0, n_bins - 1)
    below = place.astype(int)

    def binned(values: NDArray | float) -> NDArray:
        """Each sample is shared between the two nearest bins, which keeps its exact position."""
        above = np.bincount(below, values * (place - below), n_bins)
        return np.bincount(below, values * (below + 1 - place), n_bins) + np.roll(above, 1)

    counts = binned(1.0)
    visited = _spread(counts, np.ones(2 * round(VISITED_WITHIN_CM / BIN_CM) + 1)) > 0

    def smoothed(values: NDArray, sigma_cm: float) -> NDArray:
        reach = int(np.ceil(max(4 * sigma_cm, VISITED_WITHIN_CM) / BIN_CM))
        kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) * BIN_CM / sigma_cm) ** 2)
        sums = _spread(binned(values[samples.running]), kernel)
        return sums / np.where(visited, _spread(counts, kernel), np.nan)

    return TrackMaps(
        x_cm=(np.arange(n_bins) + 0.5) * BIN_CM,
        rate_hz=smoothed(samples.rate_hz, rate_smoothing_cm),
        vm_mv=smoothed(samples.vm_mv, vm_smoothing_cm),
        theta_mv=smoothed(samples.theta_mv, vm_smoothing_cm),
    )


def _spread(values: NDArray, kernel: NDArray) -> NDArray:
    return np.convolve(values, kernel)[len(kernel) // 2 :][: len(values)]


def analyze_fields(samples: TrackSamples, maps: TrackMaps, vm_smoothing_cm: float = 1.0) -> Fields:
    """Average each field's crossings, and then the fields, as the paper does."""
    direction = np.where(samples.running, running_direction(samples.t_s, samples.x_cm), 0)
    position = np.full(len(samples.t_s), np.nan)
    fields, means = [], []
    for start, stop in field_bins(maps.rate_hz, BIN_CM, np.nan_to_num(maps.rate_hz).max()):
        start_cm, end_cm = start * BIN_CM, stop * BIN_CM
        peak_hz = float(maps.rate_hz[start:stop].max())
        crossings = find_crossings(samples.x_cm, direction, start_cm, end_cm)
        crossings.fill_in(position)
        rate_hz, vm_mv, theta_mv = crossings.profiles(
            [samples.rate_hz, samples.vm_mv, samples.theta_mv],
            vm_smoothing_cm / (end_cm - start_cm),
        )
        profiles = np.array([rate_hz, change_from_approach(vm_mv), change_from_approach(theta_mv)])
        centres_mv = mean_of_known(profiles[1:, :, CENTRE], axis=2)
        spikes = crossings.sum_inside(samples.rate_hz) * (samples.t_s[1] - samples.t_s[0])
        each = [
            FieldCrossing(t_s, heading, round(count), number(ramp_mv), number(theta_change_mv))
            for t_s, heading, count, ramp_mv, theta_change_mv in zip(
                samples.t_s[crossings.entry].tolist(),
                crossings.direction.tolist(),
                spikes.tolist(),
                *centres_mv.tolist(),
                strict=True,
            )
        ]
        each.sort(key=lambda crossing: crossing.t_s)
        ramp_mv, theta_change_mv = map(number, mean_of_known(centres_mv, axis=1))
        fields.append(PatchField(start_cm, end_cm, peak_hz, ramp_mv, theta_change_mv, each))
        means.append(mean_of_known(profiles, axis=1))
    average = mean_of_known(np.reshape(means, (-1, 3, len(POSITIONS))))
    per_field_mv = np.array([(f.ramp_mv, f.theta_change_mv) for f in fields], float).reshape(-1, 2)
    ramp_mv, theta_change_mv = map(number, mean_of_known(per_field_mv))
    return Fields(fields, FieldAverage(POSITIONS, *average), ramp_mv, theta_change_mv, position)


def field_bins(rate_hz: NDArray, bin_cm: float, peak_hz: float) -> list[tuple[int, int]]:
    """Start and stop of each stretch of 8 cm or more above 20 % of the peak that reaches 1 Hz."""
    return [
        (start, stop)
        for start, stop in runs_of(rate_hz > FIELD_SHARE_OF_PEAK * peak_hz).tolist()
        if (stop - start) * bin_cm >= FIELD_WIDTH_CM and rate_hz[start:stop].max() >= FIELD_PEAK_HZ
    ]
