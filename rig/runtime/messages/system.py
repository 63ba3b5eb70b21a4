"""Messages about the rig itself, and from its operator."""

from typing import Literal

from rig.runtime.messages.base import Message

OperatorAction = Literal[
    "reward", "puff", "pause", "resume", "note", "next_block", "stop",
    "new_cell", "cell_lost", "select_unit", "relearn_units",
]  # fmt: skip


class Operator(Message):
    """The operator asked for something. `text` is a note, or the name of a unit."""

    action: OperatorAction
    text: str = ""


class Alarm(Message):
    """A problem in words, with its fix. It stands until the same `key` comes with `active` off."""

    key: str
    text: str
    level: Literal["warning", "alarm"] = "alarm"
    active: bool = True


class Marker(Message):
    """A line of text for Open Ephys's own recording."""

    text: str


class Finish(Message):
    """Asks for the session to end in order."""

    reason: str
    failed: bool = False


class Ended(Message):
    """The session ran until `t_ns`."""

    reason: str
    failed: bool = False


class Heartbeat(Message):
    """A process's own account. `sent` counts by topic, so a loss at a stream's end shows too."""

    process: str
    life: int
    sent: dict[str, int]
    missed: int
    cpu_share: float
    memory_mb: float
    realtime: bool


class Health(Message):
    """The supervisor's view of every process."""

    states: dict[str, Literal["running", "restarting", "failed"]]
    restarts: dict[str, int]


class Restart(Message):
    """A process died or froze, and is being started again."""

    process: str
    cause: str


class RecorderState(Message):
    """How the recorder is doing."""

    written_mb: float
    free_gb: float
    lost_messages: int
    behind_s: float


class Checkpoint(Message):
    """State that the supervisor keeps, and hands back as `Setup.checkpoint` after a restart.

    It leaves before the messages that follow it, so put it ahead of anything that must not repeat.
    """

    recorded = False

    state: bytes
