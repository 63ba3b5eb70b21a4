"""Writes the infusion log, and refuses a mark or correction that would make no sense."""

from collections.abc import Iterable
from datetime import datetime, timedelta
from itertools import pairwise
from pathlib import Path

from rig.runtime.messages.infusion import (
    EntryKind,
    InfusionCommand,
    InfusionDetails,
    InfusionEntry,
    Source,
)
from rig.session.infusion_log import append_entry, corrected, read_entries

_VERBS = {
    "start": "started", "pause": "paused", "resume": "resumed", "end": "ended",
    "retract": "had its cannula retracted", "stall": "stalled", "power_cut": "lost power",
    "silence": "is out of touch",
}  # fmt: skip
_UNDER_WAY = ("start", "pause", "resume", "stall", "power_cut")
_MAY_FOLLOW = {
    "start": (None,),
    "pause": ("start", "resume"),
    "resume": ("pause", "stall", "power_cut"),
    "end": _UNDER_WAY,
    "retract": ("end",),
    "stall": _UNDER_WAY,
    "power_cut": _UNDER_WAY,
}
_DAY_NS = 86_400 * 10**9


class Refusal(Exception):
    """Why nothing was done, in words for the operator."""


class Logbook:
    """`fresh` collects new entries for the caller to take. `error` is that of the last write."""

    def __init__(
        self, folder: Path, start_ns: int, started: datetime, recorded: Iterable[InfusionEntry] = ()
    ) -> None:
        self._folder, self._start_ns, self._started = folder, start_ns, started
        self.entries = read_entries(folder, recorded)
        self.fresh: list[InfusionEntry] = []
        self.error = ""

    def wall_time(self, t_ns: int) -> datetime:
        """From the session's one anchor, so a step of the wall clock changes nothing."""
        return self._started + timedelta(microseconds=(t_ns - self._start_ns) // 1000)

    def rig_ns(self, wall_time: datetime) -> int:
        return self._start_ns + round((wall_time - self._started).total_seconds() * 1e9)

    def of(self, infusion: int) -> list[InfusionEntry]:
        """One infusion's entries that stand."""
        return [entry for entry in corrected(self.entries) if entry.infusion == infusion]

    def mark(
        self, kind: EntryKind, infusion: int, source: Source, at_ns: int, now_ns: int,
        *, delivered_ul: float | None = None, details: InfusionDetails | None = None,
        note: str = "", must_be_on_disk: bool = False,
    ) -> None:  # fmt: skip
        before = self.of(infusion)
        if source != "operator" and before:
            at_ns = max(at_ns, before[-1].at_ns)  # a device's word is never refused for its time
        known = details or (before[0].details if before else None) or InfusionDetails()
        text = f"{name_of(infusion, known)} {_VERBS[kind]}"
        if kind == "start" and (amount := amount_of(known)):
            text += f": {amount}"
        elif delivered_ul is not None:
            text += f" at {delivered_ul:.4g} µl"
        text = f"{text}. {note}".strip()
        entry = self._entry(kind, infusion, source, at_ns, now_ns, text, delivered_ul, details)
        self._check(entry)
        self._keep(entry, must_be_on_disk)

    def carry_over(self, ended: datetime, session: str, now_ns: int) -> None:
        text = f"The last infusion ended on {ended:%Y-%m-%d at %H:%M:%S} (session {session})."
        self._keep(self._entry("earlier", None, "rig", self.rig_ns(ended), now_ns, text))

    def correct(self, command: InfusionCommand, now_ns: int) -> None:
        if (command.at_ns, command.delivered_ul, command.details) == (None, None, None):
            raise Refusal("A correction needs a time, a volume or details.")
        named, *partners = self._marked_together(command)
        if command.delivered_ul is not None and named.kind != "end":
            raise Refusal("A delivered volume belongs to an infusion's end. Correct that entry.")
        if command.details and named.kind != "start":
            raise Refusal("Details belong to an infusion's start. Correct that entry.")
        for old in (named, *partners) if command.at_ns is not None else (named,):
            at_ns = old.at_ns if command.at_ns is None else command.at_ns
            volume_ul = command.delivered_ul if old is named else None
            details = command.details if old is named else None
            entry = self._entry(
                "correction", old.infusion, "operator", at_ns, now_ns, "", volume_ul, details, old
            )
            changes = (
                at_ns != old.at_ns and f"it was at {self.wall_time(at_ns):%H:%M:%S}",
                volume_ul is not None and f"{volume_ul:g} µl were delivered",
                details and f"it was {details.drug} {details.side} {amount_of(details)}".strip(),
            )
            words = ", and ".join(change for change in changes if change) or "it stands"
            entry.text = f"Entry {old.number} is corrected: {words}."
            self._check(entry)
            self._keep(entry)

    def withdraw(self, command: InfusionCommand, now_ns: int) -> None:
        for named in self._marked_together(command):
            whole = named.kind == "start" and named.infusion is not None
            struck = self.of(named.infusion or 0)[::-1] if whole else [named]
            if any(self.source_of(old) == "pump" for old in struck):
                raise Refusal("What a pump reported cannot be withdrawn, only corrected.")
            for old in struck:
                text = f"Entry {old.number} is withdrawn."
                entry = self._entry(
                    "withdrawal", old.infusion, "operator", old.at_ns, now_ns, text, corrects=old
                )
                self._check(entry)
                self._keep(entry)

    def source_of(self, entry: InfusionEntry) -> Source:
        """Who first reported it, whoever has corrected it since."""
        return next(first.source for first in self.entries if first.number == entry.number)

    def _marked_together(self, command: InfusionCommand) -> list[InfusionEntry]:
        """The named entry, then those that the same key press made for other infusions."""
        standing = corrected(self.entries)
        named = next((entry for entry in standing if entry.number == command.entry), None)
        if named is None:
            numbers = ", ".join(str(entry.number) for entry in standing) or "none"
            raise Refusal(f"Entry {command.entry} cannot be changed. These can: {numbers}.")
        return [named] + [
            entry
            for entry in standing
            if command.infusion is None
            and entry is not named
            and (entry.t_ns, entry.kind, entry.at_ns) == (named.t_ns, named.kind, named.at_ns)
        ]

    def _entry(
        self, kind: EntryKind, infusion: int | None, source: Source, at_ns: int, now_ns: int,
        text: str, delivered_ul: float | None = None, details: InfusionDetails | None = None,
        corrects: InfusionEntry | None = None,
    ) -> InfusionEntry:  # fmt: skip
        if not self._start_ns - 30 * _DAY_NS <= at_ns <= now_ns + 10**9:
            raise Refusal("That time is in the future, or over 30 days before the session.")
        amounts = [delivered_ul]
        if details:
            amounts += [details.concentration_ug_ul, details.rate_ul_min, details.planned_ul]
        if not all(amount is None or 0 <= amount <= 1000 for amount in amounts):
            raise Refusal("Volumes, rates and concentrations must be from 0 to 1000.")
        number = self.entries[-1].number + 1 if self.entries else 1
        wall_time = self.wall_time(at_ns).isoformat(timespec="milliseconds")
        return InfusionEntry(
            now_ns, number, kind, infusion, at_ns, wall_time, source, text,
            delivered_ul, details, corrects.number if corrects else None,
        )  # fmt: skip

    def _check(self, new: InfusionEntry) -> None:
        story = [
            entry
            for entry in corrected([*self.entries, new])
            if entry.infusion == new.infusion and entry.kind in _MAY_FOLLOW
        ]
        for before, after in pairwise([None, *story]):
            assert after
            if (before and before.kind) not in _MAY_FOLLOW[after.kind]:
                raise Refusal(
                    f"Infusion {new.infusion} cannot have `{after.kind}` "
                    + (f"straight after `{before.kind}`." if before else "before `start`.")
                )
            if before and after.at_ns < before.at_ns:
                raise Refusal(
                    f"Infusion {new.infusion}'s `{after.kind}` would come before its "
                    f"`{before.kind}`. Correct the other one first."
                )

    def _keep(self, entry: InfusionEntry, must_be_on_disk: bool = False) -> None:
        try:
            append_entry(self._folder, entry)
            self.error = ""
        except OSError as error:
            self.error = f"The infusion log cannot be written: {error.strerror}. Make room now."
            if must_be_on_disk:
                raise Refusal(self.error) from None
        self.entries.append(entry)
        self.fresh.append(entry)


def name_of(number: int, details: InfusionDetails) -> str:
    what = ", ".join(part for part in (details.drug, details.side) if part)
    return f"Infusion {number} ({what})" if what else f"Infusion {number}"


def amount_of(details: InfusionDetails) -> str:
    parts = (
        details.planned_ul and f"{details.planned_ul:g} µl",
        details.concentration_ug_ul and f"of {details.concentration_ug_ul:g} µg/µl",
        details.rate_ul_min and f"at {details.rate_ul_min:g} µl/min",
        details.site and f"into {details.site}",
    )
    return " ".join(part for part in parts if part)
