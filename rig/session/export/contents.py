"""Everything that an export holds, whichever the format."""

from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hardware_configs.animal import Animal
from rig.runtime.messages.board import SyncPulse
from rig.runtime.messages.patch import PatchCell
from rig.session.ephys import SessionEphys, Unit
from rig.session.export.glossary import FORMAT
from rig.session.export.task_tables import TaskTables, table
from rig.session.infusions import SessionInfusions
from rig.session.reader import Session
from rig.session.summary import summarize

UNKNOWN_AGE = "P0D/"  # a range from birth, with no upper end


def simulated_parts(session: Session) -> list[str]:
    """The devices that were not real, so that nobody takes their data for an animal's."""
    rig = session.rig
    parts = {"treadmill": rig.treadmill, "board": rig.arduino, "Open Ephys": rig.ephys}
    return [name for name, part in parts.items() if getattr(part, "simulated", False)]


class Contents:
    def __init__(self, session: Session, animal: Animal, phy: Path | None = None) -> None:
        self.session, self.animal = session, animal
        self.ephys = SessionEphys(session, phy)
        self.summary = summarize(session, self.ephys)
        self._infusions = SessionInfusions(session)
        self._is_curated = phy is not None

    @property
    def description(self) -> str:
        """The session in a few sentences, with whatever a stranger must not overlook."""
        summary, simulated = self.summary, simulated_parts(self.session)
        sentences = [
            f"{summary['animal']} in the virtual-reality experiment {summary['experiment']}.",
            simulated and f"SIMULATED: {', '.join(simulated)}.",
            not summary["complete"] and "INCOMPLETE: it was cut short, or some of it was lost.",
            summary["ended"],
            summary["lost_messages"] and f"{summary['lost_messages']} messages were lost.",
        ]
        return " ".join(sentence for sentence in sentences if sentence)

    @property
    def facts(self) -> dict[str, Any]:
        """What has no place in a table, ready for JSON."""
        return {
            "format": FORMAT,
            "description": self.description,
            "units_from": "phy" if self._is_curated else "live",
            "infusion_time_zero_s": self._infusions.time_zero_s(),
            "info": self.summary,
        }

    @property
    def subject(self) -> dict[str, Any]:
        """The animal on the session's day. What is not known is None, or says so."""
        animal, day = self.animal, self.session.started.date()
        age = UNKNOWN_AGE
        if span := animal.age_days(day):
            age = "/".join(f"P{days}D" for days in dict.fromkeys(span))
        return {
            "animal": self.session.animal,
            "species": " ".join(animal.species.split()).capitalize() or None,
            "sex": animal.sex[0].upper(),
            "date_of_birth": None if animal.birth_within_days else animal.date_of_birth,
            "age": age,
            "weight_g": animal.weight_g(day),
            "strain": animal.strain or None,
            "genotype": animal.genotype or None,
            "description": animal.description or None,
        }

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Tables of events begin with `t_s`; those of intervals, with `start_s` and `stop_s`."""
        task, summary = TaskTables(self.session), self.summary
        tables = {
            "blocks": task.blocks,
            "trials": task.trials,
            "rewards": task.rewards,
            "licks": task.licks,
            "pulses": task.pulses,
            "events": task.events,
            "zones": task.zones,
            "notes": pd.DataFrame(summary["notes"], columns=["t_s", "text"]),
            "alarms": pd.DataFrame(summary["alarms"], columns=["t_s", "level", "text"]),
            "losses": self._losses(),
            "sync_pulses": self.session.table(SyncPulse)[["t_s"]],
            "infusions": self._infusion_table(),
            "infusion_log": self._infusion_log(),
        }
        if self.session.rig.ephys or self._is_curated:
            tables["ephys_gaps"] = pd.DataFrame(self.ephys.gaps_s, columns=["start_s", "stop_s"])
            tables["ttl_edges"] = pd.DataFrame(self.ephys.ttl_edges)
            tables["patch_cells"] = self._patch_cells
        return {
            name: rows.sort_values(rows.columns[0], kind="stable", ignore_index=True)
            for name, rows in tables.items()
        }

    @property
    def units(self) -> pd.DataFrame:
        """A row for each of `ephys.units`."""
        measures = ("snr", "isolation", "refractory_violations")
        rows = (
            (
                unit.name, len(unit.times_s), np.diff(self.observed_s(unit)).sum(),
                unit.hippocampal, *(getattr(unit.quality, name, None) for name in measures),
            )
            for unit in self.ephys.units
        )  # fmt: skip
        return table(
            rows, unit_name=str, spikes=int, observed_s=float, hippocampal=bool,
            **dict.fromkeys(measures, float),
        )  # fmt: skip

    def observed_s(self, unit: Unit) -> np.ndarray:
        """Rows of (from, to) in which this unit could be heard."""
        heard_s = np.r_[0.0, self.ephys.gaps_s.ravel(), self.session.duration_s].reshape(-1, 2)
        heard_s = heard_s.clip(*unit.span_s)
        for cell in self._patch_cells.itertuples():
            if cell.unit_name == unit.name:
                heard_s = heard_s.clip(cell.start_s, cell.stop_s)
        return heard_s[heard_s[:, 1] > heard_s[:, 0]]

    @cached_property
    def _patch_cells(self) -> pd.DataFrame:
        session = self.session
        rows = (
            (
                session.seconds(cell.start_ns), session.seconds(cell.lost_ns or session.end_ns),
                cell.name, session.seconds(cell.break_in_ns), cell.lost_ns is not None,
            )
            for cell in {cell.name: cell for cell in session.messages(PatchCell)}.values()
        )  # fmt: skip
        return table(rows, start_s=float, stop_s=float, unit_name=str, break_in_s=float, lost=bool)

    def _losses(self) -> pd.DataFrame:
        spans = [(gap, gap["sensor"], gap["cause"]) for gap in self.summary["treadmill_gaps"]]
        spans += [
            (loss, loss["sender"], f"{loss['messages']} messages of {loss['stream']}")
            for loss in self.summary["losses"]
        ]
        rows = ((span["from_s"], span["to_s"] - span["from_s"], *words) for span, *words in spans)
        return table(rows, t_s=float, duration_s=float, source=str, text=str)

    def _infusion_table(self) -> pd.DataFrame:
        """Events with a duration: infusions overlap, and one may never have ended."""
        details = {
            "drug": str, "concentration_ug_ul": float, "site": str, "side": str,
            "rate_ul_min": float, "planned_ul": float, "delivered_ul": float, "dose_ug": float,
            "pump": str, "retracted_s": float,
        }  # fmt: skip
        rows = (
            (
                one["start_s"], None if one["end_s"] is None else one["end_s"] - one["start_s"],
                one["number"], *(one[name] for name in details), one["delivered_by"] or "",
                " ".join(one["faults"]),
            )
            for one in self._infusions.summary()
        )  # fmt: skip
        return table(
            rows, t_s=float, duration_s=float, infusion=int, **details, delivered_by=str, faults=str
        )

    def _infusion_log(self) -> pd.DataFrame:
        rows = (
            (
                self.session.seconds(entry.at_ns), entry.number, entry.kind, entry.infusion,
                entry.corrects, entry.source, entry.wall_time, entry.text,
            )
            for entry in self._infusions.log
        )  # fmt: skip
        return table(
            rows, t_s=float, entry=int, kind=str, infusion=float, corrects=float, source=str,
            wall_time=str, text=str,
        )  # fmt: skip
