"""One page about a patched cell, for `gridrig analyze --figures` and the report."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from msgspec.structs import asdict

from online_analysis.patch.filters import THETA_HZ
from online_analysis.patch.precession import figures_of
from online_analysis.patch.wording import PRECESSIONS, labelled, precession_text
from rig.runtime.messages.patch import CellResults, Precession, Rhythm
from rig.session.status import clock_text

RATE, VM, THETA, GREY, FIELD = "#222222", "#0072b2", "#d55e00", "#8a8a8a", "#f0e442"
MOST_POINTS = 1500


def cell_figure(cell: CellResults) -> Figure:
    """Maps and fields, precession, theta and health, from the top down."""
    rows = [(_along_track, 1.9), (_precessions, 1.0)] if cell.maps else []
    rows += [(_rhythm, 1.0), (_health, 1.1)]
    heights = [height for _, height in rows]
    figure = Figure(figsize=(12, 0.4 + 2.5 * sum(heights)), layout="constrained")
    figure.suptitle(
        f"{cell.name}: held for {clock_text(round(cell.duration_s))}, "
        f"{clock_text(cell.running_s)} of it running; {cell.spikes} action potentials",
        fontweight="bold",
    )
    parts = figure.subfigures(len(rows), squeeze=False, height_ratios=heights)[:, 0]
    for part, (draw, _) in zip(parts, rows, strict=True):
        draw(part, cell)
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
        axes.title.set_fontsize(10)
    return figure


def _along_track(part: SubFigure, cell: CellResults) -> None:
    maps, average = cell.maps, cell.field_average
    assert maps and average
    grid = part.subplots(3, 2, sharex="col", width_ratios=(3, 1))
    rows = (
        (maps.rate_hz, "Rate, Hz", average.rate_hz, "Rate, Hz", RATE),
        (maps.vm_mv, "Vm, mV", average.ramp_mv, "Δ Vm, mV", VM),
        (maps.theta_mv, "Theta, mV", average.theta_change_mv, "Δ theta, mV", THETA),
    )
    for (track, field), (along, label, mean, mean_label, colour) in zip(grid, rows, strict=True):
        track.plot(maps.x_cm, along, color=colour, linewidth=1)
        field.plot(average.position, mean, color=colour)
        track.set(ylabel=label, xlim=(0, maps.x_cm[0] + maps.x_cm[-1]))
        field.set(ylabel=mean_label, xlim=average.position[[0, -1]])
        for axes, span in [
            (field, (0, 1)),
            *((track, (f.start_cm, f.end_cm)) for f in cell.fields),
        ]:
            axes.axvspan(*span, color=FIELD, alpha=0.3, linewidth=0)
    grid[2, 1].sharey(grid[1, 1])  # so that the ramp and the change in theta compare at a glance
    grid[1, 1].autoscale(axis="y")
    grid[0, 0].set_title(f"Along the track, with {len(cell.fields)} fields shaded")
    grid[0, 1].set_title("Mean of the fields")
    grid[2, 0].set_xlabel("Position, cm")
    grid[2, 1].set_xlabel("Entry (0) to exit (1)")


def _precessions(part: SubFigure, cell: CellResults) -> None:
    for axes, (key, label) in zip(part.subplots(1, 3), PRECESSIONS.items(), strict=True):
        _precession(axes, getattr(cell.precession, key), label)


def _precession(axes: Axes, fit: Precession, title: str) -> None:
    """Two cycles of phase against position, with the fitted line."""
    some = slice(None, None, 1 + fit.n // MOST_POINTS)
    for turn_deg in (-360, 0, 360, 720):
        axes.plot(fit.position[some], fit.phase_deg[some] + turn_deg, ".", color=GREY, markersize=3)
        if fit.slope_deg_per_field is not None and fit.offset_deg is not None:
            line_deg = turn_deg + fit.offset_deg + np.array([0, fit.slope_deg_per_field])
            axes.plot([0, 1], line_deg, color=THETA)
    axes.set(xlim=(0, 1), ylim=(-180, 540), yticks=range(-180, 541, 180))
    axes.set(xlabel="Entry (0) to exit (1)", ylabel="Phase, °")
    axes.set_title(f"{title}\n{precession_text(figures_of(fit))}")


def _rhythm(part: SubFigure, cell: CellResults) -> None:
    spectrum, onset, dependence = part.subplots(1, 3)
    spectra = cell.rhythm.vm_spectra
    for power, label, colour in ((spectra.resting, "rest", GREY), (spectra.running, "running", VM)):
        if np.any(power[1:] > 0):
            spectrum.loglog(spectra.frequency_hz[1:], power[1:], color=colour, label=label)
    spectrum.axvspan(*THETA_HZ, color=THETA, alpha=0.1, linewidth=0)
    spectrum.set(title="Spectrum of Vm", xlabel="Frequency, Hz", ylabel="Power, mV²/Hz")
    _legend(spectrum)
    if spectra.onsets:
        onset.pcolormesh(spectra.t_s, spectra.frequency_hz, spectra.spectrogram.T, cmap="magma")
    else:
        onset.text(0, 10, "No run of 3 s followed a rest of 2 s", ha="center", color=GREY)
    onset.set(xlim=spectra.t_s[[0, -1]], ylim=(0, 20), ylabel="Frequency, Hz")
    onset.set(title=f"Power of Vm at {spectra.onsets} onsets of running", xlabel="Time, s")
    _rate_dependence(dependence, cell.rhythm)


def _rate_dependence(axes: Axes, rhythm: Rhythm) -> None:
    for found, label, colour in (
        (rhythm.rate_vs_slow_vm, "slow Vm", VM),
        (rhythm.rate_vs_theta, "theta amplitude", THETA),
    ):
        if found.r is not None:
            known = np.isfinite(found.change_mv)
            points = found.change_mv[known], found.relative_rate[known]
            axes.plot(
                *points, "o-", color=colour, markersize=4, label=f"{label}, r = {found.r:.2f}"
            )
    axes.set(title="What the firing follows", xlabel="Change, mV", ylabel="Rate over its mean")
    axes.set_ylim(0, 1.35 * axes.get_ylim()[1])  # room for the legend
    _legend(axes)


def _health(part: SubFigure, cell: CellResults) -> None:
    baseline, height, table = part.subplots(1, 3)
    history = cell.health.history
    for axes, values, title, least_mv in (
        (baseline, history.baseline_mv, "Baseline", 10),
        (height, history.spike_height_mv, "Spike height", 20),
    ):
        axes.plot(history.t_s / 60, values, ".-", color=RATE, markersize=3, linewidth=0.8)
        axes.set(title=title, xlabel="Time since break-in, min", ylabel="mV")
        low_mv, high_mv = axes.get_ylim()
        spare_mv = max(least_mv - (high_mv - low_mv), 0) / 2  # or noise would look like trouble
        axes.set_ylim(low_mv - spare_mv, high_mv + spare_mv)
    height.set_xlim(baseline.get_xlim())
    table.set_axis_off()
    rows = labelled({**asdict(cell.health), **asdict(cell)})
    for number, (label, value) in enumerate(rows):
        table.text(0.0, 1 - number / (len(rows) - 1), label, color="#555555", va="center")
        table.text(0.6, 1 - number / (len(rows) - 1), value, va="center")
    if cell.problems:
        part.supxlabel("\n".join(cell.problems.values()), color="#b00020", fontsize=10)


def _legend(axes: Axes) -> None:
    if axes.get_legend_handles_labels()[0]:
        axes.legend(frameon=False, fontsize=9)
