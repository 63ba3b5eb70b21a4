"""The path and the signals as NWB time series."""

from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from hdmf.backends.hdf5 import H5DataIO
from pynwb import NWBFile, TimeSeries
from pynwb.behavior import CompassDirection, Position, SpatialSeries
from pynwb.ecephys import LFP, ElectricalSeries
from pynwb.icephys import CurrentClampSeries, CurrentClampStimulusSeries

from rig.session.ephys import Stretch
from rig.session.export.contents import Contents
from rig.session.export.glossary import COLUMNS, TABLES
from rig.session.export.samples import (
    BATCH_ROWS,
    SIGNAL_COLUMNS,
    Batch,
    position_batches,
    signal_batches,
)
from rig.session.reader import Session

COMPRESSED = {"compression": "gzip", "compression_opts": 1, "shuffle": True}


class Growing(NamedTuple):
    """Datasets that are written empty, by the columns that are then to fill them."""

    datasets: dict[tuple[str, ...], H5DataIO]
    batches: Iterable[Batch]

    def dataset(self, dtype: str, *columns: str) -> H5DataIO:
        width = (len(columns),) if len(columns) > 1 else ()
        self.datasets[columns] = H5DataIO(
            shape=(0, *width),
            maxshape=(None, *width),
            chunks=(BATCH_ROWS // 2, *width),
            dtype=np.dtype(dtype),
            **COMPRESSED,
        )
        return self.datasets[columns]

    def fill(self) -> None:
        for batch in self.batches:
            for columns, empty in self.datasets.items():
                dataset, values = empty.dataset, np.column_stack([batch[name] for name in columns])
                dataset.resize(len(dataset) + len(values), axis=0)
                dataset[-len(values) :] = values.reshape(-1, *dataset.shape[1:])


def add_path(nwb: NWBFile, session: Session) -> Iterator[Growing]:
    batches = position_batches(session)
    first = next(batches, None)
    if first is None or len(first["t_s"]) < 2:
        return
    path = Growing({}, chain([first], batches))
    position = SpatialSeries(
        name="position",
        description=f"{TABLES['position']} Stored in centimetres.",
        data=path.dataset("f4", "x_cm", "y_cm"),
        timestamps=path.dataset("f8", "t_s"),
        reference_frame=f"x: {COLUMNS['x_cm']} y: {COLUMNS['y_cm']}",
        unit="meters",
        conversion=0.01,
    )

    def beside(column: str, dtype: str) -> dict[str, Any]:
        data = path.dataset(dtype, column)
        return {"data": data, "timestamps": position, "description": COLUMNS[column]}

    heading = SpatialSeries(
        name="heading", unit="degrees", reference_frame="The x axis.", **beside("heading_deg", "f4")
    )
    module = nwb.create_processing_module("behavior", "The animal's path in the virtual world.")
    module.add(Position(spatial_series=position))
    module.add(CompassDirection(spatial_series=heading))
    module.add(TimeSeries(name="speed", unit="m/s", conversion=0.01, **beside("speed_cm_s", "f4")))
    for name, dtype in (("segment", "i4"), ("active", "u1")):
        module.add(TimeSeries(name=name, unit="n.a.", continuity="step", **beside(name, dtype)))
    yield path


def add_signals(nwb: NWBFile, contents: Contents) -> Iterator[Growing]:
    vm, current, lfp = map(contents.ephys.signal, SIGNAL_COLUMNS)
    if not (vm or current or lfp):
        return
    device = nwb.create_device(name="Open Ephys", description="What digitised the signals.")
    if vm or current:
        pipette = nwb.create_icephys_electrode(
            name="pipette",
            device=device,
            description="Whole-cell current clamp. The table patch_cells says when in which cell.",
            location=contents.animal.patch_site or None,
            cell_id=", ".join(contents.tables["patch_cells"]["unit_name"]) or None,
        )
    if vm:
        signal, fields = _series("vm", vm, "millivolts", 1e-3)
        nwb.add_acquisition(CurrentClampSeries(electrode=pipette, **fields))
        yield signal
    if current:
        signal, fields = _series("current", current, "picoamperes", 1e-12)
        nwb.add_stimulus(CurrentClampStimulusSeries(electrode=pipette, **fields))
        yield signal
    if lfp:
        site = contents.animal.lfp_site or "unknown"
        group = nwb.create_electrode_group(
            name="field electrode", description="The LFP's wire.", location=site, device=device
        )
        nwb.add_electrode(group=group, location=site)
        wire = nwb.create_electrode_table_region([0], "The LFP's wire.")
        signal, fields = _series("lfp", lfp, "microvolts", 1e-6)
        module = nwb.create_processing_module("ecephys", "Filtered extracellular signals.")
        module.add(LFP()).add_electrical_series(ElectricalSeries(electrodes=wire, **fields))
        yield signal


def _series(
    name: str, stretches: list[Stretch], stored_in: str, conversion: float
) -> tuple[Growing, dict[str, Any]]:
    signal = Growing({}, signal_batches(stretches, name))
    return signal, {
        "name": name,
        "description": f"{TABLES[name]} Stored in {stored_in}.",
        "data": signal.dataset("f4", name),
        "conversion": conversion,
        **(_even_timing(stretches) or {"timestamps": signal.dataset("f8", "t_s")}),
    }


def _even_timing(stretches: list[Stretch]) -> dict[str, float] | None:
    """A start and a rate, if they place every sample to within half the time between two."""
    if len(stretches) > 1 or len(stretches[0].values) < 2:
        return None
    index = np.linspace(0, len(stretches[0].values) - 1, 10_000)
    t_s = stretches[0].times_s(index)
    rate_hz = index[-1] / (t_s[-1] - t_s[0])
    if np.abs((t_s - t_s[0]) * rate_hz - index).max() > 0.5:
        return None
    return {"starting_time": float(t_s[0]), "rate": float(rate_hz)}
