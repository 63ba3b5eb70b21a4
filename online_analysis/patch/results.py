"""Everything about one cell, from the traces of a `Recording`: the same live and afterwards."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hardware_configs.patch import Patch
from online_analysis.patch import rhythm
from online_analysis.patch.cells import Cell
from online_analysis.patch.health import cell_health, cell_steps, problems
from online_analysis.patch.precession import circular_linear, peak_times_s, phase_at, position_at
from online_analysis.patch.recording import TRACE_HZ, Recording
from online_analysis.patch.traces import Traces, cell_traces
from online_analysis.patch.track import TrackSamples, analyze_fields, track_maps
from rig.runtime.messages.patch import CellResults, Precessions, Rhythm

MAP_STRIDE = 2  # 100 samples a second are plenty for 0.5 cm bins


class Track(NamedTuple):
    world: str | None
    length_cm: float


def cell_results(
    recording: Recording,
    cell: Cell,
    settings: Patch,
    tracks: Sequence[Track],
    history_s: float = math.inf,
) -> CellResults:
    """`tracks` are those that the path numbers. Only counts and health look past `history_s`."""
    health = cell_health(recording, cell, settings)
    traces = cell_traces(recording, cell, history_s)
    running = traces.undisturbed & (traces.speed_cm_s > settings.running_cm_s)
    visits = np.bincount(traces.track[running & (traces.track >= 0)].astype(int), minlength=1)
    number = int(visits.argmax())
    drift_mv_per_min = (health.drift_mv_per_min or 0.0) if settings.correct_drift else 0.0
    samples = _track_samples(traces, running & (traces.track == number), drift_mv_per_min)
    maps = track_maps(
        samples,
        tracks[number].length_cm if tracks else 1.0,
        rate_smoothing_cm=settings.rate_smoothing_cm,
        vm_smoothing_cm=settings.vm_smoothing_cm,
    )
    fields = analyze_fields(samples, maps, settings.vm_smoothing_cm)
    return CellResults(
        name=cell.name,
        break_in_s=cell.break_in_s,
        lost_s=cell.lost_s,
        marked=cell.marked,
        duration_s=max(min(cell.end_s, recording.seen_s) - cell.break_in_s, 0.0),
        analyzed_s=int(traces.undisturbed.sum()) / TRACE_HZ,
        running_s=int(running.sum()) / TRACE_HZ,
        spikes=len(recording.spikes.between(cell.start_s, cell.end_s)[0]),
        evoked_spikes=len(recording.evoked_spikes.between(cell.start_s, cell.end_s)[0]),
        health=health,
        problems=problems(cell, health, settings.max_access_mohm),
        steps=cell_steps(recording, cell, settings),
        world=tracks[number].world if tracks else None,
        maps=maps if tracks else None,
        fields=fields.fields,
        ramp_mv=fields.ramp_mv,
        theta_change_mv=fields.theta_change_mv,
        field_average=fields.average if tracks else None,
        precession=_precessions(traces, fields.position),
        rhythm=_rhythm(traces, running, settings),
    )


def _track_samples(traces: Traces, running: NDArray, drift_mv_per_min: float) -> TrackSamples:
    rows, map_hz = slice(None, None, MAP_STRIDE), TRACE_HZ / MAP_STRIDE
    t_s = traces.t_s[rows]
    nearest = np.searchsorted(t_s[1:] - 0.5 / map_hz, traces.spikes_s)
    return TrackSamples(
        t_s=t_s,
        x_cm=traces.x_cm[rows],
        running=running[rows],
        rate_hz=np.bincount(nearest, minlength=len(t_s)) * map_hz,
        vm_mv=traces.vm_mv[rows] - drift_mv_per_min / 60 * t_s,
        theta_mv=np.abs(traces.vm_theta[rows]),
    )


def _precessions(traces: Traces, position: NDArray) -> Precessions:
    """`position` is the place in a field of each of the maps' samples."""
    t_s, spikes_s = traces.t_s[::MAP_STRIDE], traces.spikes_s
    vm_theta, lfp_theta = traces.vm_theta[::MAP_STRIDE], traces.lfp_theta[::MAP_STRIDE]
    peaks_s = peak_times_s(t_s, vm_theta)
    of_spikes, of_peaks = position_at(spikes_s, t_s, position), position_at(peaks_s, t_s, position)
    return Precessions(
        spikes_vs_lfp=circular_linear(of_spikes, phase_at(spikes_s, t_s, lfp_theta)),
        vm_theta_vs_lfp=circular_linear(of_peaks, phase_at(peaks_s, t_s, lfp_theta)),
        spikes_vs_vm_theta=circular_linear(of_spikes, phase_at(spikes_s, t_s, vm_theta)),
    )


def _rhythm(traces: Traces, running: NDArray, settings: Patch) -> Rhythm:
    speed_cm_s, resting_cm_s = traces.speed_cm_s, settings.resting_cm_s
    still = rhythm.settled_rest(speed_cm_s, TRACE_HZ, resting_cm_s)
    onsets = rhythm.movement_onsets(speed_cm_s, TRACE_HZ, resting_cm_s, settings.running_cm_s)
    vm_spectra, lfp_spectra = (
        rhythm.spectra(
            values,
            TRACE_HZ,
            onsets=onsets,
            resting=still,
            running=running,
            window_s=settings.spectrum_window_s,
        )
        for values in (np.where(traces.undisturbed, traces.vm_mv, np.nan), traces.lfp_uv)
    )
    spikes_s = traces.spikes_s - traces.t_s[:1].sum()
    return Rhythm(
        vm_spectra=vm_spectra,
        lfp_spectra=lfp_spectra,
        # The paper's test at rest is of cells held near threshold, so injected current stays in.
        theta_peak_resting=rhythm.theta_peak(traces.vm_mv, TRACE_HZ, still),
        theta_peak_running=rhythm.theta_peak(traces.vm_mv, TRACE_HZ, running),
        rate_vs_slow_vm=rhythm.rate_dependence(traces.slow_mv, TRACE_HZ, spikes_s, running),
        rate_vs_theta=rhythm.rate_dependence(np.abs(traces.vm_theta), TRACE_HZ, spikes_s, running),
    )
