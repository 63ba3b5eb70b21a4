"""The ephys process: listens to Open Ephys, keeps it recording, and says what is wrong."""

import importlib
import sys
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from acquisition.blocks import Block
from acquisition.control import Control, recording_name
from acquisition.gui import Gui
from acquisition.pipeline import Pipeline
from acquisition.source import PROBE_AFTER_S, Source
from acquisition.status import Status
from acquisition.trigger import Trigger
from rig.runtime.messages.base import Message
from rig.runtime.messages.board import Actuate, SyncBurst, SyncPulse
from rig.runtime.messages.ephys import EphysEpoch, SortingModel, Spikes
from rig.runtime.messages.system import Alarm, Marker, Operator
from rig.runtime.node import Messages, Node, Setup

_SECOND_NS = 1_000_000_000


class EphysNode(Node):
    def __init__(self, setup: Setup) -> None:
        assert setup.rig.ephys
        self._setup = setup
        self._settings = settings = setup.rig.ephys
        self.tick_s = 0.25 if setup.virtual else 0.05
        self._learner = _learner() if settings.units == "sort" and not setup.virtual else None
        patch = setup.experiment.patch is not None
        self._pipeline = Pipeline(settings, self._learner, patch=patch)
        wires = setup.wires if setup.virtual else None
        self._source = Source(settings, self._pipeline.channels, wires)
        self._status = Status(settings, self._source, self._pipeline, patch=patch)
        self._control: Control | None = None
        self._trigger: Trigger | None = None
        self.subscribes = (SyncPulse, Operator, Marker)
        self.recalls = (EphysEpoch, SortingModel, Spikes, Alarm)
        if setup.experiment.spike_trigger:
            self._trigger = Trigger(setup.experiment.spike_trigger)
            self.subscribes += Trigger.listens_to
            self.recalls += (Actuate, Operator)

    def recall(self, message: Message) -> None:
        if isinstance(message, EphysEpoch | SortingModel | Spikes):
            self._pipeline.recall(message)
        elif isinstance(message, Alarm):
            self._status.recall(message)
        elif self._trigger:
            self._trigger.recall(message)

    def start(self, now_ns: int) -> Messages:
        setup, settings = self._setup, self._settings
        self._pipeline.start(setup.start_ns, setup.life)
        self._status.start(now_ns)
        self._report_due_ns = now_ns
        if not setup.virtual:
            name = recording_name(setup.animal, setup.folder.name, setup.started)
            gui = Gui(settings.host, settings.http_port)
            self._control = Control(gui, name, record=settings.record)
            if not setup.life:
                self._control.mark(f"gridrig session {name} began")
        return ()

    def handle(self, message: Any, now_ns: int) -> Iterator[Message]:
        if isinstance(message, SyncPulse):
            self._pipeline.sync.rig_pulse(message.t_ns)
        elif isinstance(message, Marker):
            self._mark(message.text)
        elif isinstance(message, Operator):
            self._obey(message)
        if self._trigger:
            yield from self._trigger.handle(message)

    def _obey(self, order: Operator) -> None:
        sorter = self._pipeline.units.sorter
        if order.action == "relearn_units" and sorter and sorter.models:
            sorter.learn()
        elif order.action == "new_cell":
            for channel in self._pipeline.signals:
                channel.broke_in()
        if order.action in ("note", "new_cell", "cell_lost"):
            self._mark(f"{order.action.replace('_', ' ')}: {order.text}".removesuffix(": "))

    def _mark(self, text: str) -> None:
        if self._control:
            self._control.mark(text)

    def sources(self) -> Iterable[Any]:
        return self._source.sockets()

    def poll(self, now_ns: int) -> Iterator[Message]:
        source, pipeline = self._source, self._pipeline
        if self._trigger:
            pipeline.units.watched = self._trigger.unit
        for item in source.read():
            now_ns = self._setup.clock()
            if isinstance(item, Block):
                self._status.heard(now_ns)
                yield from pipeline.take_block(
                    item, now_ns, missing=source.assembler.missing, hears_events=source.hears_events
                )
            else:
                pipeline.take_event(item, now_ns)
            if self._trigger:
                pipeline.units.sort(only_watched=True)
                yield from self._fire(self._trigger, now_ns)

    def _fire(self, trigger: Trigger, arrived_ns: int) -> Iterator[Actuate]:
        units, epoch = self._pipeline.units, self._pipeline.epoch
        samples, units.fresh = units.fresh, []
        # Without a lock, a spike's age is unknown.
        if samples and epoch and epoch.clock.has_locked:
            for sample in sorted(samples):
                yield from trigger.spike(epoch.clock.time_ns(sample), arrived_ns)

    def tick(self, now_ns: int) -> Iterator[Message]:
        yield from self._pipeline.publish(now_ns)
        if self._needs_pulses(now_ns):
            yield SyncBurst(now_ns)
        if now_ns >= self._report_due_ns:
            self._report_due_ns = now_ns + _SECOND_NS
            self._source.keep_in_touch()
            yield from self._report(now_ns)

    def _needs_pulses(self, now_ns: int) -> bool:
        sync, epoch, status = self._pipeline.sync, self._pipeline.epoch, self._status
        wanted = epoch and status.is_streaming(now_ns) and sync.is_doubtful(epoch.clock, now_ns)
        probe = not self._settings.zmq_interface and (
            not epoch or status.silent_s(now_ns) > PROBE_AFTER_S
        )
        return bool(wanted or probe) and sync.may_burst(now_ns, warned=status.sync_is_warned)

    def _report(self, now_ns: int) -> Messages:
        recording = self._control.state if self._control and self._settings.record else None
        trigger = self._trigger.problem(self._pipeline.units.names) if self._trigger else None
        return self._status.report(now_ns, recording, trigger)

    def stop(self, now_ns: int) -> Iterator[Message]:
        yield from self.poll(now_ns)
        yield from self._pipeline.finish(now_ns)
        if self._control:
            self._control.mark("gridrig session ended")
            self._control.finish(wait_s=3.0)
        yield from self._report(now_ns)

    def close(self) -> None:
        if self._control:
            self._control.abandon()
        self._source.close()
        if self._learner:
            self._learner.shutdown(wait=False, cancel_futures=True)


def _learner() -> ThreadPoolExecutor:
    """A thread to learn units on, which loads the slow library while the signal gathers."""
    # Each read of a socket hands the interpreter over; by default it would be 5 ms coming back.
    sys.setswitchinterval(0.0002)
    learner = ThreadPoolExecutor(1, "learner")
    learner.submit(importlib.import_module, "sklearn.cluster")
    return learner


def build(setup: Setup) -> Node:
    return EphysNode(setup)
