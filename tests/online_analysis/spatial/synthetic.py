"""Paths and cells whose truth is known."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from online_analysis.spatial.arena import Arena
from online_analysis.spatial.maps import Binning
from online_analysis.spatial.survey import Survey
from online_analysis.spatial.trajectory import make_trajectory

BOX = Arena(-50, 50, -50, 50)


@dataclass(frozen=True)
class Walk:
    t_s: np.ndarray
    x_cm: np.ndarray
    y_cm: np.ndarray
    heading_deg: np.ndarray

    def path(self, **options):
        return make_trajectory(self.t_s, self.x_cm, self.y_cm, self.heading_deg, **options)

    def survey(self, shuffles=400, method="bonnevie"):
        return Survey(self.path(), Binning(BOX, method), shuffles=shuffles)

    def fire(self, rate_hz, seed=0, theta_depth=0.0):
        """Poisson spikes at a rate for each sample, perhaps modulated at 8 Hz."""
        random = np.random.default_rng(seed)
        step_s = self.t_s[1] - self.t_s[0]
        counts = random.poisson(
            np.broadcast_to(rate_hz, self.t_s.shape) * step_s * (1 + theta_depth)
        )
        times_s = np.repeat(self.t_s, counts) + random.uniform(-0.5, 0.5, counts.sum()) * step_s
        kept = (1 + theta_depth * np.cos(2 * np.pi * 8 * times_s)) / (1 + theta_depth)
        return np.sort(times_s[random.random(len(times_s)) < kept])

    def grid_hz(self, spacing_cm=45.0, orientation_deg=10.0, shift_cm=0j, peak_hz=15.0):
        """Fields on a triangular lattice with one axis at this angle. The shift is x + iy."""
        place = self.x_cm + 1j * self.y_cm - shift_cm
        normals = np.exp(1j * np.radians(orientation_deg + np.array([30, 90, 150])))
        phases = 4 * np.pi / (3**0.5 * spacing_cm) * (place[:, None] * normals.conj()).real
        return peak_hz * np.maximum(np.cos(phases).sum(axis=1) / 3, 0) ** 1.5

    def bump(self, x_cm, y_cm, sigma_cm):
        return np.exp(-0.5 * (np.hypot(self.x_cm - x_cm, self.y_cm - y_cm) / sigma_cm) ** 2)

    def facing(self, preferred_deg, kappa=2.0):
        """A von Mises curve with a mean of 1."""
        return np.exp(kappa * np.cos(np.radians(self.heading_deg - preferred_deg))) / np.i0(kappa)


def forage(minutes=10.0, seed=0, width_cm=100.0, rate_hz=50.0):
    """A smooth random walk, mirrored at the walls of a box around (0, 0)."""
    random, n = np.random.default_rng(seed), round(minutes * 60 * rate_hz)
    turning = ndimage.gaussian_filter1d(random.normal(size=n), 0.2 * rate_hz)
    pace = ndimage.gaussian_filter1d(random.normal(size=n), rate_hz)
    speed_cm_s = np.maximum(20 + 8 * pace / pace.std(), 0)
    free = np.cumsum(speed_cm_s * np.exp(1j * np.cumsum(1.3 * turning / turning.std()) / rate_hz))
    x_cm, y_cm = (
        np.abs((cm / rate_hz + 0.5 * width_cm) % (2 * width_cm) - width_cm) - width_cm / 2
        for cm in (free.real, free.imag)
    )
    heading_deg = np.degrees(np.arctan2(np.gradient(y_cm), np.gradient(x_cm))) % 360
    return Walk(np.arange(n) / rate_hz, x_cm, y_cm, heading_deg)


def shuttle(runs=20, length_cm=400.0, speed_cm_s=40.0, laps=False):
    """Back and forth along a track, or always forwards with a teleport."""
    t_s = np.arange(round(runs * length_cm / speed_cm_s * 50)) / 50
    run_cm = t_s * speed_cm_s
    x_cm = (
        run_cm % length_cm if laps else np.abs((run_cm + length_cm) % (2 * length_cm) - length_cm)
    )
    back = ~np.full(len(t_s), laps) & (run_cm // length_cm % 2 == 1)
    return Walk(t_s, x_cm, np.zeros(len(t_s)), 180.0 * back)
