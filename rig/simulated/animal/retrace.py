"""An animal that follows a real recording's path, by turning the ball."""

import math

import numpy as np

from hardware_configs.errors import InputError
from hardware_configs.world import World
from rig.runtime.messages.behaviour import Pose, Scene
from rig.runtime.node import RECORDING_DELAY_S
from rig.simulated.animal.intent import Intent, bearing_deg, clip

_LOOK_AHEAD_S = 0.14
_TURNING_S = 0.05
_RATE_HZ = 100
# Tracking follows a head, which can reach a little over a wall.
_OVERHANG = 1.15


class Retracer:
    """The recording is centred in the world."""

    def __init__(
        self, t_s: np.ndarray, x_cm: np.ndarray, y_cm: np.ndarray, world: World, source: str
    ) -> None:
        tracked = np.isfinite(x_cm) & np.isfinite(y_cm)
        times_s = np.arange(t_s[0], t_s[-1], 1 / _RATE_HZ)
        left, right, bottom, top = world.bounds_cm()
        self._path = []
        for values, low, high in ((x_cm[tracked], left, right), (y_cm[tracked], bottom, top)):
            if np.ptp(values) > (high - low) * _OVERHANG:
                raise InputError(
                    f"{source}: the path spans {np.ptp(x_cm[tracked]):.0f} × "
                    f"{np.ptp(y_cm[tracked]):.0f} cm, and the world only {right - left:g} × "
                    f"{top - bottom:g}. Name an experiment that it fits, such as open-field."
                )
            centred = values + (low + high - values.min() - values.max()) / 2
            inside = np.clip(centred, low + world.clearance_cm, high - world.clearance_cm)
            self._path.append(np.interp(times_s, t_s[tracked], inside))
        self._licking_until_s = 0.0

    def taste_reward(self, t_s: float) -> None:
        self._licking_until_s = t_s + 0.7

    def decide(self, t_s: float, pose: Pose, scene: Scene) -> Intent | None:
        xs, ys = self._path
        if (t_s - RECORDING_DELAY_S) * _RATE_HZ > len(xs):
            return None
        ahead = round((t_s - RECORDING_DELAY_S + _LOOK_AHEAD_S) * _RATE_HZ)
        index = min(max(ahead, 0), len(xs) - 1)
        x, y = float(xs[index]), float(ys[index])
        distance, error = math.hypot(x - pose.x_cm, y - pose.y_cm), bearing_deg(pose, x, y)
        speed = min(150.0, distance / _LOOK_AHEAD_S) * max(0.0, math.cos(math.radians(error)))
        # Tracking jitter is not worth spinning round for.
        turn = clip(error / _TURNING_S, 1500) * min(1.0, distance / 0.8)
        return Intent(speed / max(scene.gain, 0.1), turn, licking=t_s < self._licking_until_s)
