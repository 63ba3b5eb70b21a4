"""What is asked of the board, and what it reports. Times are on the rig's clock."""

from typing import Literal, NamedTuple

Outcome = Literal["done", "capped", "busy", "over_duty", "not_sent", "unconfirmed"]


class Pulse(NamedTuple):
    output: str
    width_ms: float
    asked_ns: int
    tone_hz: int = 0
    tag: object = None  # the caller's own, handed back in the answer


class Answer(NamedTuple):
    """What became of a pulse. If it was given, the times are those of its rising edge."""

    pulse: Pulse
    outcome: Outcome
    t_ns: int
    written_ns: int = 0
    board_us: int = 0
    width_ms: float = 0.0


class Edge(NamedTuple):
    line: str
    high: bool
    t_ns: int
    board_us: int


class Connected(NamedTuple):
    version: str
    high_inputs: tuple[str, ...]


class Lost(NamedTuple):
    reason: str


Event = Answer | Edge | Connected | Lost
