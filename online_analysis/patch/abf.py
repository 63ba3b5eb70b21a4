"""The step analysis on pCLAMP's files."""

from pathlib import Path
from typing import Any

import numpy as np
from msgspec.structs import asdict
from numpy.typing import NDArray

from hardware_configs.errors import InputError
from online_analysis.patch.abf_file import read_abf
from online_analysis.patch.arrays import median_of
from online_analysis.patch.steps import Step, find_steps, measure_step, step_properties
from rig.runtime.messages.patch import StepResponse


def analyze_abf(
    path: Path,
    *,
    channel: int | None = None,
    bridge_mohm: float = 0.0,
    subtract_access: bool = False,
) -> dict[str, Any]:
    """What `gridrig steps` reports. `channel` counts from 0, or is the first in volts."""
    vm_mv, currents_pa, rate_hz = read_abf(path, channel)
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
