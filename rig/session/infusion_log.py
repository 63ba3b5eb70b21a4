"""The infusion log's file, and what its entries add up to."""

import os
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

import msgspec
from msgspec.structs import replace

from hardware_configs.errors import InputError
from rig.runtime.messages.infusion import InfusionDetails, InfusionEntry, InfusionRecord
from rig.session.folder import sync_folder

LOG_FILE = "infusions.jsonl"
FORMAT = 1
STOPS_FLOW = ("pause", "stall", "power_cut")
_FAULTS = ("stall", "power_cut", "silence")


def append_entry(folder: Path, entry: InfusionEntry) -> None:
    """On the disk when this returns."""
    line = msgspec.json.encode({"format": FORMAT} | msgspec.to_builtins(entry))
    with (folder / LOG_FILE).open("a+b") as log:
        size = log.tell()
        after_cut_line = size and os.pread(log.fileno(), 1, size - 1) != b"\n"
        log.write(b"\n" * after_cut_line + line + b"\n")
        log.flush()
        os.fsync(log.fileno())
    if not size:
        sync_folder(folder)


def read_entries(folder: Path, recorded: Iterable[InfusionEntry] = ()) -> list[InfusionEntry]:
    """The file's entries in order. The recording's copies fill in for any that it has lost."""
    entries = {entry.number: entry for entry in recorded}
    path = folder / LOG_FILE
    try:
        lines = path.read_bytes().removeprefix(b"\xef\xbb\xbf").splitlines()
    except FileNotFoundError:
        lines = []
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the file.") from None
    for line in lines:
        try:
            fields = msgspec.json.decode(line, type=dict)
            if fields.get("format") != FORMAT:
                raise InputError(
                    f"{path}: format: this gridrig reads format {FORMAT}, "
                    f"not {fields.get('format')}. Upgrade gridrig."
                )
            entry = msgspec.convert(fields, InfusionEntry)
        except (msgspec.MsgspecError, UnicodeDecodeError):
            continue  # cut short by a crash
        entries[entry.number] = entry
    return [entries[number] for number in sorted(entries)]


def corrected(entries: Iterable[InfusionEntry]) -> list[InfusionEntry]:
    """The entries that stand, with their corrections applied, in the order written."""
    standing: dict[int, InfusionEntry] = {}
    for entry in entries:
        if entry.corrects is None:
            standing[entry.number] = entry
        elif entry.kind == "withdrawal":
            standing.pop(entry.corrects, None)
        elif old := standing.get(entry.corrects):
            new = replace(old, at_ns=entry.at_ns, wall_time=entry.wall_time)
            if entry.delivered_ul is not None:
                new = replace(new, delivered_ul=entry.delivered_ul, source=entry.source)
            standing[old.number] = replace(new, details=entry.details or old.details)
    return list(standing.values())


def records_of(entries: Iterable[InfusionEntry], now_ns: int) -> dict[int, InfusionRecord]:
    """Each infusion that has begun, by its number, as it stands at `now_ns`."""
    by_infusion = defaultdict(list)
    for entry in corrected(entries):
        if entry.infusion is not None:
            by_infusion[entry.infusion].append(entry)
    return {
        number: _record(number, own, now_ns)
        for number, own in sorted(by_infusion.items())
        if own[0].kind == "start"
    }


def last_end(entries: Iterable[InfusionEntry]) -> InfusionEntry | None:
    """Time zero: the last infusion's end, in this session or else in an earlier one."""
    ends = [entry for entry in corrected(entries) if entry.kind in ("end", "earlier")]
    return max(ends, key=lambda entry: entry.at_ns, default=None)


def with_volume(record: InfusionRecord, delivered_ul: float) -> InfusionRecord:
    concentration = record.details.concentration_ug_ul
    dose_ug = None if concentration is None else round(delivered_ul * concentration, 6)
    return replace(record, delivered_ul=round(delivered_ul, 5), dose_ug=dose_ug)


def _record(number: int, entries: list[InfusionEntry], now_ns: int) -> InfusionRecord:
    start = entries[0]
    record = InfusionRecord(number, start.details or InfusionDetails(), "running", start.at_ns)
    pauses: list[tuple[int, int | None]] = []
    figure = None  # the last stated volume, unless it has run by hand since
    for entry in entries:
        if entry.kind in STOPS_FLOW and record.stage == "running":
            pauses.append((entry.at_ns, None))
            record = replace(record, stage="paused")
        elif entry.kind == "resume" and record.stage == "paused":
            pauses[-1] = pauses[-1][0], entry.at_ns
            record, figure = replace(record, stage="running"), None
        elif entry.kind == "end":
            if record.stage == "paused":
                since_ns, _ = pauses.pop()
                pauses += [(since_ns, entry.at_ns)] if since_ns < entry.at_ns else []
            record = replace(record, stage="ended", end_ns=entry.at_ns)
        elif entry.kind == "retract":
            record = replace(record, stage="retracted", retracted_ns=entry.at_ns)
        if entry.kind in _FAULTS:
            record = replace(record, faults=(*record.faults, entry.text))
        if entry.delivered_ul is not None and record.stage != "running":
            figure = entry
    record = replace(record, pauses_ns=tuple(pauses))
    if figure and figure.delivered_ul is not None:
        record = replace(record, delivered_by="pump" if figure.source == "pump" else "operator")
        return with_volume(record, figure.delivered_ul)
    if record.details.rate_ul_min is None:
        return record
    until_ns = now_ns if record.end_ns is None else record.end_ns
    ran_ns = until_ns - start.at_ns - sum((to or until_ns) - since for since, to in pauses)
    delivered_ul = record.details.rate_ul_min * max(0, ran_ns) / 60e9
    if start.source == "pump" and record.details.planned_ul:  # it stops there by itself
        delivered_ul = min(delivered_ul, record.details.planned_ul)
    return with_volume(replace(record, delivered_by="clock"), delivered_ul)
