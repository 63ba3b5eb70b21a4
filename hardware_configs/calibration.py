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
from hardware_configs.loader import find, load_rig, parse_toml, presets
from hardware_configs.rig import Rig
from hardware_configs.text import read_text

_SIMULATED = " (simulated)"
_LINE_END = re.compile(r"(\r\n|\r|\n)")
_WIDE_ENCODINGS = ("utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be")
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
    text = read_text(path).replace("\xa0", " ")  # as the loader reads it
    expected = parse_toml(path)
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
    """`new_text`, with the very bytes of `original`, which reads as `text`, where they agree."""
    old, new = text.split("\n"), new_text.split("\n")
    encoding = _encoding(original, old)
    # Bytes that are not UTF-8 pass through as surrogates.
    raw = original.decode(encoding, "surrogateescape")
    mark = _BYTE_ORDER_MARK if raw.startswith(_BYTE_ORDER_MARK) else ""
    parts = _LINE_END.split(raw.removeprefix(mark))
    lines, ends = parts[::2], parts[1::2]
    usual_end = max(("\n", "\r\n", "\r"), key=ends.count)
    new_ends = [usual_end] * len(new)
    saved = list(new)
    if re.search("[\udc80-\udcff]", raw):
        saved = [_in_windows_1252(line) for line in new]
    for at, new_at, count in difflib.SequenceMatcher(None, old, new).get_matching_blocks():
        saved[new_at : new_at + count] = lines[at : at + count]
        new_ends[new_at : new_at + count] = [*ends, usual_end][at : at + count]
    new_ends[-1] = ""
    return (mark + "".join(map(str.__add__, saved, new_ends))).encode(encoding, "surrogateescape")


def _in_windows_1252(line: str) -> str:
    try:
        return line.encode("cp1252").decode("utf-8", "surrogateescape")
    except UnicodeEncodeError:
        return line


def _encoding(original: bytes, lines: list[str]) -> str:
    """UTF-8, unless the file is in a wide encoding: only those have zero bytes."""
    if b"\0" not in original:
        return "utf-8"
    for encoding in _WIDE_ENCODINGS:
        raw = original.decode(encoding, "replace").removeprefix(_BYTE_ORDER_MARK)
        if _LINE_END.split(raw.replace("\xa0", " "))[::2] == lines:
            return encoding
    raise InputError("The rig file was changed while it was being read.")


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
