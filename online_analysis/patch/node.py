"""The process that analyses a patched cell while it is held."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from msgspec.structs import replace

from online_analysis.patch.cells import SAME_CELL_S, Cell
from online_analysis.patch.feed import INPUTS, Feed
from online_analysis.patch.health import cell_health, problems
from online_analysis.patch.recording import TRACE_HZ
from rig.runtime.messages.base import Message
from rig.runtime.messages.ephys import Spikes
from rig.runtime.messages.patch import (
    CellResults,
    PatchCell,
    PatchResults,
    PatchTraces,
)
from rig.runtime.messages.system import Alarm
from rig.runtime.node import Messages, Node, Setup
from rig.session.status import clock_text

HISTORY_S = 3600.0  # the live maps are of a cell's last hour, which keeps memory flat
REPORT_EVERY_S = 1.0
# The maps are made afresh from the whole history, so they are made less often as that grows.
REMAPS_PER_HISTORY = 150
UNWATCHED_SLOWDOWN = 20  # nobody watches the maps on the virtual clock
TRACES_AFTER_RESTART_S = 20.0
NO_EPOCH = -1  # these spikes are timed by the rig's clock, and have no sample numbers
ALARMS = ("access", "losing")


def build(setup: Setup) -> Node:
    return PatchNode(setup)


class PatchNode(Node):
    subscribes = INPUTS
    recalls = (*INPUTS, Spikes, PatchCell)
    tick_s = 0.1

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._feed = Feed(setup.experiment, setup.start_ns)
        self._recording = self._feed.recording
        self._announced: dict[str, PatchCell] = {}
        self._last_spike_ns: dict[str, int] = {}
        self._results: dict[str, CellResults] = {}
        # After a restart, a standing alarm is raised or cleared afresh.
        self._alarms: dict[str, str | None] = {} if setup.life else dict.fromkeys(ALARMS)
        self._traces_sent_s = self._reported_s = self._mapped_s = 0.0
        self._reports = 0

    def recall(self, message: Message) -> None:
        self._feed.start_ns = self._setup.start_ns  # which is not known when the node is built
        self._feed.take(message)
        if isinstance(message, PatchCell):
            self._announced[message.name] = message
        elif isinstance(message, Spikes) and message.epoch == NO_EPOCH:
            self._last_spike_ns[message.names[0]] = message.t_ns
        if self._recording.seen_s > self._reported_s + SAME_CELL_S / 2:
            self._reported_s = self._recording.seen_s
            self._settle_and_forget()

    def start(self, now_ns: int) -> Messages:
        self._feed.start_ns = self._setup.start_ns
        if self._setup.rig.ephys is None:
            text = "This patch experiment records no Vm. Add [ephys] and ephys.vm to the rig file."
            yield Alarm(now_ns, "patch.no_signal", text)

    def handle(self, message: Any, now_ns: int) -> Messages:
        self._feed.take(message)
        return ()

    def tick(self, now_ns: int) -> Messages:
        if self._recording.done_s > self._traces_sent_s:
            yield self._traces()
            yield from self._records()
        if self._recording.seen_s >= self._reported_s + REPORT_EVERY_S or not self._alarms:
            yield from self._report(now_ns)

    def stop(self, now_ns: int) -> Messages:
        self._feed.finish()
        return self._records()

    def _ns(self, t_s: Any) -> Any:
        return self._feed.start_ns + np.rint(t_s * 1e9).astype(np.int64)

    def _traces(self) -> PatchTraces:
        recording = self._recording
        since_s = max(self._traces_sent_s, recording.done_s - TRACES_AFTER_RESTART_S)
        self._traces_sent_s = recording.done_s
        start, stop = recording.vm_mv.index(since_s), recording.vm_mv.index(recording.done_s)
        theta = recording.vm_theta.read(start, stop)
        return PatchTraces(
            int(self._ns(since_s)),
            times_ns=self._ns(np.arange(start, stop) / TRACE_HZ),
            subthreshold_mv=recording.vm_mv.read(start, stop),
            slow_mv=recording.below_theta_mv.read(start, stop),
            theta_mv=theta.real.copy(),
            envelope_mv=np.abs(theta),
        )

    def _records(self) -> Iterator[Message]:
        """What the session does not hold yet of each cell, and of its spikes."""
        if self._setup.replay:  # which plays those that were recorded
            return
        for cell in self._recording.tracker.cells:
            news = PatchCell(
                int(self._ns(cell.break_in_s if cell.lost_s is None else cell.lost_s)),
                cell.name,
                int(self._ns(cell.start_s)),
                int(self._ns(cell.break_in_s)),
                None if cell.lost_s is None else int(self._ns(cell.lost_s)),
                cell.marked,
            )
            if news != self._announced.get(cell.name):
                self._announced[cell.name] = news
                yield news
            last_ns = self._last_spike_ns.get(cell.name, news.start_ns - 1_000_000)
            since_s = (last_ns + 1_000_000 - self._feed.start_ns) / 1e9
            spikes_s, _ = self._recording.spikes.between(since_s, cell.end_s)
            if count := len(spikes_s):
                times_ns = self._ns(spikes_s)
                self._last_spike_ns[cell.name] = int(times_ns[-1])
                unit, no_sample = np.zeros(count, np.int32), np.full(count, -1, np.int64)
                t_ns = int(times_ns[-1])
                yield Spikes(t_ns, (cell.name,), times_ns, unit, no_sample, t_ns, NO_EPOCH)

    def _report(self, now_ns: int) -> Iterator[Message]:
        self._reported_s = self._recording.seen_s
        self._settle_and_forget()
        cells = self._recording.tracker.cells
        results = self._newest_results(cells[-1]) if cells else None
        found = _alarm_texts(cells[-1], results) if results else {}
        for key in ALARMS:
            if (text := found.get(key)) != self._alarms.get(key, ""):
                self._alarms[key] = text
                yield Alarm(now_ns, f"patch.{key}", text or "", active=text is not None)
        if results:
            yield self._message(results, newest=True)
        if earlier := [self._results[c.name] for c in cells[:-1] if c.name in self._results]:
            self._reports += 1
            yield self._message(earlier[self._reports % len(earlier)])

    def _message(self, results: CellResults, *, newest: bool = False) -> PatchResults:
        t_ns, break_in_ns = self._ns(self._recording.seen_s), self._ns(results.break_in_s)
        return PatchResults(int(t_ns), results, int(break_in_ns), newest)

    def _newest_results(self, cell: Cell) -> CellResults:
        """Its health is always fresh, and the rest as often as there is time for."""
        seen_s, known = self._recording.seen_s, self._results.get(cell.name)
        wait_s = min(seen_s - cell.start_s, HISTORY_S) / REMAPS_PER_HISTORY
        if self._setup.virtual:
            wait_s = max(wait_s, REPORT_EVERY_S) * UNWATCHED_SLOWDOWN
        if known and cell.lost_s is not None and known.lost_s == cell.lost_s:
            return known
        same = known and (known.break_in_s, known.lost_s) == (cell.break_in_s, cell.lost_s)
        if known and same and seen_s < self._mapped_s + wait_s:
            health = cell_health(self._recording, cell, self._feed.settings)
            found = problems(cell, health, self._feed.settings.max_access_mohm)
            duration_s = seen_s - cell.break_in_s
            return replace(known, duration_s=duration_s, health=health, problems=found)
        return self._remap(cell)

    def _remap(self, cell: Cell) -> CellResults:
        results = self._feed.results(cell, HISTORY_S)
        self._mapped_s = self._recording.seen_s
        if self._recording.done_s >= cell.end_s or cell.lost_s is None:
            self._results[cell.name] = results
        return results

    def _settle_and_forget(self) -> None:
        """Make the last results of the cells that have ended, while their traces are still here."""
        for cell in self._recording.tracker.cells:
            known = self._results.get(cell.name)
            if cell.lost_s is not None and not (known and known.lost_s == cell.lost_s):
                self._remap(cell)
        self._recording.forget_before(self._recording.done_s - HISTORY_S - SAME_CELL_S)


def _alarm_texts(cell: Cell, results: CellResults) -> dict[str, str]:
    if cell.lost_s is None:
        return results.problems
    if cell.loss_marked:
        return {}
    held = clock_text(results.duration_s)
    return {"losing": f"The cell was lost after {held}: Vm is near 0 mV. Mark it as lost."}
