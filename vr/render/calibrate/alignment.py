"""The person moves a cross onto each mark on the screen, and the grid follows."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from msgspec.structs import replace

from hardware_configs.display import Display, Dome
from rig.runtime.wires import DeviceError
from vr.render.calibrate import dome_fit
from vr.render.calibrate.dome_fit import WORST_MISS_DEG, DomeFit, per_degree, places_of
from vr.render.calibrate.grid import GRID_DEG
from vr.render.warp.surface import Floats

KEYS = """Arrows: move the red cross (Shift: ten times as far)    Enter: it is on the mark
Backspace: the mark before    X: the cross cannot reach this mark
H, V: mirror the picture, if the grid's labels read backwards or upside down
S: save    Esc: leave without saving"""
STEP_DEG = 0.2
FEWEST_MARKS = 9
_ARROWS = {"arrow_left": (1, 0), "arrow_right": (-1, 0), "arrow_up": (0, 1), "arrow_down": (0, -1)}


def marks_of(dome: Dome) -> Floats:
    """Twelve directions over the screen, on the grid's crossings if it is large enough."""
    low, high, side = dome.lowest_deg + 5, dome.highest_deg - 5, dome.span_deg / 2 - 5
    step = GRID_DEG if min(high - low, side) >= 3 * GRID_DEG else 1
    low, high, side = -step * (-low // step), step * (high // step), step * (side // step)
    middle, inner = step * ((low + high) / 2 // step), step * (side / 2 // step)
    rows = {
        middle: (0, side, -side),
        low: (-side, -inner, 0, inner, side),
        high: (side, inner, -inner, -side),
    }
    return np.array([(azimuth, level) for level, row in rows.items() for azimuth in row], float)


def in_words(mark_deg: Floats) -> str:
    azimuth, elevation = mark_deg
    side = f"{abs(azimuth):g}° {'left' if azimuth > 0 else 'right'}" if azimuth else "ahead"
    height = f"{abs(elevation):g}° {'up' if elevation > 0 else 'down'}" if elevation else "level"
    return f"{side}, {height}"


class Alignment:
    """Takes keys with `press`. `display` is the best so far, and `result` is set once saved."""

    def __init__(self, display: Display, say: Callable[[str], None]) -> None:
        self.display, self._measured, self._say = display, display.dome, say
        self._aspect = display.width_px / display.height_px
        marks_deg = marks_of(display.dome)
        lit = np.isfinite(per_degree(display.dome, self._aspect, marks_deg)).all((1, 2))
        self.marks_deg = marks_deg[lit]
        if len(self.marks_deg) < FEWEST_MARKS:
            raise DeviceError(
                "display.dome: by these figures, much of the screen is in the mirror's shadow. "
                "Check the places of the mirror and the projector, and the screen's edges."
            )
        self.result: dict[str, Any] | None = None
        self._placed: dict[int, Floats] = {}
        self._fit: DomeFit | None = None
        say(KEYS)
        say("Marks: " + "; ".join(map(in_words, self.marks_deg)))
        self._go_to(0)

    @property
    def mark_deg(self) -> Floats:
        return self.marks_deg[self._mark]

    def press(self, key: str) -> None:
        """A key's name, with `shift-` in front if that is down."""
        plain = key.removeprefix("shift-")
        if plain in _ARROWS:
            step_deg = STEP_DEG * (1 if key == plain else 10)
            moved = self.cross + self.cross_per_degree @ _ARROWS[plain] * step_deg
            self.cross: Floats = np.clip(moved, -1, 1)
        elif plain == "enter":
            self._placed[self._mark] = self.cross
            self._refit()
        elif plain == "x":
            self._placed.pop(self._mark, None)
            self._refit()
        elif plain == "backspace":
            self._go_to(self._mark - 1)
        elif plain in ("h", "v"):
            self._flip("flip_horizontal" if plain == "h" else "flip_vertical")
        elif plain == "s":
            self._save()

    def _go_to(self, mark: int) -> None:
        self._mark = mark % len(self.marks_deg)
        self.cross_per_degree = per_degree(self._measured, self._aspect, self.mark_deg)
        foreseen = np.nan_to_num(places_of(self.display.dome, self._aspect, self.mark_deg))
        self.cross = self._placed.get(self._mark, np.clip(foreseen, -1, 1))
        self._say(f"Mark {self._mark + 1} of {len(self.marks_deg)}: {in_words(self.mark_deg)}")

    def _refit(self) -> None:
        dome, self._fit = self._measured, None
        if self._placed:
            marks_deg, places = (
                self.marks_deg[list(self._placed)],
                np.array([*self._placed.values()]),
            )
            self._fit = dome_fit.fit_dome(dome, self._aspect, marks_deg, places)
            # A slip must not throw the grid off the screen.
            dome = self.display.dome if self._fit.far_moved else self._fit.dome
        self.display = replace(self.display, dome=dome)
        if self._mark == len(self.marks_deg) - 1:
            self._say(self.objection() or f"{self._quality()} Press S to save.")
        self._go_to(self._mark + 1)

    def _flip(self, key: str) -> None:
        flipped = {key: not getattr(self.display, key)}
        self.display = replace(self.display, dome=self._measured, **flipped)
        self._placed, self._fit = {}, None
        self._say("The picture is mirrored, so the marks begin again.")
        self._go_to(0)

    def objection(self) -> str | None:
        """Why the geometry so far may not be saved."""
        if self._fit is None or len(self._placed) < FEWEST_MARKS:
            return f"The cross has been on {len(self._placed)} marks; {FEWEST_MARKS} are needed."
        if self._fit.misses_deg.max() > WORST_MISS_DEG:
            worst = list(self._placed)[self._fit.misses_deg.argmax()]
            return (
                f"No geometry fits: mark {worst + 1} ({in_words(self.marks_deg[worst])}) is "
                f"{self._fit.misses_deg.max():.1f}° out, and {WORST_MISS_DEG:g}° is allowed. "
                "Check it and its neighbours, both diameters, and that the labels read forwards."
            )
        if self._fit.far_moved:
            return f"The fit is far from {', '.join(self._fit.far_moved)}. Measure that again."
        return None

    def _quality(self) -> str:
        assert self._fit
        misses_deg = self._fit.misses_deg
        return (
            f"The grid meets {len(misses_deg)} marks within {misses_deg.max():.2f}° "
            f"({math.sqrt(np.mean(misses_deg**2)):.2f}° RMS)."
        )

    def _save(self) -> None:
        if objection := self.objection():
            self._say(f"Not saved. {objection}")
            return
        display = self.display
        self.result = {f"display.dome.{key}": getattr(display.dome, key) for key in dome_fit.DOUBTS}
        self.result["display.flip_horizontal"] = display.flip_horizontal
        self.result["display.flip_vertical"] = display.flip_vertical
