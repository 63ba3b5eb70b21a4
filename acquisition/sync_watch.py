"""Keeps the clocks locked: asks for quick pulses when they are not, and says what is wrong."""

from collections import deque

import numpy as np

from acquisition.sync import LiveClock
from acquisition.wire import TtlEdge

LOCK_WITHIN_S = 15.0
_KEPT_PULSES = 64
_BURST_EVERY_S = (5.0, 10.0)  # at first, and once the operator has been warned
_UNANSWERED = 3
_ANSWER_WITHIN_NS = 1_000_000_000


class SyncWatch:
    def __init__(self, line: int) -> None:
        self._line = line
        self._rig_pulses_ns: deque[int] = deque(maxlen=_KEPT_PULSES)
        self._edge_ns = self._burst_ns = self._since_ns = -(2**62)
        self._other_lines: set[int] = set()

    def begin(self, now_ns: int) -> None:
        """Data have begun to flow, or flow again."""
        self._since_ns = now_ns
        self._burst_ns = -(2**62)

    def rig_pulse(self, t_ns: int, clock: LiveClock | None) -> None:
        self._rig_pulses_ns.append(t_ns)
        if clock:
            clock.match(np.sort(self._rig_pulses_ns))

    def edge(self, edge: TtlEdge, clock: LiveClock, now_ns: int) -> bool:
        """Take any TTL edge. True if it is a sync pulse."""
        if edge.line != self._line:
            self._other_lines.add(edge.line)
        if edge.line != self._line or not edge.rising:
            return False
        self._edge_ns = now_ns
        clock.saw_pulse(edge.sample)
        clock.match(np.sort(self._rig_pulses_ns))
        return True

    def wants_burst(self, now_ns: int) -> bool:
        """Call while quick pulses would help. True when it is time to ask for more."""
        warned = now_ns - self._since_ns > LOCK_WITHIN_S * 1e9
        if now_ns - self._burst_ns < _BURST_EVERY_S[warned] * 1e9:
            return False
        self._burst_ns = now_ns
        return True

    def is_doubtful(self, clock: LiveClock, now_ns: int) -> bool:
        """Whether the lock is missing, or a pulse of ours has gone unseen since the last match."""
        return not clock.locked or self._unanswered(clock, now_ns) > 0

    def _unanswered(self, clock: LiveClock, now_ns: int) -> int:
        since_ns = max(clock.matched_ns, self._since_ns)
        return sum(since_ns < t_ns < now_ns - _ANSWER_WITHIN_NS for t_ns in self._rig_pulses_ns)

    def problem(self, clock: LiveClock, now_ns: int) -> str | None:
        if clock.locked and self._unanswered(clock, now_ns) < _UNANSWERED:
            return None
        if not clock.has_locked and now_ns - self._since_ns < (LOCK_WITHIN_S - 5) * 1e9:
            return None
        effect = "slowly drift" if clock.has_locked else "may be tens of ms late"
        line = f"TTL line {self._line}"
        if not self._rig_pulses_ns:
            return f"The Arduino reports no sync pulses for {line}: spike times {effect}."
        if self._edge_ns < self._rig_pulses_ns[-min(_UNANSWERED, len(self._rig_pulses_ns))]:
            others = ", ".join(map(str, sorted(self._other_lines)[:8]))
            hint = f" It does see pulses on line {others}." if others else ""
            return (
                f"Open Ephys sees no sync pulses on {line}: spike times {effect}. "
                f"Check the sync wire and ephys.sync_line.{hint}"
            )
        return (
            f"The pulses on Open Ephys's {line} do not match the Arduino's: spike times {effect}. "
            "Check that the sync wire, and nothing else, is on ephys.sync_line."
        )
