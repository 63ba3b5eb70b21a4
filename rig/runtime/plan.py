"""What a session is to run: its settings and its list of processes."""

import importlib
import os
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Literal

import msgspec

from hardware_configs.experiment import Experiment
from hardware_configs.rig import Rig
from rig.runtime.bus import GUEST
from rig.runtime.node import Node, Replay, Setup
from rig.runtime.wires import Wires

SUPERVISOR = "supervisor"
RECORDER = "recorder"
# The name under which the recorder subscribes to all that it writes.
RECORDER_FILE = "recorder-file"


class ProcessSpec(msgspec.Struct, frozen=True):
    """One process, whose `module` has a `build(setup)` that returns its node."""

    name: str
    module: str
    # Lower numbers stop first, so that later ones take in their last messages.
    stop_order: int = 0
    priority: Literal["realtime", "normal", "low"] = "normal"
    frozen_after_s: float = 5.0
    # If it cannot be brought back, the session ends.
    essential: bool = False
    # Simulated devices are built before the drivers that open them.
    is_device: bool = False
    needs_devices: bool = False
    # Whether it also runs on the virtual clock.
    virtual: bool = True

    def builder(self) -> Callable[[Setup], Node]:
        return importlib.import_module(self.module).build


class Plan(msgspec.Struct, frozen=True):
    """Everything that a process needs to know. It is kept in the session's private folder."""

    rig: Rig
    experiment: Experiment
    processes: tuple[ProcessSpec, ...]
    folder: str
    private_folder: str
    rig_file: str = ""
    animal: str = "simulated"
    headless: bool = True
    recording: tuple[str, ...] = ()
    replay: Replay | None = None

    def senders(self) -> list[str]:
        return [SUPERVISOR, GUEST, *(process.name for process in self.processes)]

    def listeners(self, sender: str) -> set[str]:
        """Who must have subscribed before `sender` may publish."""
        names = {SUPERVISOR, *(process.name for process in self.processes)}
        return (names | {RECORDER_FILE} if RECORDER in names else names) - {sender}

    def setup(self, wires: Wires) -> Setup:
        return Setup(
            rig=self.rig,
            experiment=self.experiment,
            wires=wires,
            folder=Path(self.folder),
            animal=self.animal,
            seed=self.experiment.seed or 0,
            headless=self.headless,
            recording=tuple(map(Path, self.recording)),
            private_folder=Path(self.private_folder),
            processes=tuple(process.name for process in self.processes),
            replay=self.replay,
        )

    def save(self) -> None:
        Path(self.private_folder, "plan").write_bytes(msgspec.msgpack.encode(self))

    @staticmethod
    def load(private_folder: Path) -> "Plan":
        return msgspec.msgpack.decode((private_folder / "plan").read_bytes(), type=Plan)


def runtime_folder() -> Path:
    """Where private folders go. A socket's path must fit in 107 bytes, so it must be short."""
    preferred = Path(os.environ.get("XDG_RUNTIME_DIR") or tempfile.gettempdir())
    usable = len(os.fsencode(preferred)) <= 64 and os.access(preferred, os.W_OK)
    return preferred if usable else Path("/tmp")


@contextmanager
def private_folder() -> Iterator[Path]:
    """A folder for a session's sockets, which only this user can enter."""
    folder = Path(tempfile.mkdtemp(prefix="gridrig-", dir=runtime_folder()))
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)
