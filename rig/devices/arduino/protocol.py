"""The bytes on the Arduino's serial line. docs/arduino.md has the tables."""

import struct
from binascii import crc_hqx
from enum import IntEnum
from typing import NamedTuple

from cobs import cobs

BAUD = 500_000
MAJOR_VERSION = 1
LONGEST_VALVE_MS = 500

# Each name's bit in `levels`; an output's bit is also its number in a command.
OUTPUTS = {"valve": 0, "puff_left": 1, "puff_right": 2, "tone": 3, "ttl": 4, "sync": 5}
INPUTS = {"lick": 8, "pump": 9, "photodiode": 10}


class Result(IntEnum):
    DONE = 0
    CAPPED = 1
    BUSY = 2
    OVER_DUTY = 3
    SKIPPED = 4


class Greeting(NamedTuple):
    major: int
    minor: int
    opened: bool


class Acknowledgement(NamedTuple):
    output: int
    number: int
    result: int
    at_us: int
    width_us: int


class Change(NamedTuple):
    change_count: int
    levels: int
    at_us: int


class Pong(NamedTuple):
    number: int
    change_count: int
    levels: int
    at_us: int
    bad_frames: int


Reply = Greeting | Acknowledgement | Change | Pong

_LAYOUTS: dict[bytes, tuple[type[Reply], struct.Struct]] = {
    b"G": (Greeting, struct.Struct("<xBB?")),
    b"A": (Acknowledgement, struct.Struct("<xBHBII")),
    b"C": (Change, struct.Struct("<xBHI")),
    b"T": (Pong, struct.Struct("<xBBHIB")),
}
_LONGEST_FRAME = 20


def _checksum(message: bytes) -> bytes:
    return crc_hqx(message, 0xFFFF).to_bytes(2, "little")


def frame(message: bytes) -> bytes:
    # The leading zero cuts off any noise that came before.
    return b"\0" + bytes(cobs.encode(message + _checksum(message))) + b"\0"


OPEN = frame(b"o")
CLOSE = frame(b"x")


def ping(number: int) -> bytes:
    """Padded to the length of its answer, so that both take equally long on the wire."""
    return frame(struct.pack("<cB8x", b"t", number))


def pulse(output: int, number: int, width_us: float, tone_hz: int = 0) -> bytes:
    """A width or pitch that makes no sense is sent as zero, which the board refuses."""
    width_us = round(width_us) if 0 < width_us < 2**32 - 1 else 0
    tone_hz = tone_hz if 0 < tone_hz < 2**16 else 0
    return frame(struct.pack("<cBHIH", b"p", output, number, width_us, tone_hz))


class Decoder:
    """Turns a stream, however it is cut up or damaged, into the replies that arrived whole."""

    def __init__(self) -> None:
        self.bad_frames = 0
        self._unfinished = b""

    def feed(self, data: bytes) -> list[Reply]:
        *frames, rest = (self._unfinished + data).split(b"\0")
        self._unfinished = rest[:_LONGEST_FRAME]
        replies = [_decode(encoded) for encoded in frames if encoded]
        self.bad_frames += replies.count(None)
        return [reply for reply in replies if reply is not None]


def _decode(encoded: bytes) -> Reply | None:
    try:
        decoded = cobs.decode(encoded)
        message, checksum = decoded[:-2], decoded[-2:]
        reply_type, layout = _LAYOUTS[message[:1]]
        return reply_type(*layout.unpack(message)) if checksum == _checksum(message) else None
    except (cobs.DecodeError, KeyError, struct.error):
        return None
