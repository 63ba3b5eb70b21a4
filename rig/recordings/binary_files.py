"""Trodes position files and Axona EEG files: a text header, then packed samples."""

import re
from pathlib import Path

import numpy as np

from hardware_configs.errors import InputError
from rig.recordings.model import Contents, FileUnits, Lfp, Tracking, heading_from_leds

TRODES_FIELDS = "<time uint32><xloc uint16><yloc uint16><xloc2 uint16><yloc2 uint16>"


def read_trodes(path: Path, units: FileUnits) -> Contents:
    header, body = _header_and_body(path, rb"<End settings>\r?\n")
    if TRODES_FIELDS not in header:
        raise InputError(f"{path}: gridrig reads only the Trodes fields {TRODES_FIELDS}.")
    layout = np.dtype([("time", "<u4"), ("leds", "<u2", 4)])
    rows = np.frombuffer(body, layout, len(body) // layout.itemsize)
    pixels_per_cm = _setting(path, header, "pixel scale:", default=0)
    if pixels_per_cm and units.cm_per_pixel is None:
        to_cm = 1 / pixels_per_cm
    else:
        to_cm = units.scale("length", path, "px")
    x, y, x2, y2 = np.where(rows["leds"] == 0, np.nan, rows["leds"] * to_cm).T  # 0: not seen
    t_s = rows["time"] / _setting(path, header, "clockrate:")
    return Contents(Tracking(t_s, x, y, heading_from_leds(x, y, x2, y2)))


def read_axona_eeg(path: Path, units: FileUnits) -> Contents:
    header, body = _header_and_body(path, rb"data_start")
    width = 2 if _setting(path, header, "bytes_per_sample", default=1) == 2 else 1
    body = body.removesuffix(b"\r\ndata_end\r\n")
    samples = np.frombuffer(body, f"<i{width}", len(body) // width)
    return Contents(lfp=Lfp(samples.astype(np.float32), _setting(path, header, "sample_rate")))


def _header_and_body(path: Path, end_of_header: bytes) -> tuple[str, bytes]:
    data = path.read_bytes()
    end = re.search(end_of_header, data[:10_000])
    if end is None:
        raise InputError(f"{path} is damaged, or not a {path.suffix} file: its header has no end.")
    return data[: end.start()].decode("latin-1"), data[end.end() :]


def _setting(path: Path, header: str, name: str, default: float | None = None) -> float:
    found = re.search(rf"^{name} *([0-9]{{1,12}}(\.[0-9]+)?)", header, re.MULTILINE)
    if found and float(found[1]) > 0:
        return float(found[1])
    if default is None:
        raise InputError(f"{path} is damaged: its header gives no {name.rstrip(':')}.")
    return default
