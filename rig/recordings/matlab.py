"""MATLAB files in the layouts of the Kavli Institute's public data, and of the Frank lab."""

import faulthandler
import re
import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np

from hardware_configs.errors import InputError
from rig.recordings.model import Contents, FileUnits, Tracking, heading_from_leds

# Time, first LED, second LED.
POSITION_LAYOUTS = (
    ("post", "posx", "posy", "posx2", "posy2"),
    ("t", "x1", "y1", "x2", "y2"),
    ("t", "x", "y", "x2", "y2"),
    ("pos_timeStamps", "pos_x", "pos_y", "pos_x2", "pos_y2"),
)
ONE_CELL = ("cellTS", "ts")


def read_matlab(path: Path, units: FileUnits) -> Contents:
    variables = _load(path)
    to_s = units.scale("time", path)
    spikes = {name: _vector(path, name, times) * to_s for name, times in _cells(path, variables)}
    tracking = _tracking(path, variables, units)
    if tracking is None and not spikes:
        raise InputError(
            f"{path} has neither positions nor spikes under a name that gridrig knows; it has "
            f"{', '.join(list(variables)[:12]) or 'nothing'}. Name positions post, posx and posy, "
            "and spike times cellTS."
        )
    return Contents(tracking, spikes)


def _load(path: Path) -> dict[str, Any]:
    from scipy.io import loadmat

    path.open("rb").close()  # a file that may not be read is not a damaged one
    try:
        # In a process of its own, because one wrong byte can crash scipy's parser outright.
        with (
            warnings.catch_warnings(action="ignore"),
            ProcessPoolExecutor(1, get_context("fork"), faulthandler.disable) as apart,
        ):
            options = {"appendmat": False, "squeeze_me": True, "struct_as_record": False}
            variables = apart.submit(loadmat, str(path), **options).result()
    except NotImplementedError as error:
        raise InputError(f"{path} is a MATLAB 7.3 file. Save it again with -v7.") from error
    except Exception as error:  # A damaged file can make the parser raise nearly anything.
        raise InputError(
            f"{path} is damaged, or not a MATLAB file. Copy or save it again."
        ) from error
    return {name: value for name, value in variables.items() if not name.startswith("__")}


def _vector(path: Path, name: str, value: Any) -> np.ndarray:
    array = np.atleast_1d(value)
    if array.dtype.kind not in "fiu" or (array.ndim > 1 and array.size):
        raise InputError(f"{path}: {name} must be one row or column of numbers.")
    return array.astype(float).ravel()


def _cells(path: Path, variables: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    for name, value in variables.items():
        if name in ONE_CELL:
            yield path.stem, value
        elif (cell := re.fullmatch(r"(.+)_timeStamps", name)) and cell[1] != "pos":
            yield cell[1], value
        elif name == "spikes":
            yield from _nested_cells(value, ())


def _nested_cells(value: Any, place: tuple[int, ...]) -> Iterator[tuple[str, Any]]:
    """The units of `spikes{tetrode}{unit}.time`, named t1c2 and so on."""
    if np.size(getattr(value, "time", [])):
        *tetrode, unit = (1, 1, *place)[-2:] if len(place) != 1 else (place[0], 1)
        yield "".join(f"{n}-" for n in place[:-2]) + f"t{tetrode[0]}c{unit}", value.time
    elif isinstance(value, np.ndarray) and value.dtype == object:
        for number, inner in enumerate(value.ravel(), 1):
            yield from _nested_cells(inner, (*place, number))


def _tracking(path: Path, variables: dict[str, Any], units: FileUnits) -> Tracking | None:
    layout = next((names for names in POSITION_LAYOUTS if set(names[:3]) <= variables.keys()), None)
    if layout is None:
        return None
    t, x, y, x2, y2 = (_vector(path, name, variables.get(name, [])) for name in layout)
    if not len(t) == len(x) == len(y):
        raise InputError(
            f"{path}: {', '.join(layout[:3])} have {len(t)}, {len(x)} and {len(y)} values. "
            "They must be equally long."
        )
    heading_deg = heading_from_leds(x, y, x2, y2) if len(x2) == len(y2) == len(t) else None
    to_cm = units.scale("length", path)
    return Tracking(t * units.scale("time", path), x * to_cm, y * to_cm, heading_deg)
