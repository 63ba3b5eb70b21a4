"""A patched cell as the amplifier sees it: Vm, injected current and the LFP beside it."""

import math
from collections import deque
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hardware_configs.patch import SimulatedPatch
from rig.simulated.patch.electrode import Electrode, step_current_pa, step_series
from rig.simulated.patch.inputs import MODELS, THETA_HZ, Motion, Synapses
from rig.simulated.patch.membrane import STEP_MS, Membrane, Properties

STRETCH_STEPS = 100  # the cell is worked out this far at a time, however short the blocks are
STRETCH_S = STRETCH_STEPS * STEP_MS / 1000
FIRST_FIELD_CM, NEXT_FIELD_CM = (42.0, 0.0), (23.0, 0.0)  # the grid's origin, and each new cell's
CLOGGED_MOHM, SEAL_FAILS_IN_S = 130.0, 4.0
SPIKES_KEPT = 10_000
RUNNING_CM_S = 4.0
TELEPORT_CM_S = 400.0
BACKGROUND_EXCITATION, BACKGROUND_INHIBITION = Synapses(2000, 0.13), Synapses(2000, 0.15)
VM_NOISE_MV, CURRENT_NOISE_PA, LFP_NOISE_UV, LFP_THETA_UV = 0.08, 1.0, 30.0, 200.0


class PatchBlock(NamedTuple):
    vm_mv: NDArray
    current_pa: NDArray
    lfp_uv: NDArray


class PatchedCell:
    """Gives its signals block by block, as it is told where the animal is.

    The model's inputs and the LFP's theta come on while the animal runs. They pause for a series
    of current steps, for which an experimenter would have waited until the animal was still.
    """

    def __init__(self, settings: SimulatedPatch, sample_rate_hz: float, seed: int = 0) -> None:
        self.spike_times_s: deque[float] = deque(maxlen=SPIKES_KEPT)  # threshold crossings
        self._settings = settings
        self._model = MODELS[settings.model]
        self._rate_hz = sample_rate_hz
        self._random = np.random.default_rng(seed)
        self._membrane = Membrane(self._model.membrane)
        self._electrode = Electrode(settings.access_mohm)
        self._field_cm = np.array(FIRST_FIELD_CM)
        self._steps = step_series(0.0, settings.steps_pa)
        self._lost_s = settings.lost_after_s or math.inf
        # Drawing fresh amplifier noise would cost more than the cell, so it is cut from a stock.
        self._noise = self._random.standard_normal(2**17, dtype=np.float32)
        self._ready = np.empty((3, 0), np.float32)
        self._samples_given = self._stretches = 0
        self._last_seen_cm: NDArray | None = None
        self._last_position_cm: NDArray | None = None
        self._running = self._lfp_noise_uv = 0.0

    def fault(self, name: str) -> None:
        """`lose_cell`, `break_in` to another, `clog` the pipette, or repeat the `steps`."""
        now_s = self._stretches * STRETCH_S
        if name == "lose_cell":
            self._lost_s = min(self._lost_s, now_s)
            return
        if name == "break_in":
            self._lost_s = math.inf
            self._electrode = Electrode(self._settings.access_mohm)
            self._field_cm += NEXT_FIELD_CM
        elif name == "clog":
            self._electrode = Electrode(CLOGGED_MOHM)
        elif name != "steps":
            raise ValueError(f"a patched cell has no fault called {name}")
        self._steps = step_series(now_s, self._settings.steps_pa)

    def generate(self, n_samples: int, x_cm: float, y_cm: float) -> PatchBlock:
        """The next samples, given where the animal is at their end."""
        start_s = self._samples_given / self._rate_hz
        self._samples_given += n_samples
        end_cm = np.array([x_cm, y_cm], float)
        start_cm = end_cm if self._last_seen_cm is None else self._last_seen_cm
        self._last_seen_cm = end_cm
        parts, missing = [self._ready], n_samples - self._ready.shape[1]
        while missing > 0:
            share = (self._stretches * STRETCH_S - start_s) * self._rate_hz / n_samples
            parts.append(self._next_stretch(start_cm + share * (end_cm - start_cm)))
            missing -= parts[-1].shape[1]
        signals = np.concatenate(parts, axis=1) if len(parts) > 1 else self._ready
        self._ready = signals[:, n_samples:]
        return PatchBlock(*signals[:, :n_samples])

    def _next_stretch(self, position_cm: NDArray) -> NDArray:
        edges_s = (self._stretches * STRETCH_STEPS + np.arange(STRETCH_STEPS + 1)) * STEP_MS / 1000
        self._stretches += 1
        motion = self._carry_on_from(position_cm - self._field_cm, edges_s[:-1] + STEP_MS / 2000)
        running = self._follow_running(motion)
        vm_mv, spikes_ms = self._membrane.integrate(*self._draw_inputs(motion, running[1:]))
        self.spike_times_s.extend(ms / 1000 for ms in spikes_ms if ms / 1000 < self._lost_s)
        lfp_uv = LFP_THETA_UV * running * np.cos(2 * np.pi * THETA_HZ * edges_s) + self._lfp_noise()

        first, last = (math.ceil(round(s * self._rate_hz, 6)) for s in edges_s[[0, -1]].tolist())
        t_s = np.arange(first, last) / self._rate_hz
        vm_mv = np.interp(t_s, edges_s, vm_mv)
        # The last two from before this stretch may still be falling.
        recent_s = list(islice(reversed(self.spike_times_s), len(spikes_ms) + 2))
        self._electrode.add_spikes(vm_mv, t_s, recent_s)
        if t_s[-1] > self._lost_s:
            vm_mv *= np.exp(-np.maximum(t_s - self._lost_s, 0) / SEAL_FAILS_IN_S)
        self._electrode.add_voltage_drop(vm_mv, t_s, self._steps)
        signals = np.array(
            [vm_mv, step_current_pa(self._steps, t_s), np.interp(t_s, edges_s, lfp_uv)], np.float32
        )
        for signal, size in zip(signals[:2], (VM_NOISE_MV, CURRENT_NOISE_PA), strict=True):
            cut = self._random.integers(len(self._noise) - len(t_s))
            signal += size * self._noise[cut : cut + len(t_s)]
        return signals

    def _carry_on_from(self, position_cm: NDArray, t_s: NDArray) -> Motion:
        """The path ahead is not known yet, so the animal is taken to keep its velocity."""
        before_cm = position_cm if self._last_position_cm is None else self._last_position_cm
        self._last_position_cm = position_cm
        velocity = (position_cm - before_cm) / STRETCH_S
        if math.hypot(*velocity) > TELEPORT_CM_S:
            velocity = np.zeros(2)
        return Motion(t_s, position_cm + (t_s - t_s[0])[:, None] * velocity, velocity[None, :])

    def _follow_running(self, motion: Motion) -> NDArray:
        """From 0 at rest to 1 when running, at each edge of the stretch's steps."""
        target = min(math.hypot(*motion.velocity_cm_s[0]) / RUNNING_CM_S, 1.0)
        if self._steps and motion.t_s[0] < self._steps[-1].end_s + 0.3:
            target = 0.0
        before, self._running = self._running, self._running + 0.5 * (target - self._running)
        return before + (self._running - before) / STRETCH_STEPS * np.arange(STRETCH_STEPS + 1)

    def _draw_inputs(self, motion: Motion, running: NDArray) -> tuple[NDArray, NDArray, NDArray]:
        model = self._model
        excitatory, inhibitory = model.rates(motion)
        excitation_ns = self._events_ns(model.excitatory, running * excitatory)
        inhibition_ns = self._events_ns(model.inhibitory, running * inhibitory)
        # Slower synapses open less often, so that the cell's rest stays the same.
        background = Properties.excitatory_tau_ms / model.membrane.excitatory_tau_ms
        excitation_ns += self._events_ns(BACKGROUND_EXCITATION, background)
        inhibition_ns += self._events_ns(BACKGROUND_INHIBITION, 1.0)
        current_pa = step_current_pa(self._steps, motion.t_s)
        if model.noisy_current_pa:
            spread = 2 * math.sqrt(0.1 / STEP_MS)
            current_pa += (
                running * model.noisy_current_pa * self._random.normal(1, spread, len(running))
            )
        return excitation_ns, inhibition_ns, current_pa

    def _events_ns(self, synapses: Synapses, share: NDArray | float) -> NDArray:
        """The conductance that opens in each step, at this share of the synapses' rate."""
        mean = synapses.rate_hz * STEP_MS / 1000 * share
        return synapses.event_ns * self._random.poisson(mean, STRETCH_STEPS)

    def _lfp_noise(self) -> NDArray:
        """Random values 10 ms apart, joined up: broad-band below gamma."""
        knots = LFP_NOISE_UV * self._random.standard_normal(STRETCH_STEPS // 10 + 1)
        knots[0], self._lfp_noise_uv = self._lfp_noise_uv, knots[-1]
        return np.interp(np.arange(STRETCH_STEPS + 1) / 10, np.arange(len(knots)), knots)
