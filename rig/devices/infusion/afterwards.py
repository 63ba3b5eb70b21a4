"""Shows and amends the infusion log of a session that has ended."""

import fcntl
import os
from datetime import UTC, datetime, time, timedelta
from typing import Any

import msgspec
from msgspec.structs import replace

from hardware_configs.errors import InputError
from rig.devices.infusion.agenda import Agenda
from rig.devices.infusion.desk import Desk
from rig.devices.infusion.logbook import Logbook, Refusal, amount_of, name_of
from rig.devices.infusion.plan import plan_infusions
from rig.runtime.messages.infusion import InfusionCommand, InfusionDetails, InfusionEntry
from rig.session.infusion_log import LOG_FILE, corrected
from rig.session.infusions import SessionInfusions
from rig.session.reader import Session


def amend(
    session: Session, command: InfusionCommand, at: str | None, details: dict[str, Any]
) -> None:
    """Carry out a command, at the time `at` and with these of its details changed."""
    lock = os.open(session.folder, os.O_RDONLY)
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        recorded = session.messages(InfusionEntry)
        log = Logbook(session.folder, session.start_ns, session.started, recorded)
        last_ns = max([session.end_ns, *(written.t_ns for written in log.entries)])
        now_ns = max(log.rig_ns(datetime.now(UTC)), last_ns + 1)
        at_ns = None if at is None else log.rig_ns(_wall_time(at, session))
        plan = plan_infusions(session.rig, session.experiment)
        desk = Desk(plan, log, [], Agenda(plan, session.start_ns))
        desk.review(now_ns)
        if details:
            known = (old.details for old in corrected(log.entries) if old.number == command.entry)
            command.details = replace(next(known, None) or InfusionDetails(), **details)
        desk.obey(replace(command, t_ns=now_ns, at_ns=at_ns), now_ns)
        if log.error:
            raise Refusal(log.error)
    except BlockingIOError:
        raise InputError(f"{session.folder} is running. Correct its log in the monitor.") from None
    except Refusal as refusal:
        raise InputError(f"{session.folder / LOG_FILE}: {refusal}") from None
    finally:
        os.close(lock)


def as_json(session: Session) -> str:
    found = SessionInfusions(session)
    whole = {"time_zero_s": found.time_zero_s(), "infusions": found.summary(), "log": found.log}
    return msgspec.json.format(msgspec.json.encode(whole)).decode()


def as_text(session: Session) -> str:
    found = SessionInfusions(session)
    if not found.log:
        return "No infusion was logged in this session, or in the three days before it."
    lines = ["Entry  Time      By        What"]
    for entry in found.log:
        when = "" if entry.kind in ("earlier", "withdrawal") else entry.wall_time[11:19]
        lines.append(f"{entry.number:5}  {when:8}  {entry.source:8}  {entry.text}")
    lines.append("")
    for record in found.records:
        parts = [amount_of(record.details) and f"planned {amount_of(record.details)}"]
        if record.delivered_ul is not None:
            dose = "" if record.dose_ug is None else f" = {record.dose_ug:.4g} µg"
            parts.append(
                f"delivered {record.delivered_ul:.4g} µl{dose}, by the {record.delivered_by}"
            )
        if record.end_ns is None:
            parts.append("its end was never logged: add it with --mark end --at TIME")
        words = "; ".join(part for part in parts if part) or "no details"
        lines.append(f"{name_of(record.number, record.details)}: {words}.")
    if (zero_s := found.time_zero_s()) is not None:
        zero = session.started + timedelta(seconds=zero_s)
        side = "before" if zero_s < 0 else "after"
        lines.append(
            f"Time zero: {zero:%Y-%m-%d %H:%M:%S}, {abs(zero_s) / 60:.1f} minutes {side} "
            "the session's start."
        )
    return "\n".join("".join(c if c.isprintable() else " " for c in line) for line in lines)


def _wall_time(text: str, session: Session) -> datetime:
    """A time with no date is on the day that puts it nearest to the session."""
    zone, text = session.started.tzinfo, text.strip()
    try:
        if "-" in text[:5]:
            found = datetime.fromisoformat(text)
            return found if found.tzinfo else found.replace(tzinfo=zone)
        hours, minutes, *seconds = text.split(":")
        of_day = time.fromisoformat(":".join([hours.zfill(2), minutes, *seconds]))
    except ValueError:
        raise InputError(f"--at: {text} is no time. Write 14:32:05 or 2026-03-02T14:32.") from None
    middle = session.started + timedelta(seconds=session.duration_s / 2)
    same_day = datetime.combine(middle.date(), of_day, of_day.tzinfo or zone)
    days = (same_day + timedelta(days=shift) for shift in (-1, 0, 1))
    return min(days, key=lambda candidate: abs(candidate - middle))
