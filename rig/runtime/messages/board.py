"""Messages to and from the Arduino."""

from typing import Literal

from rig.runtime.messages.base import Message

Output = Literal["valve", "puff_left", "puff_right", "tone", "ttl"]
Input = Literal["lick", "pump", "photodiode"]


class Actuate(Message):
    """Give one pulse. A repeated `id` is not carried out again.

    The valve takes `volume_ul`, the others `duration_ms`. `cause_ns` is the time of what set it
    off: a mouse report, or a spike's arrival.
    """

    id: str
    output: Output
    duration_ms: float = 0.0
    volume_ul: float = 0.0
    frequency_hz: int = 0
    cause: str = ""
    cause_ns: int = 0


class Actuated(Message):
    """What became of an `Actuate`. If it was `done`, `t_ns` is when the pin rose.

    `written_ns` is when the command went onto the wire, or 0 if it never did. `duration_ms` and
    `volume_ul` are what was given; for an `unknown` one, what may have been.
    """

    id: str
    output: Output
    status: Literal["done", "refused", "unknown"]
    duration_ms: float
    volume_ul: float
    written_ns: int
    board_us: int


class InputEdge(Message):
    """An input pin changed, by the board's own stamp. For `lick`, `high` is always contact."""

    input: Input
    high: bool
    board_us: int


class SyncPulse(Message):
    """The LED and the sync line rose."""

    board_us: int


class SyncBurst(Message):
    """Asks for a few quick sync pulses, so that a clock can lock soon."""


class BoardState(Message):
    """The link to the board, once a second. The counts run from the process's start.

    `clock_error_ppm` is how fast the board's timer runs. `missed_edges` were never reported: the
    next report gave their levels, late.
    """

    connected: bool
    firmware: str
    round_trip_ms: float
    clock_error_ppm: float
    clock_uncertainty_ms: float
    bad_frames: int
    repeats: int
    missed_edges: int
