"""Joins a running session as the bus's guest."""

import fcntl
import os
import socket
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import msgspec

from hardware_configs.errors import InputError
from online_analysis.monitor.node import Monitor
from rig.runtime import priority
from rig.runtime.bus import GUEST
from rig.runtime.host import Host
from rig.runtime.plan import SUPERVISOR, Plan, runtime_folder
from rig.runtime.supervisor import stopping_on_signals
from rig.runtime.wires import Wires
from rig.session.folder import DESCRIPTION_FILE, read_description


def find_running(session: Path | None) -> Plan:
    """The plan of this user's one running session, or of the one in this folder."""
    plans = [
        plan
        for plan in _plans()
        if session is None or Path(plan.folder).resolve() == session.expanduser().resolve()
        if Path(plan.folder, DESCRIPTION_FILE).is_file() and _is_running(plan)
    ]
    if len(plans) > 1:
        folders = ", ".join(plan.folder for plan in plans)
        raise InputError(f"Several sessions are running. Name one of them: {folders}")
    if not plans:
        problem = f"{session}: it is not running." if session else "No session of yours is running."
        raise InputError(f"{problem} `gridrig replay SESSION` shows one that has ended.")
    return plans[0]


def attach(plan: Plan) -> str:
    """Show the session until the window is closed or the session ends. Says which it was."""
    description, setup = read_description(Path(plan.folder)), plan.setup(Wires())
    setup.start_ns, setup.started, setup.headless = description.start_ns, description.started, False
    priority.step_back()
    with (
        _guest_seat(Path(plan.private_folder)) as life,
        closing(Monitor(setup, attached=True)) as node,
        closing(Host(node, plan, GUEST, life, None)) as host,
    ):
        window, system = node.window, node.state.system
        assert window
        host.publisher.wait_for(plan.listeners(GUEST), timeout_s=1.0)
        host.catch_up()
        with stopping_on_signals(lambda _: setattr(host, "stopping", True)):
            host.run(time.monotonic_ns(), goes_on=lambda: window.isVisible() and not system.ended)
    if system.ended:
        return f"{system.ended.reason} The session is in {plan.folder}"
    return "The session goes on." if _is_running(plan) else "The session is no longer running."


def _plans() -> Iterator[Plan]:
    # A login over ssh may not have the same runtime folder as the desktop.
    for parent in {runtime_folder(), Path(f"/run/user/{os.getuid()}")}:
        for folder in sorted(parent.glob("gridrig-*")):
            with suppress(OSError, msgspec.MsgspecError):
                if folder.lstat().st_uid == os.getuid():
                    yield Plan.load(folder)


def _is_running(plan: Plan) -> bool:
    """A rig that was killed outright leaves its folder behind, but nobody listening."""
    with socket.socket(socket.AF_UNIX) as probe:
        probe.settimeout(1.0)
        return probe.connect_ex(f"{plan.private_folder}/{SUPERVISOR}.bus") == 0


@contextmanager
def _guest_seat(private_folder: Path) -> Iterator[int]:
    """The bus has one guest's socket. Each guest takes a new life, as a restarted process does."""
    with (private_folder / "guests").open("ab", buffering=0) as tally:
        try:
            fcntl.flock(tally, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(
                "A window is already attached to that session. Close it first."
            ) from None
        tally.write(b"|")
        yield tally.tell()
