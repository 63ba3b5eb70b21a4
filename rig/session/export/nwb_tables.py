"""Events, intervals and units as NWB tables."""

from typing import Any

import numpy as np
import pandas as pd
from hdmf.backends.hdf5 import H5DataIO
from hdmf.common import ElementIdentifiers, VectorData, VectorIndex
from pynwb import NWBFile
from pynwb.epoch import TimeIntervals
from pynwb.event import DurationVectorData, EventsTable, TimestampVectorData
from pynwb.misc import Units

from rig.runtime.messages.ephys import EphysEpoch
from rig.session.export.contents import Contents
from rig.session.export.glossary import COLUMNS, TABLES
from rig.session.export.nwb_series import COMPRESSED

# The columns for which NWB has a name and a type of its own.
_STANDARD = {
    "t_s": ("timestamp", TimestampVectorData),
    "duration_s": ("duration", DurationVectorData),
    "text": ("annotation", VectorData),
    "start_s": ("start_time", VectorData),
    "stop_s": ("stop_time", VectorData),
}
_WORTH_COMPRESSING = 1000


def storable(text: str) -> str:
    """HDF5 holds neither a zero byte nor the stray bytes of a badly encoded name."""
    return text.replace("\0", " ").encode(errors="replace").decode()


def add_tables(nwb: NWBFile, tables: dict[str, pd.DataFrame]) -> None:
    for name, rows in tables.items():
        if "stop_s" in rows:
            rows = rows[rows["stop_s"] > rows["start_s"]]
        if rows.empty:
            continue
        if "t_s" in rows:
            # pynapple finds a table of events by a column whose name ends like this one's.
            times = _column("event_times", "The same as timestamp.", rows["t_s"].to_numpy())
            nwb.add_events_table(EventsTable(**_fields(name, rows, times)))
        elif name == "trials":
            nwb.trials = TimeIntervals(**_fields(name, rows))
        elif name == "blocks":
            nwb.epochs = TimeIntervals(**_fields(name, rows) | {"name": "epochs"})
        else:
            nwb.add_time_intervals(TimeIntervals(**_fields(name, rows)))


def add_units(nwb: NWBFile, contents: Contents) -> None:
    units = contents.ephys.units
    if not any(len(unit.times_s) for unit in units):
        return
    spikes = _ragged("spike_times", "Each spike's time.", [unit.times_s for unit in units])
    observed = _ragged(
        "obs_intervals", "When it could be heard.", [contents.observed_s(unit) for unit in units]
    )
    rate_hz = min((epoch.rate_hz for epoch in contents.session.messages(EphysEpoch)), default=0)
    nwb.units = Units(
        resolution=1 / rate_hz if rate_hz else 1e-9,
        **_fields("units", contents.units, *spikes, *observed),
    )


def _fields(name: str, rows: pd.DataFrame, *more: VectorData) -> dict[str, Any]:
    columns = []
    for key, values in rows.dropna(axis="columns", how="all").items():
        nwb_name, kind = _STANDARD.get(key, (key, VectorData))
        columns.append(_column(nwb_name, COLUMNS[key], values.to_numpy(), kind))
    ids = ElementIdentifiers(name="id", data=np.arange(len(rows)))
    return {"name": name, "description": TABLES[name], "id": ids, "columns": [*columns, *more]}


def _column(name: str, description: str, values: np.ndarray, kind: Any = VectorData) -> VectorData:
    data: Any = values
    if values.dtype.kind == "O":
        data = [storable(text) for text in values]
    elif values.size > _WORTH_COMPRESSING:
        data = H5DataIO(values, **COMPRESSED)
    return kind(name=name, description=description, data=data)


def _ragged(name: str, description: str, parts: list[np.ndarray]) -> tuple[VectorData, VectorIndex]:
    column = _column(name, description, np.concatenate(parts))
    ends = np.cumsum([len(part) for part in parts], dtype=np.uint64)
    return column, VectorIndex(name=f"{name}_index", data=ends, target=column)
