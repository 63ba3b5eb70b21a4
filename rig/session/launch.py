"""Runs a planned session into its folder, on the real clock or a virtual one."""

import os
import time
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from secrets import randbits

from msgspec.structs import replace

from hardware_configs.errors import InputError
from hardware_configs.experiment import Experiment
from hardware_configs.rig import Rig
from rig.runtime.messages.base import Message
from rig.runtime.messages.system import Ended, Finish
from rig.runtime.plan import SUPERVISOR, Plan, ProcessSpec, private_folder
from rig.runtime.supervisor import Supervisor, stopping_on_signals
from rig.runtime.virtual import VirtualRig
from rig.runtime.wires import MemoryWires
from rig.session import folder
from rig.session.status import StatusLine
from rig.session.writer import LogWriter, next_data_file

# Any instant would do. A fixed one makes a seed give the same session.
_VIRTUAL_START_NS = 1_000_000_000_000
_FLUSH_S = 0.25


@dataclass
class Request:
    """What the user asked for. With no `animal`, it is a simulated one."""

    experiment: str
    rig: str
    animal: str | None
    seconds: float | None
    out: Path | None
    seed: int | None = None
    headless: bool = False
    recording: tuple[Path, ...] = ()
    # How long to run if nothing else would end the session.
    open_ended_s: float | None = None
    # If set, the session runs on a virtual clock, whose wall clock starts here.
    virtual_start: datetime | None = None


def launch(
    request: Request,
    rig: Rig,
    experiment: Experiment,
    processes: Sequence[ProcessSpec],
    plug: Callable[[Rig, Path], Rig],
) -> tuple[Path, Ended]:
    """Run a session. `plug` gives the rig this run's private addresses, which are not saved."""
    seed = next(seed for seed in (request.seed, experiment.seed, randbits(32)) if seed is not None)
    experiment, animal = replace(experiment, seed=seed), request.animal or "simulated"
    seconds, virtual_start = request.seconds, request.virtual_start
    if seconds is None and experiment.is_open_ended() and not request.recording:
        seconds = request.open_ended_s
    out = folder.choose_folder(
        request.out, rig, experiment, animal, virtual_start or datetime.now()
    )
    specs = tuple(spec for spec in processes if spec.virtual or not virtual_start)
    files = tuple(str(file.absolute()) for file in request.recording)

    def create(start_ns: int, started: str) -> None:
        description = folder.Description(
            folder.FORMAT, folder.software_version(), animal, started, start_ns,
            virtual_start is not None, tuple(file.name for file in request.recording),
        )  # fmt: skip
        folder.create(out, description, rig, experiment)

    with private_folder() as private:
        plan = Plan(
            plug(rig, private), experiment, specs, str(out), str(private), request.rig, animal,
            request.headless, files,
        )  # fmt: skip
        if virtual_start:
            return out, _run_virtual(plan, create, seconds, virtual_start)
        return out, Supervisor(plan, StatusLine(plan)).run(create, seconds)


def _run_virtual(
    plan: Plan, create: Callable[[int, str], None], seconds: float | None, started: datetime
) -> Ended:
    setup = plan.setup(MemoryWires())
    setup.start_ns, setup.started = _VIRTUAL_START_NS, started.astimezone().isoformat()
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
        virtual.add(SUPERVISOR, StatusLine(plan))
        create(setup.start_ns, setup.started)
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
