"""The infusion process: it keeps the log and the clock, prompts the operator, and runs pumps."""

import fcntl
import os
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime

from rig.devices.alarms import Alarms
from rig.devices.infusion.agenda import Agenda
from rig.devices.infusion.desk import Desk
from rig.devices.infusion.history import earlier_infusion, leave_trail
from rig.devices.infusion.logbook import Logbook, Refusal
from rig.devices.infusion.opening import open_pumps
from rig.devices.infusion.plan import Planned, plan_infusions, served_by
from rig.devices.infusion.pumping import Pumping
from rig.devices.pumps.link import PumpLink
from rig.runtime.messages.base import Message
from rig.runtime.messages.behaviour import Scene
from rig.runtime.messages.board import InputEdge
from rig.runtime.messages.infusion import (
    InfusionCommand,
    InfusionEntry,
    InfusionsEnded,
    InfusionState,
)
from rig.runtime.messages.system import Marker
from rig.runtime.node import Messages, Node, Setup
from rig.runtime.wires import Wire

_STATE_NS, _BUSY_STATE_NS = 2_000_000_000, 500_000_000
_PROMPT, _REFUSED, _LOG = "infusion prompt", "infusion refused", "infusion log"


class InfusionNode(Node):
    subscribes = (InfusionCommand, InputEdge, Scene)
    recalls = (InfusionEntry, InfusionState, InfusionCommand, InputEdge)

    def __init__(self, setup: Setup, plan: dict[int, Planned], links: list[PumpLink]) -> None:
        self._setup, self._plan, self._links = setup, plan, links
        self._ttl_pump = next((pump for pump in setup.rig.pumps if pump.ttl_while_running), None)
        self._alarms = Alarms()
        self._recorded: list[InfusionEntry] = []
        self._missed: list[InfusionCommand | InputEdge] = []
        self._lock: int | None = None
        self._state_ns = self._last_word_ns = 0
        self._has_trail = False

    def recall(self, message: Message) -> None:
        match message:
            case InfusionEntry():
                self._recorded.append(message)
            case InfusionState():
                self._last_word_ns = message.t_ns
            case InfusionCommand(action="confirm"):
                pass  # it has lapsed
            case InfusionCommand() | InputEdge(input="pump"):
                self._missed.append(message)

    def start(self, now_ns: int) -> Messages:
        setup, started = self._setup, datetime.fromisoformat(self._setup.started)
        # Tells `gridrig infusions` that the log is in use.
        self._lock = os.open(setup.folder, os.O_RDONLY)
        with suppress(OSError):
            fcntl.flock(self._lock, fcntl.LOCK_SH | fcntl.LOCK_NB)
        log = self._log = Logbook(setup.folder, setup.start_ns, started, self._recorded)
        died_ns = max([self._last_word_ns, *(entry.t_ns for entry in log.entries)])
        self._missed = [message for message in self._missed if message.t_ns > died_ns]
        self._pumps = [
            Pumping(link, served_by(link.pump, self._plan), log, lambda: setup.clock())
            for link in self._links
        ]
        self._agenda = Agenda(self._plan, setup.start_ns)
        self._desk = Desk(self._plan, log, self._pumps, self._agenda)
        if not log.entries and (earlier := earlier_infusion(setup, started)):
            log.carry_over(earlier[0], earlier[1].name, now_ns)
        if setup.life:
            for key in (_PROMPT, _REFUSED, _LOG, *(_alarm_key(pump) for pump in self._pumps)):
                self._alarms.inherit(key, now_ns)
            # An entry can have reached the disk, and not the recorder.
            known = {entry.number for entry in self._recorded}
            log.fresh = [entry for entry in log.entries if entry.number not in known]
        return self._report(now_ns)

    def handle(self, message: InfusionCommand | InputEdge | Scene, now_ns: int) -> Messages:
        if isinstance(message, Scene):
            is_new = message.block != self._agenda.block
            self._agenda.follow(message)
            missed = self._catch_up(now_ns)
            return [*missed, *self._report(now_ns)] if is_new or missed else ()
        if isinstance(message, InputEdge) and message.input != "pump":
            return ()
        return [*self._catch_up(now_ns), *self._take(message, now_ns), *self._report(now_ns)]

    def sources(self) -> Iterable[Wire]:
        return [link.port.wire for link in self._links if link.port.wire]

    def poll(self, now_ns: int) -> Messages:
        # On the virtual clock this comes at every step, and most often for nothing.
        for pump in self._pumps:
            if pump.link.busy or not self._setup.virtual:
                pump.poll(now_ns)
        return self._report(now_ns) if self._log.fresh else ()

    def tick(self, now_ns: int) -> Messages:
        for pump in self._pumps:
            pump.poll(now_ns)
        return self._report(now_ns) if self._log.fresh or now_ns >= self._state_ns else ()

    def stop(self, now_ns: int) -> Messages:
        for pump in self._pumps:
            pump.finish(may_wait=not self._setup.virtual)
        self._desk.review(now_ns)
        return [*self._publish_entries(now_ns), self._desk.state(now_ns)]

    def close(self) -> None:
        for link in self._links:
            link.close()
        if self._lock is not None:
            os.close(self._lock)
        self._lock = None

    def _catch_up(self, now_ns: int) -> list[Message]:
        """Take the marks that were made while this process was dead, once the block is known."""
        missed, self._missed = self._missed, []
        return [reply for message in missed for reply in self._take(message, now_ns)]

    def _take(self, message: InfusionCommand | InputEdge, now_ns: int) -> Messages:
        self._desk.review(min(message.t_ns, now_ns))
        try:
            if isinstance(message, InfusionCommand):
                self._desk.obey(message, now_ns)
            elif pump := self._ttl_pump:
                is_running = message.high == (pump.ttl_while_running == "high")
                self._desk.follow_ttl(pump.name, is_running, message.t_ns, now_ns)
        except Refusal as refusal:
            return list(self._alarms.passing(_REFUSED, str(refusal), now_ns))
        is_command = isinstance(message, InfusionCommand)
        return list(self._alarms.set(_REFUSED, "", now_ns)) if is_command else ()

    def _report(self, now_ns: int) -> list[Message]:
        self._desk.review(now_ns)
        self._confirm_simulated(now_ns)
        state = self._desk.state(now_ns)
        step = state.step
        is_busy = any(record.stage == "running" for record in state.infusions)
        self._state_ns = now_ns + (_BUSY_STATE_NS if is_busy else _STATE_NS)
        if step and step.due_ns > now_ns:
            self._state_ns = min(self._state_ns, step.due_ns)
        prompt = f"{step.text}." if step and step.action and step.due_ns <= now_ns else ""
        messages = [*self._publish_entries(now_ns), state]
        messages += self._alarms.set(_PROMPT, prompt, now_ns, "warning")
        messages += self._alarms.set(_LOG, self._log.error, now_ns)
        for pump in self._pumps:
            messages += self._alarms.set(_alarm_key(pump), pump.problem(), now_ns)
        messages += self._alarms.expire(now_ns)
        if self._block_is_done(state):
            messages.append(InfusionsEnded(now_ns, self._agenda.block))
        return messages

    def _confirm_simulated(self, now_ns: int) -> None:
        """Only a model of a pump starts unasked, and only an infusion that never began."""
        begun = {entry.infusion for entry in self._log.entries}
        for number in self._desk.confirmable(now_ns):
            pump = self._plan[number].pump
            if pump and pump.simulated and number not in begun:
                with suppress(Refusal):  # its fellow syringe has just been confirmed
                    self._desk.obey(InfusionCommand(now_ns, "confirm", number), now_ns)
                self._desk.review(now_ns)

    def _publish_entries(self, now_ns: int) -> Messages:
        entries, self._log.fresh = self._log.fresh, []
        for entry in entries:
            yield entry
            yield Marker(now_ns, f"{entry.text} [entry {entry.number}, {entry.wall_time}]")
            if entry.kind == "end" and not self._has_trail:
                self._has_trail = True
                try:
                    leave_trail(self._setup)
                except OSError as error:
                    text = f"Later sessions may not find this infusion's time: {error.strerror}."
                    yield from self._alarms.passing(_REFUSED, text, now_ns)

    def _block_is_done(self, state: InfusionState) -> bool:
        block = self._agenda.block
        if block is None or self._setup.experiment.blocks[block].kind != "infusion":
            return False
        if any(record.stage in ("running", "paused") for record in state.infusions):
            return False
        awaited = [number for number, planned in self._plan.items() if planned.block == block]
        if awaited:
            return all(self._desk.records[number].end_ns is not None for number in awaited)
        # With none planned it waits for one to be marked, which nobody does in a simulation.
        began_ns = self._agenda.block_start_ns
        return self._setup.virtual or (state.time_zero_ns or began_ns) > began_ns


def _alarm_key(pump: Pumping) -> str:
    return f"pump {pump.link.pump.name}"


def build(setup: Setup) -> Node:
    plan = plan_infusions(setup.rig, setup.experiment)
    return InfusionNode(setup, plan, open_pumps(setup, plan))
