"""When each unit could be heard, so that the time before and after does not count as silence."""

import math

from rig.runtime.messages.ephys import SortingModel
from rig.runtime.messages.patch import PatchCell

Span = tuple[float, float]
ALWAYS: Span = (-math.inf, math.inf)


class Spans:
    """A patched cell lasts until it is lost, and a sorted unit while the sorter knows its shape."""

    def __init__(self, start_ns: int) -> None:
        self._start_ns = start_ns
        self._spans: dict[str, Span] = {}
        self._sorted: dict[str, set[str]] = {}

    def of(self, unit: str) -> Span:
        return self._spans.get(unit, ALWAYS)

    def take(self, message: PatchCell | SortingModel) -> None:
        if isinstance(message, PatchCell):
            lost_s = math.inf if message.lost_ns is None else self._seconds(message.lost_ns)
            self._spans[message.name] = self._seconds(message.start_ns), lost_s
            return
        units = {f"{message.electrode}-{cluster}" for cluster in message.clusters}
        # The first model is also applied to all that it was learnt from.
        before, now_s = self._sorted.get(message.electrode, units), self._seconds(message.t_ns)
        self._sorted[message.electrode] = units
        self._spans |= dict.fromkeys(units - before, (now_s, math.inf))
        self._spans |= {unit: (self.of(unit)[0], now_s) for unit in before - units}

    def _seconds(self, t_ns: int) -> float:
        return (t_ns - self._start_ns) / 1e9
