"""Read named columns from a CSV file, however a spreadsheet or a person saved it.

    table = read_table(path, {"t": ["time"], "x": [], "y": []}, required=["t"])
    if "x" in table:
        x, unit = table.numbers("x"), table.unit("x")

Any encoding, separator, letter case, title rows and decimal mark are accepted. A header may carry
its unit, as in `time (ms)` or `x_cm`.
"""

import csv
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hardware_configs.errors import InputError
from hardware_configs.text import read_text
from rig.recordings.numbers import is_number, parse_numbers

MAX_BYTES = 500_000_000
HEADER_WITHIN_LINES = 200
SEPARATORS = (",", ";", "\t", "|", " ")
UNIT_SPELLINGS = {
    spelling: unit
    for unit, spellings in {
        "s": "s sec secs second seconds",
        "ms": "ms msec millisecond milliseconds",
        "us": "us μs usec microseconds",
        "ns": "ns nanoseconds",
        "min": "min minutes",
        "cm": "cm centimetres centimeters",
        "mm": "mm millimetres millimeters",
        "m": "m metres meters",
        "px": "px pix pixel pixels",
        "deg": "deg degree degrees °",
        "rad": "rad radian radians",
    }.items()
    for spelling in spellings.split()
}


@dataclass(frozen=True)
class _Column:
    index: int
    unit: str | None


@dataclass(frozen=True)
class Table:
    """The wanted columns that a file has. `lines` holds each row's line number in the file."""

    path: Path
    lines: list[int]
    _separator: str
    _columns: dict[str, _Column]
    _cells: dict[str, list[str]]

    def __contains__(self, name: str) -> bool:
        return name in self._columns

    def text(self, name: str) -> list[str]:
        return [unicodedata.normalize("NFC", cell.strip()) for cell in self._cells[name]]

    def numbers(self, name: str) -> np.ndarray:
        """The column as floats, NaN where a cell is empty or says so."""
        return parse_numbers(
            self._cells[name],
            lambda row: f"{self.path}, line {self.lines[row]}, column {name}",
            comma_is_usual=self._separator == ";",
        )

    def unit(self, name: str) -> str | None:
        """The unit in the column's header, such as "ms", if it has one."""
        return self._columns[name].unit


def read_table(
    path: Path,
    columns: Mapping[str, Sequence[str]],
    required: Sequence[str],
    *,
    lone_column: str | None = None,
) -> Table:
    """Read `columns`, each given with its other names. The header is the row that has `required`.

    A file with one number a line and no header is taken as `lone_column`, if that is given.
    """
    if path.is_file() and path.stat().st_size > MAX_BYTES:
        raise InputError(f"{path} is larger than {MAX_BYTES // 10**6} MB. Split it.")
    lines = re.split(r"\r\n|\r|\n", read_text(path).rstrip("\x1a"))
    names = {_plain(other): name for name in columns for other in (name, *columns[name])}
    try:
        header = _find_header(path, lines, names, required)
        if header is not None:
            return _read_rows(path, lines, *header)
        filled = [line for line in lines[:HEADER_WITHIN_LINES] if line.strip()]
        if lone_column and filled and all(is_number(line) for line in filled):
            return _read_rows(path, lines, 0, ";", {lone_column: _Column(0, None)}, 1)
    except csv.Error as error:
        raise InputError(f"{path} is not a CSV table ({error}). Check its quotes.") from error
    if not any(line.strip() for line in lines):
        raise InputError(f"{path} is empty.")
    raise InputError(
        f"{path}: no header row names the column{'s' * (len(required) > 1)} "
        f"{', '.join(required)}; the file starts with {filled[0][:60] if filled else ''!r}. "
        f"Add a first row of column names from: {', '.join(columns)}."
    )


def _plain(name: str) -> str:
    return re.sub(r"[\W_]+", "", name.casefold())


def _split(line: str, separator: str) -> list[str]:
    line = line.strip().replace("\t", " ") if separator == " " else line
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])


def _name_and_unit(cell: str, names: Mapping[str, str]) -> tuple[str | None, str | None]:
    cell = unicodedata.normalize("NFKC", cell[:100]).casefold().strip().strip("\"'")
    if bracketed := re.fullmatch(r"(.+?)[(\[](.+)[)\]]", cell):
        unit = bracketed[2].strip()
        return names.get(_plain(bracketed[1])), UNIT_SPELLINGS.get(unit, unit)
    suffixed = re.fullmatch(r"(.+)[ _/.-]([^ _/.-]+)", cell)
    if suffixed and suffixed[2] in UNIT_SPELLINGS:
        return names.get(_plain(suffixed[1])), UNIT_SPELLINGS[suffixed[2]]
    return names.get(_plain(cell)), None


def _find_header(
    path: Path, lines: list[str], names: Mapping[str, str], required: Sequence[str]
) -> tuple[int, str, dict[str, _Column], int] | None:
    """The line after the header, the separator, the columns found, and the header's width."""
    best = None
    for number, line in enumerate(lines[:HEADER_WITHIN_LINES], 1):
        for separator in SEPARATORS:
            cells = _split(line.lstrip("#% "), separator)
            if separator == " " and any(other in line for other in ",;|"):
                continue
            named = [(*_name_and_unit(cell, names), index) for index, cell in enumerate(cells)]
            found = [(name, _Column(index, unit)) for name, unit, index in named if name]
            # A title such as "Time: 10:30" can name a column too, so the fullest row wins.
            if set(required) <= dict(found).keys() and (not best or len(dict(found)) > best[0]):
                best = len(dict(found)), number, separator, found, cells
    if best is None:
        return None
    _, number, separator, found, cells = best
    columns: dict[str, _Column] = {}
    for name, column in found:
        if name in columns:
            raise InputError(
                f"{path}, line {number}: both {cells[columns[name].index]!r} and "
                f"{cells[column.index]!r} could be the column {name}. Rename one."
            )
        columns[name] = column
    if len(cells) == 1:  # No separator to see, and a comma below can only be a decimal mark.
        separator = ";"
    return number, separator, columns, len(cells)


def _read_rows(
    path: Path,
    lines: list[str],
    first: int,
    separator: str,
    columns: dict[str, _Column],
    width: int,
) -> Table:
    header = lines[first - 1] if first else None
    body = (line.strip().replace("\t", " ") if separator == " " else line for line in lines[first:])
    reader = csv.reader(body, delimiter=separator, skipinitialspace=True, strict=False)
    cells: dict[str, list[str]] = {name: [] for name in columns}
    wanted = [(cells[name].append, column.index) for name, column in columns.items()]
    numbers = []
    for row in reader:
        number = first + reader.line_num
        line = lines[number - 1]
        is_comment = line.startswith("#") and not line.startswith("#N/A")
        if is_comment or line == header or not "".join(row).strip():
            continue
        if len(row) != width:
            if "".join(row[width:]).strip():
                raise InputError(
                    f"{path}, line {number}: {len(row)} values under {width} column names. "
                    "If commas mark decimals, separate the columns with semicolons."
                )
            row += [""] * (width - len(row))
        numbers.append(number)
        for append, index in wanted:
            append(row[index])
    return Table(path, numbers, separator, columns, cells)
