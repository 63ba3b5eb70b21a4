"""How the recording is holding up."""

import numpy as np
from msgspec.structs import asdict, replace
from numpy.typing import NDArray

from hardware_configs.patch import Patch
from online_analysis.patch.arrays import median_of
from online_analysis.patch.cells import Cell
from online_analysis.patch.recording import CHUNK_S, Recording
from online_analysis.patch.steps import step_properties
from rig.runtime.messages.patch import CellHealth, HealthHistory, StepResponse

HISTORY_S = 5.0
LATEST_S = 3.0
SHORTEST_DRIFT_S = 30.0
SHORTEST_REST_S = 5.0
EARLY_S, SHORTEST_QUIET_S = 60.0, 2.0
SPIKES_COMPARED = 9
# A cell is being lost when it is this far above rest, though the limit keeps within a range: the
# lower end is where a healthy cell's fields reach, and the upper is where no healthy cell stays.
DEPOLARISED_BY_MV, DEPOLARISED_RANGE_MV = 15.0, (-49.0, -40.0)
SHRUNKEN = 0.6


def cell_steps(recording: Recording, cell: Cell, settings: Patch) -> list[StepResponse]:
    """The cell's steps on its own clock, each marked by whether the animal was still."""
    steps = []
    for step in recording.steps:
        end_s = step.start_s + step.duration_s
        if cell.start_s <= step.start_s and end_s <= cell.end_s:
            speed_cm_s = recording.peak_speed_cm_s.between(step.start_s - CHUNK_S, end_s)
            at_rest = not np.any(speed_cm_s >= settings.resting_cm_s)
            steps.append(replace(step, start_s=step.start_s - cell.break_in_s, at_rest=at_rest))
    return steps


def cell_health(recording: Recording, cell: Cell, settings: Patch) -> CellHealth:
    """From the median Vm of each half second, and the spikes that current did not evoke."""
    first = recording.baseline_mv.index(cell.start_s)
    stop = max(recording.baseline_mv.index(min(cell.end_s, recording.seen_s)), first)
    t_s = np.arange(first, stop) * CHUNK_S - cell.break_in_s
    baseline_mv = recording.baseline_mv.read(first, stop)
    known = np.isfinite(baseline_mv)
    resting = known & (recording.peak_speed_cm_s.read(first, stop) < settings.resting_cm_s)
    spikes_s, heights_mv = recording.spikes.between(first * CHUNK_S, stop * CHUNK_S)
    spikes_s -= cell.break_in_s
    per_point = round(HISTORY_S / CHUNK_S)
    history = _history(t_s, baseline_mv, spikes_s, heights_mv, per_point)
    # Rest counts only near the start: later, a cell that is being lost would set its own standard.
    early_rest = resting & (np.cumsum(known) * CHUNK_S <= EARLY_S)
    quiet = early_rest if early_rest.sum() * CHUNK_S >= SHORTEST_QUIET_S else known
    rest_s = int(resting.sum()) * CHUNK_S
    spikes_at_rest = int(resting[np.searchsorted(t_s[1:], spikes_s, "right")].sum())
    steps = step_properties(
        cell_steps(recording, cell, settings),
        bridge_mohm=settings.bridge_balance_mohm,
        subtract_access=settings.subtract_access,
    )
    return CellHealth(
        **asdict(steps),
        resting_mv=median_of(baseline_mv[quiet][:per_point]),
        baseline_mv=median_of(baseline_mv[known][-round(LATEST_S / CHUNK_S) :]),
        drift_mv_per_min=_drift_mv_per_min(history),
        first_spike_height_mv=median_of(heights_mv[:SPIKES_COMPARED]),
        spike_height_mv=median_of(heights_mv[-SPIKES_COMPARED:]),
        spontaneous_rate_hz=spikes_at_rest / rest_s if rest_s > SHORTEST_REST_S else None,
        history=history,
    )


def problems(cell: Cell, health: CellHealth, max_access_mohm: float) -> dict[str, str]:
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
    if rest_mv is not None and now_mv is not None:
        limit_mv = np.clip(rest_mv + DEPOLARISED_BY_MV, *DEPOLARISED_RANGE_MV)
        if now_mv > limit_mv:
            signs.append(f"Vm is {now_mv:.0f} mV (rest was {rest_mv:.0f})")
    first_mv, height_mv = health.first_spike_height_mv, health.spike_height_mv
    if first_mv and height_mv and height_mv < SHRUNKEN * first_mv:
        signs.append(f"spikes have shrunk from {first_mv:.0f} to {height_mv:.0f} mV")
    if signs and cell.lost_s is None:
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
