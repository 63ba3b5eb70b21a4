"""Writes docs/settings.md from the models: `python -m hardware_configs.reference`."""

from collections.abc import Iterator
from typing import Any

import msgspec
from msgspec import inspect

from hardware_configs.checking import allowed, bare, describe
from hardware_configs.experiment import Experiment
from hardware_configs.rig import Rig

_HEAD = """\
# Settings

Every key of the rig and experiment files. Letter case does not matter, and an unknown key is an
error. A file that a key names is found beside the settings file, and copied into the session.
Either file may also have `based_on`: [a preset or file to start from](tasks.md#change-a-preset).
Files may be up to 1 MB, in UTF-8, UTF-16, UTF-32 or Windows-1252.

`python -m hardware_configs.reference` writes this page from the code.
"""


def reference() -> str:
    lines = [_HEAD]
    for title, model in (("The rig file", Rig), ("The experiment file", Experiment)):
        kind = inspect.type_info(model)
        assert isinstance(kind, inspect.StructType)
        lines += _tables(f"## {title}", kind, "", {})
    return "\n".join(lines)


def _tables(title: str, kind: inspect.StructType, key: str, seen: dict[type, str]) -> Iterator[str]:
    rows, later, same_as = [], [], seen.get(kind.cls.__mro__[1])
    inherited = kind.cls.__mro__[1].__struct_fields__ if same_as else ()  # type: ignore[attr-defined]
    for field in (field for field in kind.fields if field.name not in inherited):
        inner, heading = _table_in(bare(field.type), key + field.name)
        takes = allowed(field.type).removeprefix("a ").removeprefix("one of ")
        if inner:
            if inner.cls not in seen:
                seen[inner.cls] = heading
                later.append((heading, inner))
            takes = f"`{heading}`" + (f", as `{seen[inner.cls]}`" * (seen[inner.cls] != heading))
        default = "" if inner else _default(field)
        rows.append(f"| `{field.name}` | {takes} | {default} | {describe(field.type)} |")
    more = f" It also takes the keys of `{same_as}`." if same_as else ""
    paragraphs = [" ".join(part.split()) for part in (kind.cls.__doc__ or "").split("\n\n")]
    yield from (title, "", " ".join(paragraphs).strip() + more, "")
    yield from ("| Key | Takes | Default | Meaning |", "|---|---|---|---|", *rows, "")
    for heading, inner in later:
        yield from _tables(f"### `{heading}`", inner, heading.strip("[]") + ".", seen)


def _table_in(kind: inspect.Type, key: str) -> tuple[inspect.StructType | None, str]:
    """The table that a field holds, if it holds any, and its heading in TOML."""
    inner, heading = kind, f"[{key}]"
    if isinstance(kind, inspect.DictType):
        inner, heading = bare(kind.value_type), f"[{key}.NAME]"
    elif isinstance(kind, inspect.CollectionType):
        inner, heading = bare(kind.item_type), f"[[{key}]]"
    return (inner if isinstance(inner, inspect.StructType) else None), heading


def _default(field: inspect.Field) -> str:
    if field.required:
        return "required"
    value: Any = field.default
    if value is msgspec.NODEFAULT or value in (None, "", ()):
        return ""
    return f"`{msgspec.json.encode(value).decode().replace(',', ', ')}`"


if __name__ == "__main__":
    print(reference(), end="")
