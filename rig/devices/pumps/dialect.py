"""What every pump can be asked. Each request is a dialogue: a generator that yields a command and
is sent its reply, so that it reads in order and yet never blocks."""

import math
from collections.abc import Generator
from typing import Literal, NamedTuple, Protocol, TypeVar

T = TypeVar("T")
State = Literal["infusing", "stopped", "stalled", "reset", "other"]


class Reply(NamedTuple):
    status: str
    text: str


Dialogue = Generator[str, Reply, T]


class Reading(NamedTuple):
    """`other` is any motion but infusing. `delivered_ul` is the pump's own counter."""

    state: State
    delivered_ul: float


class PumpError(Exception):
    """What went wrong, in words that follow the pump's name."""


class Dialect(Protocol):
    usual_baud: int

    def encode(self, command: str) -> bytes: ...

    def decode(self, received: bytes, is_quiet: bool) -> Reply | None:
        """The reply, once it is whole. `is_quiet` if nothing more has come for a while."""

    def identify(self) -> Dialogue[str]: ...

    def read(self) -> Dialogue[Reading]: ...

    def set_up(self, diameter_mm: float) -> Dialogue[None]:
        """Ready a pump at rest for a new infusion, with its counter at zero."""

    def aim(self, rate_ul_min: float, total_ul: float, delivered_ul: float) -> Dialogue[None]:
        """Set it to stop by itself when its counter reaches `total_ul`, and read that back."""

    def run(self) -> Dialogue[None]: ...

    def stop(self) -> Dialogue[None]: ...


def verify(setting: str, found: float, wanted: float, unit: str) -> None:
    # A target of zero would mean "for ever".
    if not (found > 0 and math.isclose(found, wanted, rel_tol=0.005, abs_tol=0.00051)):
        raise PumpError(f"has a {setting} of {found:g} {unit} after being set to {wanted:g}.")


def unexpected(command: str, reply: Reply) -> PumpError:
    return PumpError(f"answered {command!r} with {reply.text[:40]!r}. Check its kind and baud.")
