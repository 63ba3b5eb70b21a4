"""The final mapping from a device's clock to the rig's, fitted to all sync pulses of a session."""

from dataclasses import dataclass

import numpy as np

from rig.session.pulse_match import match_pulses

EPHYS_TOLERANCE_S = 0.002
_NEIGHBOURS = 30  # pulses on each side of a knot: enough to average jitter, few enough to bend
_NEIGHBOURHOOD_S = 300.0  # where pulses are rare, fewer serve
_MIN_NEIGHBOURS = 4


@dataclass(frozen=True)
class ClockFit:
    """Straight lines between knots, carried on beyond both ends.

    Crystals drift with temperature, so one line would be milliseconds out over a long session.
    """

    device_s: np.ndarray
    rig_ns: np.ndarray
    matched_pulses: int
    residual_ms: float  # root mean square over the matched pulses

    @property
    def drift_ppm(self) -> float:
        """How much faster the device's clock runs than the rig's."""
        return float(np.ptp(self.device_s) / (np.ptp(self.rig_ns) / 1e9) - 1) * 1e6

    def to_rig_ns(self, device_s: np.ndarray) -> np.ndarray:
        since_ns = along_knots(device_s, self.device_s, self.rig_ns - self.rig_ns[0])
        return self.rig_ns[0] + np.rint(since_ns).astype(np.int64)


def along_knots(x: np.ndarray, knots_x: np.ndarray, knots_y: np.ndarray) -> np.ndarray:
    """Interpolate between the knots, and beyond them go on at their mean slope."""
    slope = (knots_y[-1] - knots_y[0]) / (knots_x[-1] - knots_x[0])
    return np.interp(x, knots_x, knots_y - slope * knots_x) + slope * x


def fit_clock(
    device_s: np.ndarray, rig_ns: np.ndarray, tolerance_s: float = EPHYS_TOLERANCE_S
) -> ClockFit | None:
    """Fit two records of the same random pulses. None if they do not match."""
    device_s, rig_ns = np.unique(device_s), np.unique(rig_ns)
    if not len(rig_ns):
        return None
    rig_s = (rig_ns - rig_ns[0]) / 1e9
    runs = match_pulses(device_s, rig_s, tolerance_s)
    if not runs:
        return None
    knots = np.concatenate([_knots(device_s[run[:, 0]], rig_s[run[:, 1]]) for run in runs])
    device_index, rig_index = np.concatenate(runs).T
    errors_s = np.interp(device_s[device_index], *knots.T) - rig_s[rig_index]
    return ClockFit(
        device_s=knots[:, 0],
        rig_ns=rig_ns[0] + np.rint(knots[:, 1] * 1e9).astype(np.int64),
        matched_pulses=len(errors_s),
        residual_ms=float(np.sqrt(np.mean(errors_s**2)) * 1e3),
    )


def _knots(device_s: np.ndarray, rig_s: np.ndarray) -> np.ndarray:
    """Rows of (device, rig) seconds, each from a robust line through the pulses around it."""
    pulses = np.arange(len(device_s))
    marks = np.minimum(np.diff(device_s) / _NEIGHBOURHOOD_S + 1 / _NEIGHBOURS, 1).cumsum()
    count = max(2, round(2 * marks[-1]))
    rows = []
    for centre in np.unique(
        np.rint(np.interp(np.linspace(0, marks[-1], count), [0, *marks], pulses))
    ):
        at = int(centre)
        near = pulses[max(0, at - _NEIGHBOURS) : at + _NEIGHBOURS + 1]
        recent = np.abs(device_s[near] - device_s[at]) <= _NEIGHBOURHOOD_S
        near = near[recent | (np.abs(near - at) <= _MIN_NEIGHBOURS)]
        rows.append((device_s[at], _robust_intercept(device_s[near] - device_s[at], rig_s[near])))
    return np.array(rows)


def _robust_intercept(x: np.ndarray, y: np.ndarray) -> float:
    line = np.polyfit(x, y, 1)
    errors = np.abs(np.polyval(line, x) - y)
    good = errors <= 5 * np.median(errors) + 1e-6
    return float(np.polyfit(x[good], y[good], 1)[1])
