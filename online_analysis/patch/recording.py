"""Boils the signals down as they come, to action potentials, steps and traces at 200 Hz.

The work is done in fixed half seconds of the session's time. So it does not matter how the blocks
fall, and a session read from disk goes through the very same code as a live one.
"""

import math
from bisect import bisect_left
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from online_analysis.patch import filters
from online_analysis.patch.action_potentials import find_action_potentials, subthreshold
from online_analysis.patch.cells import CellTracker
from online_analysis.patch.series import Series
from online_analysis.patch.steps import SMALLEST_STEP_PA, find_steps, measure_step
from rig.runtime.messages.patch import StepResponse

Kind = Literal["vm", "current", "lfp"]

RAW_HZ: dict[Kind, float] = {"vm": 10_000.0, "current": 10_000.0, "lfp": 1000.0}
TRACE_HZ = 200.0
CHUNK_S = 0.5
MARGIN_S = 0.1  # holds a spike that is being cut out, and the reach of the decimation filter
LONGEST_STEP_S = 5.0
STALLED_S = 2.0  # a signal this far behind the others is not waited for
POSE_LASTS_S = 0.1
_ROWS, _MARGIN_ROWS = round(CHUNK_S * TRACE_HZ), round(MARGIN_S * TRACE_HZ)
_REACH_ROWS = round(filters.REACH_S * TRACE_HZ)


class Spike(NamedTuple):
    t_s: float
    height_mv: float


class Recording:
    """Times are seconds from the session's start. Everything before `done_s` is final."""

    def __init__(self) -> None:
        self.tracker = CellTracker()
        self.spikes: list[Spike] = []
        self.steps: list[StepResponse] = []
        self.done_s = -math.inf
        self.vm_mv, self.below_theta_mv = Series(TRACE_HZ), Series(TRACE_HZ)
        self.current_pa, self.lfp_uv = Series(TRACE_HZ), Series(TRACE_HZ)
        self.vm_theta, self.lfp_theta = (Series(TRACE_HZ, np.complex64) for _ in range(2))
        self.x_cm, self.speed_cm_s = Series(TRACE_HZ), Series(TRACE_HZ)
        # One value for each chunk, small enough to keep for the longest session.
        self.median_mv, self.peak_current_pa = Series(1 / CHUNK_S), Series(1 / CHUNK_S)
        self.peak_speed_cm_s = Series(1 / CHUNK_S)
        self._raw = {kind: Series(rate_hz) for kind, rate_hz in RAW_HZ.items()}
        self._chunk: int | None = None
        self._steps_seen_s = -math.inf
        self._last_pose: NDArray = np.empty((3, 0))

    def add_signal(self, kind: Kind, start_s: float, rate_hz: float, values: NDArray) -> None:
        """Blocks of the three kinds must come side by side, each no longer than a second."""
        if not len(values):
            return
        if self._chunk is not None and start_s > self._newest_s() + STALLED_S:
            self.flush()
        if self._chunk is None:
            self._chunk = math.floor(max(start_s, self.done_s) / CHUNK_S)
        self._raw[kind].place(start_s, rate_hz, values)

    def add_path(self, t_s: NDArray, x_cm: NDArray, speed_cm_s: NDArray) -> None:
        """Each row of the traces takes the latest pose, so nothing is drawn across a teleport.

        `x_cm` is NaN where the animal is not on the track.
        """
        if not len(t_s):
            return
        poses = np.concatenate([self._last_pose, [t_s, x_cm, speed_cm_s]], axis=1)
        self._last_pose = poses[:, -1:]
        start = self.x_cm.index(max(poses[0, 0], t_s[0] - POSE_LASTS_S))
        rows_s = np.arange(start, self.x_cm.index(t_s[-1])) / TRACE_HZ
        latest = poses[:, np.maximum(np.searchsorted(poses[0], rows_s, side="right") - 1, 0)]
        latest[1:, rows_s - latest[0] > POSE_LASTS_S] = np.nan
        self.x_cm.write(start, latest[1])
        self.speed_cm_s.write(start, latest[2])

    def advance(self) -> None:
        """Analyse as far as the signals allow."""
        ends_s = self._ends_s()
        if ends_s:
            self._analyse_until(min(s for s in ends_s if s > max(ends_s) - STALLED_S) - MARGIN_S)

    def flush(self) -> None:
        """The signals have stopped: analyse their last second without waiting for more."""
        if self._chunk is not None:
            self._analyse_until(self._newest_s() + CHUNK_S + filters.REACH_S)
            self._chunk = None

    def forget_before(self, t_s: float) -> None:
        """Drop the traces. What the cell's health needs stays."""
        for series in vars(self).values():
            if isinstance(series, Series) and series.rate_hz == TRACE_HZ:
                series.forget_before(t_s)

    def spikes_between(self, start_s: float, stop_s: float) -> tuple[NDArray, NDArray]:
        """Times and heights."""
        first, last = (bisect_left(self.spikes, (t_s,)) for t_s in (start_s, stop_s))
        flat = np.fromiter((value for spike in self.spikes[first:last] for value in spike), float)
        return flat[::2], flat[1::2]

    def _ends_s(self) -> list[float]:
        return [raw.end / raw.rate_hz for raw in self._raw.values() if raw.end is not None]

    def _newest_s(self) -> float:
        return max(self._ends_s())

    def _analyse_until(self, t_s: float) -> None:
        while self._chunk is not None and (self._chunk + 1) * CHUNK_S <= t_s:
            self._reduce(self._chunk)
            self._filter(self._chunk - _REACH_ROWS // _ROWS)
            self._chunk += 1
        for raw in self._raw.values():
            raw.forget_before(self.done_s - LONGEST_STEP_S)

    def _reduce(self, chunk: int) -> None:
        start_s, stop_s = chunk * CHUNK_S - MARGIN_S, (chunk + 1) * CHUNK_S + MARGIN_S
        vm_mv, current_pa, lfp_uv = (raw.between(start_s, stop_s) for raw in self._raw.values())
        rate_hz, core = RAW_HZ["vm"], slice(_MARGIN_ROWS, -_MARGIN_ROWS)
        spikes = find_action_potentials(vm_mv, rate_hz)
        for peak, height_mv in zip(spikes.peak.tolist(), spikes.height_mv.tolist(), strict=True):
            if round(MARGIN_S * rate_hz) <= peak < round((MARGIN_S + CHUNK_S) * rate_hz):
                self.spikes.append(Spike(start_s + peak / rate_hz, height_mv))
        vm_mv = subthreshold(vm_mv, rate_hz, spikes)
        for series, values in ((self.vm_mv, vm_mv), (self.lfp_uv, lfp_uv)):
            factor = len(values) // (_ROWS + 2 * _MARGIN_ROWS)
            series.write(chunk * _ROWS, filters.decimate(values, factor)[core])
        rows_pa = current_pa.reshape(_ROWS + 2 * _MARGIN_ROWS, -1).mean(axis=1)
        self.current_pa.write(chunk * _ROWS, rows_pa[core])
        if np.ptp(rows_pa) >= SMALLEST_STEP_PA / 2:
            self._measure_steps(stop_s - MARGIN_S)

    def _measure_steps(self, until_s: float) -> None:
        """Those that have ended by now. The search starts after the last, or after a gap."""
        rate_hz = RAW_HZ["vm"]
        start = self._raw["vm"].index(
            max(until_s - CHUNK_S - LONGEST_STEP_S - MARGIN_S, self._steps_seen_s)
        )
        stop = self._raw["vm"].index(until_s + MARGIN_S)
        vm_mv, current_pa = (self._raw[kind].read(start, stop) for kind in ("vm", "current"))
        skip = int(np.flatnonzero(np.isnan(vm_mv + current_pa)).max(initial=-1)) + 1
        vm_mv, current_pa, start_s = vm_mv[skip:], current_pa[skip:], (start + skip) / rate_hz
        for step in find_steps(current_pa, rate_hz):
            if start_s + step.stop / rate_hz < until_s:
                self.steps.append(measure_step(vm_mv, rate_hz, step, start_s))
                self._steps_seen_s = start_s + step.stop / rate_hz + 0.002

    def _filter(self, chunk: int) -> None:
        start, stop = chunk * _ROWS, (chunk + 1) * _ROWS
        if stop / TRACE_HZ <= self.done_s:
            return
        vm_mv = self.vm_mv.read(start - _REACH_ROWS, stop + _REACH_ROWS)
        lfp_uv = self.lfp_uv.read(start - _REACH_ROWS, stop + _REACH_ROWS)
        core = slice(_REACH_ROWS, -_REACH_ROWS)
        self.below_theta_mv.write(start, filters.below_theta(vm_mv, TRACE_HZ)[core])
        self.vm_theta.write(start, filters.theta(vm_mv, TRACE_HZ)[core])
        self.lfp_theta.write(start, filters.theta(lfp_uv, TRACE_HZ)[core])
        median_mv = np.median(vm_mv[core])
        current_pa = self.current_pa.read(start, stop)
        peak_pa = current_pa[np.argmax(np.abs(current_pa))]
        self.median_mv.write(chunk, np.array([median_mv]))
        self.peak_current_pa.write(chunk, np.array([peak_pa]))
        self.peak_speed_cm_s.write(chunk, self.speed_cm_s.read(start, stop).max(keepdims=True))
        self.done_s = stop / TRACE_HZ
        # A large current through the electrode can push the reading anywhere.
        self.tracker.observe(start / TRACE_HZ, self.done_s, np.nan if peak_pa > 200 else median_mv)
