"""The conversation with the board, without any I/O: greeting, pings, and pulses given once.

Each output has one command in flight at a time, repeated until it is answered. The board remembers
its last answer for each output, so a repeat never gives a second pulse. A board that was reset
refuses everything until it is opened again, and by then the commands in flight have been dropped.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field

from rig.devices.arduino import protocol
from rig.devices.arduino.clock import BoardClock
from rig.devices.arduino.events import Answer, Connected, Edge, Event, Lost, Outcome, Pulse
from rig.devices.arduino.protocol import INPUTS, OUTPUTS, Result

_MS = 1_000_000
_REPEAT_NS = 20 * _MS
_PING_NS = 100 * _MS  # the board drops its outputs after 400 ms without a word
_FIRST_PINGS, _FIRST_PING_NS = 50, 8 * _MS  # at every tick, to fit the clock quickly
_SILENCE_NS = 1000 * _MS
# A late drop of water is still a reward; a late stimulus is a different stimulus.
_PATIENCE_NS = dict.fromkeys(OUTPUTS, 100 * _MS) | {"valve": 1000 * _MS, "ttl": _REPEAT_NS}

_OUTCOMES: dict[int, Outcome] = {
    Result.DONE: "done",
    Result.CAPPED: "capped",
    Result.BUSY: "busy",
    Result.OVER_DUTY: "over_duty",
    Result.SKIPPED: "not_sent",
}


@dataclass
class _Queue:
    """One output's pulses. Once written, the first is in flight under `number`."""

    pulses: deque[Pulse] = field(default_factory=deque)
    number: int = 0
    written_ns: int | None = None
    repeat_ns: int = 0

    def take(self) -> tuple[Pulse, int]:
        written_ns, self.written_ns = self.written_ns, None
        return self.pulses.popleft(), written_ns or 0


class Link:
    def __init__(self, write: Callable[[bytes], object], clock: Callable[[], int]) -> None:
        self._write, self._rig_clock = write, clock
        self._decoder = protocol.Decoder()
        self._queues = {output: _Queue() for output in OUTPUTS.values()}
        self.version = ""  # as in the last greeting, even of a firmware that we cannot use
        self.missed_changes = self.repeats = self._frames_board_refused = 0
        self._ping_number = 0
        self._forget_board()

    def _forget_board(self) -> None:
        self.connected = self._opened = False
        self.clock = BoardClock()
        self.round_trip_ns = 0
        self._pings_ns: dict[int, int] = {}  # unanswered, oldest first
        self._pongs = self._next_ping_ns = self._levels = self._change_count = 0
        self._board_bad_frames = 0

    @property
    def clock_settled(self) -> bool:
        return self._pongs >= _FIRST_PINGS

    @property
    def bad_frames(self) -> int:
        """Damaged frames, in both directions."""
        return self._decoder.bad_frames + self._frames_board_refused

    def pulse(self, pulse: Pulse, now_ns: int) -> None:
        """Exactly one `Answer` will follow. Without a board, the pulse waits a moment for one."""
        queue = self._queues[OUTPUTS[pulse.output]]
        queue.pulses.append(pulse)
        if self.connected and len(queue.pulses) == 1:
            self._send(queue, now_ns)

    def tick(self, now_ns: int) -> list[Event]:
        """Call every 10 ms or sooner."""
        events: list[Event] = []
        for queue in self._queues.values():
            if not queue.pulses:
                continue
            if not self.connected:
                while queue.pulses and _is_late(queue.pulses[0], now_ns):
                    events.append(Answer(queue.pulses.popleft(), "not_sent", now_ns))
            elif queue.written_ns is None or now_ns >= queue.repeat_ns:
                self.repeats += queue.written_ns is not None
                self._send(queue, now_ns)
        if now_ns < self._next_ping_ns:
            return events
        # Pings are counted as well as timed, lest our own stall be taken for the board's.
        unanswered_ns = list(self._pings_ns.values())
        if len(unanswered_ns) >= 10 and now_ns - unanswered_ns[0] >= _SILENCE_NS:
            return events + self.lose("it stopped answering", now_ns)
        self._ping(now_ns)
        return events

    def receive(self, data: bytes, now_ns: int) -> list[Event]:
        """`now_ns` must have been read after the bytes were."""
        events: list[Event] = []
        for reply in self._decoder.feed(data):
            match reply:
                case protocol.Greeting():
                    events += self._on_greeting(reply, now_ns)
                case protocol.Pong() if reply.number in self._pings_ns:
                    events += self._on_pong(reply, now_ns)
                case protocol.Acknowledgement() if self.connected:
                    events += self._on_acknowledgement(reply, now_ns)
                case protocol.Change() if self.connected:
                    events += self._on_levels(reply, expected_changes=1)
        return events

    def lose(self, reason: str, now_ns: int) -> list[Event]:
        """Start again from the greeting. A pulse that was in flight is never sent again."""
        events: list[Event] = [Lost(reason)] if self.connected else []
        for queue in self._queues.values():
            if queue.written_ns is not None:
                pulse, written_ns = queue.take()
                events.append(Answer(pulse, "unconfirmed", now_ns, written_ns))
        self._forget_board()
        return events

    def close(self, now_ns: int) -> list[Event]:
        """All outputs off at once. Answers the pulses that are left."""
        self._write(protocol.CLOSE)
        self.connected = False
        events = self.lose("it was closed", now_ns)
        for queue in self._queues.values():
            events += [Answer(pulse, "not_sent", now_ns) for pulse in queue.pulses]
            queue.pulses.clear()
        return events

    def _ping(self, now_ns: int) -> None:
        hurry = self._opened and not self.clock_settled
        self._next_ping_ns = now_ns + (_FIRST_PING_NS if hurry else _PING_NS)
        if self._opened:
            self._ping_number = (self._ping_number + 1) % 256
            self._pings_ns[self._ping_number] = self._rig_clock()
        self._write(protocol.ping(self._ping_number) if self._opened else protocol.OPEN)

    def _send(self, queue: _Queue, now_ns: int) -> None:
        pulse = queue.pulses[0]
        # The board's microseconds are up to 0.5 % off, and a dose should not be.
        width_us = pulse.width_ms * _MS / self.clock.ns_per_us
        if _is_late(pulse, now_ns):
            width_us = 0  # gives nothing, but still learns whether an earlier copy did
        self._write(protocol.pulse(OUTPUTS[pulse.output], queue.number, width_us, pulse.tone_hz))
        if queue.written_ns is None:
            queue.written_ns = self._rig_clock()
        queue.repeat_ns = now_ns + _REPEAT_NS

    def _on_greeting(self, greeting: protocol.Greeting, now_ns: int) -> list[Event]:
        self.version = f"{greeting.major}.{greeting.minor}"
        if greeting.major != protocol.MAJOR_VERSION or greeting.opened == self._opened:
            return []
        if not greeting.opened:
            return self.lose("it was reset", now_ns)
        self._opened = True
        self._ping(now_ns)
        return []

    def _on_pong(self, pong: protocol.Pong, now_ns: int) -> list[Event]:
        sent_ns = self._pings_ns[pong.number]
        self._pings_ns = {number: t for number, t in self._pings_ns.items() if t > sent_ns}
        self.clock.add_round_trip(sent_ns, pong.at_us, now_ns)
        self.round_trip_ns = now_ns - sent_ns
        self._pongs += 1
        newly_refused = (pong.bad_frames - self._board_bad_frames) % 256
        self._board_bad_frames = pong.bad_frames
        if self.connected:
            self._frames_board_refused += newly_refused
            return self._on_levels(pong, expected_changes=0)
        self.connected = True
        self._levels, self._change_count = pong.levels, pong.change_count
        high = tuple(line for line, bit in INPUTS.items() if pong.levels >> bit & 1)
        return [Connected(self.version, high)]

    def _on_levels(
        self, report: protocol.Change | protocol.Pong, expected_changes: int
    ) -> list[Event]:
        """Every report has all the levels, so after a lost one an edge is late, not missing."""
        self.missed_changes += (report.change_count - self._change_count - expected_changes) % 256
        changed = report.levels ^ self._levels
        self._levels, self._change_count = report.levels, report.change_count
        if not changed:
            return []
        board_us = self.clock.unwrap(report.at_us)
        return [
            Edge(line, bool(report.levels >> bit & 1), self.clock.to_rig_ns(board_us), board_us)
            for line, bit in (OUTPUTS | INPUTS).items()
            if changed >> bit & 1
        ]

    def _on_acknowledgement(self, ack: protocol.Acknowledgement, now_ns: int) -> list[Event]:
        queue = self._queues.get(ack.output)
        if queue is None or queue.written_ns is None or ack.number != queue.number:
            return []
        queue.number = (queue.number + 1) % 2**16
        if ack.result == Result.BUSY and ack.output == OUTPUTS["valve"]:
            return []  # asked anew at the next repeat: one reward waits for another
        pulse, written_ns = queue.take()
        if queue.pulses:
            self._send(queue, now_ns)
        board_us = self.clock.unwrap(ack.at_us)
        outcome = _OUTCOMES.get(ack.result, "unconfirmed")
        width_ms = ack.width_us * self.clock.ns_per_us / _MS
        t_ns = max(self.clock.to_rig_ns(board_us), pulse.asked_ns)  # a young clock is rough
        return [Answer(pulse, outcome, t_ns, written_ns, board_us, width_ms)]


def _is_late(pulse: Pulse, now_ns: int) -> bool:
    return now_ns - pulse.asked_ns >= _PATIENCE_NS[pulse.output]
