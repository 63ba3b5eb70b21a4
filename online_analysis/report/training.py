"""An animal's sessions in figures, and its water day by day."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Any

from hardware_configs.errors import InputError
from online_analysis.report.behaviour import Behaviour
from rig.session.export.contents import simulated_parts
from rig.session.reader import Session
from rig.session.summary import summarize


@dataclass(frozen=True)
class Visit:
    """One session. `stopped` is the share of trials with a stop in the zone, by kind of trial."""

    folder: str
    started: datetime
    summary: dict[str, Any]
    simulated: bool
    running_share: float | None
    speed_cm_s: float | None
    stopped: dict[str, float]
    unconfirmed_ul: float

    @property
    def rewards_per_m(self) -> float | None:
        """None under a metre, where it would mean nothing."""
        metres = self.summary["distance_cm"] / 100
        return self.summary["rewards"] / metres if metres >= 1 else None


@dataclass(frozen=True)
class Day:
    day: date
    visits: Sequence[Visit]

    @property
    def water_ul(self) -> float:
        return sum(visit.summary["water_ul"] for visit in self.visits)


def read_visits(
    folders: Sequence[Path], progress: Callable[[int, int], None]
) -> tuple[list[Visit], list[str]]:
    """The sessions in order of time, and why any was left out. One at a time is in memory."""
    visits: dict[tuple[datetime, int], Visit] = {}
    left_out = []
    for done, folder in enumerate(folders):
        progress(done, len(folders))
        try:
            session = Session(folder)
            visit = _visit(session)
        except InputError as error:
            left_out.append(f"{folder.name} is left out, with its water. {error}")
            continue
        key = session.started, session.start_ns
        twins = [visits[key], visit] if key in visits else [visit]
        visits[key], *copies = sorted(twins, key=lambda twin: -twin.summary["duration_s"])
        left_out += [f"{copy.folder} is a copy of {visits[key].folder}." for copy in copies]
    return [visits[key] for key in sorted(visits)], left_out


def days_of(visits: Sequence[Visit]) -> list[Day]:
    """Every day from the first session to the last, by the rig's own calendar."""
    by_day: dict[date, list[Visit]] = {}
    for visit in visits:
        by_day.setdefault(visit.started.date(), []).append(visit)
    first, last = min(by_day), max(by_day)
    every = (first + timedelta(days) for days in range((last - first).days + 1))
    return [Day(day, by_day.get(day, ())) for day in every]


def _visit(session: Session) -> Visit:
    behaviour = Behaviour(session)
    stopped = behaviour.by_kind_of_trial()["stopped"].to_dict() if behaviour.asks_for_stops else {}
    unconfirmed = behaviour.pulses.query("output == 'valve' and status == 'unknown'")
    return Visit(
        session.folder.name,
        session.started,
        summarize(session),
        "board" in simulated_parts(session),
        *behaviour.running(),
        stopped,
        float(unconfirmed["volume_ul"].sum()),
    )
