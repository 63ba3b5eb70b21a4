"""The pipette between the cell and the amplifier, and the current steps sent through it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rig.simulated.patch.membrane import SPIKE_MS

PIPETTE_PF = 2.5  # what capacitance neutralisation leaves
SPIKE_HEIGHT_MV = 85.0
SETTLED_MS = 20.0


class Step(NamedTuple):
    start_s: float
    end_s: float
    current_pa: float


def step_series(from_s: float, steps_pa: Sequence[float]) -> list[Step]:
    return [Step(from_s + 3 + 2 * i, from_s + 4 + 2 * i, pa) for i, pa in enumerate(steps_pa)]


def step_current_pa(steps: Sequence[Step], t_s: NDArray) -> NDArray:
    current_pa = np.zeros_like(t_s)
    for step in steps:
        if step.start_s <= t_s[-1] and step.end_s > t_s[0]:
            current_pa[(t_s >= step.start_s) & (t_s < step.end_s)] += step.current_pa
    return current_pa


class Electrode:
    """A resistance with no bridge balance, which with the pipette's capacitance is a low-pass."""

    def __init__(self, access_mohm: float) -> None:
        self._access_mohm = access_mohm
        self._tau_ms = max(access_mohm * PIPETTE_PF / 1000, 0.001)
        self._spike_t_ms = np.arange(0, 3 * SPIKE_MS, 0.01)
        rise = self._spike_t_ms / 0.4
        spike_mv = SPIKE_HEIGHT_MV * rise**2 * np.exp(2 - 2 * rise)
        low_pass = np.exp(-self._spike_t_ms / self._tau_ms)
        self._spike_mv = np.convolve(spike_mv, low_pass / low_pass.sum())[: len(spike_mv)]

    def add_spikes(self, vm_mv: NDArray, t_s: NDArray, spikes_s: Sequence[float]) -> None:
        for spike_s in (s for s in spikes_s if s > t_s[0] - SETTLED_MS / 1000):
            span = slice(*np.searchsorted(t_s, [spike_s, spike_s + self._spike_t_ms[-1] / 1000]))
            vm_mv[span] += np.interp(1000 * (t_s[span] - spike_s), self._spike_t_ms, self._spike_mv)

    def add_voltage_drop(self, vm_mv: NDArray, t_s: NDArray, steps: Sequence[Step]) -> None:
        for step in steps:
            if step.start_s <= t_s[-1] and step.end_s + SETTLED_MS / 1000 > t_s[0]:
                on, off = (
                    np.exp(-1000 * np.maximum(t_s - edge_s, 0) / self._tau_ms)
                    for edge_s in (step.start_s, step.end_s)
                )
                vm_mv += (off - on) * step.current_pa * self._access_mohm / 1000
