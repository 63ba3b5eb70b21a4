"""Figures of results. They are plain matplotlib Figures, so no window or backend is needed."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from online_analysis.offline import panels
from online_analysis.offline.as_text import figure, printable
from online_analysis.offline.cells import CellResult
from online_analysis.offline.results import Results
from rig.runtime.messages.analysis import BlockInfo, BlockPoint

MAPS_PER_ROW = 6
CHANCE = {"color": panels.SPIKES, "linestyle": "--", "marker": "_"}
CONTROL = {"color": "#0b62c4", "linestyle": ":", "marker": "."}
STYLE: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "text.parse_math": False,  # a name with dollar signs is still text
}


@rc_context(STYLE)
def cell_figure(cell: CellResult) -> Figure:
    scores, plots = cell.scores, cell.plots
    page = Figure((12, 7.6), layout="constrained")
    names = ", ".join(block.plan.name for block in cell.summarised)
    where = f" (in {names})" if len(cell.blocks) > 1 else ""
    _title(page, f"{cell.name}: {scores.verdict}{where}", scores.reason)
    if plots.raster is not None:
        axes = page.subplot_mosaic([["raster", "raster", "test"], ["rates", "rates", "theta"]])
        panels.raster(axes["raster"], plots.raster)
        panels.track_rates(axes["rates"], plots.rate_map, scores)
        axes["raster"].sharex(axes["rates"])
        title = f"Peak {figure(scores.peak_rate_hz, '.1f')} Hz, {len(scores.fields)} fields"
        axes["rates"].set(title=title, xlabel="Position, cm", ylabel="Hz")
        axes["rates"].legend()
        test = "Bits per spike", scores.information_bits_per_spike, scores.information_threshold
    else:
        axes = page.subplot_mosaic(
            [["path", "map", "correlogram"], ["tuning", "theta", "test"]],
            per_subplot_kw={"tuning": {"projection": "polar"}},
            height_ratios=[1.25, 1],
        )
        panels.path_with_spikes(axes["path"], plots)
        panels.rate_map(axes["map"], plots.rate_map, scores)
        if plots.autocorrelogram:
            panels.autocorrelogram(
                axes["correlogram"], plots.autocorrelogram, plots.peaks_cm, scores
            )
        panels.tuning(axes["tuning"], plots, scores)
        test = "Grid score", scores.grid_score, scores.grid_threshold
    panels.shuffles(axes["test"], test[0], plots.shuffled_scores, *test[1:])
    panels.spike_autocorrelogram(axes["theta"], plots, scores)
    return page


@rc_context(STYLE)
def blocks_figure(cell: CellResult) -> Figure:
    """A unit's map in each block, above its time courses."""
    points = cell.blocks
    columns = min(len(points), MAPS_PER_ROW)
    rows = math.ceil(len(points) / columns)
    page = Figure((12, 5.4 + 2.2 * rows), layout="constrained")
    _title(page, f"{cell.name}, block by block")
    parts = page.add_gridspec(2, height_ratios=[2.2 * rows, 5])
    strip, below = page.add_subfigure(parts[0]), page.add_subfigure(parts[1])
    for number, (block, point) in enumerate(zip(cell.heard_in, points, strict=True), start=1):
        _thumbnail(strip.add_subplot(rows, columns, number), point, block.plan.binning.is_track)

    (rate, grid, vector), (likeness, coherence, dynamic) = below.subplots(2, 3, sharex=True)
    x = _time_axis(below.axes, [point.block for point in points])
    scores, changes = [p.scores for p in points], [p.change for p in points]
    panels.course(rate, x, [one.rate_share for one in changes])
    panels.from_zero(rate, "Rate, as a share of baseline")
    if cell.plots.raster is not None:
        panels.course(grid, x, [one.information_bits_per_spike for one in scores])
        panels.course(grid, x, [one.information_threshold for one in scores], "chance", **CHANCE)
        panels.course(dynamic, x, [one.spacing_cm for one in scores])
        grid.set_title("Bits per spike")
        dynamic.set_title("Spacing of fields, cm")
    else:
        panels.course(grid, x, [one.grid_score for one in scores])
        panels.course(grid, x, [one.grid_threshold for one in scores], "chance", **CHANCE)
        thinned = [one.downsampled_grid_score for one in changes]
        panels.course(grid, x, thinned, "baseline at this rate", **CONTROL)
        grid.set_title("Grid score")
        for window_s, colour in ((10, panels.INK), (60, panels.FAINT)):
            found = [{d.window_s: d.grid_score for d in one.dynamic} for one in changes]
            panels.course(
                dynamic, x, [f.get(window_s) for f in found], f"{window_s} s", color=colour
            )
        dynamic.set_title("Spike-triggered grid score")
        dynamic.legend()
    panels.course(vector, x, [one.mean_vector_length for one in scores])
    panels.course(vector, x, [one.vector_threshold for one in scores], **CHANCE)
    panels.course(vector, x, [one.downsampled_vector_length for one in changes], **CONTROL)
    panels.course(likeness, x, [one.baseline_correlation for one in changes])
    panels.course(coherence, x, [one.coherence for one in scores])
    grid.legend()
    vector.set(title="Vector length", ylim=(0, 1))
    likeness.set(title="Correlation with baseline", ylim=(None, 1.05))
    coherence.set(title="Coherence", ylim=(None, 1.05))
    return page


@rc_context(STYLE)
def population_figure(results: Results) -> Figure:
    """The baseline's grid cells together, block by block."""
    points = results.population
    page = Figure((12, 6.2), layout="constrained")
    cells = max((point.grid_cells for point in points), default=0)
    check = results.inactivation.text if results.inactivation else ""
    _title(page, f"Means over the {cells} grid cells of the baseline", check)
    (passing, grid, vector, rate), (likeness, coherence, power, theta) = page.subplots(
        2, 4, sharex=True
    )
    x = _time_axis(page.axes, [point.block for point in points])
    panels.course(passing, x, [p.share_passing for p in points])
    panels.course(grid, x, [p.grid_score for p in points])
    panels.course(grid, x, [p.grid_threshold for p in points], "chance", **CHANCE)
    panels.course(vector, x, [p.mean_vector_length for p in points])
    panels.course(rate, x, [p.rate_share for p in points], "grid cells")
    panels.course(rate, x, [p.hippocampal_rate_share for p in points], "hippocampus", **CONTROL)
    panels.course(likeness, x, [p.baseline_correlation for p in points], "rate maps")
    panels.course(likeness, x, [p.phase_correlation for p in points], "pairs, 1 s", **CONTROL)
    panels.course(coherence, x, [p.coherence for p in points])
    panels.course(power, x, [p.block.theta_power for p in points])
    panels.course(theta, x, [p.block.theta_frequency_hz for p in points])
    passing.set(title="Share passing the grid test", ylim=(-0.05, 1.05))
    grid.set_title("Grid score")
    vector.set(title="Vector length", ylim=(0, 1))
    panels.from_zero(rate, "Rate, as a share of baseline")
    likeness.set(title="Correlation with baseline", ylim=(None, 1.05))
    coherence.set(title="Coherence", ylim=(None, 1.05))
    panels.from_zero(power, "LFP theta power, µV²")
    theta.set(title="LFP theta frequency, Hz", ylim=(5, 11))
    for axes in (grid, rate, likeness):
        axes.legend()
    return page


def _title(page: Figure, heading: str, sentence: str = "") -> None:
    lines = [textwrap.shorten(printable(heading), 130), *textwrap.wrap(sentence, 150)]
    page.suptitle("\n".join(lines), x=0.01, ha="left", fontsize=11, linespacing=1.5)


def _thumbnail(axes: Axes, point: BlockPoint, is_track: bool) -> None:
    scores = point.scores
    if is_track:
        panels.track_rates(axes, point.rate_map, scores)
    else:
        panels.image(axes, point.rate_map, cmap="viridis", vmin=0, vmax=scores.peak_rate_hz or 1)
        axes.set_axis_off()
    state = f"grid {point.change.grid_state}" if point.change.grid_state else scores.verdict
    name = printable(point.block.name)[:24]
    axes.set_title(f"{name}\n{figure(scores.peak_rate_hz, '.1f')} Hz, {state}", fontsize=9)


def _time_axis(every: Sequence[Axes], blocks: Sequence[BlockInfo]) -> list[float]:
    """Each block's place in time: since the infusion, if there was one."""
    since = [block.minutes_since_infusion for block in blocks]
    minutes = [value for value in since if value is not None]
    infused = len(minutes) == len(blocks) and minutes == sorted(minutes)
    if not infused:
        minutes = [block.minutes_since_start for block in blocks]
    for axes in every[len(every) // 2 :]:
        axes.set_xlabel(f"Minutes since the {'infusion' if infused else 'start'}")
    for axes in every if infused and minutes and minutes[0] < 0 else ():
        axes.axvline(0, color=panels.FAINT, linewidth=1, zorder=0)
    if minutes and max(map(abs, minutes)) > 300:  # a recovery session would squash the rest
        every[0].set_xscale("symlog", linthresh=180, linscale=1.5)
        ticks = [m for m in (0, 60, 120, 360, 1440) if m <= 1.2 * max(minutes)]
        every[0].set_xticks(ticks, map(str, ticks))
    return minutes
