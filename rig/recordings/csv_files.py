"""A position table (t, x, y, and heading or x2, y2) or a spike table (t, and unit)."""

import re
from collections import defaultdict
from pathlib import Path

import numpy as np

from hardware_configs.errors import InputError
from rig.recordings.model import (
    Contents,
    FileUnits,
    Quantity,
    Tracking,
    heading_from_leds,
    natural_order,
)
from rig.recordings.table import Table, read_table

COLUMNS = {
    "t": ["time", "times", "timestamp", "timestamps", "ts", "post", "spike time", "spike times"],
    "x": ["x1", "pos x", "x pos", "position x", "x position"],
    "y": ["y1", "pos y", "y pos", "position y", "y position"],
    "heading": ["hd", "head direction", "head dir", "direction", "angle"],
    "x2": ["pos x2"],
    "y2": ["pos y2"],
    "unit": ["unit id", "unit name", "cell", "cell id", "cluster", "cluster id", "neuron"],
}


def read_csv(path: Path, units: FileUnits) -> Contents:
    table = read_table(path, COLUMNS, ["t"], lone_column="t")
    for one, other in (("x", "y"), ("y", "x"), ("x2", "y2"), ("y2", "x2")):
        if one in table and other not in table:
            raise InputError(f"{path} has a column {one} but none named {other}. Add or rename it.")
    t_s = _scaled(table, "t", "time", units)
    if "x" in table and "unit" not in table:
        return Contents(tracking=_tracking(table, t_s, units))
    return Contents(spikes=_spikes(table, t_s))


def _scaled(table: Table, name: str, quantity: Quantity, units: FileUnits) -> np.ndarray:
    return table.numbers(name) * units.scale(quantity, table.path, table.unit(name))


def _tracking(table: Table, t_s: np.ndarray, units: FileUnits) -> Tracking:
    x_cm, y_cm = (_scaled(table, name, "length", units) for name in "xy")
    heading_deg = None
    if "heading" in table:
        heading_deg = _scaled(table, "heading", "angle", units)
        known = heading_deg[np.isfinite(heading_deg)]
        unstated = units.angle is None and table.unit("heading") is None
        if unstated and known.size and np.ptp(known) > 3 and np.abs(known).max() < 6.3:
            raise InputError(
                f"{table.path}: every heading lies within ±2π, as if in radians. "
                "Say which with --angle-unit rad or --angle-unit deg."
            )
    elif "x2" in table:
        x2_cm, y2_cm = (_scaled(table, name, "length", units) for name in ("x2", "y2"))
        heading_deg = heading_from_leds(x_cm, y_cm, x2_cm, y2_cm)
    return Tracking(t_s, x_cm, y_cm, heading_deg)


def _spikes(table: Table, t_s: np.ndarray) -> dict[str, np.ndarray]:
    if "unit" not in table or not table.lines:
        return {table.path.stem: t_s}
    rows, names = defaultdict(list), table.text("unit")
    for row in np.flatnonzero(np.isfinite(t_s)).tolist():
        if names[row]:
            rows[re.sub(r"^(\d+)[.,]0+$", r"\1", names[row])].append(row)  # 3.0 is unit 3
        else:
            raise InputError(
                f"{table.path}, line {table.lines[row]}: this spike has no unit. "
                "Fill in the unit on every row."
            )
    return {name: t_s[rows[name]] for name in sorted(rows, key=natural_order)}
