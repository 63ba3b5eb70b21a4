"""The panels that figures are made of. Each draws on one matplotlib Axes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.image import AxesImage

from online_analysis.offline.as_text import figure
from rig.runtime.messages.analysis import Picture, Plots, Raster, Scores

INK, FAINT, SPIKES = "#22303c", "#b4bcc4", "#d1242f"
DIRECTION_COLOURS = {"outbound": "#0b62c4", "inbound": "#d9730d"}


def path_with_spikes(axes: Axes, plots: Plots) -> None:
    axes.plot(plots.path_x_cm, plots.path_y_cm, color=FAINT, linewidth=0.5)
    dot = float(np.clip(6000 / (len(plots.spike_x_cm) + 1), 0.5, 5))
    axes.scatter(plots.spike_x_cm, plots.spike_y_cm, dot, SPIKES, linewidths=0, zorder=3)
    left, right, bottom, top = plots.rate_map.extent_cm
    axes.set(xlim=(left, right), ylim=(bottom, top), aspect="equal", xlabel="x, cm", ylabel="y, cm")
    axes.set_title("Path and spikes")


def image(axes: Axes, picture: Picture, **style: Any) -> AxesImage:
    """Unvisited bins are left blank."""
    return axes.imshow(
        picture.values, origin="lower", extent=picture.extent_cm, interpolation="nearest", **style
    )


def rate_map(axes: Axes, picture: Picture, scores: Scores) -> None:
    drawn = image(axes, picture, cmap="viridis", vmin=0, vmax=scores.peak_rate_hz or 1)
    for field in scores.fields:
        axes.plot(*np.transpose(field.outline_cm), color="#ff7b54", linewidth=1.2)
    axes.set(xlim=picture.extent_cm[:2], ylim=picture.extent_cm[2:])
    axes.figure.colorbar(drawn, cax=axes.inset_axes((1.03, 0, 0.04, 1)), label="Hz")
    fields = f"{len(scores.fields)} field{'s' * (len(scores.fields) != 1)}"
    axes.set(title=f"Peak {figure(scores.peak_rate_hz, '.1f')} Hz, {fields}", xlabel="x, cm")


def autocorrelogram(axes: Axes, picture: Picture, peaks_cm: np.ndarray, scores: Scores) -> None:
    drawn = image(axes, picture, cmap="RdBu_r", vmin=-1, vmax=1)
    axes.plot(*peaks_cm.T, "+", color=INK)
    axes.figure.colorbar(drawn, cax=axes.inset_axes((1.03, 0, 0.04, 1)), label="r")
    title = "Autocorrelogram"
    if scores.spacing_cm is not None:
        title = f"Spacing {scores.spacing_cm:.0f} cm, orientation {scores.orientation_deg:.0f}°"
    axes.set(title=title, xlabel="Lag, cm")


def shuffles(
    axes: Axes, name: str, shuffled: np.ndarray, score: float | None, threshold: float | None
) -> None:
    axes.hist(shuffled, bins=25, color=FAINT, label=f"{len(shuffled)} shuffles")
    if threshold is not None:
        axes.axvline(threshold, color=INK, linestyle="--", linewidth=1, label="95th percentile")
    if score is not None:
        axes.axvline(score, color=SPIKES, linewidth=2, label="this unit")
    axes.legend(fontsize=7, frameon=True, framealpha=0.9, edgecolor="none")
    axes.set(title=f"{name} {figure(score)}, chance {figure(threshold)}", xlabel=name, yticks=[])


def tuning(axes: Axes, plots: Plots, scores: Scores) -> None:
    """On polar axes."""
    if scores.mean_vector_length is None:
        axes.set(title="No directional tuning to show", xticks=[], yticks=[])
        return
    closed = np.r_[: len(plots.tuning_hz), 0]
    angle, rate_hz = np.radians(plots.direction_deg)[closed], plots.tuning_hz[closed]
    axes.plot(angle, rate_hz, color=INK)
    axes.fill(angle, np.nan_to_num(rate_hz), color=INK, alpha=0.12)
    peak_hz = float(np.nanmax(rate_hz))
    axes.set_yticks([peak_hz], [f"{peak_hz:.1f} Hz"], fontsize=7)
    axes.set(xticks=np.radians([0, 90, 180, 270]), ylim=(0, 1.05 * peak_hz))
    axes.set_title(
        f"Vector length {scores.mean_vector_length:.2f}, chance {figure(scores.vector_threshold)}"
    )


def spike_autocorrelogram(axes: Axes, plots: Plots, scores: Scores) -> None:
    axes.fill_between(plots.lag_ms, plots.pairs, step="mid", color=INK, linewidth=0)
    axes.set(xlabel="Lag, ms", ylabel="Pairs of spikes", xlim=(-500, 500), ylim=(0, None))
    axes.set_title(f"Theta index {figure(scores.theta_index, '.1f')}: {scores.theta_verdict}")


def raster(axes: Axes, spikes: Raster) -> None:
    height_pt = float(np.clip(150 / (spikes.run.max(initial=0) + 1), 2, 10))
    for colour, rows in zip(
        DIRECTION_COLOURS.values(), (spikes.outbound, ~spikes.outbound), strict=True
    ):
        axes.plot(spikes.x_cm[rows], spikes.run[rows] + 1, "|", color=colour, markersize=height_pt)
    axes.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    axes.set(ylabel="Run", title="Spikes, run by run")


def track_rates(axes: Axes, picture: Picture, scores: Scores) -> None:
    left, right, *_ = picture.extent_cm
    x_cm = np.linspace(left, right, 2 * picture.values.shape[1] + 1)[1::2]
    for (direction, colour), rate_hz in zip(DIRECTION_COLOURS.items(), picture.values, strict=True):
        axes.plot(x_cm, rate_hz, color=colour, label=direction)
        for field in scores.fields:
            if field.direction == direction:
                inside = (x_cm > (field.start_cm or 0)) & (x_cm < (field.end_cm or 0))
                axes.fill_between(
                    x_cm[inside], rate_hz[inside], color=colour, alpha=0.2, linewidth=0
                )
    axes.set(xlim=(left, right), ylim=(0, None))


def course(
    axes: Axes, x: Sequence[float], values: Sequence[float | None], label: str = "", **style: Any
) -> None:
    usual: dict[str, Any] = {"color": INK, "marker": "o", "markersize": 4}
    axes.plot(x, np.array(values, float), label=label, **usual | style)


def from_zero(axes: Axes, title: str) -> None:
    axes.set(title=title, ylim=(0, 1.08 * max(axes.get_ylim()[1], 0.1)))
