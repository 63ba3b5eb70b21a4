"""Writes a calibration into a rig file, and leaves every other byte of it as it was."""

import difflib
import functools
import os
import re
import shutil
import tempfile
import tomllib
from collections.abc import Mapping, MutableMapping
from datetime import date
from pathlib import Path
from typing import Any

import msgspec
import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import InlineTable

from hardware_configs.checking import convert
from hardware_configs.errors import InputError
from hardware_configs.loader import find, load_rig, presets
from hardware_configs.rig import Rig
from hardware_configs.text import read_text

_SIMULATED = " (simulated)"
_ENCODINGS = ("utf-8", "cp1252", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be")
_BYTE_ORDER_MARK = "\ufeff"


def dated(*, simulated: bool) -> str:
    """The value for a `calibrated` key. One from a simulated part never passes for a real one."""
    return date.today().isoformat() + (_SIMULATED if simulated else "")


def is_measured(calibrated: str) -> bool:
    """Whether a `calibrated` key tells of a calibration of the real part."""
    return bool(calibrated) and not calibrated.endswith(_SIMULATED)


def writable_rig_file(rig_name: str | Path) -> Path | None:
    """Where results will go; None for a preset. Ask before measuring, so as not to waste it."""
    path = find(rig_name, Rig).resolve()
    if path in {preset.resolve() for preset in presets(Rig).values()}:
        return None
    for place in (path, path.parent):
        if not os.access(place, os.W_OK) or not place.stat().st_mode & 0o222:
            raise InputError(f"{place} is read-only. Make it writable, or calibrate a copy.")
    return path


def save_calibration(rig_name: str | Path, values: Mapping[str, Any]) -> str:
    """Set keys such as `arduino.valve.dead_ms`: all or none. Returns what to tell the user."""
    listing = "".join(f"\n  {key} = {tomlkit.item(v).as_string()}" for key, v in values.items())
    try:
        _check_allowed(load_rig(rig_name), values, str(rig_name))
        path = writable_rig_file(rig_name)
        if path is None:
            return (
                f"Not saved, since {rig_name} is a preset. "
                f"`gridrig init DIR` writes a rig file of your own.{listing}"
            )
        _replace(path, _edited(path, values))
    except (InputError, OSError) as error:
        problem = f"{rig_name}: {error.strerror}." if isinstance(error, OSError) else error
        raise InputError(f"{problem} The file is unchanged. The result was:{listing}") from None
    return f"Saved in {rig_name}:{listing}"


def _check_allowed(rig: Rig, values: Mapping[str, Any], source: str) -> None:
    table = msgspec.to_builtins(rig)
    _set(table, values)
    # Through JSON, where a number that is not finite turns into a null and is refused.
    convert(msgspec.json.decode(msgspec.json.encode(table)), Rig, source)


def _edited(path: Path, values: Mapping[str, Any]) -> bytes:
    text = read_text(path)
    expected = tomllib.loads(text)
    _set(expected, values)
    try:
        new_text = functools.reduce(_with_value, values.items(), text)
        faithful = tomllib.loads(new_text) == expected
    except (TOMLKitError, ValueError):
        faithful = False
    if not faithful:
        raise InputError(f"{path}: its tables are laid out in a way that cannot be edited safely.")
    return _saved_like(path.read_bytes(), text, new_text)


def _with_value(text: str, setting: tuple[str, Any]) -> str:
    document = tomlkit.parse(text)
    _set(document, dict([setting]))
    old, new = text.split("\n"), document.as_string().split("\n")
    at = next((n for n, (a, b) in enumerate(zip(old, new, strict=False)) if a != b), len(old))
    added = new[at : at + len(new) - len(old)]
    if not added or [*old[:at], *added, *old[at:]] != new:
        return "\n".join(new)
    # tomlkit adds lines below the comment that introduces the next table. Move them above it.
    while at and old[at - 1].strip()[:1] in ("", "#"):
        at -= 1
    added = [line for line in added if line.strip()]
    gap = [""] if added[0].startswith("[") else []
    return "\n".join([*old[:at], *gap, *added, *old[at:]])


def _set(root: MutableMapping[str, Any], values: Mapping[str, Any]) -> None:
    for dotted, value in values.items():
        *tables, key = dotted.split(".")
        table = root
        for name in tables:
            name = _as_typed(name, table)
            if table.get(name) is None:
                table[name] = tomlkit.inline_table() if isinstance(table, InlineTable) else {}
            table = table[name]
        table[_as_typed(key, table)] = value


def _as_typed(key: str, table: Mapping[str, Any]) -> str:
    """The file's own spelling of a key, which the loader forgives."""
    plain = str.maketrans("-µμ", "_uu")
    return next((typed for typed in table if typed.strip().lower().translate(plain) == key), key)


def _saved_like(original: bytes, text: str, new_text: str) -> bytes:
    """`new_text` in the encoding and line ends of `original`, which reads as `text`."""
    for encoding in _ENCODINGS:
        raw = original.decode(encoding, errors="replace")
        mark = _BYTE_ORDER_MARK if raw.startswith(_BYTE_ORDER_MARK) else ""
        parts = re.split(r"(\r\n|\r|\n)", raw.removeprefix(mark))
        lines, ends = parts[::2], parts[1::2]
        if "\n".join(lines) == text:
            break
    else:
        raise InputError("The rig file was changed while it was being read.")
    new_lines = new_text.split("\n")
    usual_end = max(("\n", "\r\n", "\r"), key=ends.count)
    new_ends = [usual_end] * (len(new_lines) - 1) + [""]
    matcher = difflib.SequenceMatcher(None, lines[:-1], new_lines[:-1])
    for old, new, count in matcher.get_matching_blocks():
        new_ends[new : new + count] = ends[old : old + count]
    return (mark + "".join(map(str.__add__, new_lines, new_ends))).encode(encoding)


def _replace(path: Path, content: bytes) -> None:
    """A crash or a full disk leaves either the old file or the new one."""
    descriptor, name = tempfile.mkstemp(prefix=".gridrig-", dir=path.parent)
    draft = Path(name)
    try:
        with os.fdopen(descriptor, "wb") as stream:
            stream.write(content)
            stream.flush()
            os.fsync(descriptor)
        shutil.copymode(path, draft)
        owner = path.stat()
        # Only root may give a file away, but its group can stay the lab's.
        if os.geteuid() == 0 or owner.st_gid in os.getgroups():
            os.chown(draft, owner.st_uid if os.geteuid() == 0 else -1, owner.st_gid)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
