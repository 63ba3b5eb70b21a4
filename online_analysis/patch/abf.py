"""The step analysis on pCLAMP's files."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyabf
from msgspec.structs import asdict
from numpy.typing import NDArray

from hardware_configs.errors import InputError
from online_analysis.patch.arrays import median_of
from online_analysis.patch.steps import Step, find_steps, measure_step, step_properties
from rig.runtime.messages.patch import StepResponse

TO_MV = {"uV": 1e-3, "µV": 1e-3, "mV": 1.0, "V": 1e3}
TO_PA = {"pA": 1.0, "nA": 1e3, "uA": 1e6, "µA": 1e6, "A": 1e12}
LARGEST_MB = 2000


def analyse_abf(
    path: Path,
    *,
    channel: int | None = None,
    bridge_mohm: float = 0.0,
    subtract_access: bool = False,
) -> dict[str, Any]:
    """What `gridrig steps` reports. `channel` counts from 0, or is the first in volts."""
    vm_mv, currents_pa, rate_hz = _read(path, channel)
    for current_pa in currents_pa:
        if responses := step_responses(vm_mv, current_pa, rate_hz):
            break
    else:
        raise InputError(
            f"{path}: neither the command nor a recorded current has a step of 8 pA or more "
            "for at least 20 ms. Choose a file with a series of current steps."
        )
    lowest_pa = min(response.step_pa for response in responses)
    properties = step_properties(
        responses, bridge_mohm=bridge_mohm, subtract_access=subtract_access
    )
    return {
        "resting_mv": median_of(r.baseline_mv for r in responses if r.step_pa == lowest_pa),
        **asdict(properties),
        "sweeps": [
            {key: value for key, value in asdict(response).items() if key != "at_rest"}
            for response in responses
        ],
    }


def step_responses(vm_mv: NDArray, current_pa: NDArray, rate_hz: float) -> list[StepResponse]:
    """A response for each row's first step; or, of a single row, for each of its steps."""
    if len(vm_mv) == 1:
        return [
            measure_step(vm_mv[0], rate_hz, step) for step in find_steps(current_pa[0], rate_hz)
        ]
    # A sweep of 0 pA has no step to find, so the step is where the sweeps differ from each other.
    steps = find_steps(np.ptp(current_pa, axis=0), rate_hz) or find_steps(current_pa[0], rate_hz)
    if not steps:
        return []
    start, stop, _ = steps[0]
    before = slice(max(start - round(0.01 * rate_hz), 0), start)
    steps_pa = np.median(current_pa[:, start:stop], axis=1) - np.median(
        current_pa[:, before], axis=1
    )
    return [
        measure_step(sweep_mv, rate_hz, Step(start, stop, float(step_pa)))
        for sweep_mv, step_pa in zip(vm_mv, steps_pa, strict=True)
    ]


def _read(path: Path, channel: int | None) -> tuple[NDArray, list[NDArray], float]:
    """Vm with a row for each sweep, each candidate for the injected current, and the rate."""
    _check_file(path)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            abf = pyabf.ABF(str(path))
            channel = _vm_channel(path, abf.adcUnits, channel)
            vm_mv = _sweeps(abf, channel, "sweepY") * TO_MV[abf.adcUnits[channel]]
            return vm_mv, list(_currents_pa(abf, channel)), float(abf.sampleRate)
    except InputError:
        raise
    except Exception as error:  # on a damaged file pyabf raises nearly every kind
        raise InputError(
            f"{path}: this ABF file is damaged or cut short ({type(error).__name__}: {error}). "
            "Copy it again, or save it anew from Clampfit."
        ) from error


def _check_file(path: Path) -> None:
    try:
        with path.open("rb") as file:
            signature = file.read(4)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Give the path of an .abf file.") from error
    if signature not in (b"ABF ", b"ABF2"):
        raise InputError(f"{path}: this is not an ABF file. Give one that pCLAMP saved.")
    if path.stat().st_size > LARGEST_MB * 1e6:
        raise InputError(f"{path}: it is over {LARGEST_MB} MB. Save the steps alone from Clampfit.")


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
        sweeps.append(getattr(abf, trace))
    shortest = min(map(len, sweeps))
    return np.array([sweep[:shortest] for sweep in sweeps], float)
