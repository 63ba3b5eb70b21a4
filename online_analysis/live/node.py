"""The analysis process. The selected unit comes first, then the table, then the shuffle tests."""

import math
from collections import deque
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from online_analysis.live.background import Background
from online_analysis.live.course import time_course
from online_analysis.live.history import INPUTS, History
from online_analysis.live.tally import Tally
from online_analysis.spatial.cell import Totals
from online_analysis.spatial.scores import picture_of, plots_of, scores_of
from rig.recordings.model import natural_order
from rig.runtime.messages.analysis import Picture, Scores, UnitDetail, UnitList, UnitSummary
from rig.runtime.messages.base import Message
from rig.runtime.messages.patch import PatchCell
from rig.runtime.messages.system import Operator
from rig.runtime.node import Messages, Node, Setup

DETAIL_S, LIST_S = 0.19, 1.0
# A longer table is gone through less often, or it would leave no time for the shuffle tests.
TABLE_S_PER_UNIT, TABLE_S = 0.035, (1.5, 3.5)
# Counted from a tick's start. They leave time to read messages, and some for the monitor.
TABLE_BUDGET_NS, BACKGROUND_BUDGET_NS, LEAST_BACKGROUND_NS = 70_000_000, 50_000_000, 10_000_000
DRAWN_S, MAX_DRAWN_SPIKES = 1200.0, 10_000


class LiveAnalysis(Node):
    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._selected: str | None = None
        self._patched: set[str] = set()
        self._tallies: dict[int, Tally] = {}
        self._waiting: deque[str] = deque()
        self._due_ns: dict[str, int] = {}
        if setup.rig.ephys:  # or there will be no units, and no use for the path
            self.subscribes = self.recalls = (*INPUTS, Operator)

    # Not before the first message, since the session's start is not known when the node is built.
    @cached_property
    def _history(self) -> History:
        return History(self._setup.experiment, self._setup.start_ns)

    @cached_property
    def _background(self) -> Background:
        return Background(self._history)

    def recall(self, message: Message) -> None:
        if isinstance(message, Operator) and message.action == "select_unit":
            self._selected = message.text
            self._due_ns.clear()
        elif isinstance(message, PatchCell) and message.name not in self._patched:
            self._patched.add(message.name)
            self._selected = message.name
        self._history.take(message)

    def handle(self, message: Message, now_ns: int) -> Messages:
        self.recall(message)
        return ()

    def tick(self, now_ns: int) -> Messages:
        history, clock = self._history, self._setup.clock
        began_ns = clock()
        history.settle()
        names = tuple(history.trains)
        block = max(history.blocks or [min(history.plans, default=0)])
        selected = self._selected if self._selected in names else self._suggest(block)
        has_maps = bool(history.blocks)
        if selected and has_maps and self._is_due("detail", DETAIL_S, now_ns):
            yield self._detail(block, selected, now_ns)
        if self._is_due("list", LIST_S, now_ns):
            yield from self._overview(block, names, selected, now_ns)
            self._background.find_work()
        table_s = float(np.clip(TABLE_S_PER_UNIT * len(names), *TABLE_S))
        if has_maps and not self._waiting and self._is_due("table", table_s, now_ns):
            self._waiting.extend(names)
        while self._waiting:
            name = self._waiting.popleft()
            yield UnitSummary(now_ns, name, block, *self._refresh(block, name)[1:])
            if clock() > began_ns + TABLE_BUDGET_NS:
                break
        until_ns = max(began_ns + BACKGROUND_BUDGET_NS, clock() + LEAST_BACKGROUND_NS)
        self._background.work(selected, lambda: clock() < until_ns)

    def _suggest(self, block: int) -> str | None:
        """Until the operator chooses: the first unit, and then the first that clearly passes."""
        for name in self._history.trains if self._selected is None else ():
            test = self._background.tests(block, name).map
            if test.passed and test.observed > np.nanmax(test.shuffled):
                self._selected = name
                return name
        return next(iter(self._history.trains), None)

    def _is_due(self, what: str, period_s: float, now_ns: int) -> bool:
        if now_ns < self._due_ns.get(what, now_ns):
            return False
        self._due_ns[what] = now_ns + round(period_s * 1e9)
        return True

    def _overview(
        self, block: int, names: tuple[str, ...], selected: str | None, now_ns: int
    ) -> Iterator[Message]:
        experiment, ephys = self._setup.experiment, self._setup.rig.ephys
        is_track = experiment.world_of(block).shape == "track"
        yield UnitList(
            now_ns,
            tuple(sorted(names, key=natural_order)),
            selected,
            block,
            experiment.blocks[block].name,
            is_track,
        )
        if selected and ephys:
            yield time_course(
                self._history, self._background, selected, ephys.is_hippocampal, now_ns
            )

    def _refresh(self, block: int, unit: str) -> tuple[Totals, Scores, Picture]:
        history = self._history
        if block not in self._tallies:
            self._tallies = {block: Tally(history.plans[block].binning)}
        span = history.spans.of(unit)
        path = history.path(block).between(*span)
        totals = self._tallies[block].totals(unit, history.trains[unit], path, span)
        scores = scores_of(totals, self._background.tests(block, unit), history.settings)
        picture = picture_of(totals.rate_map)
        if len(path):
            self._background.state(block).of(unit).shown = scores, picture
        return totals, scores, picture

    def _detail(self, block: int, unit: str, now_ns: int) -> UnitDetail:
        totals, scores, _ = self._refresh(block, unit)
        path = self._history.path(block).between(*self._history.spans.of(unit))
        train_s = self._history.trains[unit].times_s
        if len(path):
            path = path.between(path.end_s[-1] - DRAWN_S, math.inf)
            train_s = train_s[slice(*np.searchsorted(train_s, [path.start_s[0], path.end_s[-1]]))]
        tests = self._background.tests(block, unit)
        plots = plots_of(totals, tests, path, train_s[-MAX_DRAWN_SPIKES:])
        return UnitDetail(now_ns, unit, block, scores, plots)


def build(setup: Setup) -> Node:
    return LiveAnalysis(setup)
