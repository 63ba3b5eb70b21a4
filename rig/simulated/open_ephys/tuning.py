"""What makes each kind of simulated cell fire. Rates are [step, cell], in Hz."""

from functools import cache
from typing import NamedTuple

import numpy as np

from hardware_configs.world import World

_GRID_FADES_BETWEEN = (0.3, 0.7)  # of the hippocampal drive
_GRID_MEAN = 0.14  # of its peak
_THETA_DEPTH = 0.8
_PRECESSION_RAD = 1.0
_bessel_i0 = cache(np.i0)


class Steps(NamedTuple):
    """The animal and its brain at consecutive steps of 5 ms."""

    t_s: np.ndarray
    x_cm: np.ndarray
    y_cm: np.ndarray
    heading_rad: np.ndarray
    running: np.ndarray  # from 0 at rest to 1
    theta_rad: np.ndarray
    drive: float


def theta_gain(steps: Steps, lead_rad: np.ndarray | float = 0.0) -> np.ndarray:
    """Cells prefer theta's trough, or come `lead_rad` before it."""
    return 1 - _THETA_DEPTH * steps.running[:, None] * np.cos(steps.theta_rad[:, None] + lead_rad)


def _facing(steps: Steps, preferred_rad: np.ndarray, sharpness: float) -> np.ndarray:
    """A von Mises curve with a mean of 1."""
    away = steps.heading_rad[:, None] - preferred_rad
    return np.exp(sharpness * np.cos(away)) / _bessel_i0(sharpness)


class GridCells:
    """Three plane waves. Without the hippocampal drive, only a preferred direction is left."""

    def __init__(self, count: int, random: np.random.Generator, *, conjunctive: bool) -> None:
        self._conjunctive = conjunctive
        self.spacing_cm = np.resize([42.0, 50.0, 36.0, 58.0], count) * random.uniform(
            0.97, 1.03, count
        )
        self.orientation_rad = np.radians(random.uniform(-12, 12, count))
        self.preferred_rad = random.uniform(0, 2 * np.pi, count)
        self._peak_hz = random.uniform(22, 32, count)
        angles = self.orientation_rad + np.radians([[30], [150], [270]])
        per_cm = 4 * np.pi / np.sqrt(3) / self.spacing_cm
        self._waves = np.array([np.cos(angles), np.sin(angles)]) * per_cm  # [axis, wave, cell]
        field_cm = random.uniform([[20], [-5]], [[80], [5]], (2, count))  # one is on any track
        self._phases = np.einsum("awc,ac->wc", self._waves, field_cm)

    def rates_hz(self, steps: Steps) -> np.ndarray:
        along_x, along_y = self._waves
        x_cm, y_cm, heading = (v[:, None, None] for v in steps[1:4])
        phases = x_cm * along_x + y_cm * along_y - self._phases
        height = (np.cos(phases).sum(axis=1) + 1.5) / 4.5
        grid = height * height * height
        # Downhill, on the way out of a field, spikes come earlier in the theta cycle.
        onward = np.cos(heading) * along_x + np.sin(heading) * along_y
        downhill = (np.sin(phases) * onward).sum(axis=1) * self.spacing_cm / 10
        low, high = _GRID_FADES_BETWEEN
        intact = min(1.0, max(0.0, (steps.drive - low) / (high - low)))
        if self._conjunctive or intact < 1:
            facing = _facing(steps, self.preferred_rad, 1.5)
            grid = intact * grid * (facing if self._conjunctive else 1)
            grid += (1 - intact) * 0.6 * _GRID_MEAN * facing
        return self._peak_hz * grid * theta_gain(steps, intact * _PRECESSION_RAD * downhill)


class NetworkCells:
    """Neurons of the attractor network, in which the loss of the grid is not scripted."""

    def __init__(self, count: int, seed: int) -> None:
        from rig.simulated.attractor import AttractorCells

        self._network = AttractorCells(count, seed)

    def rates_hz(self, steps: Steps) -> np.ndarray:
        # Its input is the place cells' rate.
        rates_hz = self._network.rates_hz(steps.t_s, steps.x_cm, steps.y_cm, steps.drive**2)
        return rates_hz * theta_gain(steps)


class HeadDirectionCells:
    def __init__(self, count: int, random: np.random.Generator) -> None:
        self.preferred_rad = random.uniform(0, 2 * np.pi, count)
        self._mean_hz = random.uniform(3, 5, count)

    def rates_hz(self, steps: Steps) -> np.ndarray:
        return self._mean_hz * _facing(steps, self.preferred_rad, 3.0)


class UntunedCells:
    def __init__(self, count: int, random: np.random.Generator) -> None:
        self._mean_hz = random.uniform(2, 4, count)

    def rates_hz(self, steps: Steps) -> np.ndarray:
        return self._mean_hz * np.ones((len(steps.t_s), 1))


class PlaceCells:
    """One field each, away from the walls. They fall silent with the drive."""

    def __init__(self, count: int, random: np.random.Generator, world: World) -> None:
        left, right, bottom, top = world.bounds_cm()
        self._x_cm = left + (right - left) * random.uniform(0.2, 0.8, count)
        self._y_cm = bottom + (top - bottom) * random.uniform(0.2, 0.8, count)
        self._peak_hz = random.uniform(14, 22, count)

    def rates_hz(self, steps: Steps) -> np.ndarray:
        away2 = (steps.x_cm[:, None] - self._x_cm) ** 2 + (steps.y_cm[:, None] - self._y_cm) ** 2
        field = self._peak_hz * np.exp(-away2 / (2 * 12.0**2)) + 0.1
        return field * steps.drive**2 * theta_gain(steps)
