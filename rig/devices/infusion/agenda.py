"""When each planned infusion is due, and what comes next."""

from collections.abc import Iterator
from typing import NamedTuple

from rig.devices.infusion.plan import Planned
from rig.runtime.messages.behaviour import Scene
from rig.runtime.messages.infusion import InfusionAction, InfusionRecord, InfusionStep

_TOGETHER_NS = 5_000_000_000  # steps this close are one step for a person
_MINUTE_NS = 60e9


class Task(NamedTuple):
    """One infusion's next step. `words` has a place for the names of the infusions."""

    due_ns: int
    number: int
    words: str
    action: InfusionAction | None


class Agenda:
    def __init__(self, plan: dict[int, Planned], start_ns: int) -> None:
        self._plan = plan
        self.block: int | None = None
        self._start_ns = self.block_start_ns = start_ns

    def follow(self, scene: Scene) -> None:
        self.block, self.block_start_ns = scene.block, scene.block_start_ns

    def due_ns(self, number: int, records: dict[int, InfusionRecord]) -> int | None:
        """When a waiting infusion should start. None outside its block."""
        planned = self._plan[number]
        if planned.block not in (None, self.block):
            return None
        fellows = [other for other in self._plan.values() if other.block == planned.block]
        delay_ns = round(planned.settings.delay_minutes * _MINUTE_NS)
        starts_ns = [
            start_ns - round(other.settings.delay_minutes * _MINUTE_NS)
            for other in fellows
            if (start_ns := records[other.number].start_ns) is not None
        ]
        if not starts_ns and any(
            other.settings.delay_minutes < planned.settings.delay_minutes for other in fellows
        ):
            return None  # its delay runs from a start that is still to come
        began_ns = self._start_ns if planned.block is None else self.block_start_ns
        return min(starts_ns, default=began_ns) + delay_ns

    def tasks(
        self,
        records: dict[int, InfusionRecord],
        actions: dict[int, tuple[InfusionAction, ...]],
        now_ns: int,
    ) -> list[Task]:
        """Soonest first."""
        return sorted(
            task
            for number, record in records.items()
            for task in self._tasks(record, records, actions[number], now_ns)
        )

    def _tasks(
        self,
        record: InfusionRecord,
        records: dict[int, InfusionRecord],
        actions: tuple[InfusionAction, ...],
        now_ns: int,
    ) -> Iterator[Task]:
        number, details, planned = record.number, record.details, self._plan.get(record.number)
        has_ttl = bool(planned and planned.pump and planned.pump.ttl_while_running)
        if record.stage == "waiting" and (due_ns := self.due_ns(number, records)) is not None:
            if "confirm" in actions:
                yield Task(due_ns, number, "Confirm to start the pump: {}", "confirm")
            elif "start" in actions:
                mark = "" if has_ttl else " and mark the start"
                yield Task(due_ns, number, f"Start the pump by hand{mark}: {{}}", "start")
        elif record.stage == "running" and details.planned_ul and details.rate_ul_min:
            left_ul = details.planned_ul - (record.delivered_ul or 0)
            due_ns = now_ns + round(left_ul / details.rate_ul_min * _MINUTE_NS)
            if record.delivered_by == "pump":
                yield Task(due_ns, number, "The pump stops by itself: {}", None)
            else:
                mark = "" if has_ttl else " and mark the end"
                yield Task(due_ns, number, f"Stop the pump{mark}: {{}}", "end")
        elif record.stage == "paused":
            words = "Resume or end the paused infusion: {}"
            yield Task(record.pauses_ns[-1][0], number, words, actions[0])
        elif record.stage == "ended" and planned and record.end_ns is not None:
            due_ns = record.end_ns + round(planned.settings.retract_after_minutes * _MINUTE_NS)
            yield Task(due_ns, number, "Retract the cannula and mark it: {}", "retract")


def first_together(tasks: list[Task], now_ns: int) -> list[Task]:
    """The soonest task, and those like it that are due by then or by now."""
    until_ns = max(tasks[0].due_ns, now_ns) + _TOGETHER_NS if tasks else 0
    return [task for task in tasks if task.words == tasks[0].words and task.due_ns <= until_ns]


def next_step(
    tasks: list[Task], records: dict[int, InfusionRecord], now_ns: int
) -> InfusionStep | None:
    # A cannula can wait; a pump that must be stopped or started cannot.
    pressing = [task for task in tasks if task.due_ns <= now_ns and task.action != "retract"]
    together = first_together(pressing or tasks, now_ns)
    if not together:
        return None
    numbers = tuple(sorted(task.number for task in together))
    details = [records[number].details for number in numbers]
    drugs = " and ".join(dict.fromkeys(one.drug for one in details if one.drug))
    sides = " and ".join(dict.fromkeys(one.side for one in details if one.side))
    names = ", ".join(part for part in (drugs, sides) if part) or f"infusion {together[0].number}"
    due_ns = max(
        task.due_ns for task in together if task.due_ns <= together[0].due_ns + _TOGETHER_NS
    )
    return InfusionStep(together[0].words.format(names), due_ns, together[0].action, numbers)
