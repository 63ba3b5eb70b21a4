"""The life of one process, from the supervisor's first word to its exit."""

import faulthandler
import gc
import os
import select
import shutil
import signal
import socket
import sys
import threading
import time
import traceback
from contextlib import closing, suppress
from pathlib import Path
from typing import TypeVar

from hardware_configs.errors import InputError
from rig.runtime import priority
from rig.runtime.host import Host
from rig.runtime.lifeline import Build, Built, Failed, Lifeline, Ready, Start, Stop
from rig.runtime.plan import Plan
from rig.runtime.wires import DeviceError, Wires

T = TypeVar("T")
_ORPHAN_LIMIT_S = 2.5


class _CalledOff(Exception):
    """The session was stopped before this process had joined it."""


def live(plan: Plan, name: str, life: int, lifeline: Lifeline) -> None:
    spec = next(process for process in plan.processes if process.name == name)
    if spec.priority == "low":
        priority.step_back()
    build = spec.builder()
    setup = plan.setup(Wires())
    setup.life, setup.checkpoint = life, _expect(lifeline, Build).checkpoint
    with closing(build(setup)) as node:
        lifeline.send(Built())
        # Only now, lest slow imports hold up a loop that is already running.
        with priority.becoming_realtime(spec.priority == "realtime" and plan.rig.realtime):
            host = Host(node, plan, name, life, lifeline)
        with closing(host):
            signal.signal(signal.SIGTERM, lambda *_: setattr(host, "stopping", True))
            _await_listeners(host, plan, name, lifeline, first_life=life == 0)
            lifeline.send(Ready())
            start = _expect(lifeline, Start)
            setup.start_ns, setup.started = start.start_ns, start.started
            _log_into(setup.folder)
            if life:
                host.catch_up()
            # What exists by now lives for ever; scanning it would only pause the loop.
            gc.freeze()
            host.run(time.monotonic_ns() if life else start.start_ns)


def _await_listeners(
    host: Host, plan: Plan, name: str, lifeline: Lifeline, *, first_life: bool
) -> None:
    """Publish nothing until the others, the recorder above all, are sure to hear it."""
    listeners = plan.listeners(name)
    if not first_life:
        host.publisher.wait_for(listeners, timeout_s=0.3)
        return
    while host.publisher.wait_for(listeners, timeout_s=0.05):
        if any(isinstance(note, Stop) for note in lifeline.notes()) or lifeline.is_cut:
            raise _CalledOff


def _expect(lifeline: Lifeline, kind: type[T]) -> T:
    while not lifeline.is_cut:
        select.select([lifeline], [], [])
        for note in lifeline.notes():
            if isinstance(note, kind):
                return note
            raise _CalledOff
    raise _CalledOff


def _log_into(folder: Path) -> None:
    with suppress(OSError), (folder / "log.txt").open("ab") as log:
        os.dup2(log.fileno(), 1)
        os.dup2(log.fileno(), 2)


def _die_with_supervisor(lifeline: Lifeline) -> None:
    """An orphan stops in order by itself. This ends one that is too busy to notice."""
    hang_up = select.poll()
    hang_up.register(lifeline, select.POLLHUP)
    hang_up.poll()
    time.sleep(_ORPHAN_LIMIT_S)
    os._exit(1)


def main(private_folder: str, name: str, life: str, descriptor: str) -> int:
    faulthandler.enable()  # A crash in a library then leaves its place in the session's log.
    lifeline = Lifeline(socket.socket(fileno=int(descriptor)))
    threading.Thread(target=_die_with_supervisor, args=(lifeline,), daemon=True).start()
    plan = Plan.load(Path(private_folder))
    try:
        live(plan, name, int(life), lifeline)
    except _CalledOff:
        return 0
    except InputError as error:
        place = f"{plan.rig_file}: " if isinstance(error, DeviceError) else ""
        lifeline.send(Failed(f"{place}{error}"))
        return 1
    except Exception as error:
        traceback.print_exc()
        lifeline.send(Failed(f"The {name} process failed: {error!r}"[:2000]))
        return 1
    finally:
        if lifeline.is_cut:
            shutil.rmtree(private_folder, ignore_errors=True)
    return 0


if __name__ == "__main__":
    status = main(*sys.argv[1:])
    sys.stdout.flush()
    sys.stderr.flush()
    # Everything is closed. Skip the interpreter's teardown, in which Qt and OpenGL can hang.
    os._exit(status)
