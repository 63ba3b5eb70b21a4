"""Finds an animal's last infusion in its other sessions, so that the clock outlasts a reboot."""

from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path

from hardware_configs.errors import InputError
from rig.runtime.node import Setup
from rig.session.folder import animal_folder, read_description
from rig.session.infusion_log import LOG_FILE, last_end, read_entries

_CARRIED_FOR = timedelta(hours=72)
# In the animal's folder: one line for each session with an infusion that was saved elsewhere.
_ELSEWHERE_FILE = "infusions-elsewhere.txt"


def earlier_infusion(setup: Setup, started: datetime) -> tuple[datetime, Path] | None:
    """When it ended, and its session. The logs are read afresh, so corrections carry over."""
    home = animal_folder(setup.rig, setup.animal)
    folders: set[Path] = set()
    for parent in (home, setup.folder.parent):
        with suppress(OSError):
            folders.update(log.parent for log in parent.glob(f"*/{LOG_FILE}"))
    with suppress(OSError):
        lines = (home / _ELSEWHERE_FILE).read_text("utf-8", "surrogateescape").splitlines()
        folders.update(Path(line) for line in lines if line)
    ends = []
    for folder in folders:
        with suppress(InputError, OSError, ValueError, TypeError):
            if read_description(folder).animal.casefold() != setup.animal.casefold():
                continue
            end = last_end(read_entries(folder))
            if end and end.kind == "end":
                ended = datetime.fromisoformat(end.wall_time)
                if started - _CARRIED_FOR < ended <= started:
                    ends.append((ended, folder))
    return max(ends, default=None)


def leave_trail(setup: Setup) -> None:
    """Let later sessions find this one, if it is not in its animal's folder."""
    home = animal_folder(setup.rig, setup.animal)
    if setup.animal != Setup.animal and home.resolve() != setup.folder.resolve().parent:
        home.mkdir(parents=True, exist_ok=True)
        with (home / _ELSEWHERE_FILE).open(
            "a", encoding="utf-8", errors="surrogateescape"
        ) as trail:
            trail.write(f"{setup.folder.resolve()}\n")
