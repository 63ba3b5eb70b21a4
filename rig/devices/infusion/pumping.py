"""One serial pump at work: it starts only when told to, and all that it does goes into the log.

What the pump is doing is always worked out from the log and the pump's own word, so a restarted
process carries on watching, and has no way to start anything.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Literal

from rig.devices.infusion.logbook import Logbook, Refusal
from rig.devices.infusion.plan import Planned
from rig.devices.pumps.dialect import Dialogue, PumpError, Reading
from rig.devices.pumps.link import PumpLink
from rig.runtime.messages.infusion import EntryKind, InfusionEntry

_WATCH_NS, _IDLE_WATCH_NS = 250_000_000, 2_000_000_000
_FAILURES_TO_ALARM = 2
_COUNTER_STEP_UL = 0.001
_TROUBLE = {
    "stall": "has stalled. Clear the line, then confirm to give the rest, or end the infusion.",
    "power_cut": "lost power and its count, so it is not run again. Check the syringe, and end "
    "the infusion.",
}


class Pumping:
    def __init__(
        self, link: PumpLink, plan: list[Planned], log: Logbook, clock: Callable[[], int]
    ) -> None:
        self.link, self._plan, self._log, self._clock = link, plan, log, clock
        self.silence = ""  # why the pump cannot be reached
        self.mishap = ""  # what last went wrong while it could be
        self.delivered_ul: float | None = None
        self.starting: list[Planned] = []
        self._halt: Literal["pause", "end"] | None = None
        self._flowing: tuple[int, float] | None = None  # when it was last seen to, and its counter
        self._failures = self._watch_ns = 0

    def in_hand(self) -> list[Planned]:
        """The infusions that this pump was set going on, and that it can still account for."""
        return [planned for planned in self._plan if self._is_in_hand(planned.number)]

    def problem(self) -> str:
        last_kinds = [entry.kind for p in self._plan for entry in self._story(p.number)[-1:]]
        trouble = next((_TROUBLE[kind] for kind in last_kinds if kind in _TROUBLE), "")
        words = self.silence or self.mishap or trouble
        return words and f"The pump `{self.link.pump.name}` {words}"

    def start(self, infusions: list[Planned]) -> None:
        self.starting, self.mishap, self._halt = infusions, "", None
        self._watch_ns = 0

    def halt(self, kind: Literal["pause", "end"]) -> None:
        """Tried again and again, until the pump has stopped."""
        self.starting, self._halt, self._watch_ns = [], kind, 0

    def poll(self, now_ns: int) -> None:
        try:
            self.link.poll(now_ns)
            if not self.link.busy and now_ns >= self._watch_ns:
                self._watch_ns = now_ns + (_WATCH_NS if self.in_hand() else _IDLE_WATCH_NS)
                self.link.begin(self._visit(), now_ns)
        except (PumpError, Refusal) as error:
            self._failed(str(error), now_ns)

    def finish(self, may_wait: bool) -> None:
        """The session is ending, and nothing may go on flowing unwatched."""
        self.starting = []
        if not self.in_hand():
            return
        self._halt = "end"
        with suppress(PumpError):
            if may_wait:
                self.link.converse(self._visit(), limit_s=0.45)
            else:
                self.link.begin(self._visit(), self._clock())
        note = "The session ended before the pump had confirmed its stop."
        self._mark("end", self._clock(), self.delivered_ul, note)

    def _visit(self) -> Dialogue[None]:
        halt = self._halt
        if halt:
            yield from self.link.dialect.stop()
        reading = yield from self.link.dialect.read()
        self._failures, self.silence = 0, ""
        self._account(reading)
        if halt and reading.state not in ("infusing", "other"):
            self._halt = None if self._halt == halt else self._halt
        if self.starting:
            yield from self._set_going(self.starting)

    def _set_going(self, infusions: list[Planned]) -> Dialogue[None]:
        plan, resume = infusions[0].settings, bool(self._story(infusions[0].number))
        if resume and infusions != self.in_hand():
            raise PumpError("has lost its count.")
        reading = yield from self.link.prepare(plan.rate_ul_min, plan.volume_ul, resume)
        if self.starting is not infusions:
            return  # called off meanwhile
        if resume and self._has_lost_count(reading):
            self._account(reading)
            raise PumpError("has lost its count.")
        now_ns = self._clock()
        # On the disk first: whatever happens next, no later process will give this dose again.
        for planned in infusions:
            self._log.mark(
                "resume" if resume else "start", planned.number, "pump", now_ns, now_ns,
                delivered_ul=reading.delivered_ul if resume else None,
                details=None if resume else planned.details,
                must_be_on_disk=True,
            )  # fmt: skip
        self.starting, self._watch_ns = [], now_ns + _WATCH_NS
        self.delivered_ul, self._flowing = reading.delivered_ul, (now_ns, reading.delivered_ul)
        yield from self.link.dialect.run()

    def _account(self, reading: Reading) -> None:
        in_hand = self.in_hand()
        if not in_hand:
            return
        plan, last, now_ns = in_hand[0].settings, self._story(in_hand[0].number)[-1], self._clock()
        was_running = last.kind in ("start", "resume")
        seen_ns, seen_ul = self._flowing or (last.at_ns, last.delivered_ul or 0.0)
        if self._has_lost_count(reading):
            known = self.delivered_ul is not None or not was_running
            note = "It may have given more." if was_running else ""
            self._mark("power_cut", seen_ns if known else now_ns, self.delivered_ul, note)
            self.halt("end")
            return
        counter_ul = self.delivered_ul = reading.delivered_ul
        # The counter tells when the flow stopped, even if nobody was watching.
        stopped_ns = min(now_ns, seen_ns + round((counter_ul - seen_ul) / plan.rate_ul_min * 60e9))
        if reading.state in ("infusing", "other"):
            self._flowing = now_ns, counter_ul
            if not was_running:
                self._mark("resume", now_ns, counter_ul, "That was done at the pump.")
            if reading.state == "other" or counter_ul > plan.volume_ul * 1.01 + _COUNTER_STEP_UL:
                self.mishap = "did more than it was set to, and is being stopped. Check the dose."
                self.halt("end")
        elif counter_ul >= plan.volume_ul * 0.999 - _COUNTER_STEP_UL:
            self._mark("end", stopped_ns, counter_ul)
        elif self._halt == "end":
            at_ns = stopped_ns if was_running else last.at_ns
            self._mark("end", at_ns, counter_ul, "It was stopped early.")
        elif was_running and reading.state == "stalled":
            self._mark("stall", stopped_ns, counter_ul)
        elif was_running:
            self._mark("pause", stopped_ns, counter_ul, "" if self._halt else "The pump stopped.")

    def _has_lost_count(self, reading: Reading) -> bool:
        if self.delivered_ul is None:  # this process has not seen it count
            return reading.state == "reset" or reading == ("stopped", 0)
        return (
            reading.state == "reset" or reading.delivered_ul < self.delivered_ul - _COUNTER_STEP_UL
        )

    def _failed(self, words: str, now_ns: int) -> None:
        if self.starting:
            self.starting, self.mishap = [], f"was not started: it {words}"
        self._failures += 1
        if self._failures >= _FAILURES_TO_ALARM and not self.silence:
            self.silence = words
            if self.in_hand():
                self.silence += " It stops at its target by itself."
                self._mark("silence", now_ns, None, f"The pump {words}")

    def _mark(
        self, kind: EntryKind, at_ns: int, delivered_ul: float | None, note: str = ""
    ) -> None:
        now_ns = self._clock()
        for planned in self.in_hand():
            self._log.mark(
                kind, planned.number, "pump", at_ns, now_ns, delivered_ul=delivered_ul, note=note
            )

    def _story(self, number: int) -> list[InfusionEntry]:
        return [entry for entry in self._log.of(number) if entry.kind != "silence"]

    def _is_in_hand(self, number: int) -> bool:
        story = self._story(number)
        return bool(story) and all(
            self._log.source_of(entry) == "pump" and entry.kind not in ("end", "power_cut")
            for entry in story
        )
