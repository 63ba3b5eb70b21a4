"""Everything about one cell, from the traces of a `Recording`: the same live and afterwards."""

import math
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from hardware_configs.patch import Patch
from online_analysis.patch import filters, rhythm
from online_analysis.patch.cells import Cell
from online_analysis.patch.health import cell_health, is_injected, problems
from online_analysis.patch.precession import circular_linear, peak_times_s, phase_at, position_at
from online_analysis.patch.recording import CHUNK_S, TRACE_HZ, Recording
from online_analysis.patch.steps import step_properties
from online_analysis.patch.track import Fields, TrackSamples, analyse_fields, track_maps
from rig.runtime.messages.patch import CellResults, Precessions, Rhythm, StepResponse, TrackMaps

MAP_STRIDE = 2  # 100 samples a second are plenty for 0.5 cm bins


class Chunks(NamedTuple):
    """A cell's half seconds: when each starts, and whether current was injected in or just before it."""

    first: int
    t_s: NDArray
    injected: NDArray

    @classmethod
    def of(cls, recording: Recording, cell: Cell) -> "Chunks":
        stop_s = recording.done_s if cell.lost_s is None else min(cell.lost_s, recording.done_s)
        first = recording.median_mv.index(cell.start_s)
        stop = math.floor(max(stop_s, cell.start_s) / CHUNK_S)
        injected = is_injected(recording.peak_current_pa.read(first, stop))
        injected[1:] |= injected[:-1].copy()  # the rebound
        return cls(first, np.arange(first, stop) * CHUNK_S, injected)

    @property
    def start_s(self) -> float:
        return self.first * CHUNK_S

    @property
    def stop_s(self) -> float:
        return (self.first + len(self.t_s)) * CHUNK_S

    def are_injected(self, t_s: NDArray) -> NDArray:
        return self.injected[(t_s / CHUNK_S).astype(int) - self.first]


class Traces(NamedTuple):
    """A cell's signals at 200 Hz, and its spikes other than those evoked by current."""

    t_s: NDArray
    spikes_s: NDArray
    vm_mv: NDArray
    below_theta_mv: NDArray
    vm_theta: NDArray
    lfp_uv: NDArray
    lfp_theta: NDArray
    x_cm: NDArray
    speed_cm_s: NDArray
    undisturbed: NDArray
    running: NDArray


def cell_results(
    recording: Recording,
    cell: Cell,
    settings: Patch,
    track_cm: float | None,
    history_s: float = math.inf,
) -> CellResults:
    """`track_cm` is the track's length, if there is one. Only health looks past `history_s`."""
    chunks = Chunks.of(recording, cell)
    spikes_s, heights_mv = recording.spikes_between(chunks.start_s, chunks.stop_s)
    own = ~chunks.are_injected(spikes_s)
    steps = _steps(recording, cell, settings)
    health = cell_health(
        chunks.t_s - cell.break_in_s,
        np.where(
            chunks.injected, np.nan, recording.median_mv.between(chunks.start_s, chunks.stop_s)
        ),
        recording.peak_speed_cm_s.between(chunks.start_s, chunks.stop_s) < settings.resting_cm_s,
        spikes_s[own] - cell.break_in_s,
        heights_mv[own],
        interval_s=CHUNK_S,
        steps=step_properties(
            steps,
            bridge_mohm=settings.bridge_balance_mohm,
            subtract_access=settings.subtract_access,
        ),
    )
    start_s = max(chunks.start_s, chunks.stop_s - history_s)
    traces = _traces(recording, cell, chunks, start_s, spikes_s[own], settings)
    drift_mv_per_min = (health.drift_mv_per_min or 0.0) if settings.correct_drift else 0.0
    maps, fields, precession = _along_track(traces, settings, track_cm, drift_mv_per_min)
    return CellResults(
        name=cell.name,
        break_in_s=cell.break_in_s,
        lost_s=cell.lost_s,
        marked=cell.marked,
        duration_s=max(
            (chunks.stop_s if cell.lost_s is None else cell.lost_s) - cell.break_in_s, 0.0
        ),
        analysed_s=np.count_nonzero(np.isfinite(traces.vm_mv)) / TRACE_HZ,
        running_s=np.count_nonzero(traces.running) / TRACE_HZ,
        spikes=int(own.sum()),
        evoked_spikes=int((~own).sum()),
        health=health,
        problems=problems(health, settings.max_access_mohm),
        steps=steps,
        maps=maps,
        fields=fields.fields if fields else [],
        ramp_mv=fields.ramp_mv if fields else None,
        theta_change_mv=fields.theta_change_mv if fields else None,
        field_average=fields.average if fields else None,
        precession=precession,
        rhythm=_rhythm(traces, settings),
    )


def _steps(recording: Recording, cell: Cell, settings: Patch) -> list[StepResponse]:
    lost_s = math.inf if cell.lost_s is None else cell.lost_s
    steps = []
    for step in recording.steps:
        end_s = step.start_s + step.duration_s
        if cell.start_s <= step.start_s and end_s <= lost_s:
            speed_cm_s = recording.peak_speed_cm_s.between(step.start_s - CHUNK_S, end_s)
            at_rest = not np.any(speed_cm_s >= settings.resting_cm_s)
            steps.append(replace(step, start_s=step.start_s - cell.break_in_s, at_rest=at_rest))
    return steps


def _traces(
    recording: Recording,
    cell: Cell,
    chunks: Chunks,
    start_s: float,
    spikes_s: NDArray,
    settings: Patch,
) -> Traces:
    start, stop = round(start_s * TRACE_HZ), round(chunks.stop_s * TRACE_HZ)
    vm_mv, speed_cm_s = recording.vm_mv.read(start, stop), recording.speed_cm_s.read(start, stop)
    injected = chunks.injected[round(start_s / CHUNK_S) - chunks.first :]
    undisturbed = np.isfinite(vm_mv) & ~np.repeat(injected, round(CHUNK_S * TRACE_HZ))
    return Traces(
        t_s=np.arange(start, stop) / TRACE_HZ - cell.break_in_s,
        spikes_s=spikes_s[spikes_s >= start_s] - cell.break_in_s,
        vm_mv=vm_mv,
        below_theta_mv=recording.below_theta_mv.read(start, stop),
        vm_theta=recording.vm_theta.read(start, stop),
        lfp_uv=recording.lfp_uv.read(start, stop),
        lfp_theta=recording.lfp_theta.read(start, stop),
        x_cm=recording.x_cm.read(start, stop),
        speed_cm_s=speed_cm_s,
        undisturbed=undisturbed,
        running=undisturbed & (speed_cm_s > settings.running_cm_s),
    )


def _along_track(
    traces: Traces, settings: Patch, track_cm: float | None, drift_mv_per_min: float
) -> tuple[TrackMaps | None, Fields | None, Precessions]:
    if track_cm is None or len(traces.t_s) == 0:
        return None, None, Precessions(*3 * [circular_linear(np.empty(0), np.empty(0))])
    rows, map_hz = slice(None, None, MAP_STRIDE), TRACE_HZ / MAP_STRIDE
    t_s, spikes_s = traces.t_s[rows], traces.spikes_s
    nearest = np.minimum(np.rint((spikes_s - t_s[0]) * map_hz).astype(int), len(t_s) - 1)
    samples = TrackSamples(
        t_s=t_s,
        x_cm=traces.x_cm[rows],
        running=traces.running[rows] & np.isfinite(traces.x_cm[rows]),
        rate_hz=np.bincount(nearest, minlength=len(t_s)) * map_hz,
        vm_mv=traces.vm_mv[rows] - drift_mv_per_min / 60 * t_s,
        theta_mv=np.abs(traces.vm_theta[rows]),
    )
    maps = track_maps(
        samples,
        track_cm,
        rate_smoothing_cm=settings.rate_smoothing_cm,
        vm_smoothing_cm=settings.vm_smoothing_cm,
    )
    fields = analyse_fields(samples, maps, settings.vm_smoothing_cm)
    vm_theta, lfp_theta = (
        theta[rows].astype(complex) for theta in (traces.vm_theta, traces.lfp_theta)
    )
    peaks_s = peak_times_s(t_s, vm_theta)
    spike_position, peak_position = (
        position_at(s, t_s, fields.position) for s in (spikes_s, peaks_s)
    )
    precession = Precessions(
        spikes_vs_lfp=circular_linear(spike_position, phase_at(spikes_s, t_s, lfp_theta)),
        vm_theta_vs_lfp=circular_linear(peak_position, phase_at(peaks_s, t_s, lfp_theta)),
        spikes_vs_vm_theta=circular_linear(spike_position, phase_at(spikes_s, t_s, vm_theta)),
    )
    return maps, fields, precession


def _rhythm(traces: Traces, settings: Patch) -> Rhythm:
    still = traces.speed_cm_s < settings.resting_cm_s
    onsets = rhythm.movement_onsets(traces.speed_cm_s, TRACE_HZ, settings.resting_cm_s)
    vm_mv = np.where(traces.undisturbed, traces.vm_mv, np.nan)
    vm_spectra, lfp_spectra = (
        rhythm.spectra(
            values,
            TRACE_HZ,
            onsets=onsets,
            resting=still,
            running=traces.running,
            window_s=settings.spectrum_window_s,
        )
        for values in (vm_mv, traces.lfp_uv)
    )
    slow_mv = filters.slow_vm(np.where(traces.undisturbed, traces.below_theta_mv, np.nan), TRACE_HZ)
    spikes_s = traces.spikes_s - traces.t_s[:1].sum()
    return Rhythm(
        vm_spectra=vm_spectra,
        lfp_spectra=lfp_spectra,
        # The paper's test at rest is of cells held near threshold, so injected current stays in.
        theta_peak_resting=rhythm.theta_peak(traces.vm_mv, TRACE_HZ, still),
        theta_peak_running=rhythm.theta_peak(traces.vm_mv, TRACE_HZ, traces.running),
        rate_vs_slow_vm=rhythm.rate_dependence(slow_mv, TRACE_HZ, spikes_s, traces.running),
        rate_vs_theta=rhythm.rate_dependence(
            np.abs(traces.vm_theta), TRACE_HZ, spikes_s, traces.running
        ),
    )
