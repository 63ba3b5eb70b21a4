"""How each infusion stands, and what the operator's commands and the pump's TTL do to it."""

from typing import cast

from msgspec.structs import replace

from rig.devices.infusion.agenda import Agenda, Task, first_together, next_step
from rig.devices.infusion.logbook import Logbook, Refusal, amount_of, name_of
from rig.devices.infusion.plan import Planned
from rig.devices.infusion.pumping import Pumping
from rig.runtime.messages.infusion import (
    EntryKind,
    InfusionAction,
    InfusionCommand,
    InfusionDetails,
    InfusionRecord,
    InfusionState,
)
from rig.session.infusion_log import last_end, records_of, with_volume

_CONFIRMATION_KEEPS_NS = 5_000_000_000
_NEARLY_ALL = 0.9  # a TTL that stops short of this share of the volume marks a pause
_UNDER_WAY = ("running", "paused")


class Desk:
    """Call `review` before anything else, and after any change."""

    def __init__(
        self, plan: dict[int, Planned], log: Logbook, pumps: list[Pumping], agenda: Agenda
    ) -> None:
        self._plan, self._log, self._pumps, self._agenda = plan, log, pumps, agenda
        self.records: dict[int, InfusionRecord] = {}
        self._actions: dict[int, tuple[InfusionAction, ...]] = {}
        self._tasks: list[Task] = []

    def review(self, now_ns: int) -> None:
        records = {number: InfusionRecord(number, p.details) for number, p in self._plan.items()}
        records |= records_of(self._log.entries, now_ns)
        for pump in self._pumps:
            for planned in pump.in_hand():
                record = replace(records[planned.number], delivered_by="pump")
                if pump.delivered_ul is not None:
                    record = with_volume(record, pump.delivered_ul)
                records[planned.number] = record
        self.records = records
        self._actions = {number: self._possible(record) for number, record in records.items()}
        self._tasks = self._agenda.tasks(records, self._actions, now_ns)

    def state(self, now_ns: int) -> InfusionState:
        zero = last_end(self._log.entries)
        under_way = any(record.stage in _UNDER_WAY for record in self.records.values())
        lines = [
            f"{name_of(number, record.details)}: {amount_of(record.details)}"
            + (f", less the {record.delivered_ul:g} µl given" if record.delivered_ul else "")
            for number in self.confirmable(now_ns)
            for record in [self.records[number]]
        ]
        return InfusionState(
            now_ns,
            time_zero_ns=zero.at_ns if zero and not under_way else None,
            infusions=tuple(self.records.values()),
            actions=tuple(self._actions.values()),
            step=next_step(self._tasks, self.records, now_ns),
            confirmation="\n".join(lines),
            log=tuple(self._log.entries),
        )

    def confirmable(self, now_ns: int) -> list[int]:
        due = [task for task in self._tasks if task.due_ns <= now_ns]
        return sorted(task.number for task in due if task.action == "confirm")

    def obey(self, command: InfusionCommand, now_ns: int) -> None:
        """Raises Refusal."""
        action = command.action
        if action == "correct":
            self._log.correct(command, now_ns)
        elif action == "withdraw":
            self._log.withdraw(command, now_ns)
        elif action == "confirm":
            if now_ns - command.t_ns > _CONFIRMATION_KEEPS_NS:
                raise Refusal("The confirmation was held up on its way. Confirm again.")
            for number in self._meant(command, now_ns):
                pump = self._pump_of(number)
                if pump and not pump.starting:
                    pump.start(pump.in_hand() or self._syringes(number))
        else:
            for number in self._meant(command, now_ns):
                self._mark(command, number, now_ns)

    def follow_ttl(self, pump_name: str, is_running: bool, at_ns: int, now_ns: int) -> None:
        """Raises Refusal."""
        own = [r for r in self.records.values() if r.details.pump == pump_name]
        running = [record for record in own if record.stage == "running"]
        marks: list[tuple[EntryKind, int]] = []
        if not is_running:
            for record in running:
                enough_ul = _NEARLY_ALL * (record.details.planned_ul or 0)
                is_done = (record.delivered_ul or 0) >= enough_ul
                marks.append(("end" if is_done else "pause", record.number))
        elif paused := [record for record in own if record.stage == "paused"]:
            marks = [("resume", record.number) for record in paused]
        elif not running:
            waiting = {record.number for record in own if record.stage == "waiting"}
            ready = [task.number for task in self._tasks if task.number in waiting]
            if waiting and not ready:
                raise Refusal("The pump is running, but no infusion is due. Mark it if it is one.")
            numbers = [p.number for p in self._syringes(ready[0])] if ready else [self._unused()]
            marks = [("start", number) for number in numbers]
        for kind, number in marks:
            details = self._details(number, InfusionDetails(pump=pump_name))
            self._log.mark(
                kind, number, "ttl", at_ns, now_ns, details=details if kind == "start" else None
            )

    def _meant(self, command: InfusionCommand, now_ns: int) -> list[int]:
        action, number = command.action, command.infusion
        able = [number for number, actions in self._actions.items() if action in actions]
        if number is not None:
            if number not in able:
                raise Refusal(f"Infusion {number} cannot take `{action}` now.")
            return [number]
        if action == "confirm":
            able = self.confirmable(now_ns)
        elif action == "start":
            return self._meant_to_start(command, able, now_ns)
        elif action in ("end", "retract"):
            # Sides that run minutes apart take a key press each. A pump is always stopped.
            tasks = [task for task in self._tasks if task.action == action]
            later = {t.number for t in tasks} - {t.number for t in first_together(tasks, now_ns)}
            able = [number for number in able if number not in later]
        if not able:
            raise Refusal(f"No infusion can take `{action}` now.")
        return able

    def _meant_to_start(self, command: InfusionCommand, able: list[int], now_ns: int) -> list[int]:
        if command.details:
            return [self._unused()]
        tasks = [task for task in self._tasks if task.action == "start"]
        if tasks and tasks[0].due_ns <= now_ns:
            return sorted(task.number for task in first_together(tasks, now_ns))
        if self.confirmable(now_ns):
            raise Refusal("The rig runs this infusion's pump. Confirm to start it.")
        if any(record.stage in _UNDER_WAY for record in self.records.values()):
            raise Refusal("An infusion is under way, and no other is due.")
        if not able:
            return [self._unused()]
        turns = {n: (self._plan[n].block, self._plan[n].settings.delay_minutes) for n in able}
        return [number for number in able if turns[number] == turns[able[0]]]

    def _mark(self, command: InfusionCommand, number: int, now_ns: int) -> None:
        kind, pump = cast(EntryKind, command.action), self._pump_of(number)
        note = ""
        if pump and kind in ("pause", "end"):
            planned = self._plan[number]
            if planned in pump.starting or planned in pump.in_hand():
                pump.halt("end" if kind == "end" else "pause")
                # The pump's own figures will follow, unless it cannot be reached.
                if not pump.silence or self.records[number].stage == "waiting":
                    return
                note = "The pump could not be reached, and may have gone on to its target."
        self._log.mark(
            kind, number, "operator", command.t_ns if command.at_ns is None else command.at_ns,
            now_ns, delivered_ul=command.delivered_ul if kind == "end" else None,
            details=self._details(number, command.details) if kind == "start" else None, note=note,
        )  # fmt: skip

    def _possible(self, record: InfusionRecord) -> tuple[InfusionAction, ...]:
        pump = self._pump_of(record.number)
        if pump and self._plan[record.number] in pump.starting:
            return ("end",)
        in_hand = [planned.number for planned in pump.in_hand()] if pump else []
        match record.stage:
            case "waiting" if pump is None or pump.silence:
                return ("start",)
            case "waiting" if pump and not in_hand and not pump.starting:
                return ("confirm", "start") if pump.mishap else ("confirm",)
            case "running":
                return ("pause", "end")
            case "paused" if pump and record.number in in_hand and not pump.silence:
                return ("confirm", "end")
            case "paused":
                return ("resume", "end")
            case "ended":
                return ("retract",)
        return ()

    def _syringes(self, number: int) -> list[Planned]:
        """The waiting infusions that one run of this one's pump gives."""
        return [
            other
            for other in self._plan.values()
            if other.runs_with(self._plan[number]) and self.records[other.number].stage == "waiting"
        ]

    def _pump_of(self, number: int) -> Pumping | None:
        pump = self._plan[number].pump if number in self._plan else None
        return next((pumping for pumping in self._pumps if pumping.link.pump == pump), None)

    def _details(self, number: int, given: InfusionDetails | None) -> InfusionDetails:
        return self._plan[number].details if number in self._plan else given or InfusionDetails()

    def _unused(self) -> int:
        return max([0, *self._plan, *(entry.infusion or 0 for entry in self._log.entries)]) + 1
