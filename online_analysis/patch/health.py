"""How the recording is holding up."""

import numpy as np
from msgspec.structs import asdict
from numpy.typing import NDArray

from online_analysis.patch.arrays import median_of
from online_analysis.patch.steps import SMALLEST_STEP_PA
from rig.runtime.messages.patch import CellHealth, HealthHistory, StepProperties

HISTORY_S = 5.0
LATEST_S = 3.0
SHORTEST_DRIFT_S = 30.0
SHORTEST_REST_S = 5.0
SPIKES_COMPARED = 9
DEPOLARISED_MV = -45.0
DEPOLARISED_BY_MV = 15.0
SHRUNKEN = 0.6


def is_injected(current_pa: NDArray) -> NDArray:
    """Where the current is off its holding level, which is the usual level that is nearest zero."""
    known = np.sort(current_pa[np.isfinite(current_pa)])
    if not len(known):
        return np.zeros(len(current_pa), bool)
    holding_pa = min(known[len(known) * np.arange(1, 4) // 4], key=abs)
    return np.abs(current_pa - holding_pa) > SMALLEST_STEP_PA


def cell_health(
    t_s: NDArray,
    baseline_mv: NDArray,
    resting: NDArray,
    spikes_s: NDArray,
    spike_heights_mv: NDArray,
    *,
    interval_s: float,
    steps: StepProperties,
) -> CellHealth:
    """From the median Vm of intervals that start at `t_s`, which is NaN where current was injected.

    `resting` marks those in which the animal was still. The spikes are those not evoked by current.
    """
    known = np.isfinite(baseline_mv)
    first = round(HISTORY_S / interval_s)
    # Rest counts only near the start: later, a cell that is being lost would set its own standard.
    early_rest_mv = (
        baseline_mv[known & resting][:first] if (known & resting)[: 12 * first].any() else None
    )
    history = _history(t_s, baseline_mv, spikes_s, spike_heights_mv, first)
    rest_s = np.count_nonzero(known & resting) * interval_s
    spikes_at_rest = np.count_nonzero(
        (known & resting)[np.searchsorted(t_s, spikes_s, "right") - 1]
    )
    return CellHealth(
        **asdict(steps),
        resting_mv=median_of(
            baseline_mv[known][:first] if early_rest_mv is None else early_rest_mv
        ),
        baseline_mv=median_of(baseline_mv[known][-round(LATEST_S / interval_s) :]),
        drift_mv_per_min=_drift_mv_per_min(history),
        first_spike_height_mv=median_of(spike_heights_mv[:SPIKES_COMPARED]),
        spike_height_mv=median_of(spike_heights_mv[-SPIKES_COMPARED:]),
        spontaneous_rate_hz=spikes_at_rest / rest_s if rest_s > SHORTEST_REST_S else None,
        history=history,
    )


def problems(health: CellHealth, max_access_mohm: float) -> dict[str, str]:
    """What the operator should act on, in words, under the keys `access` and `losing`."""
    found = {}
    access_mohm = health.access_resistance_mohm
    if access_mohm is not None and access_mohm > max_access_mohm:
        found["access"] = (
            f"Access resistance is {access_mohm:.0f} MΩ, above {max_access_mohm:.0f}. "
            "Try light suction and repeat the steps, or end the recording."
        )
    signs = []
    rest_mv, now_mv = health.resting_mv, health.baseline_mv
    if (
        rest_mv is not None
        and now_mv is not None
        and now_mv > min(DEPOLARISED_MV, rest_mv + DEPOLARISED_BY_MV)
    ):
        signs.append(f"Vm is {now_mv:.0f} mV (rest was {rest_mv:.0f})")
    first_mv, height_mv = health.first_spike_height_mv, health.spike_height_mv
    if first_mv and height_mv and height_mv < SHRUNKEN * first_mv:
        signs.append(f"spikes have shrunk from {first_mv:.0f} to {height_mv:.0f} mV")
    if signs:
        found["losing"] = f"The cell is being lost: {' and '.join(signs)}. Check the seal."
    return found


def _history(
    t_s: NDArray, baseline_mv: NDArray, spikes_s: NDArray, heights_mv: NDArray, per_point: int
) -> HealthHistory:
    starts_s = t_s[::per_point]
    return HealthHistory(
        starts_s + HISTORY_S / 2,
        _medians(np.arange(len(t_s)) // per_point, baseline_mv, len(starts_s)),
        _medians(np.searchsorted(starts_s, spikes_s, "right") - 1, heights_mv, len(starts_s)),
    )


def _medians(group: NDArray, values: NDArray, groups: int) -> NDArray:
    known = np.isfinite(values) & (group >= 0)
    group, values = group[known], values[known]
    ordered = np.append(values[np.lexsort((values, group))], np.nan)
    counts = np.bincount(group, minlength=groups)
    starts = np.cumsum(counts) - counts
    medians = (ordered[starts + (counts - 1) // 2] + ordered[starts + counts // 2]) / 2
    return np.where(counts, medians, np.nan)


def _drift_mv_per_min(history: HealthHistory) -> float | None:
    """The median slope between points half the recording apart, which a burst does not move."""
    known = np.isfinite(history.baseline_mv)
    t_s, vm_mv = history.t_s[known], history.baseline_mv[known]
    if len(t_s) < SHORTEST_DRIFT_S / HISTORY_S:
        return None
    half = len(t_s) // 2
    return median_of(60 * (vm_mv[half:] - vm_mv[:-half]) / (t_s[half:] - t_s[:-half]))
