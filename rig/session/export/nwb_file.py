"""Writes a session as an NWB file."""

import json
from datetime import datetime, time
from io import BytesIO
from pathlib import Path
from typing import Any
from uuid import uuid4

import h5py
from pynwb import NWBHDF5IO, NWBFile
from pynwb.file import Subject

from hardware_configs.text import read_text
from rig.session.export.contents import UNKNOWN_AGE, Contents
from rig.session.export.nwb_series import add_path, add_signals
from rig.session.export.nwb_tables import add_tables, add_units, storable
from rig.session.folder import software_version


def write_nwb(contents: Contents, path: Path) -> None:
    nwb = _described_file(contents)
    add_tables(nwb, contents.tables)
    add_units(nwb, contents)
    series = [*add_path(nwb, contents.session), *add_signals(nwb, contents)]
    # HDF5 crashes when a disk fills up under it, so it writes into memory, compressed.
    image = BytesIO()
    with h5py.File(image, "w") as hdf5, NWBHDF5IO(file=hdf5, mode="w") as file:
        file.write(nwb)
        for growing in series:
            growing.fill()
    path.write_bytes(image.getbuffer())


def _described_file(contents: Contents) -> NWBFile:
    session, animal = contents.session, contents.animal
    nwb = NWBFile(
        identifier=str(uuid4()),
        session_start_time=session.started,
        subject=_subject(contents),
        keywords=["virtual reality", "head-fixed", "spatial navigation"],
        experimenter=[storable(name) for name in animal.experimenters] or None,
        was_generated_by=[["gridrig", software_version()]],
        **_given(
            session_description=contents.description,
            session_id=session.folder.resolve().name,
            experiment_description=session.experiment.description or session.experiment.name,
            lab=animal.lab,
            institution=animal.institution,
            surgery=animal.surgery,
            pharmacology=_pharmacology(contents),
            protocol=read_text(session.folder / "experiment.toml"),
            data_collection=read_text(session.folder / "rig.toml"),
            notes=json.dumps(contents.facts, indent=2),
        ),
    )
    description = session.rig.description or session.rig.name
    nwb.create_device(name="gridrig", **_given(description=description))
    return nwb


def _subject(contents: Contents) -> Subject:
    known = contents.subject
    name, born, weight_g = known.pop("animal"), known.pop("date_of_birth"), known.pop("weight_g")
    if known["age"] == UNKNOWN_AGE:
        known["description"] = f"{known['description'] or ''} Its age is not known.".strip()
    return Subject(
        subject_id=storable(name),
        date_of_birth=born and datetime.combine(born, time(), contents.session.started.tzinfo),
        weight=weight_g and f"{weight_g:g} g",
        **_given(**known),
    )


def _pharmacology(contents: Contents) -> str:
    drugs = dict.fromkeys(
        drug or "an unnamed drug" for drug in contents.tables["infusions"]["drug"]
    )
    words = f"Infused: {', '.join(drugs)}; see the table infusions. " if drugs else ""
    if (zero_s := contents.facts["infusion_time_zero_s"]) is not None:
        words += f"The last infusion ended at {zero_s:.3f} s from this session's start."
    return words.strip()


def _given(**fields: str | None) -> dict[str, Any]:
    return {name: storable(text) for name, text in fields.items() if text}
