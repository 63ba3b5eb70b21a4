"""The newest results for units and for patched cells."""

from collections.abc import Callable
from typing import Any

import numpy as np

from online_analysis.monitor.state.trace import Trace
from rig.runtime.messages.analysis import TimeCourse, UnitDetail, UnitList, UnitSummary
from rig.runtime.messages.ephys import Signal, UnitQuality
from rig.runtime.messages.patch import PatchCell, PatchResults, PatchTraces
from rig.runtime.messages.system import Operator

SPANS_S = (1, 2, 5, 10, 30, 60)
# How long the analysis may take to confirm a choice, before its own selection stands again.
_CHOICE_NS = 3_000_000_000


class Units:
    kinds = (UnitList, UnitSummary, UnitDetail, UnitQuality, TimeCourse, Operator)

    def __init__(self) -> None:
        self.names: tuple[str, ...] = ()
        self.selected: str | None = None
        self.block_name = ""
        self.is_track = False
        self.summaries: dict[str, UnitSummary] = {}
        self.qualities: dict[str, UnitQuality] = {}
        self.course: TimeCourse | None = None
        self._detail: UnitDetail | None = None
        self._chosen_until_ns = 0

    @property
    def detail(self) -> UnitDetail | None:
        """The selected unit's plots. Another unit's are never given in their place."""
        return self._detail if self._detail and self._detail.name == self.selected else None

    def take(self, message: Any) -> None:
        match message:
            case UnitList():
                self.names, self.block_name = message.names, message.block_name
                self.is_track = message.is_track
                self.summaries = {n: s for n, s in self.summaries.items() if n in message.names}
                if message.selected == self.selected or message.t_ns >= self._chosen_until_ns:
                    self.selected, self._chosen_until_ns = message.selected, 0
            case Operator(action="select_unit"):
                self.selected, self._chosen_until_ns = message.text, message.t_ns + _CHOICE_NS
            case UnitSummary():
                self.summaries[message.name] = message
            case UnitDetail():
                self._detail = message
                row = message.name, message.block, message.scores, message.plots.rate_map
                self.summaries[message.name] = UnitSummary(message.t_ns, *row)
            case UnitQuality():
                self.qualities[message.name] = message
            case TimeCourse():
                self.course = message


class Patch:
    kinds = (Signal, PatchTraces, PatchResults, PatchCell)

    def __init__(self, seconds: Callable[[Any], Any]) -> None:
        self._seconds = seconds
        bins_s = {"vm": 0.001, "current": 0.005, "lfp": 0.002, "slow": 0.01}
        self.traces = {k: Trace(bin_s=s, span_s=SPANS_S[-1] + 1) for k, s in bins_s.items()}
        self.cells: dict[str, PatchCell] = {}
        self.results: dict[str, PatchResults] = {}

    @property
    def newest(self) -> PatchCell | None:
        return max(self.cells.values(), key=lambda cell: cell.start_ns, default=None)

    def take(self, message: Any) -> None:
        match message:
            case Signal():
                offsets_s = np.arange(len(message.values)) / message.rate_hz
                t_s = self._seconds(message.t_ns) + offsets_s
                self.traces[message.kind].add(t_s, message.values)
            case PatchTraces():
                self.traces["slow"].add(self._seconds(message.times_ns), message.slow_mv)
            case PatchCell():
                self.cells[message.name] = message
            case PatchResults():
                self.results[message.cell.name] = message
