"""Runs the bench's session beside the floor."""

import sys
from collections.abc import Callable
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

from hardware_configs.loader import load_rig
from rig.bench.floor import floor_chain
from rig.bench.timings import timings
from rig.runtime.plan import private_folder
from rig.session.launch import Request
from rig.session.reader import Session

_EXPERIMENT = Path(__file__).with_name("bench.toml")


def measure(
    record: Callable[[Request], None], rig: str, seconds: float, asked_ns: int
) -> dict[str, Any]:
    """`record` runs a session, and `asked_ns` is when the command was given."""
    with private_folder() as scratch:
        realtime, out = load_rig(rig).realtime, scratch / "session"
        with floor_chain(scratch, realtime=realtime) as floor, redirect_stdout(sys.stderr):
            record(Request(str(_EXPERIMENT), rig, None, seconds, out, headless=True))
        return timings(Session(out), floor, asked_ns)
