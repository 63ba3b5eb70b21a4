"""A node is the logic of one process: messages in, messages out, and the time passed in.

The same node runs as a real process (`process.py`) or beside all the others on a virtual clock
(`virtual.py`). It never sleeps or blocks once it has been built.
"""

import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hardware_configs.experiment import Experiment
from hardware_configs.rig import Rig
from rig.runtime.messages.base import Message
from rig.runtime.wires import Wires

Messages = Iterable[Message]


@dataclass(frozen=True)
class Replay:
    """A recorded session that is being played in place of the devices."""

    folder: str
    speed: float


@dataclass
class Setup:
    """What a process's `build(setup)` is given.

    `build` opens devices, and raises InputError if it cannot; the runtime puts the rig file's name
    in front of a DeviceError. The session's `folder` exists, and `start_ns` holds, only from
    `Node.start` on. Simulated devices are built before their drivers.
    """

    rig: Rig
    experiment: Experiment
    wires: Wires
    folder: Path
    animal: str = "simulated"
    seed: int = 0
    virtual: bool = False
    headless: bool = True
    # Files of a real recording for the simulated animal and cells to play back.
    recording: tuple[Path, ...] = ()
    # The rig's clock, real or virtual, for stamps that must be fresher than `now_ns`.
    clock: Callable[[], int] = time.monotonic_ns
    start_ns: int = 0
    # The wall clock at `start_ns`, in ISO 8601 with its time zone.
    started: str = ""
    # How many times this process has been restarted, and the last `Checkpoint` that it sent.
    life: int = 0
    checkpoint: bytes | None = None
    # Where the bus's sockets are, and the names of all the session's processes.
    private_folder: Path = Path()
    processes: tuple[str, ...] = ()
    replay: Replay | None = None


# A played-back recording's first sample falls this long after the session's start.
RECORDING_DELAY_S = 2.0


class Node:
    """Override what you need. Each method returns or yields the messages to publish.

    A node does not hear its own messages. On the virtual clock, time moves in steps of 10 ms.
    """

    subscribes: tuple[type[Message], ...] = ()
    # After a restart, `recall` gets the session's recorded messages of these kinds.
    recalls: tuple[type[Message], ...] = ()
    tick_s: float = 0.1

    def recall(self, message: Message) -> None:
        """Catch up on one recorded message. This precedes `start`; `handle` will not repeat it."""

    def start(self, now_ns: int) -> Messages:
        """The session has begun, or this process has rejoined it."""
        return ()

    def handle(self, message: Any, now_ns: int) -> Messages:
        """A message of a kind in `subscribes` has come."""
        return ()

    def sources(self) -> Iterable[Any]:
        """The open wires (anything with `fileno`) or ZeroMQ sockets whose input calls `poll`."""
        return ()

    def poll(self, now_ns: int) -> Messages:
        """A source may have input. On the virtual clock this is called at every step."""
        return ()

    def tick(self, now_ns: int) -> Messages:
        """Called every `tick_s`. Missed ticks are not made up."""
        return ()

    def stop(self, now_ns: int) -> Messages:
        """The session is ending: leave outputs safe and hand over what is held. May wait 1 s."""
        return ()

    def close(self) -> None:
        """Release devices. Called last, even if the session never began."""
