"""What the readers give, and the units that a file's numbers may be in."""

import math
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import numpy as np

from hardware_configs.errors import InputError

Quantity = Literal["time", "length", "angle"]

# How many seconds, centimetres or degrees each unit is. A pixel's size is the user's to give.
SCALES: dict[Quantity, dict[str, float]] = {
    "time": {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0},
    "length": {"cm": 1.0, "mm": 0.1, "m": 100.0, "px": math.nan},
    "angle": {"deg": 1.0, "rad": 180 / math.pi},
}


@dataclass(frozen=True)
class FileUnits:
    """The units of the files' numbers. None: what the file says, or else s, cm and degrees."""

    time: str | None = None
    length: str | None = None
    angle: str | None = None
    cm_per_pixel: float | None = None

    def __post_init__(self) -> None:
        for quantity, known in SCALES.items():
            unit = getattr(self, quantity)
            if unit is not None and unit not in known:
                raise InputError(f"--{quantity}-unit: {unit!r} is not one of {', '.join(known)}.")
        if self.cm_per_pixel is not None and not 0 < self.cm_per_pixel < math.inf:
            raise InputError("--cm-per-pixel must be a number above 0.")

    def scale(self, quantity: Quantity, path: Path, stated: str | None = None) -> float:
        """The factor to s, cm or degrees, for numbers which `path` says are in `stated`."""
        asked = getattr(self, quantity)
        if asked is None and quantity == "length" and self.cm_per_pixel is not None:
            asked = "px"
        unit = stated or asked
        if unit is None:
            return 1.0
        if unit not in SCALES[quantity]:
            raise InputError(
                f"{path}: a {quantity} column is in {unit!r}. "
                f"Convert it to one of {', '.join(SCALES[quantity])}."
            )
        if unit != "px":
            return SCALES[quantity][unit]
        if self.cm_per_pixel is None:
            raise InputError(f"{path}: positions are in pixels. Give --cm-per-pixel.")
        return self.cm_per_pixel


@dataclass(frozen=True)
class Tracking:
    """Positions as one file has them, in s, cm and degrees."""

    t_s: np.ndarray
    x_cm: np.ndarray
    y_cm: np.ndarray
    heading_deg: np.ndarray | None


@dataclass(frozen=True)
class Lfp:
    """A field potential, in the file's own amplitude units, whose first sample is at time 0."""

    samples: np.ndarray
    rate_hz: float


@dataclass(frozen=True)
class Contents:
    """What one file holds."""

    tracking: Tracking | None = None
    spikes: dict[str, np.ndarray] = field(default_factory=dict)
    lfp: Lfp | None = None


@dataclass(frozen=True)
class Recording:
    """A path and the spikes fired along it, on the files' own clock, which need not start at 0.

    `t_s` rises strictly. Positions and headings are NaN where tracking was lost. Headings are
    anticlockwise from +x, from 0 to 360. Each unit's spike times are sorted.
    """

    t_s: np.ndarray
    x_cm: np.ndarray
    y_cm: np.ndarray
    heading_deg: np.ndarray | None
    spikes: dict[str, np.ndarray]
    lfp: Lfp | None = None


def heading_from_leds(x: np.ndarray, y: np.ndarray, x2: np.ndarray, y2: np.ndarray) -> np.ndarray:
    """The direction from the second (rear) LED to the first. NaN where they coincide."""
    heading_deg = np.degrees(np.arctan2(y - y2, x - x2))
    return np.where((x == x2) & (y == y2), np.nan, heading_deg)


def natural_order(name: str) -> str:
    """A key that sorts unit 2 before unit 10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), name)
