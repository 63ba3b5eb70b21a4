"""Current steps: find them, measure the response to each, and say what they show of the cell."""

from collections.abc import Sequence
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from online_analysis.patch.action_potentials import find_action_potentials
from online_analysis.patch.arrays import median_of, number, runs_of
from rig.runtime.messages.patch import CellType, StepProperties, StepResponse

SMALLEST_STEP_PA = 8.0
SHORTEST_STEP_S = 0.02
SHORTEST_STEADY_S = 0.2  # a briefer pulse gives the access resistance only
BASELINE_S = 0.05
EDGE_FIT_MS = (0.4, 10.0)  # before the first, the acquisition's filters are still ringing
ELECTRODE_TAUS_MS = np.linspace(0.05, 1.55, 16)
MEMBRANE_TAUS_MS = np.geomspace(4, 80, 16)


class Step(NamedTuple):
    """The samples `start:stop`, and the current on top of any holding current."""

    start: int
    stop: int
    step_pa: float


def find_edges(current_pa: NDArray, rate_hz: float) -> list[int]:
    """The first sample after each sudden change of the current."""
    width = max(round(0.002 * rate_hz), 1)
    if len(current_pa) <= 2 * width:
        return []
    total = np.concatenate([[0], np.cumsum(current_pa, dtype=float)])
    change = np.abs(total[2 * width :] - 2 * total[width:-width] + total[: -2 * width]) / width
    threshold = max(SMALLEST_STEP_PA, 8 * float(np.median(change[::width])))
    # Noise can split the flank of an edge into runs of its own, which lack a peak's prominence.
    peaks = [
        start + int(np.argmax(change[start:stop])) for start, stop in runs_of(change > threshold)
    ]
    return [
        int(peak) + width
        for peak in peaks
        if change[peak] >= change[max(peak - width, 0) : peak + width].max()
    ]


def find_steps(current_pa: NDArray, rate_hz: float) -> list[Step]:
    """Stretches in which the current leaves one level for another, and then returns."""
    if not (edges := find_edges(current_pa, rate_hz)):
        return []
    bounds = [0, *edges, len(current_pa)]
    levels = [float(np.mean(current_pa[start:stop])) for start, stop in pairwise(bounds)]
    steps: list[Step] = []
    for i in range(1, len(levels) - 1):
        start, stop, step_pa = bounds[i], bounds[i + 1], levels[i] - levels[i - 1]
        returns = abs(levels[i + 1] - levels[i - 1]) < abs(step_pa) / 4
        # The pause between two equal steps also leaves a level and returns to it.
        is_pause = abs(levels[i]) < SMALLEST_STEP_PA / 2 or (steps and steps[-1].stop == start)
        if returns and not is_pause and stop - start >= SHORTEST_STEP_S * rate_hz:
            steps.append(Step(start, stop, step_pa))
    return steps


def measure_step(vm_mv: NDArray, rate_hz: float, step: Step, start_s: float = 0.0) -> StepResponse:
    """The response to one step. `start_s` is the time of Vm's first sample."""
    start, stop, step_pa = step
    margin = round(2 * BASELINE_S * rate_hz)
    first = max(start - margin, 0)
    peaks = first + find_action_potentials(vm_mv[first : stop + margin], rate_hz).peak
    inside = peaks[(peaks >= start) & (peaks < stop)]
    intervals = np.diff(inside)
    baseline_mv = np.median(vm_mv[max(start - round(BASELINE_S * rate_hz), 0) : start])
    response_mv = vm_mv[start:stop] - baseline_mv
    steady_mv = peak_mv = np.nan
    if not len(inside) and stop - start >= SHORTEST_STEADY_S * rate_hz:
        steady_mv = np.median(response_mv[-len(response_mv) // 4 :])
        # Averaged over 10 ms and sought early, so that synaptic noise does not pass for sag.
        width = round(0.01 * rate_hz)
        total = np.cumsum(response_mv[: round(0.3 * rate_hz)], dtype=float)
        early_mv = np.append((total[width:] - total[:-width]) / width, steady_mv)
        peak_mv = early_mv.min() if step_pa < 0 else early_mv.max()
    return StepResponse(
        start_s=start_s + start / rate_hz,
        duration_s=(stop - start) / rate_hz,
        step_pa=step_pa,
        spikes=len(inside),
        baseline_mv=number(baseline_mv),
        steady_mv=number(steady_mv),
        peak_mv=number(peak_mv),
        unbalanced_mohm=_unbalanced_mohm(vm_mv, rate_hz, step, peaks),
        adaptation=float(intervals[-1] / intervals[0]) if len(intervals) > 1 else None,
    )


def step_properties(
    responses: Sequence[StepResponse], *, bridge_mohm: float = 0.0, subtract_access: bool = False
) -> StepProperties:
    """Input resistance and sag from the most negative steps, and access from the latest series.

    `bridge_mohm` is what the amplifier's bridge balance already hides. With `subtract_access`, the
    voltage across the rest of the electrode is taken off the responses.
    """
    steady = [r for r in responses if r.steady_mv is not None and r.step_pa < 0]
    steady = [r for r in steady if r.at_rest] or steady
    lowest_pa = min((r.step_pa for r in steady), default=0.0)
    resistances, sags = [], []
    for response in (r for r in steady if r.step_pa <= 0.9 * lowest_pa):
        unbalanced_mohm = _series_unbalanced_mohm(responses, response) if subtract_access else None
        drop_mv = (unbalanced_mohm or 0.0) * response.step_pa / 1000
        steady_mv, peak_mv = np.array([response.steady_mv, response.peak_mv], float) - drop_mv
        if steady_mv < 0:
            resistances.append(1000 * steady_mv / response.step_pa)
            sags.append(steady_mv / peak_mv)
    resistance_mohm, sag_ratio = median_of(resistances), median_of(sags)
    measured = [r for r in responses if r.unbalanced_mohm is not None]
    latest_mohm = _series_unbalanced_mohm(responses, measured[-1]) if measured else None
    return StepProperties(
        input_resistance_mohm=resistance_mohm,
        sag_ratio=sag_ratio,
        access_resistance_mohm=None if latest_mohm is None else max(latest_mohm + bridge_mohm, 0.0),
        suggested_type=_suggest_type(responses, resistance_mohm, sag_ratio),
    )


def _series_unbalanced_mohm(responses: Sequence[StepResponse], one: StepResponse) -> float | None:
    """One edge is noisy, so take the steps within 10 s, over which access changes little."""
    return median_of(r.unbalanced_mohm for r in responses if abs(r.start_s - one.start_s) <= 10)


def _suggest_type(
    responses: Sequence[StepResponse], resistance_mohm: float | None, sag_ratio: float | None
) -> CellType | None:
    """By Schmidt-Hieber & Häusser's criteria. Their stellate cells' sag ratios were 0.50-0.73."""
    if any(r.spikes > 100 * r.duration_s and (r.adaptation or 9) < 1.5 for r in responses):
        return "fast-spiking"
    if resistance_mohm is None or sag_ratio is None:
        return None
    if resistance_mohm <= 300 and sag_ratio <= 0.75:
        return "stellate"
    if resistance_mohm <= 300 and sag_ratio >= 0.85:
        return "pyramidal"
    return "unclassified"


def _unbalanced_mohm(vm_mv: NDArray, rate_hz: float, step: Step, peaks: NDArray) -> float | None:
    """The electrode charges faster than the membrane. Fit both at the edges, and keep the first."""
    first, last = (round(ms * rate_hz / 1000) for ms in EDGE_FIT_MS)
    charging_mv = [
        sign * (vm_mv[edge + first : edge + last] - vm_mv[edge - last // 4 : edge - first].mean())
        for sign, edge in ((1, step.start), (-1, step.stop))
        if last <= edge <= len(vm_mv) - last
        and not np.any((peaks > edge - 5 * last) & (peaks < edge + 1.5 * last))
    ]
    if not charging_mv or abs(step.step_pa) < SMALLEST_STEP_PA:
        return None
    curves, solvers = _charging_curves(rate_hz)
    mean_mv = np.mean(charging_mv, axis=0)
    sizes_mv = solvers @ mean_mv
    errors = ((np.einsum("fij,fj->fi", curves, sizes_mv) - mean_mv) ** 2).sum(axis=1)
    return number(1000 * sizes_mv[np.argmin(errors), 0] / step.step_pa)


@cache
def _charging_curves(rate_hz: float) -> tuple[NDArray, NDArray]:
    t_ms = np.arange(*(round(ms * rate_hz / 1000) for ms in EDGE_FIT_MS)) * 1000 / rate_hz
    taus_ms = np.array([(e, m) for e in ELECTRODE_TAUS_MS for m in MEMBRANE_TAUS_MS])
    curves = 1 - np.exp(-t_ms[None, :, None] / taus_ms[:, None, :])
    return curves, np.linalg.pinv(curves)
