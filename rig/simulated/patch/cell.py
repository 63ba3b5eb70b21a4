"""A patched cell as the amplifier sees it: Vm, injected current and the LFP beside it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rig.simulated.patch.electrode import Electrode, Step, step_current_pa
from rig.simulated.patch.inputs import MODELS, THETA_HZ, Motion
from rig.simulated.patch.membrane import STEP_MS, Membrane

FIRST_STEPS = tuple(
    Step(3.0 + 2 * i, 4.0 + 2 * i, pa)
    for i, pa in enumerate([-150.0, -150.0, -150.0, 150.0, 400.0])
)
STRETCH_STEPS = 100  # the cell is worked out this far at a time, however short the blocks are
STRETCH_S = STRETCH_STEPS * STEP_MS / 1000
RUNNING_CM_S = 4.0
TELEPORT_CM_S = 400.0
BACKGROUND_HZ, BACKGROUND_EXCITATORY_NS, BACKGROUND_INHIBITORY_NS = 2000.0, 0.13, 0.15
VM_NOISE_MV, CURRENT_NOISE_PA, LFP_NOISE_UV, LFP_THETA_UV = 0.08, 1.0, 30.0, 200.0


class PatchBlock(NamedTuple):
    vm_mv: NDArray
    current_pa: NDArray
    lfp_uv: NDArray


class PatchedCell:
    """Gives its signals block by block, as it is told where the animal is.

    The model's inputs and the LFP's theta come on while the animal runs, once `steps` that begin
    in the first 15 s are over. From `lost_s` on the seal fails and Vm goes to zero.
    """

    def __init__(
        self,
        model: str = "hybrid",
        sample_rate_hz: float = 30_000.0,
        seed: int = 0,
        grid_origin_cm: tuple[float, float] = (0.0, 0.0),
        *,
        access_mohm: float = 40.0,
        steps: Sequence[Step] = FIRST_STEPS,
        lost_s: float | None = None,
    ) -> None:
        self.spike_times_s: list[float] = []  # threshold crossings, up to 0.1 s ahead of the blocks
        self._model = MODELS[model]
        self._rate_hz = sample_rate_hz
        self._random = np.random.default_rng(seed)
        self._origin_cm = np.array(grid_origin_cm)
        self._membrane = Membrane(self._model.membrane)
        self._electrode = Electrode(access_mohm)
        self._steps = steps
        self._inputs_from_s = max((s.end_s + 0.5 for s in steps if s.start_s < 15), default=0.0)
        self._lost_s = math.inf if lost_s is None else lost_s
        # Drawing fresh amplifier noise would cost more than the cell, so it is cut from a stock.
        self._noise = self._random.standard_normal(2**17, dtype=np.float32)
        self._ready = np.empty((3, 0), np.float32)
        self._samples_given = self._stretches = 0
        self._last_seen: tuple[float, NDArray] | None = None
        self._last_position_cm: NDArray | None = None
        self._running = self._lfp_noise_uv = 0.0

    def generate(self, n_samples: int, x_cm: ArrayLike, y_cm: ArrayLike) -> PatchBlock:
        """The next samples. The position is that at the block's end, or evenly spans the block."""
        start_s = self._samples_given / self._rate_hz
        self._samples_given += n_samples
        end_s = self._samples_given / self._rate_hz
        path_cm = np.column_stack([x_cm, y_cm]) - self._origin_cm
        path_s = start_s + (end_s - start_s) * np.arange(1, len(path_cm) + 1) / len(path_cm)
        before_s, before_cm = self._last_seen or (start_s, path_cm[0])
        self._last_seen = (end_s, path_cm[-1])
        parts, missing = [self._ready], n_samples - self._ready.shape[1]
        while missing > 0:
            now_s = self._stretches * STRETCH_S
            position_cm = [
                np.interp(now_s, np.append(before_s, path_s), np.append(before, axis))
                for before, axis in zip(before_cm, path_cm.T, strict=True)
            ]
            parts.append(self._next_stretch(np.array(position_cm)))
            missing -= parts[-1].shape[1]
        signals = np.concatenate(parts, axis=1) if len(parts) > 1 else self._ready
        self._ready = signals[:, n_samples:]
        return PatchBlock(*signals[:, :n_samples])

    def _next_stretch(self, position_cm: NDArray) -> NDArray:
        edges_s = (self._stretches * STRETCH_STEPS + np.arange(STRETCH_STEPS + 1)) * STEP_MS / 1000
        self._stretches += 1
        motion = self._carry_on_from(position_cm, edges_s[:-1] + STEP_MS / 2000)
        running = self._follow_running(motion)
        vm_mv, spikes_ms = self._membrane.integrate(*self._draw_inputs(motion, running[1:]))
        self.spike_times_s += [ms / 1000 for ms in spikes_ms if ms / 1000 < self._lost_s]
        lfp_uv = LFP_THETA_UV * running * np.cos(2 * np.pi * THETA_HZ * edges_s) + self._lfp_noise()

        first, last = (math.ceil(round(s * self._rate_hz, 6)) for s in edges_s[[0, -1]])
        t_s = np.arange(first, last) / self._rate_hz
        vm_mv = np.interp(t_s, edges_s, vm_mv)
        self._electrode.add_spikes(vm_mv, t_s, self.spike_times_s[-len(spikes_ms) - 2 :])
        if t_s[-1] > self._lost_s:
            vm_mv *= np.exp(-np.maximum(t_s - self._lost_s, 0) / 3.0)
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
        if motion.t_s[0] < self._inputs_from_s:
            target = 0.0
        before, self._running = self._running, self._running + 0.5 * (target - self._running)
        return before + (self._running - before) / STRETCH_STEPS * np.arange(STRETCH_STEPS + 1)

    def _draw_inputs(self, motion: Motion, running: NDArray) -> tuple[NDArray, NDArray, NDArray]:
        model, step_s, poisson = self._model, STEP_MS / 1000, self._random.poisson
        excitatory, inhibitory = model.rates(motion)
        background = poisson(BACKGROUND_HZ * step_s, (2, STRETCH_STEPS))
        excitation_ns = BACKGROUND_EXCITATORY_NS * background[0] + model.excitatory_ns * poisson(
            model.excitatory_hz * step_s * running * excitatory
        )
        inhibition_ns = BACKGROUND_INHIBITORY_NS * background[1] + model.inhibitory_ns * poisson(
            model.inhibitory_hz * step_s * running * inhibitory
        )
        current_pa = step_current_pa(self._steps, motion.t_s)
        if model.noisy_current_pa:
            spread = 2 * math.sqrt(0.1 / STEP_MS)
            current_pa += (
                running * model.noisy_current_pa * self._random.normal(1, spread, len(running))
            )
        return excitation_ns, inhibition_ns, current_pa

    def _lfp_noise(self) -> NDArray:
        """Random values 10 ms apart, joined up: broad-band below gamma."""
        knots = LFP_NOISE_UV * self._random.standard_normal(STRETCH_STEPS // 10 + 1)
        knots[0], self._lfp_noise_uv = self._lfp_noise_uv, knots[-1]
        return np.interp(np.arange(STRETCH_STEPS + 1) / 10, np.arange(len(knots)), knots)
