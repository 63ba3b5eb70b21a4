"""One compartment with leak, HCN, synaptic and spike-triggered conductances.

The sodium spike itself is not integrated, which would need steps 40 times shorter: the membrane
fires at a threshold, and the electrode adds a fixed waveform.
"""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

STEP_MS = 1.0
SPIKE_MS = 2.0
EXCITATORY_MV = 0.0
INHIBITORY_MV = -75.0
POTASSIUM_MV = -85.0
HCN_MV = -20.0
HCN_HALF_OPEN_MV = -75.0
HCN_SLOPE_MV = 8.0


@dataclass(frozen=True)
class Properties:
    """The defaults are a layer II stellate cell in an awake mouse."""

    capacitance_pf: float = 170.0
    leak_ns: float = 8.3
    leak_mv: float = -77.0
    hcn_ns: float = 14.5
    hcn_tau_ms: float = 90.0
    threshold_mv: float = -50.0
    reset_mv: float = -57.0
    ahp_ns: float = 14.0
    ahp_tau_ms: float = 25.0
    excitatory_tau_ms: float = 3.0
    inhibitory_tau_ms: float = 8.0
    # Inhibition that the cell's own spikes recruit from the network, after a delay.
    feedback_ns: float = 0.0
    feedback_delay_ms: float = 470.0
    feedback_tau_ms: float = 300.0


class Membrane:
    def __init__(self, properties: Properties) -> None:
        self.properties = properties
        self._vm_mv = -62.0
        self._hcn_open = 1 / (1 + math.exp((self._vm_mv - HCN_HALF_OPEN_MV) / HCN_SLOPE_MV))
        self._conductances_ns = (0.0, 0.0, 0.0, 0.0)
        self._step = 0
        self._refractory_until = 0
        self._feedback_due: deque[int] = deque()

    def integrate(
        self, excitation_ns: NDArray, inhibition_ns: NDArray, current_pa: NDArray
    ) -> tuple[NDArray, list[float]]:
        """Take one backward Euler step per element; the conductances are those that arrive in it.

        Returns Vm at the start of every step and at the end of the last, and the times of the
        threshold crossings in ms since the membrane was made.
        """
        cell = self.properties
        keep_exc, keep_inh, keep_ahp, keep_feedback, keep_hcn = (
            math.exp(-STEP_MS / tau_ms)
            for tau_ms in (
                cell.excitatory_tau_ms,
                cell.inhibitory_tau_ms,
                cell.ahp_tau_ms,
                cell.feedback_tau_ms,
                cell.hcn_tau_ms,
            )
        )
        inertia_ns = cell.capacitance_pf / STEP_MS
        passive_ns = inertia_ns + cell.leak_ns
        hcn_ns, threshold_mv, due, exp = (
            cell.hcn_ns,
            cell.threshold_mv,
            self._feedback_due,
            math.exp,
        )
        vm, hcn_open, step = self._vm_mv, self._hcn_open, self._step
        exc, inh, ahp, feedback = self._conductances_ns
        steady_pa = (current_pa + cell.leak_ns * cell.leak_mv).tolist()
        trace, spikes_ms = [vm], []
        for new_exc, new_inh, steady in zip(
            excitation_ns.tolist(), inhibition_ns.tolist(), steady_pa, strict=True
        ):
            step += 1
            exc = exc * keep_exc + new_exc
            inh = inh * keep_inh + new_inh
            ahp *= keep_ahp
            feedback *= keep_feedback
            if due and due[0] <= step:
                due.popleft()
                feedback += cell.feedback_ns
            hcn_target = 1 / (1 + exp((vm - HCN_HALF_OPEN_MV) / HCN_SLOPE_MV))
            hcn_open = hcn_target + (hcn_open - hcn_target) * keep_hcn
            hcn, gaba = hcn_ns * hcn_open, inh + feedback
            before = vm
            vm = (
                inertia_ns * vm
                + steady
                + hcn * HCN_MV
                + exc * EXCITATORY_MV
                + gaba * INHIBITORY_MV
                + ahp * POTASSIUM_MV
            ) / (passive_ns + hcn + exc + gaba + ahp)
            if step <= self._refractory_until:
                vm = cell.reset_mv
            elif vm >= threshold_mv:
                spikes_ms.append((step - (vm - threshold_mv) / (vm - before)) * STEP_MS)
                vm = threshold_mv
                ahp += cell.ahp_ns
                self._refractory_until = step + round(SPIKE_MS / STEP_MS)
                due.append(step + round(cell.feedback_delay_ms / STEP_MS))
            trace.append(vm)
        self._vm_mv, self._hcn_open, self._step = vm, hcn_open, step
        self._conductances_ns = (exc, inh, ahp, feedback)
        return np.array(trace), spikes_ms
