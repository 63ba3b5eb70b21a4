"""Whoever turns the ball and reads the balance."""

import os
import select
import sys
import termios
from typing import Literal, NamedTuple, Protocol

from hardware_configs.errors import InputError

# How the ball moves when the animal runs forward, steps to its left, and turns to its left.
Axis = Literal["pitch", "roll", "yaw"]
DIRECTIONS: dict[Axis, str] = {
    "pitch": "as in running forward (the top moves towards the tail)",
    "roll": "sideways (the top moves to the animal's right)",
    "yaw": "like a top (clockwise, seen from above)",
}
_LONGEST_LINE = 200


class Request(NamedTuple):
    """`text` is for a person, and the rest says the same to a simulated one."""

    text: str
    action: Literal["get_ready", "turn", "spin", "tare", "weigh"] = "get_ready"
    axis: Axis = "pitch"
    turns: int = 0


class Person(Protocol):
    @property
    def present(self) -> bool:
        """Whether anyone can be expected to act on a request."""

    def ask(self, request: Request) -> None: ...

    def answer(self) -> str | None:
        """The line that was typed since, or None so far. It never blocks."""


def expect_consent(answer: str) -> None:
    if answer.lower() not in ("", "y", "yes"):
        raise InputError("Stopped, since that was not a plain Enter. Nothing was changed.")


class Keyboard:
    """The person at the terminal. Requests go to stderr, to leave stdout to the results."""

    def __init__(self) -> None:
        self._typed = bytearray()

    @property
    def present(self) -> bool:
        return os.isatty(0)

    def ask(self, request: Request) -> None:
        if self.present:
            # An Enter pressed twice must not answer the next request, which may open the valve.
            termios.tcflush(0, termios.TCIFLUSH)
        print(request.text, file=sys.stderr, flush=True)

    def answer(self) -> str | None:
        while select.select([0], [], [], 0)[0]:
            byte = os.read(0, 1)
            if byte == b"\n" or (self._typed and not byte):
                line, self._typed = self._typed, bytearray()
                return line.decode(errors="replace").strip()
            if not byte or len(self._typed) > _LONGEST_LINE:
                raise InputError("No answer came, and nothing was changed. Run this in a terminal.")
            self._typed += byte
        return None
