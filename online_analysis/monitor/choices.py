"""What was chosen in the start dialog before, kept between runs."""

import os
from contextlib import suppress
from pathlib import Path

import msgspec

_FORMAT = 1
_KEPT = 12


class Choices(msgspec.Struct):
    """The newest comes first in each list."""

    format: int = _FORMAT
    animals: list[str] = []
    experiments: list[str] = []
    rigs: list[str] = []


def load_choices() -> Choices:
    """They only save typing, so a file that cannot be read counts as none."""
    try:
        return msgspec.json.decode(_path().read_bytes(), type=Choices)
    except (OSError, ValueError, msgspec.MsgspecError):
        return Choices()


def remember(animal: str, experiment: str, rig: str) -> None:
    choices, path = load_choices(), _path()
    if choices.format != _FORMAT:
        return
    lists = choices.animals, choices.experiments, choices.rigs
    for earlier, newest in zip(lists, (animal, experiment, rig), strict=True):
        earlier[:] = list(dict.fromkeys([newest, *earlier]))[:_KEPT]
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = path.with_suffix(f".{os.getpid()}")
        draft.write_bytes(msgspec.json.format(msgspec.json.encode(choices)))
        draft.replace(path)


def _path() -> Path:
    home = os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state"
    return Path(home, "gridrig", "choices.json")
