"""What `gridrig check` says about one item."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

Status = Literal["pass", "warn", "fail", "skip"]


@dataclass(frozen=True)
class Finding:
    """`warn` still lets a session run; `skip` was not tried. Only a `pass` may lack a fix."""

    name: str
    status: Status
    message: str
    fix: str = ""


class Listening(NamedTuple):
    """What came from Open Ephys. Edges are counted by TTL line; None if it was not streaming."""

    findings: list[Finding]
    rising_edges: dict[int, int] | None


def failure(name: str, error: Exception | str) -> Finding:
    """From an error whose first sentence is the problem, and whose others are the fix."""
    problem, stop, fix = str(error).partition(". ")
    return Finding(name, "fail", problem + stop.strip(), fix or "Correct it in the rig file.")
