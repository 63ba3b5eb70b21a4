"""The inhibitory attractor network of Bonnevie et al. 2013, equations 1 and 2, at full size.

Each neuron of a 128 × 128 torus is inhibited by all within a disc, whose centre lies a little way
behind it along its preferred direction. With enough drive the activity forms a hexagonal pattern,
which the animal's velocity slides across the sheet. Without it, direction is all that is left.
"""

import numpy as np
from scipy import fft

SIDE = 128
STEP_S = 0.001
FULL_DRIVE = 6.0
_TAU_S = 0.01
_WEIGHT = -0.015
_RADIUS, _OFFSET = 25, 2
_GAIN_PER_CM_S = 0.01  # α = 1 for metres a second
# The three waves nearest to 120° apart that fit the torus at the length that the disc favours.
_WAVES = ((4, 1), (-3, 3), (-1, -4))
_SETTLING_STEPS = 300
_HZ_PER_ACTIVITY = 15.0
_FASTEST_CM_S = 200.0  # a faster step is a teleport, which the animal does not feel


class AttractorNetwork:
    """`activity` is indexed [y, x]. Preferred directions repeat in tiles of 2 × 2."""

    def __init__(self) -> None:
        y, x = np.indices((SIDE, SIDE))
        angle = np.pi / 2 * (2 * (y % 2) + x % 2)
        self.preferred_x = np.rint(np.cos(angle)).astype(np.float32)
        self.preferred_y = np.rint(np.sin(angle)).astype(np.float32)
        # The disc is the same for all, so one convolution serves, read at each neuron's offset.
        disc = np.hypot(np.minimum(x, SIDE - x), np.minimum(y, SIDE - y)) <= _RADIUS
        self._disc = fft.rfft2(_WEIGHT * disc).real.astype(np.complex64)
        centre_x = (x - _OFFSET * self.preferred_x.astype(int)) % SIDE
        centre_y = (y - _OFFSET * self.preferred_y.astype(int)) % SIDE
        self._centres = centre_y * SIDE + centre_x
        pattern = np.sum([np.cos(2 * np.pi * (a * x + b * y) / SIDE) for a, b in _WAVES], axis=0)
        self.activity = (0.4 * np.maximum(pattern, 0)).astype(np.float32)
        self.run(_SETTLING_STEPS, FULL_DRIVE, 0.0, 0.0)

    def run(self, steps: int, drive: float, vx_cm_s: float, vy_cm_s: float) -> None:
        """Integrate for this many milliseconds. `drive` is the paper's external input, I."""
        along = self.preferred_x * np.float32(vx_cm_s) + self.preferred_y * np.float32(vy_cm_s)
        external = np.float32(drive) + _GAIN_PER_CM_S * along
        activity = self.activity
        for _ in range(steps):
            spectrum = fft.rfft2(activity)
            spectrum *= self._disc
            change = fft.irfft2(spectrum, overwrite_x=True).take(self._centres)
            change += external
            # Not quite zero: silent neurons would decay into denormal numbers, which are slow.
            np.maximum(change, 1e-12, out=change)
            change -= activity
            change *= STEP_S / _TAU_S
            activity += change


class AttractorCells:
    """A random few of the network's neurons, along a path that comes piece by piece."""

    def __init__(self, count: int, seed: int) -> None:
        self._network = AttractorNetwork()
        self._neurons = np.random.default_rng(seed).choice(SIDE**2, count, replace=False)
        self._last: tuple[float, float, float] | None = None

    def rates_hz(
        self, t_s: np.ndarray, x_cm: np.ndarray, y_cm: np.ndarray, drive: float
    ) -> np.ndarray:
        """As [sample, cell]. A `drive` of 1 is an intact hippocampus, and 0 a silent one."""
        activity = np.empty((len(t_s), len(self._neurons)))
        for sample, now in enumerate(zip(t_s.tolist(), x_cm.tolist(), y_cm.tolist(), strict=True)):
            then, self._last = self._last or now, now
            if steps := min(round(now[0] / STEP_S) - round(then[0] / STEP_S), 1000):
                velocity_cm_s = (np.array(now[1:]) - then[1:]) / (steps * STEP_S)
                if not np.hypot(*velocity_cm_s) <= _FASTEST_CM_S:
                    velocity_cm_s[:] = 0
                self._network.run(steps, FULL_DRIVE * drive, *velocity_cm_s)
            activity[sample] = self._network.activity.take(self._neurons)
        return activity * _HZ_PER_ACTIVITY
