"""Messages to and from the Arduino."""

from typing import Literal

from rig.runtime.messages.base import Message

Output = Literal["valve", "puff_left", "puff_right", "tone", "ttl"]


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

    `written_ns` is when the command went onto the wire.
    """

    id: str
    output: Output
    status: Literal["done", "refused", "unknown"]
    duration_ms: float
    volume_ul: float
    written_ns: int
    board_us: int


class InputEdge(Message):
    """An input pin changed, by the board's own stamp."""

    input: Literal["lick", "pump", "photodiode"]
    high: bool
    board_us: int


class SyncPulse(Message):
    """The LED and the sync line rose."""

    board_us: int


class SyncBurst(Message):
    """Asks for a few quick sync pulses, so that a clock can lock soon."""
