"""Figures of the animal's behaviour in one session."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from hardware_configs.world import World
from online_analysis.offline.panels import FAINT, INK
from online_analysis.report.behaviour import Behaviour
from rig.session.status import clock_text

BLUE, ORANGE, GREEN, RED, PURPLE = "#0b62c4", "#d9730d", "#1f9254", "#d1242f", "#8250df"
SERIES_COLOURS = (INK, ORANGE, PURPLE, GREEN, BLUE, RED)
_TIME_BINS = 600
_PLACE_BINS = 50
_TICK_STEPS_S = (1, 2, 5, 10, 30, 60, 120, 300, 600, 900, 1800, 3600)


def timeline(behaviour: Behaviour, marks_s: dict[str, Sequence[float]]) -> Figure:
    """Speed and events over the whole session. `marks_s` adds rows, such as the notes' times."""
    events, path = behaviour.events, behaviour.path
    rows = {
        "Rewards": (behaviour.rewards["t_s"], BLUE),
        "Licks": (behaviour.licks["t_s"], INK),
        "Air puffs": (events["t_s"][events["kind"] == "puff"], RED),
        **{name: (times_s, PURPLE) for name, times_s in marks_s.items()},
    }
    rows = {name: row for name, row in rows.items() if len(row[0]) or name == "Rewards"}
    heights = [1.7, 0.1 + 0.24 * len(rows)]
    figure = Figure((12, sum(heights) + 0.7), layout="constrained")
    speed, ticks = figure.subplots(2, sharex=True, height_ratios=heights)
    end_s = max(behaviour.session.duration_s, 1.0)
    edges_s = np.linspace(0, end_s, int(min(_TIME_BINS, 10 * end_s)) + 1)
    speed.stairs(_mean_speeds(path, edges_s), edges_s, fill=True, color="#7d93a8")
    speed.set(ylabel="Speed, cm/s", ylim=(0, max(10, speed.get_ylim()[1])))
    for row, (times_s, colour) in enumerate(rows.values()):
        # A tick for each pixel is all that can be seen.
        shown_s = np.unique(np.round(np.asarray(times_s) / end_s * 3000)) * end_s / 3000
        ticks.vlines(shown_s, row - 0.35, row + 0.35, colour, linewidth=0.9)
    ticks.set_yticks(range(len(rows)), list(rows))
    ticks.set_ylim(len(rows) - 0.4, -0.6)
    clock_axis(ticks, end_s)
    ticks.tick_params(axis="y", length=0)
    for block in behaviour.blocks.itertuples() if len(behaviour.blocks) > 1 else ():
        start, stop = block.start_s, block.stop_s
        for axes in (speed, ticks):
            axes.axvline(start, color=FAINT, linewidth=0.8, zorder=0)
            if block.kind != "run":
                axes.axvspan(start, stop, color="#edf0f3", zorder=-1)
        if (room := int(150 * (stop - start) / end_s)) >= min(len(block.block_name), 8):
            name = textwrap.shorten(block.block_name, 200)
            name = name if len(name) <= room else f"{name[: room - 1]}…"
            place = speed.get_xaxis_transform()
            speed.text((start + stop) / 2, 1.03, name, transform=place, ha="center")
    return figure


def clock_axis(axes: Axes, end_s: float) -> None:
    """Seconds along x, labelled as the tables give times."""
    step_s = next((step for step in _TICK_STEPS_S if end_s <= 12 * step), end_s // 10)
    ticks_s = np.arange(0, end_s + 1e-6, step_s)
    axes.set_xticks(ticks_s, [clock_text(t_s) for t_s in ticks_s])
    axes.set(xlim=(0, end_s), xlabel="Time since the start")


def world_figure(behaviour: Behaviour, blocks: Sequence[int]) -> Figure:
    """Where things happened in these blocks, which share a world."""
    path, events, rewards, zones = (
        rows[rows["block"].isin(blocks)]
        for rows in (behaviour.path, behaviour.events, behaviour.rewards, behaviour.zones)
    )
    world, path = behaviour.session.experiment.world_of(blocks[0]), path[path["active"]]
    figure = Figure((12, 4.4), layout="constrained")
    left, right = figure.subplots(1, 2, sharex=True)
    if world.shape == "track":
        _raster(left, events, rewards)
        _speed_profile(right, path, behaviour.trials, world)
        for axes in (left, right):
            _shade_zones(axes, zones)
            axes.set(xlim=(0, world.length_cm), xlabel="Position, cm")
    else:
        _trail(left, path, rewards)
        _occupancy(right, path, world)
        for axes in (left, right):
            axes.fill(*zip(*world.outline_cm(), strict=True), fill=False, edgecolor=INK)
            axes.set(aspect="equal", xlabel="x, cm", ylabel="y, cm")
            axes.use_sticky_edges = False
            axes.margins(0.02)
    for axes in (left, right):
        handles, labels = axes.get_legend_handles_labels()
        if labels and labels != ["zone"]:
            axes.legend(handles, labels, loc="upper center", bbox_to_anchor=(0.5, -0.13), ncols=5)
    return figure


def _raster(axes: Axes, events: pd.DataFrame, rewards: pd.DataFrame) -> None:
    first, last = (events["trial"].clip(1).agg(end) if len(events) else 1 for end in ("min", "max"))
    size = float(np.clip(230 / (last - first + 1), 2, 7))
    marks: list[tuple[str, pd.DataFrame, dict[str, Any]]] = [
        ("stop", events[events["kind"] == "stop"], {"marker": "o", "color": ORANGE, "mfc": "none"}),
        ("lick", events[events["kind"] == "lick"], {"marker": "|", "color": INK, "mew": 0.6}),
        ("air puff", events[events["kind"] == "puff"], {"marker": "x", "color": RED}),
        ("reward", rewards, {"marker": "o", "color": BLUE, "mew": 0}),
    ]
    for label, rows, style in marks:
        if len(rows):
            axes.plot(rows["x_cm"], rows["trial"], ls="", ms=size, label=label, **style)
    axes.set(title="Trial by trial", ylabel="Trial", ylim=(last + 0.7, first - 0.7))
    axes.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))


def _speed_profile(axes: Axes, path: pd.DataFrame, trials: pd.DataFrame, world: World) -> None:
    """Each trial counts once at each place, so that one long rest there makes no dip."""
    bin_cm = world.length_cm / _PLACE_BINS
    place = (path["x_cm"] // bin_cm).clip(0, _PLACE_BINS - 1)
    row = np.searchsorted(trials["start_s"], path["t_s"], "right") - 1
    by_trial = path["speed_cm_s"].groupby([row, place]).mean().unstack()
    kinds = by_trial.groupby(trials["kind"], sort=False).mean().reindex(columns=range(_PLACE_BINS))
    for (kind, speeds_cm_s), colour in zip(kinds.iterrows(), SERIES_COLOURS, strict=False):
        label = kind[:24] if len(kinds) > 1 else None
        axes.plot((speeds_cm_s.index + 0.5) * bin_cm, speeds_cm_s, color=colour, label=label)
    axes.set(
        title="Speed, averaged over trials", ylabel="cm/s", ylim=(0, max(10, axes.get_ylim()[1]))
    )


def _shade_zones(axes: Axes, zones: pd.DataFrame) -> None:
    reach_cm = (zones["length_cm"] / 2).fillna(zones["radius_cm"])
    spans = set(zip(zones["x_cm"] - reach_cm, zones["x_cm"] + reach_cm, strict=True))
    # A zone that goes anywhere would shade the whole track.
    for number, span in enumerate(spans if len(spans) <= 12 else ()):
        axes.axvspan(*span, color="#dff2e6", zorder=0, label=None if number else "zone")


def _trail(axes: Axes, path: pd.DataFrame, rewards: pd.DataFrame) -> None:
    breaks = np.flatnonzero(np.diff(path["segment"])) + 1
    x_cm, y_cm = (np.insert(path[name].to_numpy(), breaks, np.nan) for name in ("x_cm", "y_cm"))
    axes.plot(x_cm, y_cm, color="#8b97a3", linewidth=0.6 if len(path) < 30_000 else 0.25)
    if len(rewards):
        size = 4 if len(rewards) < 200 else 2.5
        axes.plot(rewards["x_cm"], rewards["y_cm"], "o", color=BLUE, ms=size, label="reward")
    axes.set_title("Path")


def _occupancy(axes: Axes, path: pd.DataFrame, world: World) -> None:
    left, right, bottom, top = world.bounds_cm()
    side_cm = max(right - left, top - bottom) / 20
    bins = [max(1, round(cm / side_cm)) for cm in (right - left, top - bottom)]
    seconds, x_cm, y_cm = np.histogram2d(
        path["x_cm"], path["y_cm"], bins, [(left, right), (bottom, top)], weights=path["dwell_s"]
    )
    visited = seconds[seconds > 0]
    most_s = np.percentile(visited, 98) if len(visited) else 1
    shown = np.ma.masked_equal(seconds.T, 0)
    mesh = axes.pcolormesh(x_cm, y_cm, shown, cmap="viridis", vmin=0, vmax=most_s)
    axes.figure.colorbar(mesh, cax=axes.inset_axes((1.04, 0, 0.04, 1)), label="Seconds")
    axes.set_title("Time spent; white was never visited")


def _mean_speeds(path: pd.DataFrame, edges_s: np.ndarray) -> np.ndarray:
    seconds, _ = np.histogram(path["t_s"], edges_s, weights=path["dwell_s"])
    run_cm, _ = np.histogram(path["t_s"], edges_s, weights=path["dwell_s"] * path["speed_cm_s"])
    return run_cm / np.where(seconds > 1e-6, seconds, np.nan)
