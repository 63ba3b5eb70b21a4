"""The floor that a map covers."""

from dataclasses import dataclass

import numpy as np

from online_analysis.spatial.trajectory import Trajectory

ROUND_WITHIN = 1.12  # of the radius; a square's corners are at 1.41


@dataclass(frozen=True)
class Arena:
    """The floor's bounding box, and its corners if it does not fill the box."""

    x_min_cm: float
    x_max_cm: float
    y_min_cm: float
    y_max_cm: float
    corners_cm: tuple[tuple[float, float], ...] = ()

    @classmethod
    def around(cls, trajectory: Trajectory) -> "Arena":
        """The box or circle that the animal ran over: for when the true arena is not known."""
        ran = trajectory[trajectory.running] if trajectory.running.any() else trajectory
        if not len(ran):
            return cls(0.0, 0.0, 0.0, 0.0)
        points = np.column_stack([ran.x_cm, ran.y_cm])
        low, high = points.min(axis=0), points.max(axis=0)
        centre, radii = (low + high) / 2, np.maximum((high - low) / 2, 1e-9)
        corners = np.empty((0, 2))
        if np.hypot(*((points - centre) / radii).T).max() < ROUND_WITHIN:
            angles = np.linspace(0, 2 * np.pi, 96, endpoint=False)
            corners = centre + radii * np.column_stack([np.cos(angles), np.sin(angles)])
        (left, bottom), (right, top) = low.tolist(), high.tolist()
        return cls(left, right, bottom, top, tuple((x, y) for x, y in corners.tolist()))

    @property
    def size_cm(self) -> tuple[float, float]:
        return self.x_max_cm - self.x_min_cm, self.y_max_cm - self.y_min_cm

    def holds(self, x_cm: np.ndarray, y_cm: np.ndarray) -> np.ndarray:
        """Which points of the bounding box are floor: a ray from them crosses an odd few walls."""
        corners = self.corners_cm
        inside = np.full(np.broadcast(x_cm, y_cm).shape, not corners)
        for (ax, ay), (bx, by) in zip(corners, corners[1:] + corners[:1], strict=True):
            if ay != by:
                wall_x_cm = ax + (y_cm - ay) * (bx - ax) / (by - ay)
                inside ^= ((ay > y_cm) != (by > y_cm)) & (x_cm < wall_x_cm)
        return inside
