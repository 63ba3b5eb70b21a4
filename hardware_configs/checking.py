"""Turns parsed TOML into settings, or into an error that names the key and the fix."""

import difflib
import math
import re
from collections.abc import Callable
from typing import Any, TypeVar

import msgspec
from msgspec import inspect

from hardware_configs.errors import InputError

T = TypeVar("T")


def convert(table: dict[str, Any], model: type[T], source: str) -> T:
    """Check `table` against `model`. `source` names the file in errors."""
    try:
        return msgspec.convert(table, model, strict=False)
    except msgspec.ValidationError as error:
        problem, _, place = str(error).partition(" - at `$")
        raise InputError(f"{source}: {_explain(problem, place, table, model)}") from None


def tidy(
    table: dict[str, Any], model: type, source: str, on_file: Callable[[str, str], str]
) -> dict[str, Any]:
    """Forgive letter case, refuse unknown keys, and pass file names through `on_file`."""

    def visit(value: Any, kind: inspect.Type, key: str) -> Any:
        if isinstance(value, str) and isinstance(kind, inspect.Metadata) and is_file(kind):
            return on_file(key, value)
        kind = bare(kind)
        if isinstance(value, float) and not math.isfinite(value):
            raise InputError(f"{source}: {key}: {value} is not allowed. Give a finite number.")
        if isinstance(value, dict) and isinstance(kind, inspect.StructType):
            return visit_table(value, kind, f"{key}." if key else "")
        if isinstance(value, dict) and isinstance(kind, inspect.DictType):
            return {k: visit(v, kind.value_type, f"{key}.{k}") for k, v in value.items()}
        if isinstance(kind, inspect.CollectionType) and not isinstance(value, list):
            value = [value]
        if isinstance(value, list):
            item = getattr(kind, "item_type", inspect.AnyType())
            return [visit(v, item, f"{key}[{i}]") for i, v in enumerate(value, start=1)]
        if isinstance(value, str) and isinstance(kind, inspect.LiteralType):
            choices = [str(choice) for choice in kind.values]
            return _match(value, choices, f'{source}: {key}: "{value}" is not a choice.')
        return value

    def visit_table(value: dict[str, Any], kind: inspect.StructType, prefix: str) -> dict[str, Any]:
        fields = {field.name: field.type for field in kind.fields}
        result: dict[str, Any] = {}
        for typed, item in value.items():
            name = _match(typed, list(fields), f"{source}: {prefix}{typed}: unknown key.")
            if name in result:
                raise InputError(f"{source}: {prefix}{name} is given twice. Remove one.")
            result[name] = visit(item, fields[name], prefix + name)
        return result

    return visit(table, inspect.type_info(model), "")


def bare(kind: inspect.Type) -> inspect.Type:
    """A field's type without its description and without `| None`."""
    if isinstance(kind, inspect.Metadata):
        return bare(kind.type)
    if isinstance(kind, inspect.UnionType):
        others = [member for member in kind.types if not isinstance(member, inspect.NoneType)]
        if len(others) == 1:
            return bare(others[0])
    return kind


def is_file(kind: inspect.Metadata) -> bool:
    return bool((kind.extra or {}).get("file"))


def describe(kind: inspect.Type) -> str:
    """A field's description."""
    schema = kind.extra_json_schema if isinstance(kind, inspect.Metadata) else None
    return (schema or {}).get("description", "")


def allowed(kind: inspect.Type) -> str:
    """What a field takes, in words."""
    kind = bare(kind)
    if isinstance(kind, inspect.IntType | inspect.FloatType):
        words = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}
        bounds = [f"{w} {b:.10g}" for k, w in words.items() if (b := getattr(kind, k)) is not None]
        noun = "a whole number" if isinstance(kind, inspect.IntType) else "a number"
        return " ".join([noun, " and ".join(bounds)]).strip()
    if isinstance(kind, inspect.LiteralType):
        return "one of " + ", ".join(f'"{value}"' for value in kind.values)
    if isinstance(kind, inspect.UnionType):
        return ", or ".join(allowed(m) for m in kind.types if not isinstance(m, inspect.NoneType))
    if isinstance(kind, inspect.TupleType):
        return f"a list of {len(kind.item_types)} values"
    if isinstance(kind, inspect.CollectionType):
        return f"a list, each {allowed(kind.item_type)}"
    if isinstance(kind, inspect.DateType):
        return "a date as year-month-day, such as 2026-03-02"
    if isinstance(kind, inspect.BoolType):
        return "true or false"
    return "text in quotes" if isinstance(kind, inspect.StrType) else "a table"


def _match(typed: str, choices: list[str], problem: str) -> str:
    def plain(word: str) -> str:
        return word.strip().lower().replace("-", "_").replace("µ", "u").replace("μ", "u")

    known = {plain(choice): choice for choice in choices}
    if plain(typed) in known:
        return known[plain(typed)]
    near = difflib.get_close_matches(plain(typed), known, n=1)
    fix = f'Did you mean "{known[near[0]]}"?' if near else f"Choose from: {', '.join(choices)}."
    raise InputError(f"{problem} {fix}")


def _explain(problem: str, place: str, table: Any, model: type) -> str:
    """Follow msgspec's path to the field at fault, counting list items from 1."""
    kind, value, key = inspect.type_info(model), table, ""
    for name, index in re.findall(r"\.(\w+)|\[(\d+|\.\.\.)\]", place):
        outer = bare(kind)
        if isinstance(outer, inspect.StructType):
            kind = next(field.type for field in outer.fields if field.name == name)
            value, key = value[name], f"{key}.{name}"
        elif isinstance(outer, inspect.DictType):
            kind = outer.value_type
            name = next(k for k, entry in value.items() if _is_invalid(entry, bare(kind)))
            value, key = value[name], f"{key}.{name}"
        else:
            items = getattr(outer, "item_types", None)
            kind = items[int(index)] if items else getattr(outer, "item_type", inspect.FloatType())
            value, key = value[int(index)], f"{key}[{int(index) + 1}]"
    if missing := re.search(r"missing required field `(\w+)`", problem):
        return f"{key}.{missing[1]} is missing. Add it.".lstrip(".")
    if problem.startswith(("Expected", "Invalid", "Integer value", "Number out")):
        shown = f'"{value}"' if isinstance(value, str) else str(value)
        cause = problem.lower() if "length" in problem else f"{shown[:60]} is not allowed"
        problem = f"{cause}. Give {allowed(kind)}. {describe(kind)}".strip()
    return f"{key[1:]}: {problem}" if key else problem


def _is_invalid(entry: Any, kind: inspect.Type) -> bool:
    if not isinstance(kind, inspect.StructType):
        return True
    try:
        msgspec.convert(entry, kind.cls, strict=False)
    except msgspec.ValidationError:
        return True
    return False
