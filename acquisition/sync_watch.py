"""Keeps the clocks locked: asks for quick pulses when they are not, and says what is wrong."""

from collections import deque

import numpy as np

from acquisition.sync import LiveClock
from acquisition.wire import TtlEdge

_WARN_AFTER_S = 8.0
_KEPT_PULSES = 64
_BURST_EVERY_S = 3.0
_BURST_WHEN_WARNED_S = 8.0
_UNANSWERED = 3
_INVERTED_AFTER = 5  # pulses in a row that are longer than the pause before them
_ANSWER_WITHIN_NS = 1_000_000_000
_NEVER_NS = -(2**62)


class SyncWatch:
    def __init__(self, line: int) -> None:
        self._line = line
        self._rig_pulses_ns: deque[int] = deque(maxlen=_KEPT_PULSES)
        self._edge_ns = self._burst_ns = self._since_ns = _NEVER_NS
        self._other_lines: set[int] = set()
        self._has_news = False
        self._rose_sample = self._fell_sample = self._mostly_high = 0

    def begin(self, now_ns: int) -> None:
        """Data have begun to flow, or flow again."""
        self._since_ns = now_ns

    def rig_pulse(self, t_ns: int) -> None:
        self._rig_pulses_ns.append(t_ns)
        self._has_news = True

    def edge(self, edge: TtlEdge, clock: LiveClock, now_ns: int) -> None:
        if edge.line != self._line:
            self._other_lines.add(edge.line)
        elif edge.rising:
            self._edge_ns, self._has_news = now_ns, True
            clock.saw_pulse(edge.sample)
            self._rose_sample = edge.sample
        else:
            high, low = edge.sample - self._rose_sample, self._rose_sample - self._fell_sample
            self._mostly_high = self._mostly_high + 1 if high > low > 0 else 0
            self._fell_sample = edge.sample

    def match(self, clock: LiveClock) -> None:
        """Called at each tick, not each edge, so that a noisy line costs little."""
        if self._has_news:
            self._has_news = False
            clock.match(np.sort(self._rig_pulses_ns))

    def is_doubtful(self, clock: LiveClock, now_ns: int) -> bool:
        """Whether quick pulses would help."""
        return not clock.locked or clock.is_overstretched(now_ns) or self._unanswered(clock) > 0

    def may_burst(self, now_ns: int, *, warned: bool) -> bool:
        if now_ns - self._burst_ns < (_BURST_WHEN_WARNED_S if warned else _BURST_EVERY_S) * 1e9:
            return False
        self._burst_ns = now_ns
        return True

    def _unanswered(self, clock: LiveClock) -> int:
        """Our pulses since the last match, up to where the stream should have shown them."""
        since_ns = max(clock.matched_ns, self._since_ns)
        until_ns = clock.heard_ns - _ANSWER_WITHIN_NS
        if not self._rig_pulses_ns or self._rig_pulses_ns[-1] <= since_ns:
            return 0
        return sum(since_ns < t_ns < until_ns for t_ns in self._rig_pulses_ns)

    def problem(self, clock: LiveClock, now_ns: int) -> str | None:
        if self._mostly_high >= _INVERTED_AFTER and clock.has_locked:
            return (
                f"The sync signal on Open Ephys's TTL line {self._line} is inverted: spike times "
                "are early by a pulse's length. Wire it directly, or sort offline after `align`."
            )
        unanswered = self._unanswered(clock)
        if clock.has_locked and unanswered < _UNANSWERED:
            return None
        if not clock.has_locked and clock.heard_ns - self._since_ns < _WARN_AFTER_S * 1e9:
            return None
        effect = "slowly drift" if clock.has_locked else "may be tens of ms late"
        line = f"TTL line {self._line}"
        if not unanswered:
            return f"The Arduino reports no sync pulses for {line}: spike times {effect}."
        if now_ns - self._edge_ns > _ANSWER_WITHIN_NS and (
            self._edge_ns < self._rig_pulses_ns[-min(_UNANSWERED, unanswered)]
        ):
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
