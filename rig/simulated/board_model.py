"""The Uno and its sketch, modelled from docs/arduino.md with none of the driver's code.

`now_ns` is always true time. The model's own timer runs at its own rate, and wraps.
"""

from dataclasses import dataclass

_VERSION = bytes([1, 0])
_HOST_SILENCE_US = 400_000
_DONE, _CAPPED, _BUSY, _OVER_DUTY, _SKIPPED = range(5)


@dataclass
class _Output:
    name: str
    longest_us: int
    burst_us: int
    rest_ratio: int
    off_at_us: int | None = None
    rested_at_us: int = 0
    last_answer: bytes = b""


@dataclass
class _Input:
    bit: int
    hold_off_us: int
    pin_high: bool = False
    seen_high: bool = False
    held_until_us: int = 0


class BoardModel:
    """Append-only `sent` and `pin_changes` are for the caller to take and clear."""

    def __init__(self, now_ns: int, rate_error: float = 0.0, timer_start_us: int = 0) -> None:
        self.sent = bytearray()
        self.pin_changes: list[tuple[int, str, bool]] = []  # true time, output, level
        self._us_per_ns = (1 + rate_error) / 1000
        self._inputs = {
            "lick": _Input(8, 5000),
            "pump": _Input(9, 20_000),
            "photodiode": _Input(10, 1000),
        }
        self._boot(now_ns, timer_start_us)

    def _boot(self, now_ns: int, timer_start_us: int) -> None:
        self._booted_ns, self._timer_start_us = now_ns, timer_start_us
        self._now_us = self._heard_us = 0
        self._outputs = [
            _Output("valve", 500_000, 2_000_000, 4),
            _Output("puff_left", 500_000, 1_000_000, 10),
            _Output("puff_right", 500_000, 1_000_000, 10),
            _Output("tone", 5_000_000, 10_000_000, 2),
            _Output("ttl", 1_000_000, 2_000_000, 2),
            _Output("sync", 500_000, 2_000_000, 2),
        ]
        self._levels = 0
        for line in self._inputs.values():
            line.seen_high, line.held_until_us = line.pin_high, 0
            self._levels |= line.pin_high << line.bit
        self._opened = False
        self._change_count = self._bad_frames = 0
        self._unfinished = b""
        self._greet()

    def reset(self, now_ns: int) -> None:
        self.advance(now_ns)
        self._opened = False
        self._stop_outputs()
        self._boot(now_ns, 0)

    def advance(self, now_ns: int) -> None:
        until_us = max(self._now_us, int((now_ns - self._booted_ns) * self._us_per_ns))
        while (due_us := self._next_change_us()) is not None and due_us <= until_us:
            self._now_us = max(self._now_us, due_us)
            if self._now_us >= self._heard_us + _HOST_SILENCE_US:
                self._stop_outputs()
            for number, output in enumerate(self._outputs):
                if output.off_at_us is not None and output.off_at_us <= self._now_us:
                    self._switch(number, None)
            self._sample_inputs()
        self._now_us = until_us

    def set_input(self, name: str, high: bool, now_ns: int) -> None:
        self.advance(now_ns)
        self._inputs[name].pin_high = high
        self._sample_inputs()

    def receive(self, data: bytes, now_ns: int) -> None:
        self.advance(now_ns)
        *frames, self._unfinished = (self._unfinished[:32] + data).split(b"\0")
        for frame in filter(None, frames):
            if self._obey(_unframe(frame)):
                self._heard_us = self._now_us
            else:
                self._bad_frames += 1

    def _obey(self, command: bytes) -> bool:
        is_ping = len(command) == 10 and command[:1] == b"t"
        is_pulse = len(command) == 10 and command[:1] == b"p" and command[1] < len(self._outputs)
        if command in (b"o", b"x"):
            self._stop_outputs()
            for output in self._outputs:
                output.last_answer = b""
            self._opened = command == b"o"
            self._greet()
        elif not (is_ping or is_pulse):
            return False
        elif not self._opened:
            self._greet()
        elif is_ping:
            self._send(b"T" + command[1:2] + self._report() + _little(self._bad_frames, 1))
        else:
            self._pulse(command)
        return True

    def _pulse(self, command: bytes) -> None:
        number, output = command[1], self._outputs[command[1]]
        if output.last_answer[1:4] == command[1:4]:
            self._send(output.last_answer)
            return
        asked_us = int.from_bytes(command[4:8], "little")
        tone_hz = int.from_bytes(command[8:], "little")
        width_us = min(asked_us, output.longest_us)
        rested_at_us = max(output.rested_at_us, self._now_us) + width_us * output.rest_ratio
        if asked_us == 0 or (output.name == "tone" and not 200 <= tone_hz <= 40_000):
            result, width_us = _SKIPPED, 0
        elif output.off_at_us is not None:
            result, width_us = _BUSY, 0
        elif rested_at_us - self._now_us > output.burst_us * output.rest_ratio:
            result, width_us = _OVER_DUTY, 0
        else:
            result = _DONE if width_us == asked_us else _CAPPED
        output.last_answer = (
            b"A" + command[1:4] + bytes([result]) + self._stamp() + _little(width_us, 4)
        )
        self._send(output.last_answer)
        if width_us:
            output.rested_at_us = rested_at_us
            self._switch(number, self._now_us + width_us)

    def _next_change_us(self) -> int | None:
        due_us = [output.off_at_us for output in self._outputs if output.off_at_us is not None]
        if due_us:
            due_us.append(self._heard_us + _HOST_SILENCE_US)
        due_us += [i.held_until_us for i in self._inputs.values() if i.pin_high != i.seen_high]
        return min(due_us, default=None)

    def _sample_inputs(self) -> None:
        for line in self._inputs.values():
            if line.pin_high != line.seen_high and self._now_us >= line.held_until_us:
                line.seen_high = line.pin_high
                line.held_until_us = self._now_us + line.hold_off_us
                self._flip(line.bit)

    def _stop_outputs(self) -> None:
        for number, output in enumerate(self._outputs):
            if output.off_at_us is not None:
                self._switch(number, None)

    def _switch(self, number: int, off_at_us: int | None) -> None:
        output = self._outputs[number]
        output.off_at_us = off_at_us
        self.pin_changes.append((self._true_ns(self._now_us), output.name, off_at_us is not None))
        self._flip(number)

    def _flip(self, bit: int) -> None:
        self._levels ^= 1 << bit
        self._change_count += 1
        if self._opened:
            self._send(b"C" + self._report())

    def _true_ns(self, board_us: int) -> int:
        return self._booted_ns + round(board_us / self._us_per_ns)

    def _stamp(self) -> bytes:
        return _little((self._timer_start_us + self._now_us) // 4 * 4, 4)  # micros() steps by 4

    def _report(self) -> bytes:
        return _little(self._change_count, 1) + _little(self._levels, 2) + self._stamp()

    def _greet(self) -> None:
        self._send(b"G" + _VERSION + bytes([self._opened]))

    def _send(self, message: bytes) -> None:
        runs = (message + _crc(message)).split(b"\0")
        self.sent += b"\0" + b"".join(bytes([len(run) + 1]) + run for run in runs) + b"\0"


def _little(value: int, size: int) -> bytes:
    return (value % 256**size).to_bytes(size, "little")


def _crc(message: bytes) -> bytes:
    """CRC-16/CCITT-FALSE, a byte at a time."""
    crc = 0xFFFF
    for byte in message:
        x = crc >> 8 ^ byte
        x ^= x >> 4
        crc = (crc << 8 ^ x << 12 ^ x << 5 ^ x) & 0xFFFF
    return _little(crc, 2)


def _unframe(frame: bytes) -> bytes:
    """The command in a frame, or nothing if it is damaged."""
    runs = []
    while frame:
        if frame[0] > len(frame):
            return b""
        runs.append(frame[1 : frame[0]])
        frame = frame[frame[0] :]
    decoded = b"\0".join(runs)
    return decoded[:-2] if _crc(decoded[:-2]) == decoded[-2:] else b""
