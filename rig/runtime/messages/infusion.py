"""Messages about infusions. Infusions are numbered from 1: the planned ones, then any others."""

from typing import Literal

import msgspec

from rig.runtime.messages.base import Message

InfusionAction = Literal[
    "confirm", "start", "pause", "resume", "end", "retract", "correct", "withdraw"
]
EntryKind = Literal[
    "start", "pause", "resume", "end", "retract", "stall", "power_cut", "silence",
    "correction", "withdrawal", "earlier",
]  # fmt: skip
Source = Literal["operator", "ttl", "pump", "rig"]
Stage = Literal["waiting", "running", "paused", "ended", "retracted"]


class InfusionDetails(msgspec.Struct, frozen=True):
    """What goes where. Of an unplanned infusion, little may be known."""

    drug: str = ""
    concentration_ug_ul: float | None = None
    site: str = ""
    side: str = ""
    rate_ul_min: float | None = None
    planned_ul: float | None = None
    pump: str = ""


class InfusionCommand(Message):
    """The operator's word about infusion number `infusion`, or about all that it can apply to.

    Only `confirm` sets a pump going. `start` and `resume` mark what was done by hand; with nothing
    planned, `start` opens a new infusion, with `details` if given. `pause` and `end` also stop a
    pump. A mark holds for `at_ns`, or else `t_ns`. `correct` gives the log's entry number `entry`
    a new `at_ns`, `delivered_ul` or `details`, and `withdraw` strikes it out. A new time or a
    withdrawal also goes to the other side's entry of the same key press, unless `infusion` is set.
    """

    action: InfusionAction
    infusion: int | None = None
    entry: int | None = None
    at_ns: int | None = None
    delivered_ul: float | None = None
    details: InfusionDetails | None = None


class InfusionEntry(Message):
    """One line of the log, written at `t_ns` about what happened at `at_ns`, or `wall_time`.

    No line is ever changed: a `correction` or `withdrawal` names the one that it `corrects`.
    `earlier` is the end of the animal's last infusion in another session. `text` says it in words.
    """

    number: int
    kind: EntryKind
    infusion: int | None
    at_ns: int
    wall_time: str
    source: Source
    text: str
    delivered_ul: float | None = None
    details: InfusionDetails | None = None
    corrects: int | None = None


class InfusionRecord(msgspec.Struct, frozen=True):
    """One infusion, corrections applied. Each pause is (from, to); `to` is None while it lasts.

    `delivered_by` is `pump` for its own figure, `operator` for a typed one, and `clock` for the
    rate times the time that it ran.
    """

    number: int
    details: InfusionDetails
    stage: Stage = "waiting"
    start_ns: int | None = None
    pauses_ns: tuple[tuple[int, int | None], ...] = ()
    end_ns: int | None = None
    retracted_ns: int | None = None
    delivered_ul: float | None = None
    delivered_by: Literal["pump", "operator", "clock"] | None = None
    dose_ug: float | None = None
    faults: tuple[str, ...] = ()


class InfusionStep(msgspec.Struct, frozen=True):
    """What comes next, from `due_ns`. If it is up to the operator, `action` is what to send."""

    text: str
    due_ns: int
    action: InfusionAction | None = None
    infusions: tuple[int, ...] = ()


class InfusionState(Message):
    """A whole snapshot: at each change, and every 2 s.

    `time_zero_ns` is the end of the last infusion, perhaps in an earlier session; None if there
    was none, or while one is under way. `actions` is what the operator can do to each of
    `infusions` now. `confirmation` is what a `confirm` for all would set going: show it, and ask.
    `log` is every entry as written.
    """

    time_zero_ns: int | None
    infusions: tuple[InfusionRecord, ...] = ()
    actions: tuple[tuple[InfusionAction, ...], ...] = ()
    step: InfusionStep | None = None
    confirmation: str = ""
    log: tuple[InfusionEntry, ...] = ()


class InfusionsEnded(Message):
    """The infusions that this block was waiting for have ended. Sent until the block is over."""

    block: int | None = None
