"""Each mouse's scale and angle, from its counts during known turns.

Write the surface's motion under a mouse as (as in a left turn) + i (upwards), and its counts as
x + iy. Their ratio is its gain: counts per centimetre in size, the mouse's angle in phase. Two
different turns give that gain twice, and the two must agree.
"""

import cmath
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from hardware_configs.errors import InputError
from rig.bringup.person import Axis

_SURFACE: dict[Axis, dict[str, complex]] = {
    "pitch": {"front": 1j},
    "roll": {"left": 1j},
    "yaw": {"front": 1, "left": 1},
}
_FEWEST_COUNTS_PER_CM = 1.0
_MOST_OFF_AXIS = 0.25
_MOST_SCALE_SPREAD, _MOST_ANGLE_SPREAD_DEG = 0.05, 8.0


class Turn(NamedTuple):
    axis: Axis
    distance_cm: float  # along the ball's equator for that axis; negative if backwards
    counts: Mapping[str, complex]


class MouseFit(NamedTuple):
    counts_per_cm: float
    angle_deg: float
    # How far apart the two turns put them.
    scale_spread: float
    angle_spread_deg: float


def check_turn(turn: Turn) -> None:
    """Refuse a turn that the wrong mouse saw, or none, before the next is asked for."""
    rates = {name: abs(counts / turn.distance_cm) for name, counts in turn.counts.items()}
    for name in _SURFACE[turn.axis].keys() & rates.keys():
        on_the_axis = max((rates[n] for n in rates if n not in _SURFACE[turn.axis]), default=0)
        if on_the_axis > max(_FEWEST_COUNTS_PER_CM, 2 * rates[name]):
            raise _refusal(
                f"the other mouse saw that turn, and not the {name} one. If the turn was right, "
                "swap treadmill.front.device and treadmill.left.device."
            )
        if rates[name] < _FEWEST_COUNTS_PER_CM:
            raise _refusal(f"the {name} mouse saw nothing. Move it closer to the surface.")


def fit(turns: Sequence[Turn]) -> dict[str, MouseFit]:
    for turn in turns:
        check_turn(turn)
    return {name: _fit_mouse(name, turns) for name in turns[0].counts}


def _fit_mouse(name: str, turns: Sequence[Turn]) -> MouseFit:
    seen = [turn for turn in turns if name in _SURFACE[turn.axis]]
    first, second = (t.counts[name] / (t.distance_cm * _SURFACE[t.axis][name]) for t in seen)
    counts_per_cm = (abs(first) + abs(second)) / 2
    scale_spread = abs(abs(first) - abs(second)) / counts_per_cm
    between_deg = math.degrees(cmath.phase(second / first))
    if abs(between_deg) > _MOST_ANGLE_SPREAD_DEG:
        cause = (
            "A turn went the wrong way, or the mouse is on the wrong side of the ball."
            if abs(between_deg) > 135
            else "Keep each turn about its axis, and the mouse on the ball's equator."
        )
        raise _refusal(f"the {name} mouse's two angles are {abs(between_deg):.0f}° apart. {cause}")
    if scale_spread > _MOST_SCALE_SPREAD:
        raise _refusal(
            f"the {name} mouse gave {abs(first):.0f} and then {abs(second):.0f} counts per cm. "
            "Count the turns again, turn more slowly, and keep its distance from the surface even."
        )
    for turn in (turn for turn in turns if name not in _SURFACE[turn.axis]):
        share = abs(turn.counts[name] / turn.distance_cm) / counts_per_cm
        if share > _MOST_OFF_AXIS:
            raise _refusal(
                f"the {name} mouse saw {share:.0%} of a turn about its own pole. Keep each turn "
                "about its axis, and the mice at right angles to each other."
            )
    angle_deg = math.remainder(math.degrees(cmath.phase(first)) + between_deg / 2, 360)
    return MouseFit(counts_per_cm, angle_deg, scale_spread, abs(between_deg))


def _refusal(reason: str) -> InputError:
    return InputError(f"Nothing was saved: {reason}")
