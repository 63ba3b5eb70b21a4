"""Whether the ball's two mice agree. Both see its yaw, so each checks the other."""

import math
from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure

from online_analysis.offline.panels import FAINT, INK
from online_analysis.report.behaviour_figures import clock_axis
from rig.devices.treadmill.geometry import surface_cm
from rig.runtime.messages.behaviour import MouseReports
from rig.session.export.samples import batches
from rig.session.reader import Session

WINDOW_S = 0.25
_TURNING_CM_S = 1.0
_FEWEST_WINDOWS = 8
_MOST_POINTS = 5000


@dataclass(frozen=True)
class Yaws:
    """For each window in which the ball turned: each mouse's yaw, and the ball's whole rotation."""

    t_s: np.ndarray
    front_deg_s: np.ndarray
    left_deg_s: np.ndarray
    ball_deg_s: np.ndarray

    @property
    def difference_deg_s(self) -> float:
        """The root mean square of the difference."""
        return _rms(self.front_deg_s - self.left_deg_s)

    @property
    def disagreement(self) -> float:
        """That as a share of the rotation. A mouse that is 6° askew gives about a tenth."""
        return self.difference_deg_s / _rms(self.ball_deg_s)


def measure_yaws(session: Session) -> Yaws | None:
    """None without two mice, or if the ball hardly turned."""
    treadmill = session.rig.treadmill
    if treadmill.kind != "ball":
        return None
    windows = int(session.duration_s / WINDOW_S) + 1
    moved_cm = {name: np.zeros((2, windows)) for name in treadmill.mice()}
    for batch in batches(session, MouseReports, ("mouse", "dx", "dy")):
        window = (batch["t_s"] / WINDOW_S).astype(int).clip(0, windows - 1)
        for name, mouse in treadmill.mice().items():
            own = batch["mouse"] == name
            steps_cm = surface_cm(mouse, batch["dx"][own], batch["dy"][own])
            for total_cm, step_cm in zip(moved_cm[name], steps_cm, strict=True):
                np.add.at(total_cm, window[own], step_cm)
    (front, pitch), (left, roll) = moved_cm["front"], moved_cm["left"]
    whole_cm = np.sqrt(np.maximum(front**2, left**2) + pitch**2 + roll**2)
    turning = np.flatnonzero(whole_cm > _TURNING_CM_S * WINDOW_S)
    if len(turning) < _FEWEST_WINDOWS:
        return None
    to_deg_s = math.degrees(2 / treadmill.diameter_cm) / WINDOW_S
    return Yaws(turning * WINDOW_S, *(cm[turning] * to_deg_s for cm in (front, left, whole_cm)))


def yaw_figure(yaws: Yaws) -> Figure:
    figure = Figure((12, 3), layout="constrained")
    against, course = figure.subplots(1, 2, width_ratios=[1, 3])
    some = slice(None, None, len(yaws.t_s) // _MOST_POINTS + 1)
    difference_deg_s = yaws.front_deg_s - yaws.left_deg_s
    against.axline((0, 0), slope=1, color=FAINT, linewidth=1)
    against.plot(yaws.front_deg_s[some], yaws.left_deg_s[some], ".", color=INK, ms=2)
    against.set(title="Yaw, °/s", xlabel="Front mouse", ylabel="Left mouse")
    against.set_aspect("equal", adjustable="datalim")
    course.plot(yaws.t_s, difference_deg_s, ".", color=INK, ms=2)
    reach = max(10, 1.1 * np.abs(difference_deg_s).max())
    course.set(title="Front minus left", ylabel="°/s", ylim=(-reach, reach))
    clock_axis(course, yaws.t_s[-1] + WINDOW_S)
    return figure


def _rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(values**2)))
