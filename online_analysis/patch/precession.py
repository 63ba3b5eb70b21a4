"""Phase precession, by Kempter et al.'s circular-linear regression."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from msgspec.structs import asdict
from numpy.typing import NDArray

from online_analysis.patch import filters
from online_analysis.patch.crossings import find_crossings, running_direction
from online_analysis.patch.series import Series
from rig.runtime.messages.ephys import Signal
from rig.runtime.messages.patch import Precession

if TYPE_CHECKING:
    from rig.session.reader import Session

LFP_HZ, LFP_DECIMATION = 1000.0, 10
FEWEST_POINTS = 5
STEEPEST_DEG = 540  # per field
_BINS = 200
_SLOPES_RAD = np.radians(np.arange(-STEEPEST_DEG, STEEPEST_DEG + 1, 6.0))
_UNWIND = np.exp(-1j * _SLOPES_RAD[:, None] * (np.arange(_BINS) + 0.5) / _BINS)


def circular_linear(position: NDArray, phase_rad: NDArray) -> Precession:
    """Fit phase = offset + slope × position, for positions from 0 (entry) to 1 (exit)."""
    known = np.isfinite(position) & np.isfinite(phase_rad)
    position, phase_rad = position[known].astype(float), phase_rad[known].astype(float)
    points = {"position": position, "phase_deg": np.degrees(phase_rad) % 360}
    if len(position) < FEWEST_POINTS or np.ptp(position) == 0:
        return Precession(None, None, None, None, len(position), **points)
    phasors = np.exp(1j * phase_rad)
    slope = float(np.clip(_best_slope_rad(position, phasors), *_SLOPES_RAD[[0, -1]]))
    offset = np.angle(np.sum(phasors * np.exp(-1j * slope * position)))
    # As the slope goes to 0 the correlation tends to a limit, which a tiny slope gives.
    ramp_rad = max(abs(slope), 1e-6) * position
    a = np.sin(phase_rad - np.angle(phasors.sum()))
    b = np.sin(ramp_rad - np.angle(np.exp(1j * ramp_rad).sum()))
    shared, joint = np.sum(a * b), np.sum((a * b) ** 2)
    r = shared / math.sqrt(np.sum(a**2) * np.sum(b**2)) if joint else 0.0
    p = math.erfc(abs(shared) / math.sqrt(2 * joint)) if joint else 1.0
    return Precession(
        math.degrees(slope), math.degrees(offset) % 360, float(r), p, len(position), **points
    )


def _best_slope_rad(position: NDArray, phasors: NDArray) -> float:
    """The slope that leaves the phases most alike: the best of a grid, refined by a parabola."""
    bins = np.clip((position * _BINS).astype(int), 0, _BINS - 1)
    sums = np.bincount(bins, phasors.real, _BINS) + 1j * np.bincount(bins, phasors.imag, _BINS)
    best = _SLOPES_RAD[np.argmax(np.abs(_UNWIND @ sums))]
    step = _SLOPES_RAD[1] - _SLOPES_RAD[0]
    left, middle, right = (
        abs(np.sum(phasors * np.exp(-1j * (best + shift) * position))) for shift in (-step, 0, step)
    )
    bend = left - 2 * middle + right
    return float(best + step * np.clip((left - right) / (2 * bend), -1, 1)) if bend < 0 else best


def phase_at(t_s: NDArray, analytic_t_s: NDArray, analytic: NDArray) -> NDArray:
    """The phase of an analytic signal between its samples; NaN outside them."""
    return np.angle(_between_samples(t_s, analytic_t_s, analytic))


def peak_times_s(analytic_t_s: NDArray, analytic: NDArray) -> NDArray:
    """When an oscillation passes through phase 0."""
    sine = analytic.imag
    before = np.flatnonzero((sine[:-1] < 0) & (sine[1:] >= 0) & (analytic.real[1:] > 0))
    share = sine[before] / (sine[before] - sine[before + 1])
    return analytic_t_s[before] + share * (analytic_t_s[before + 1] - analytic_t_s[before])


def position_at(t_s: NDArray, path_t_s: NDArray, position: NDArray) -> NDArray:
    """The position in a field at each time; NaN unless the samples on both sides are inside it."""
    return _between_samples(t_s, path_t_s, position)


def _between_samples(t_s: NDArray, samples_s: NDArray, values: NDArray) -> NDArray:
    if not len(samples_s):
        return np.full(len(t_s), np.nan)
    return np.interp(t_s, samples_s, values, left=np.nan, right=np.nan)


def figures_of(precession: Precession) -> dict[str, Any]:
    """The fit without its points, for JSON."""
    points = ("position", "phase_deg")
    return {key: value for key, value in asdict(precession).items() if key not in points}


def session_lfp_theta(session: "Session") -> tuple[NDArray, NDArray]:
    """Times, and the analytic signal of the LFP's theta at 100 Hz; empty without an LFP."""
    lfp = Series(LFP_HZ)
    for signal in session.messages(Signal):
        if signal.kind == "lfp" and len(signal.values):
            lfp.place(session.seconds(signal.t_ns), signal.rate_hz, signal.values, signal.continues)
    if lfp.end is None or lfp.end <= 0:
        return np.empty(0), np.empty(0, complex)
    theta_hz = LFP_HZ / LFP_DECIMATION
    theta = filters.theta(filters.decimate(lfp.read(0, lfp.end), LFP_DECIMATION), theta_hz)
    return np.arange(len(theta)) / theta_hz, theta


def unit_precession(
    spikes_s: NDArray,
    theta_t_s: NDArray,
    theta: NDArray,
    *,
    t_s: NDArray,
    x_cm: NDArray,
    running: NDArray,
    fields_cm: Sequence[tuple[float, float]],
) -> Precession:
    """A unit's spikes against `session_lfp_theta`, over whole crossings of its fields.

    `t_s`, `x_cm` and the mask `running` describe the path along a track; a field is (start, end).
    """
    direction = np.where(running, running_direction(t_s, x_cm), 0)
    position = np.full(len(t_s), np.nan)
    for start_cm, end_cm in fields_cm:
        find_crossings(x_cm, direction, start_cm, end_cm).fill_in(position)
    return circular_linear(
        position_at(spikes_s, t_s, position), phase_at(spikes_s, theta_t_s, theta)
    )
