"""Finds, reads and writes rig and experiment files."""

import difflib
import re
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import msgspec

from hardware_configs.checking import convert, tidy
from hardware_configs.errors import InputError
from hardware_configs.experiment import Experiment
from hardware_configs.rig import Rig
from hardware_configs.text import read_text

FORMAT = 1
Model = TypeVar("Model", Rig, Experiment)
_PRESETS = {Rig: Path(__file__).parent / "rigs", Experiment: Path(__file__).parent / "experiments"}


def load_rig(name: str | Path) -> Rig:
    """The rig preset or TOML file of this name."""
    return _load(name, Rig)


def load_experiment(name: str | Path) -> Experiment:
    """The experiment preset or TOML file of this name."""
    return _load(name, Experiment)


def presets(model: type[Model]) -> dict[str, Path]:
    """The files of the presets of a rig or an experiment, by name."""
    return dict(sorted((path.stem, path) for path in _PRESETS[model].glob("*.toml")))


def find(name: str | Path, model: type[Model], folder: Path = Path()) -> Path:
    """The file that `name` means: a file in `folder` if there is one, or else a preset."""
    known = presets(model)
    if path := _file_in(folder, name):
        return path
    if str(name).lower() in known:
        return known[str(name).lower()]
    near = difflib.get_close_matches(str(name), known, n=1)
    fix = f'Did you mean "{near[0]}"?' if near else f"The presets are: {', '.join(known)}."
    raise InputError(f"{name}: no such {model.__name__.lower()} file or preset. {fix}")


def to_toml(settings: Rig | Experiment, on_file: Callable[[str, str], str]) -> str:
    """Every setting, defaults included, with each file name passed through `on_file`."""
    import tomlkit

    table = _without_nones(msgspec.json.decode(msgspec.json.encode(settings)))
    return tomlkit.dumps(tidy(table, type(settings), settings.name, on_file))


def _file_in(folder: Path, name: str | Path) -> Path | None:
    try:
        path = folder / Path(name).expanduser()
        return path if path.is_file() else None
    except (OSError, RuntimeError):  # No file can have this name.
        return None


def _load(name: str | Path, model: type[Model]) -> Model:
    path = find(name, model)
    return convert(_read(path, model, ()), model, str(path))


def _read(path: Path, model: type[Model], including: tuple[Path, ...]) -> dict[str, Any]:
    """One file's table, laid over that of the file it is `based_on`."""
    if path.resolve() in including:
        raise InputError(f"{path}: based_on leads back to this file. Name another.")
    table = parse_toml(path)
    base = next((table.pop(key) for key in list(table) if key.lower() == "based_on"), None)

    def locate(key: str, name: str) -> str:
        if found := _file_in(path.parent, name):
            return str(found.resolve())
        missing = path.parent.absolute() / name
        raise InputError(f"{path}: {key}: there is no file {missing}. Correct the name.")

    table = {"name": path.stem} | tidy(table, model, str(path), locate)
    if base is None:
        return table
    try:
        base_path = find(str(base), model, path.parent)
    except InputError as error:
        raise InputError(f"{path}: based_on: {error}") from None
    return _overlay(_read(base_path, model, (*including, path.resolve())), table)


def parse_toml(path: Path) -> dict[str, Any]:
    """The table of a settings file of the present format, unchecked."""
    # No-break spaces come with text that was copied from a web page.
    text = read_text(path, limit_mb=1).replace("\xa0", " ")
    try:
        table = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError, ValueError) as error:
        fix = "Text needs straight quotes, and numbers a decimal point and no unit."
        at = re.search(r"line (\d+)", str(error))
        line = " in " + repr(text.split("\n")[int(at[1]) - 1].strip()[:60]) if at else ""
        raise InputError(f"{path}: not valid TOML: {error}{line}. {fix}") from None
    if not table:
        raise InputError(f"{path}: it holds no settings. `gridrig init DIR` writes examples.")
    if str(table.get("format", FORMAT)) != str(FORMAT):
        raise InputError(
            f"{path}: format: this gridrig reads format {FORMAT}, not {table['format']}. "
            "Upgrade gridrig."
        )
    return table


def _overlay(base: dict[str, Any], top: dict[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for key, value in top.items():
        both_tables = isinstance(value, dict) and isinstance(base.get(key), dict)
        merged[key] = _overlay(base[key], value) if both_tables else value
    return merged


def _without_nones(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_nones(item) for key, item in value.items() if item is not None}
    return [_without_nones(item) for item in value] if isinstance(value, list) else value
