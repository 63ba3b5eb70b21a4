"""Writes a session as a folder of CSV tables."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import msgspec
import numpy as np
import pandas as pd

from rig.session.export.contents import Contents
from rig.session.export.glossary import COLUMNS, TABLES
from rig.session.export.samples import (
    POSITION_COLUMNS,
    SIGNAL_COLUMNS,
    Batch,
    position_batches,
    signal_batches,
)

SPREADSHEET_ROWS = 1_048_575  # below the header
_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")


def write_csv(contents: Contents, folder: Path) -> dict[str, int]:
    """Returns the number of rows in each file."""
    files: dict[str, dict[str, Any]] = {}

    def describe(name: str, columns: Iterable[str], rows: int) -> None:
        described = {column: COLUMNS[column] for column in columns}
        files[f"{name}.csv"] = {"description": TABLES[name], "rows": rows, "columns": described}

    def write_samples(name: str, columns: tuple[str, ...], batches: Iterable[Batch]) -> None:
        describe(name, columns, _write_numbers(folder / f"{name}.csv", columns, batches))

    write_samples("position", ("t_s", *POSITION_COLUMNS), position_batches(contents.session))
    for kind, column in SIGNAL_COLUMNS.items():
        if stretches := contents.ephys.signal(kind):
            write_samples(kind, ("t_s", column), signal_batches(stretches, column))
    tables = contents.tables | {"subject": pd.DataFrame([contents.subject])}
    if contents.ephys.units:
        tables |= {"units": contents.units, "spikes": _spikes(contents)}
    for name, rows in tables.items():
        _write_table(folder / f"{name}.csv", rows)
        describe(name, rows.columns, len(rows))
    (folder / "export.json").write_text(json.dumps(contents.facts | {"files": files}, indent=2))
    for name in ("rig.toml", "experiment.toml"):
        (folder / name).write_bytes((contents.session.folder / name).read_bytes())
    return {name: file["rows"] for name, file in files.items()}


def as_text(value: Any) -> Any:
    """An apostrophe in front stops a spreadsheet from running text as a formula."""
    if not isinstance(value, str):
        return value
    value = value.replace("\0", " ")
    return f"'{value}" if value.lstrip().startswith(_FORMULA_STARTS) else value


def _spikes(contents: Contents) -> pd.DataFrame:
    units = contents.ephys.units
    unit = np.repeat(np.arange(len(units)), [len(unit.times_s) for unit in units])
    t_s = np.concatenate([unit.times_s for unit in units])
    order = t_s.argsort(kind="stable")
    names = pd.Categorical.from_codes(unit[order], [unit.name for unit in units])
    return pd.DataFrame({"t_s": t_s[order], "unit_name": names})


def _write_table(path: Path, rows: pd.DataFrame) -> None:
    texts = {name: rows[name].map(as_text) for name in rows if rows[name].dtype.kind == "O"}
    # Without a byte-order mark, Excel garbles µ and accents.
    is_ascii = all(str(text).isascii() for column in texts.values() for text in column.unique())
    rows.assign(**texts).to_csv(
        path,
        index=False,
        float_format="%.14g",
        lineterminator="\r\n",
        encoding="ascii" if is_ascii else "utf-8-sig",
    )


def _write_numbers(path: Path, columns: tuple[str, ...], batches: Iterable[Batch]) -> int:
    """A JSON list of rows is CSV but for its brackets, and is several times quicker to make."""
    count = 0
    with path.open("wb") as file:
        file.write(",".join(columns).encode() + b"\r\n")
        for batch in batches:
            rows = list(zip(*(_rounded(batch[name], name) for name in columns), strict=True))
            text = msgspec.json.encode(rows)[2:-2]
            file.write(text.replace(b"],[", b"\r\n").replace(b"null", b"") + b"\r\n")
            count += len(rows)
    return count


def _rounded(values: np.ndarray, name: str) -> list[Any]:
    if values.dtype.kind != "f":
        return values.astype(int).tolist()
    return values.astype(float).round(9 if name == "t_s" else 4).tolist()
