"""The report of an animal's folder: its training so far."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from statistics import mean

from hardware_configs.animal import ANIMAL_FILE, Animal, animal_in
from hardware_configs.errors import InputError
from online_analysis.offline.as_text import figure
from online_analysis.report.page import Badge, Page, Part, Picture, Table, Verdict, counted
from online_analysis.report.training import Day, Visit, days_of, read_visits
from online_analysis.report.training_figures import progress_figure, water_figure
from rig.session.status import clock_text

_COMPARED = 3  # sessions at each end of training


def animal_page(home: Path, folders: Sequence[Path], progress: Callable[[int, int], None]) -> Page:
    visits, concerns = read_visits(folders, progress)
    if not visits:
        raise InputError(f"{home}: no session here can be read. {concerns[0]}")
    name, visits, others = _own(visits, home)
    animal, days = animal_in(home, name, visits[-1].started.date()), days_of(visits)
    trained = [day for day in days if day.visits]
    concerns += [*others, *_concerns(visits, trained, animal)]
    headline = f"{counted(len(visits), 'session')} on {counted(len(trained), 'day')}"
    headline += (
        f", with {counted(len(concerns), 'thing')} to check." if concerns else ", all complete."
    )
    span = dict.fromkeys(f"{day.day:%-d %B %Y}" for day in (days[0], days[-1]))
    notes = [
        (f"{visit.started:%Y-%m-%d}", clock_text(max(0, note["t_s"])), note["text"])
        for visit in visits
        for note in visit.summary["notes"]
    ]
    details = [" to ".join(span), animal.species, animal.strain, animal.genotype]
    return Page(
        title=f"{name} · training",
        subtitle=" · ".join(filter(None, details)),
        verdict=Verdict(
            "caution" if concerns else "good", headline, _findings(visits, days), concerns
        ),
        notice="Simulated: no animal drank this water." if visits[0].simulated else "",
        tiles=[
            (str(len(visits)), "Sessions"),
            (clock_text(sum(visit.summary["duration_s"] for visit in visits)), "Time on the rig"),
            (f"{sum(visit.summary['distance_cm'] for visit in visits) / 100:,.0f} m", "Distance"),
            (f"{mean(day.water_ul for day in trained):,.0f} µl", "Water per training day"),
            (f"{days[-1].water_ul:,.0f} µl", f"Water on {days[-1].day:%-d %B}"),
        ],
        sections={
            "Progress": [Picture("Progress over sessions", partial(progress_figure, visits))],
            "Water per day": list(_water_parts(days, animal)),
            "Sessions": [_session_table(visits)],
            "Notes": [Table((), notes[::-1])] if notes else [],
        },
    )


def _own(visits: Sequence[Visit], home: Path) -> tuple[str, list[Visit], list[str]]:
    """Water is never added up across animals, nor simulated water to real."""
    names = Counter(visit.summary["animal"].casefold() for visit in visits)
    folder_name = home.resolve().name.casefold()
    chosen = folder_name if folder_name in names else names.most_common(1)[0][0]
    named = [visit for visit in visits if visit.summary["animal"].casefold() == chosen]
    simulated = all(visit.simulated for visit in named)
    own, others = [], []
    for visit in visits:
        if visit.summary["animal"].casefold() != chosen:
            others.append(f"{visit.folder} is left out: it is of {visit.summary['animal']}.")
        elif visit.simulated != simulated:
            others.append(f"{visit.folder} is left out: its board was simulated.")
        else:
            own.append(visit)
    return own[-1].summary["animal"], own, others


def _concerns(visits: Sequence[Visit], trained: Sequence[Day], animal: Animal) -> Iterator[str]:
    if (least_ul := animal.daily_water_ul) and (last := trained[-1]).water_ul < least_ul:
        yield (
            f"On {last.day:%-d %B} the rig gave {last.water_ul:.0f} µl, which is "
            f"{least_ul - last.water_ul:.0f} µl under the daily minimum. Give the rest by hand."
        )
    for visit in visits:
        if not visit.summary["complete"]:
            yield f"{visit.folder} is incomplete, so it may have given more water than is shown."
        if visit.unconfirmed_ul:
            yield f"{visit.folder}: {visit.unconfirmed_ul:g} µl was not confirmed, or counted."


def _findings(visits: Sequence[Visit], days: Sequence[Day]) -> str:
    def metres(some: Sequence[Visit]) -> str:
        return f"{mean(visit.summary['distance_cm'] for visit in some) / 100:.1f} m"

    water = f"The rig gave {days[-1].water_ul:,.0f} µl of water on the last day."
    if not (count := min(_COMPARED, len(visits) // 2)):
        return f"The animal ran {metres(visits)}. {water}"
    first = "in its first session" if count == 1 else f"a session in its first {count}"
    last = "its last" if count == 1 else f"its last {count}"
    return (
        f"The animal ran {metres(visits[:count])} {first}, "
        f"and {metres(visits[-count:])} in {last}. {water}"
    )


def _water_parts(days: Sequence[Day], animal: Animal) -> Iterator[Part]:
    yield Picture("Water from the rig on each day", partial(water_figure, days, animal))
    least_ul = animal.daily_water_ul
    columns: dict[str, Callable[[Day], str]] = {
        "Day": lambda day: f"{day.day:%Y-%m-%d, %a}",
        "Sessions": lambda day: str(len(day.visits)),
        "Rewards": lambda day: str(sum(visit.summary["rewards"] for visit in day.visits)),
        "Water, µl": lambda day: f"{day.water_ul:.0f}",
    }
    if least_ul:
        columns["Under the minimum by, µl"] = lambda day: f"{max(0, least_ul - day.water_ul):.0f}"
    if animal.weighings:
        columns["Weight, g"] = lambda day: figure(animal.weight_g(day.day), ".1f")
    rows = [[text(day) for text in columns.values()] for day in reversed(days)]
    yield Table(list(columns), rows, numbers=range(1, len(columns)))
    hint = "" if least_ul else f" To see what is missing, set daily_water_ul in {ANIMAL_FILE}."
    yield f"This is the water that the board confirmed. None that was given by hand is in it.{hint}"


def _session_table(visits: Sequence[Visit]) -> Table:
    rows: list[Sequence[str | Badge]] = []
    for number, visit in enumerate(visits, start=1):
        s = visit.summary
        state = Badge("good", "complete")
        if not s["complete"] or s["failed"]:
            state = Badge("problem", "failed" if s["complete"] else "incomplete")
        rows.append((
            str(number), f"{visit.started:%Y-%m-%d %H:%M}", s["experiment"], state,
            clock_text(s["duration_s"]), f"{s['distance_cm'] / 100:.1f}",
            figure(visit.speed_cm_s, ".1f"), str(s["laps"]), str(s["rewards"]),
            f"{s['water_ul']:.0f}", str(s["air_puffs"]),
        ))  # fmt: skip
    header = (
        "No.", "Started", "Experiment", "State", "Length", "Distance, m", "Speed, cm/s", "Laps",
        "Rewards", "Water, µl", "Puffs",
    )  # fmt: skip
    return Table(header, rows[::-1], numbers=range(4, len(header)))
