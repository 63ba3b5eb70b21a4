"""The animal's path, as samples that each stand for a stretch of time.

A spike belongs to the sample whose stretch it falls in. So spikes and occupancy always pass the
same filters, and no position is made up in a gap or across a teleport.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

RUNNING_CM_S = (2.5, 100.0)  # Bonnevie et al.
RUNNING_ON_TRACK_CM_S = (5.0, np.inf)  # Schmidt-Hieber & Häusser
SMOOTHING_REACH_S = 0.205  # ten samples to each side at 50 Hz, whatever the jitter
MAX_GAP_S = 0.5
JUMP_CM, JUMP_CM_S = 10.0, 200.0  # a step beyond 10 cm plus this speed was not run


@dataclass(frozen=True)
class Trajectory:
    """Smoothed samples; each stands for the time from its `start_s` up to its `end_s`."""

    t_s: np.ndarray
    start_s: np.ndarray
    end_s: np.ndarray
    x_cm: np.ndarray
    y_cm: np.ndarray
    heading_deg: np.ndarray  # NaN where unknown
    speed_cm_s: np.ndarray
    outbound: np.ndarray  # moving towards +x
    running: np.ndarray  # passes the speed filter

    def __len__(self) -> int:
        return len(self.t_s)

    def __getitem__(self, samples: slice | np.ndarray) -> "Trajectory":
        return Trajectory(*(getattr(self, column.name)[samples] for column in fields(self)))

    @property
    def dwell_s(self) -> np.ndarray:
        return self.end_s - self.start_s

    @property
    def duration_s(self) -> float:
        """The time tracked, which leaves out every gap."""
        return float(self.dwell_s.sum())

    def sample_at(self, times_s: np.ndarray) -> np.ndarray:
        """The sample that each time falls in, or -1."""
        if not len(self):
            return np.full(len(times_s), -1)
        sample = np.searchsorted(self.start_s, times_s, side="right") - 1
        return np.where(times_s < self.end_s[sample], sample, -1)

    def tracked(self, times_s: np.ndarray) -> np.ndarray:
        """Those of the times that fall in a sample."""
        return times_s[self.sample_at(times_s) >= 0]

    def samples_of(self, spike_times_s: np.ndarray) -> np.ndarray:
        """The sample of each spike that has one."""
        sample = self.sample_at(spike_times_s)
        return sample[sample >= 0]

    def between(self, start_s: float, end_s: float) -> "Trajectory":
        """The samples that lie wholly between two times. Nothing is copied."""
        first = np.searchsorted(self.start_s, start_s, side="left")
        return self[first : np.searchsorted(self.end_s, end_s, side="right")]

    def without(self, gaps_s: np.ndarray | Sequence[tuple[float, float]]) -> "Trajectory":
        """The samples that touch none of the (start, end) gaps, which may overlap."""
        starts_s, ends_s = np.sort(np.reshape(gaps_s, (-1, 2)), axis=0).T
        begun = np.searchsorted(starts_s, self.end_s, side="left")
        return self[begun <= np.searchsorted(ends_s, self.start_s, side="right")]

    def halves(self) -> tuple["Trajectory", "Trajectory"]:
        middle = int(np.searchsorted(np.cumsum(self.dwell_s), self.duration_s / 2))
        return self[:middle], self[middle:]

    def line_cm(self, points: int) -> tuple[np.ndarray, np.ndarray]:
        """x and y for drawing, thinned to about this many, with a NaN where the line must break."""
        stride = max(1, -(-len(self) // points))
        piece = np.cumsum(np.r_[False, self.start_s[1:] != self.end_s[:-1]])[: len(self) : stride]
        breaks = np.flatnonzero(np.diff(piece)) + 1
        x_cm, y_cm = (np.insert(cm[::stride], breaks, np.nan) for cm in (self.x_cm, self.y_cm))
        return x_cm, y_cm


def join(parts: Sequence[Trajectory]) -> Trajectory:
    """Trajectories that follow each other in time, as one."""
    if len(parts) == 1:
        return parts[0]
    parts = parts or [make_trajectory(*np.empty((3, 0)))]
    columns = ([getattr(part, column.name) for part in parts] for column in fields(Trajectory))
    return Trajectory(*map(np.concatenate, columns))


def make_trajectory(
    t_s: np.ndarray,
    x_cm: np.ndarray,
    y_cm: np.ndarray,
    heading_deg: np.ndarray | None = None,
    *,
    breaks: np.ndarray | None = None,
    running_cm_s: tuple[float, float] = RUNNING_CM_S,
    max_gap_s: float = MAX_GAP_S,
) -> Trajectory:
    """Smooth a path with a 400 ms boxcar, and find its speed and each sample's share of time.

    Times must rise. Positions are NaN where tracking was lost. The path is cut at gaps over
    `max_gap_s`, at jumps too fast to have been run, and before each sample marked in `breaks`.
    Only its neighbours decide a sample, so a path made piece by piece comes out the same.
    """
    t_s, x_cm, y_cm = (np.asarray(values, float) for values in (t_s, x_cm, y_cm))
    if np.any(np.diff(t_s) <= 0):
        raise ValueError("the times of a path must rise")
    seen = np.isfinite(t_s + x_cm + y_cm)
    heading_deg = np.full(len(t_s), np.nan) if heading_deg is None else np.asarray(heading_deg)
    teleports = np.zeros(len(t_s), int) if breaks is None else np.cumsum(breaks)
    t_s, x_cm, y_cm = t_s[seen], x_cm[seen], y_cm[seen]

    step_s = np.diff(t_s)
    jumped = np.hypot(np.diff(x_cm), np.diff(y_cm)) > JUMP_CM + JUMP_CM_S * step_s
    cut = (step_s > max_gap_s) | jumped | (np.diff(teleports[seen]) > 0)
    piece = np.concatenate([[0], np.cumsum(cut)])[: len(t_s)]
    sample = np.arange(len(t_s))
    first = np.searchsorted(piece, piece, side="left")
    last = np.searchsorted(piece, piece, side="right") - 1

    # The window shrinks on both sides at once, or the ends of a piece would be pulled inwards.
    earliest = np.maximum(first, np.searchsorted(t_s, t_s - SMOOTHING_REACH_S, side="left"))
    latest = np.minimum(last, np.searchsorted(t_s, t_s + SMOOTHING_REACH_S, side="right") - 1)
    reach = np.minimum(sample - earliest, latest - sample)
    x_cm, y_cm = _boxcar(x_cm, reach), _boxcar(y_cm, reach)

    before, after = np.maximum(sample - 1, first), np.minimum(sample + 1, last)
    dx_cm, dy_cm = x_cm[after] - x_cm[before], y_cm[after] - y_cm[before]
    speed_cm_s = np.hypot(dx_cm, dy_cm) / np.maximum(t_s[after] - t_s[before], 1e-12)
    return Trajectory(
        t_s=t_s,
        start_s=_exact((t_s[before] + t_s) / 2),
        end_s=_exact((t_s + t_s[after]) / 2),
        x_cm=x_cm,
        y_cm=y_cm,
        heading_deg=heading_deg[seen].astype(float) % 360,
        speed_cm_s=speed_cm_s,
        outbound=dx_cm >= 0,
        running=(speed_cm_s >= running_cm_s[0]) & (speed_cm_s <= running_cm_s[1]),
    )[after > before]


def _exact(times_s: np.ndarray) -> np.ndarray:
    # Multiples of 2^-20 s add up without rounding, so live totals equal offline ones to the bit.
    return np.rint(times_s * 2**20) / 2**20


def _boxcar(values_cm: np.ndarray, reach: np.ndarray) -> np.ndarray:
    # Sums of whole micrometres are exact, so they do not depend on where the path began.
    total_um = np.concatenate([[0], np.cumsum(np.rint(values_cm * 1e4).astype(np.int64))])
    sample = np.arange(len(values_cm))
    return (total_um[sample + reach + 1] - total_um[sample - reach]) / (2 * reach + 1) / 1e4
