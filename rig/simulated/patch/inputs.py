"""What drives the cell in each model, given where the animal is and how it moves.

No model knows about fields, ramps or precession: each gives only the rates of Poisson synaptic
events. As in the papers, the synapses' strengths are tuned for the peak firing rate.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hardware_configs.patch import CellModel
from rig.simulated.patch.attractor import recurrent_inhibition
from rig.simulated.patch.membrane import Properties

THETA_HZ = 8.0
BETA_PER_CM = 0.02  # an oscillator gains this many cycles on theta per cm: fields 58 cm apart
ALPHA_S_CM = 0.001105  # how much the attractor's drive grows with velocity
# The lattice is turned so that a row of fields lies along x.
AXES = np.array([[np.cos(a), np.sin(a)] for a in np.radians([30.0, -30.0, 90.0])])


@dataclass(frozen=True)
class Motion:
    """A short stretch of the path, with one row per membrane step."""

    t_s: NDArray
    position_cm: NDArray  # from the centre of a field
    velocity_cm_s: NDArray

    @property
    def theta_rad(self) -> NDArray:
        return 2 * np.pi * THETA_HZ * self.t_s

    @property
    def cycles(self) -> NDArray:
        """The integral of β × velocity along each axis."""
        return BETA_PER_CM * self.position_cm @ AXES.T

    def oscillators(self) -> NDArray:
        """Of each opposed pair of velocity-controlled oscillators, the one that faces the run.

        Were both to fire, one's lead would cancel the other's lag and nothing would precess.
        """
        facing = np.where(self.velocity_cm_s @ AXES.T >= 0, 1.0, -1.0)
        return np.cos(self.theta_rad[:, None] + 2 * np.pi * facing * self.cycles)

    def attractor(self) -> tuple[NDArray, NDArray]:
        """Feed-forward drive and recurrent inhibition of a neuron that prefers +y."""
        cycles = self.cycles
        drive = 1 + ALPHA_S_CM * self.velocity_cm_s[:, 1]
        return drive, recurrent_inhibition(cycles[:, 0], cycles[:, 1])


Rates = tuple[NDArray, NDArray]  # excitatory and inhibitory, as multiples of the model's rates


def _interference(motion: Motion) -> Rates:
    return 1 + motion.oscillators().mean(axis=1), 1 - np.cos(motion.theta_rad)


def _ramp(motion: Motion) -> Rates:
    drive, inhibition = motion.attractor()
    return drive * (1 + np.cos(motion.theta_rad)), inhibition


def _hybrid(motion: Motion) -> Rates:
    unmodulated = 0.25
    drive, inhibition = motion.attractor()
    beat = (motion.oscillators()[:, :2].mean(axis=1) + 1) / 2
    return drive * (beat * (1 - unmodulated) + unmodulated), inhibition


def _barry(motion: Motion) -> Rates:
    return np.zeros_like(motion.t_s), 1 + 0.6 * motion.oscillators().mean(axis=1)


class Synapses(NamedTuple):
    """All of one kind together: how often one of them opens, and how wide."""

    rate_hz: float
    event_ns: float


@dataclass(frozen=True)
class Model:
    rates: Callable[[Motion], Rates]
    excitatory: Synapses
    inhibitory: Synapses
    membrane: Properties = field(default_factory=Properties)
    noisy_current_pa: float = 0.0  # m of a current drawn from N(m, 2m) every 0.1 ms


_barry_model = partial(
    Model,
    _barry,
    excitatory=Synapses(0.0, 0.0),
    inhibitory=Synapses(150.0, 14.0),
    membrane=Properties(
        capacitance_pf=400.0,
        leak_ns=20.0,
        leak_mv=-69.15,
        hcn_ns=0.0,
        ahp_ns=0.0,
        reset_mv=-53.0,
        inhibitory_tau_ms=6.5,
    ),
)

MODELS: dict[CellModel, Model] = {
    "interference": Model(
        _interference, Synapses(24_000, 0.03), Synapses(30_000, 0.03), Properties(ahp_ns=6.0)
    ),
    "attractor": Model(Motion.attractor, Synapses(30_000, 0.345), Synapses(20_000, 0.8)),
    "ramp": Model(
        _ramp,
        Synapses(120_000, 0.008),
        Synapses(80_000, 0.15),
        Properties(ahp_ns=80.0, excitatory_tau_ms=25.0, feedback_ns=60.0),
    ),
    "hybrid": Model(_hybrid, Synapses(30_000, 0.265), Synapses(20_000, 0.48)),
    "barry": _barry_model(noisy_current_pa=436.0),
    "barry-low": _barry_model(noisy_current_pa=336.0),
}
