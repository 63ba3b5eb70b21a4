"""Figures of an animal's progress over sessions."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import DateFormatter, DayLocator, date2num
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from hardware_configs.animal import Animal
from online_analysis.offline.panels import INK
from online_analysis.report.behaviour_figures import BLUE, RED, SERIES_COLOURS
from online_analysis.report.training import Day, Visit


def water_figure(days: Sequence[Day], animal: Animal) -> Figure:
    weights_g = {day.day: grams for day in days if (grams := animal.weight_g(day.day))}
    heights = [2.6, 1.2] if weights_g else [2.6]
    figure = Figure((12, sum(heights) + 0.4), layout="constrained")
    panels = figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    water, trained = panels[0], [day for day in days if day.visits]
    bars = water.bar([day.day for day in trained], [day.water_ul for day in trained], color=BLUE)
    if len(days) <= 35:
        water.bar_label(bars, fmt="%.0f", padding=2, fontsize=8)
    if least_ul := animal.daily_water_ul:
        water.axhline(least_ul, color=RED, linestyle="--", linewidth=1, label="daily minimum")
        water.legend(loc="lower right", bbox_to_anchor=(1, 0.98))
    first, last = date2num([days[0].day, days[-1].day])
    water.set(ylabel="Water from the rig, µl", xlim=(first - 0.7, max(last, first + 6) + 0.7))
    water.set_ylim(0, 1.1 * max(10, least_ul or 0, *(day.water_ul for day in trained)))
    water.xaxis.set_major_locator(DayLocator(interval=len(days) // 16 + 1))
    water.xaxis.set_major_formatter(DateFormatter("%-d %b"))
    if weights_g:
        panels[1].plot(list(weights_g), list(weights_g.values()), "o-", color=INK, ms=4)
        panels[1].set(ylabel="Weight, g", ymargin=0.2)
    return figure


def progress_figure(visits: Sequence[Visit]) -> Figure:
    figure = Figure((12, 5), layout="constrained")
    panels = figure.subplots(2, 3, sharex=True).ravel()
    courses = {
        "Distance, m": [visit.summary["distance_cm"] / 100 for visit in visits],
        "Time spent running, %": [v.running_share and 100 * v.running_share for v in visits],
        "Running speed, cm/s": [visit.speed_cm_s for visit in visits],
        "Rewards": [visit.summary["rewards"] for visit in visits],
        "Rewards per metre": [visit.rewards_per_m for visit in visits],
    }
    kinds = list(dict.fromkeys(kind for visit in visits for kind in visit.stopped))
    if kinds:
        # Ever smaller dots, so that none hides another.
        for kind, colour, size in zip(kinds, SERIES_COLOURS, (9, 6, 3, 3, 3, 3), strict=False):
            shares = [100 * visit.stopped.get(kind, np.nan) for visit in visits]
            _course(panels[-1], shares, colour, size=size, label=kind[:24])
        panels[-1].set(title="Trials with a stop in the zone, %", ylim=(0, 105))
        panels[-1].legend()
    else:
        courses["Duration, min"] = [visit.summary["duration_s"] / 60 for visit in visits]
    for axes, (title, values) in zip(panels, courses.items(), strict=False):
        _course(axes, values, BLUE)
        axes.set(title=title, ylim=(0, 1.12 * max(filter(None, values), default=1)))
    for axes in panels[3:]:
        axes.set(xlabel="Session", xlim=(0.5, len(visits) + 0.5))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    return figure


def _course(
    axes: Axes, values: Sequence[float | None], colour: str, *, size: int = 4, label: str = ""
) -> None:
    numbers = np.arange(1, len(values) + 1)
    axes.plot(
        numbers, np.array(values, float), "o-", color=colour, ms=size, label=label, clip_on=False
    )
