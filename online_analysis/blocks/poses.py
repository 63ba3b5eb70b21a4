"""The rig's poses as a trajectory for each block, the same whether built in parts or at once."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from hardware_configs.analysis import Analysis
from online_analysis.blocks.plan import BlockPlan, running_speeds_cm_s
from online_analysis.spatial.trajectory import (
    MAX_GAP_S,
    SMOOTHING_REACH_S,
    Trajectory,
    make_trajectory,
)
from rig.runtime.messages.behaviour import Poses

SAMPLE_NS = 20_000_000  # the papers' 50 Hz
# No pose further off than this has a say in a sample.
CONTEXT_S = MAX_GAP_S + SMOOTHING_REACH_S + 0.05
MESSAGES_PER_BATCH = 200
_COLUMNS = ("x_cm", "y_cm", "heading_deg", "segment")


class Paths:
    """Keeps the first pose of every 20 ms, and hands each sample on once it cannot change."""

    def __init__(self, plans: Mapping[int, BlockPlan], settings: Analysis, start_ns: int) -> None:
        self._plans, self._settings, self._start_ns = plans, settings, start_ns
        self._unread: list[Poses] = []
        self._slot = -1
        self._rows: dict[int, list[np.ndarray]] = {}  # time, then _COLUMNS
        self._taken_s = -math.inf

    def add(self, poses: Poses) -> None:
        self._unread.append(poses)
        if len(self._unread) >= MESSAGES_PER_BATCH:
            self._read()

    def take_settled(self, until_s: float) -> Iterator[tuple[int, Trajectory]]:
        """Each block's new samples up to this time, but for those that later poses may change."""
        self._read()
        return self._take(min(until_s, self._slot * SAMPLE_NS / 1e9 - CONTEXT_S))

    def take_all(self) -> Iterator[tuple[int, Trajectory]]:
        self._read()
        return self._take(math.inf)

    def _take(self, until_s: float) -> Iterator[tuple[int, Trajectory]]:
        since_s, self._taken_s = self._taken_s, max(self._taken_s, until_s)
        for block in sorted(self._rows) if until_s > since_s else ():
            rows = np.concatenate(self._rows.pop(block), axis=1)
            t_s, x_cm, y_cm, heading_deg, segment = rows
            is_track = self._plans[block].binning.is_track
            path = make_trajectory(
                t_s,
                x_cm,
                y_cm,
                None if is_track else heading_deg,  # a track has but two directions
                breaks=np.diff(segment, prepend=segment[0]) != 0,
                running_cm_s=running_speeds_cm_s(self._settings, is_track=is_track),
            )
            if t_s[-1] > until_s - CONTEXT_S:
                self._rows[block] = [rows[:, t_s > until_s - CONTEXT_S]]
            yield block, path[(path.t_s > since_s) & (path.t_s <= until_s)]

    def _read(self) -> None:
        messages, self._unread = self._unread, []
        if not any(len(poses.times_ns) for poses in messages):
            return

        def column(name: str) -> np.ndarray:
            return np.concatenate([getattr(poses, name) for poses in messages])

        times_ns = column("times_ns").astype(np.int64) - self._start_ns
        slots = np.maximum.accumulate(np.r_[self._slot, times_ns // SAMPLE_NS])
        self._slot = int(slots[-1])
        kept = np.flatnonzero((np.diff(slots) > 0) & column("active").astype(bool))
        rows = np.array([times_ns[kept] / 1e9, *(column(name)[kept] for name in _COLUMNS)])
        blocks = column("block")[kept]
        for block in self._plans.keys() & set(np.unique(blocks).tolist()):
            self._rows.setdefault(block, []).append(rows[:, blocks == block])
