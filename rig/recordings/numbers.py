"""Numbers as spreadsheets and people write them."""

import re
import unicodedata
from collections.abc import Callable, Sequence

import numpy as np

from hardware_configs.errors import InputError

MISSING = {"", "nan", "na", "n/a", "#n/a", "#nv", "<na>", "null", "none", "-", "--", ".", "?"}
_MINUS_AND_GROUPING = str.maketrans({"−": "-", "–": "-", " ": None, "'": None, "’": None})
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{group}\d{{3}})+(\{mark}\d*)?")
    for mark, group in (".,", ",.")
}


def is_number(cell: str) -> bool:
    return any(_value(_tidy(cell), mark) is not None for mark in ".,")


def parse_numbers(
    cells: Sequence[str], place: Callable[[int], str], *, comma_is_usual: bool
) -> np.ndarray:
    """A column's values, NaN where missing. `place(row)` names a cell in an error.

    The whole column decides whether the decimal mark is a point or a comma. If it reads either
    way, as 1,234 does, `comma_is_usual` (the file has semicolons) settles it, or we stop.
    """
    try:
        values = np.array([float(cell or "nan") for cell in cells])
    except ValueError:
        values = _parse_slowly([_tidy(cell) for cell in cells], place, comma_is_usual)
    return np.where(np.isfinite(values), values, np.nan)


def _tidy(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).strip().translate(_MINUS_AND_GROUPING).casefold()


def _value(cell: str, mark: str) -> float | None:
    if cell in MISSING:
        return np.nan
    group = "," if mark == "." else "."
    if group in cell and not _GROUPED[mark].fullmatch(cell):
        return None
    try:
        return float(cell.replace(group, "").replace(mark, "."))
    except ValueError:
        return None


def _parse_slowly(
    cells: list[str], place: Callable[[int], str], comma_is_usual: bool
) -> np.ndarray:
    with_point = [_value(cell, ".") for cell in cells]
    first_comma = next((row for row, cell in enumerate(cells) if "," in cell), None)
    if first_comma is None and None not in with_point:
        return np.array(with_point)
    with_comma = [_value(cell, ",") for cell in cells]
    if None not in with_comma and (None in with_point or comma_is_usual):
        return np.array(with_comma)
    if None in with_point:
        row = max(with_point.index(None), with_comma.index(None))
        raise InputError(
            f"{place(row)}: {cells[row][:40]!r} is not a number like those above it. "
            "Correct it, or leave the cell empty."
        )
    if None not in with_comma and first_comma is not None:
        raise InputError(
            f"{place(first_comma)}: the comma in {cells[first_comma]!r} could mark decimals or "
            "thousands. Save the file with decimal points and no thousands separators."
        )
    return np.array(with_point)
