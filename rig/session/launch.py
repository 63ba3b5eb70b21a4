"""Runs a planned session into its folder, on the real clock or a virtual one."""

import os
import time
from contextlib import closing
from datetime import datetime
from pathlib import Path

from hardware_configs.errors import InputError
from hardware_configs.rig import Rig
from rig.runtime.messages.base import Message
from rig.runtime.messages.system import Ended, Finish
from rig.runtime.node import Node
from rig.runtime.plan import SUPERVISOR, Plan
from rig.runtime.supervisor import Supervisor, stopping_on_signals
from rig.runtime.virtual import VirtualRig
from rig.runtime.wires import MemoryWires
from rig.session import folder
from rig.session.writer import LogWriter, next_data_file

# Any instant would do. A fixed one makes a seed give the same session.
_VIRTUAL_START_NS = 1_000_000_000_000
_FLUSH_S = 0.25


def run_real(plan: Plan, rig: Rig, seconds: float | None, observer: Node) -> Ended:
    """`rig` is saved with the session; the plan's own has this run's private addresses."""

    def create(start_ns: int, started: str) -> None:
        _create_folder(plan, rig, start_ns, started, virtual=False)

    return Supervisor(plan, observer).run(create, seconds)


def run_virtual(plan: Plan, rig: Rig, seconds: float | None, observer: Node) -> Ended:
    setup = plan.setup(MemoryWires())
    setup.start_ns, setup.started = _VIRTUAL_START_NS, datetime.now().astimezone().isoformat()
    log: LogWriter

    def record(sender: str, message: Message) -> None:
        if message.recorded:
            log.add(sender, message, virtual.now_ns)

    def interrupt(reason: str) -> None:
        virtual.finish = Finish(virtual.now_ns, reason)

    with closing(VirtualRig(setup, record)) as virtual, stopping_on_signals(interrupt):
        devices_first = sorted(plan.processes, key=lambda spec: not spec.is_device)
        nodes = {spec.name: spec.builder()(setup) for spec in devices_first}
        for spec in plan.processes:
            virtual.add(spec.name, nodes[spec.name])
        virtual.add(SUPERVISOR, observer)
        _create_folder(plan, rig, setup.start_ns, setup.started, virtual=True)
        path = next_data_file(setup.folder)
        try:
            with path.open("xb") as file:
                log = LogWriter(file)
                ended = _run_to_the_end(virtual, log, seconds)
                virtual.publish(SUPERVISOR, [ended])
                in_order = sorted(plan.processes, key=lambda spec: spec.stop_order)
                virtual.stop([*(spec.name for spec in in_order), SUPERVISOR])
                log.finish()
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}. What was written still opens.") from None
    return ended


def _run_to_the_end(virtual: VirtualRig, log: LogWriter, seconds: float | None) -> Ended:
    left_s, flushed = seconds or float("inf"), time.monotonic()
    virtual.start()
    while left_s > 0 and not virtual.finish:
        virtual.run(min(1.0, left_s))
        left_s -= 1.0
        if time.monotonic() > flushed + _FLUSH_S:
            log.flush()
            flushed = time.monotonic()
    finish = virtual.finish or Finish(virtual.now_ns, "The set time was reached.")
    return Ended(virtual.now_ns, finish.reason, finish.failed)


def _create_folder(plan: Plan, rig: Rig, start_ns: int, started: str, *, virtual: bool) -> None:
    recording = tuple(Path(file).name for file in plan.recording)
    description = folder.Description(
        folder.FORMAT, folder.software_version(), plan.animal, started, start_ns, virtual, recording
    )
    folder.create(Path(plan.folder), description, rig, plan.experiment)
