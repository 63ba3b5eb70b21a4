"""Boils the signals down as they come, to action potentials, steps and traces at 200 Hz.

The work is done in fixed half seconds of the session's time. So it does not matter how the blocks
fall, and a session read from disk goes through the very same code as a live one.
"""

import math

import numpy as np
from numpy.typing import NDArray

from online_analysis.patch import filters
from online_analysis.patch.action_potentials import (
    SpikeTrain,
    find_action_potentials,
    subthreshold,
)
from online_analysis.patch.cells import CellTracker
from online_analysis.patch.injection import Injections
from online_analysis.patch.series import Series
from online_analysis.patch.steps import SMALLEST_STEP_PA, find_steps, measure_step
from rig.runtime.messages.ephys import SignalKind
from rig.runtime.messages.patch import StepResponse

RAW_HZ: dict[SignalKind, float] = {"vm": 10_000.0, "current": 10_000.0, "lfp": 1000.0}
TRACE_HZ = 200.0
CHUNK_S = 0.5
MARGIN_S = 0.1  # holds a spike that is being cut out, and the reach of the decimation filter
LONGEST_STEP_S = 5.0
STALLED_S = 2.0  # a signal this far behind the others is not waited for
POSE_LASTS_S = 0.1
_ROWS, _MARGIN_ROWS = round(CHUNK_S * TRACE_HZ), round(MARGIN_S * TRACE_HZ)
_REACH_ROWS = round(filters.REACH_S * TRACE_HZ)


class Recording:
    """Times are seconds from the session's start.

    Spikes, steps and baselines are final up to `seen_s`, and the filtered traces up to `done_s`.
    """

    def __init__(self) -> None:
        self.tracker = CellTracker()
        self.spikes, self.evoked_spikes = SpikeTrain(), SpikeTrain()
        self.steps: list[StepResponse] = []
        self.seen_s = self.done_s = 0.0
        self.vm_mv, self.lfp_uv = Series(TRACE_HZ), Series(TRACE_HZ)
        # These three are NaN while current is injected.
        self.own_vm_mv, self.below_theta_mv = Series(TRACE_HZ), Series(TRACE_HZ)
        self.vm_theta = Series(TRACE_HZ, np.complex64)
        self.lfp_theta = Series(TRACE_HZ, np.complex64)
        self.x_cm, self.speed_cm_s, self.track = (Series(TRACE_HZ) for _ in range(3))
        # One value for each chunk, small enough to keep for the longest session.
        self.baseline_mv, self.peak_speed_cm_s = Series(1 / CHUNK_S), Series(1 / CHUNK_S)
        self._raw = {kind: Series(rate_hz) for kind, rate_hz in RAW_HZ.items()}
        self._ends_s: dict[SignalKind, float] = {}
        self._injections = Injections(TRACE_HZ)
        self._chunk = 0
        self._steps_seen_s = -math.inf
        self._last_pose: NDArray = np.empty((4, 0))

    def add_signal(
        self,
        kind: SignalKind,
        start_s: float,
        rate_hz: float,
        values: NDArray,
        continues: bool = True,
    ) -> None:
        """Analyse as far as the signals now allow. The three kinds must come in turn."""
        if not len(values):
            return
        if self._ends_s and start_s > max(self._ends_s.values()) + STALLED_S:
            self.flush()
        if not self._ends_s:
            self._chunk = math.floor(max(start_s, self.seen_s) / CHUNK_S)
            self._ends_s = dict.fromkeys(RAW_HZ, start_s)
        self._raw[kind].place(start_s, rate_hz, values, continues)
        self._ends_s[kind] = max(self._ends_s[kind], start_s + len(values) / rate_hz)
        awaited_s = (s for s in self._ends_s.values() if s > start_s - STALLED_S)
        self._analyze_until(min(awaited_s) - MARGIN_S)

    def add_path(self, t_s: NDArray, x_cm: NDArray, speed_cm_s: NDArray, track: NDArray) -> None:
        """Each row of the traces takes the latest pose, so nothing is drawn across a teleport.

        `track` numbers the track that the animal is on, and is NaN where it is on none.
        """
        if not len(t_s):
            return
        poses = np.concatenate([self._last_pose, [t_s, x_cm, speed_cm_s, track]], axis=1)
        self._last_pose = poses[:, -1:]
        start = self.x_cm.index(max(poses[0, 0], t_s[0] - POSE_LASTS_S))
        rows_s = np.arange(start, self.x_cm.index(t_s[-1])) / TRACE_HZ
        latest = poses[:, np.maximum(np.searchsorted(poses[0], rows_s, side="right") - 1, 0)]
        latest[1:, np.abs(rows_s - latest[0]) > POSE_LASTS_S] = np.nan
        for series, row in zip((self.x_cm, self.speed_cm_s, self.track), latest[1:], strict=True):
            series.write(start, row)

    def flush(self) -> None:
        """The signals have stopped: analyse their last second without waiting for more."""
        if self._ends_s:
            end_s = max(self._ends_s.values())
            self._analyze_until(end_s + CHUNK_S + filters.REACH_S)
            self.seen_s = self.done_s = min(self.done_s, end_s)
            self._ends_s = {}

    def forget_before(self, t_s: float) -> None:
        """Drop the traces. What the cell's health needs stays."""
        for series in vars(self).values():
            if isinstance(series, Series) and series.rate_hz == TRACE_HZ:
                series.forget_before(t_s)

    def _analyze_until(self, t_s: float) -> None:
        while (self._chunk + 1) * CHUNK_S <= t_s:
            self._reduce(self._chunk)
            self._filter(self._chunk - _REACH_ROWS // _ROWS)
            self._chunk += 1
            for raw in self._raw.values():
                raw.forget_before(self.done_s - LONGEST_STEP_S)

    def _reduce(self, chunk: int) -> None:
        start_s, self.seen_s = chunk * CHUNK_S, (chunk + 1) * CHUNK_S
        raw_mv, current_pa, lfp_uv = (
            raw.between(start_s - MARGIN_S, self.seen_s + MARGIN_S) for raw in self._raw.values()
        )
        rate_hz, core = RAW_HZ["vm"], slice(_MARGIN_ROWS, -_MARGIN_ROWS)
        rows = _ROWS + 2 * _MARGIN_ROWS
        rows_pa = current_pa.reshape(rows, -1).mean(axis=1)
        injected = self._injections.find(rows_pa, core)
        if np.ptp(np.nan_to_num(rows_pa)) >= SMALLEST_STEP_PA:
            self._measure_steps()

        spikes = find_action_potentials(raw_mv, rate_hz)
        for peak, height_mv in zip(spikes.peak.tolist(), spikes.height_mv.tolist(), strict=True):
            if 0 <= (row := peak * rows // len(raw_mv) - _MARGIN_ROWS) < _ROWS:
                train = self.evoked_spikes if injected[row] else self.spikes
                train.add(start_s - MARGIN_S + peak / rate_hz, height_mv)

        vm_mv = filters.decimate(subthreshold(raw_mv, rate_hz, spikes), len(raw_mv) // rows)[core]
        own_mv = np.where(injected, np.nan, vm_mv)
        self.vm_mv.write(chunk * _ROWS, vm_mv)
        self.own_vm_mv.write(chunk * _ROWS, own_mv)
        self.lfp_uv.write(chunk * _ROWS, filters.decimate(lfp_uv, len(lfp_uv) // rows)[core])
        known_mv = np.sort(own_mv[np.isfinite(own_mv)])
        baseline_mv = known_mv[len(known_mv) // 2] if len(known_mv) > _ROWS / 4 else np.nan
        self.baseline_mv.write(chunk, np.array([baseline_mv]))
        self.tracker.observe(start_s, self.seen_s, baseline_mv)

    def _measure_steps(self) -> None:
        """Those that have ended by now. The search starts after the last, or after a gap."""
        raw_vm, rate_hz = self._raw["vm"], RAW_HZ["vm"]
        earliest_s = self.seen_s - CHUNK_S - LONGEST_STEP_S - MARGIN_S
        start = raw_vm.index(max(earliest_s, self._steps_seen_s))
        stop = raw_vm.index(self.seen_s + MARGIN_S)
        vm_mv, current_pa = raw_vm.read(start, stop), self._raw["current"].read(start, stop)
        skip = int(np.flatnonzero(np.isnan(vm_mv + current_pa)).max(initial=-1)) + 1
        vm_mv, current_pa, start_s = vm_mv[skip:], current_pa[skip:], (start + skip) / rate_hz
        for step in find_steps(current_pa, rate_hz):
            if start_s + step.stop / rate_hz < self.seen_s:
                self.steps.append(measure_step(vm_mv, rate_hz, step, start_s))
                self._steps_seen_s = start_s + step.stop / rate_hz + 0.002

    def _filter(self, chunk: int) -> None:
        start, stop = chunk * _ROWS, (chunk + 1) * _ROWS
        if stop / TRACE_HZ <= self.done_s:
            return
        vm_mv = self.own_vm_mv.read(start - _REACH_ROWS, stop + _REACH_ROWS)
        lfp_uv = self.lfp_uv.read(start - _REACH_ROWS, stop + _REACH_ROWS)
        core = slice(_REACH_ROWS, -_REACH_ROWS)
        self.below_theta_mv.write(start, filters.below_theta(vm_mv, TRACE_HZ)[core])
        self.vm_theta.write(start, filters.theta(vm_mv, TRACE_HZ)[core])
        self.lfp_theta.write(start, filters.theta(lfp_uv, TRACE_HZ)[core])
        self.peak_speed_cm_s.write(chunk, self.speed_cm_s.read(start, stop).max(keepdims=True))
        self.done_s = stop / TRACE_HZ
