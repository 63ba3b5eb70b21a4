"""Reads Vm and the injected current from a pCLAMP file, which may be damaged."""

import struct
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyabf
from numpy.typing import NDArray

from hardware_configs.errors import InputError

TO_MV = {"uV": 1e-3, "µV": 1e-3, "mV": 1.0, "V": 1e3}
TO_PA = {"pA": 1.0, "nA": 1e3, "uA": 1e6, "µA": 1e6, "A": 1e12}
LARGEST_MB, MOST_SWEEPS = 500, 500
RATES_HZ = (2000, 1_000_000)
HEADER_BYTES, STRINGS_SECTION = 512, 9


def read_abf(path: Path, channel: int | None) -> tuple[NDArray, list[NDArray], float]:
    """Vm with a row for each sweep, each candidate for the injected current, and the rate."""
    _check_file(path)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            abf = pyabf.ABF(str(path), loadData=False)
            _check_limits(path, abf.sweepCount, abf.sampleRate)
            channel = _vm_channel(path, abf.adcUnits, channel)
            vm_mv = _sweeps(abf, channel, "sweepY") * TO_MV[abf.adcUnits[channel]]
            return vm_mv, list(_currents_pa(abf, channel)), float(abf.sampleRate)
    except InputError:
        raise
    except Exception as error:  # on a damaged file pyabf raises nearly every kind
        raise _damaged(path, f"{type(error).__name__}: {error}") from error


def _check_file(path: Path) -> None:
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: this is not a file. Give the path of an .abf file.")
    try:
        with path.open("rb") as file:
            header = file.read(HEADER_BYTES).ljust(HEADER_BYTES, b"\xff")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Give the path of an .abf file.") from error
    if header[:4] not in (b"ABF ", b"ABF2"):
        raise InputError(f"{path}: this is not an ABF file. Give one that pCLAMP saved.")
    size = path.stat().st_size
    if size > LARGEST_MB * 1e6:
        raise InputError(f"{path}: it is over {LARGEST_MB} MB. Save the steps alone from Clampfit.")
    if _claimed_bytes(header) > size:
        raise _damaged(path, "its header promises more than it holds")


def _claimed_bytes(header: bytes) -> int:
    """The least size that a header's counts need. pyabf allocates by them unchecked."""
    if header[:4] == b"ABF ":
        samples, sweeps, tags = (struct.unpack_from("<I", header, at)[0] for at in (10, 16, 48))
        return max(2 * samples, 64 * sweeps, 64 * tags)
    sections = [struct.unpack_from("<III", header, at) for at in range(76, 364, 16)]
    block, size, count = sections.pop(STRINGS_SECTION)  # its size is that of all its entries
    ends = [512 * block + max(size, count), 64 * struct.unpack_from("<I", header, 12)[0]]
    return max(ends + [512 * block + max(size, 2) * n for block, size, n in sections if n])


def _check_limits(path: Path, sweeps: int, rate_hz: float) -> None:
    if sweeps > MOST_SWEEPS:
        raise InputError(
            f"{path}: it has {sweeps} sweeps, and the limit is {MOST_SWEEPS}. "
            "Save one series of steps alone from Clampfit."
        )
    if not RATES_HZ[0] <= rate_hz <= RATES_HZ[1]:
        raise InputError(
            f"{path}: it was sampled at {rate_hz:g} Hz, where spikes cannot be counted. "
            "Choose a file sampled at 2 kHz to 1 MHz."
        )


def _damaged(path: Path, cause: str) -> InputError:
    return InputError(
        f"{path}: this ABF file is damaged or cut short ({cause}). "
        "Copy it again, or save it anew from Clampfit."
    )


def _vm_channel(path: Path, units: list[str], asked: int | None) -> int:
    in_volts = [channel for channel, unit in enumerate(units) if unit in TO_MV]
    if in_volts and (asked is None or asked in in_volts):
        return in_volts[0] if asked is None else asked
    listing = ", ".join(f"{channel} in {unit}" for channel, unit in enumerate(units))
    fix = "Choose a channel in volts." if in_volts else "Choose a current-clamp recording."
    which = "no channel is" if asked is None else f"--channel {asked} is not"
    raise InputError(f"{path}: {which} a membrane potential (it has channel {listing}). {fix}")


def _currents_pa(abf: Any, vm_channel: int) -> Iterator[NDArray]:
    """The commands, Vm's own first, and then any recorded current."""
    outputs = range(min(abf.channelCount, len(abf.dacUnits)))
    sources = [
        (i, "sweepC", abf.dacUnits[i]) for i in sorted(outputs, key=lambda i: i != vm_channel)
    ]
    sources += [(i, "sweepY", unit) for i, unit in enumerate(abf.adcUnits)]
    for channel, trace, unit in sources:
        if unit in TO_PA and np.isfinite(sweeps := _sweeps(abf, channel, trace)).all():
            yield sweeps * TO_PA[unit]


def _sweeps(abf: Any, channel: int, trace: str) -> NDArray:
    sweeps = []
    for sweep in abf.sweepList:
        abf.setSweep(sweep, channel)
        epochs = abf.sweepEpochs if trace == "sweepC" else None
        if epochs and np.abs(epochs.p2s).max() > 2 * abf.dataPointCount:
            raise ValueError("the command outlasts the recording")
        sweeps.append(getattr(abf, trace))
    shortest = min(map(len, sweeps))
    return np.array([sweep[:shortest] for sweep in sweeps], float)
