"""A session's folder: its name, its settings and its description."""

import os
import re
import shutil
from datetime import datetime
from importlib import metadata
from pathlib import Path

import msgspec

from hardware_configs.errors import InputError
from hardware_configs.experiment import Experiment
from hardware_configs.loader import to_toml
from hardware_configs.rig import Rig

FORMAT = 1
DESCRIPTION_FILE = "session.json"
_LEAST_FREE_MB = 100


class Description(msgspec.Struct, frozen=True):
    """The content of `session.json`. `started` is the wall clock at `start_ns`."""

    format: int
    software_version: str
    animal: str
    started: str
    start_ns: int
    virtual_clock: bool
    recording: tuple[str, ...] = ()


def software_version() -> str:
    try:
        return metadata.version("gridrig")
    except metadata.PackageNotFoundError:
        import tomllib

        project = Path(__file__).parents[2] / "pyproject.toml"
        return tomllib.loads(project.read_text())["project"]["version"]


def animal_folder(rig: Rig, animal: str) -> Path:
    """The folder of this animal's sessions. No name can lead outside `sessions_folder`."""
    return Path(rig.sessions_folder).expanduser() / _as_file_name(animal)


def choose_folder(
    out: Path | None, rig: Rig, experiment: Experiment, animal: str, now: datetime
) -> Path:
    """Where a new session will go, having checked that it can. Creates nothing."""
    if out is None:
        name = f"{now:%Y-%m-%d_%H-%M-%S}_{_as_file_name(experiment.name)}"
        out = animal_folder(rig, animal) / name
    out = out.expanduser().absolute()
    try:
        nearest = next(folder for folder in (out, *out.parents) if folder.exists())
        if nearest == out and (not out.is_dir() or any(out.iterdir())):
            raise InputError(f"{out} exists, and is never overwritten. Name a new folder in --out.")
    except OSError as error:
        raise InputError(f"{out}: {error.strerror}. Name another folder in --out.") from None
    if not nearest.is_dir() or not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"{out}: {nearest} is no folder that you may write to. Use --out.")
    if shutil.disk_usage(nearest).free < _LEAST_FREE_MB * 1e6:
        raise InputError(f"{out}: under {_LEAST_FREE_MB} MB is free. Make room, or use --out.")
    return out


def create(folder: Path, description: Description, rig: Rig, experiment: Experiment) -> None:
    """Write all that is known at the start, with a copy of each file that the settings name."""
    copies: dict[str, str] = {}

    def keep(_key: str, source: str) -> str:
        if source not in copies:
            copies[source] = f"files/{len(copies) + 1}-{Path(source).name}"
            (folder / "files").mkdir(exist_ok=True)
            shutil.copyfile(source, folder / copies[source])
        return copies[source]

    try:
        folder.mkdir(parents=True, exist_ok=True)
        # First, and exclusively: of two rigs racing for one folder, only one gets it.
        _write_new(folder / DESCRIPTION_FILE, msgspec.json.format(msgspec.json.encode(description)))
        _write_new(folder / "rig.toml", to_toml(rig, keep).encode())
        _write_new(folder / "experiment.toml", to_toml(experiment, keep).encode())
        sync_folder(folder.parent)
    except OSError as error:
        raise InputError(f"{error.filename or folder}: {error.strerror}. Use --out.") from None


def read_description(folder: Path) -> Description:
    path = folder / DESCRIPTION_FILE
    if not path.is_file():
        raise InputError(f"{folder}: not a session. Name the folder that holds {DESCRIPTION_FILE}.")
    try:
        fields = msgspec.json.decode(path.read_bytes(), type=dict)
        if fields.get("format", FORMAT) != FORMAT:
            raise InputError(
                f"{path}: format: this gridrig reads format {FORMAT}, not {fields['format']}. "
                "Upgrade gridrig."
            )
        return msgspec.convert(fields, Description)
    except (OSError, msgspec.MsgspecError) as error:
        raise InputError(f"{path}: cannot be read ({error}). Restore it from a copy.") from None


def sync_folder(folder: Path) -> None:
    """Make the names of new files survive a power cut."""
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _write_new(path: Path, content: bytes) -> None:
    with path.open("xb") as stream:
        stream.write(content)
        stream.flush()
        os.fsync(stream.fileno())


def _as_file_name(text: str) -> str:
    return re.sub(r"[^\w.+-]+", "_", text.strip()).lstrip(".-")[:60] or "_"
