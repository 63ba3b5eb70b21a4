"""The world from above, with the animal in it."""

import numpy as np

from online_analysis.monitor.state.behaviour import Behaviour
from online_analysis.monitor.state.ground import Ground
from online_analysis.monitor.widgets import theme
from online_analysis.monitor.widgets.basic import Card
from online_analysis.monitor.widgets.colours import GREY, greatest
from online_analysis.monitor.widgets.marks import Image, Line
from online_analysis.monitor.widgets.plot import Plot
from online_analysis.monitor.words import figure
from rig.runtime.messages.behaviour import PlacedZone

# Shapes are complex numbers, which turn by multiplication. NaN ends a shape.
_ARROW = np.array([1, -0.7 + 0.65j, -0.35, -0.7 - 0.65j, 1])
_CIRCLE = np.append(np.exp(2j * np.pi * np.linspace(0, 1, 33)), np.nan)
_SQUARE = np.array([-1 - 1j, 1 - 1j, 1 + 1j, -1 + 1j, -1 - 1j, np.nan])


class WorldCard(Card):
    def __init__(self) -> None:
        self._plot = plot = Plot(to_scale=True)
        super().__init__("Position, and time spent", (plot, 1))
        self._floor = plot.add(Line(None, fill=theme.BACKGROUND))
        self._dwell = plot.add(Image(GREY))
        self._dwell.setOpacity(0.6)
        self._hidden_zones = plot.add(Line(theme.faded(theme.WATER, 0.6), 1))
        self.zones = plot.add(Line(theme.WATER, fill=theme.faded(theme.WATER, 0.35)))
        self._walls = plot.add(Line(theme.DIM))
        self._tail = plot.add(Line(theme.faded(theme.WARNING, 0.7)))
        self.animal = plot.add(Line(theme.BACKGROUND, 1, fill=theme.WARNING))
        self._arrow_cm = 1.0

    def draw_walls(self, ground: Ground) -> None:
        corners = np.array(ground.world.outline_cm()) @ [1, 1j]
        outline = np.append(corners, corners[0])
        _trace(self._floor, outline)
        _trace(self._walls, outline)
        left, right, bottom, top = ground.bounds_cm
        self._arrow_cm = max((right - left) / 70, (top - bottom) / 25)
        self._plot.indent(ground.world.shape == "track")
        self._plot.frame_map(ground.bounds_cm, margin=1)

    def draw_dwell(self, ground: Ground) -> None:
        # By its root, or one long rest would make all the other places look unvisited.
        root = np.sqrt(np.where(ground.dwell_s > 0, ground.dwell_s, np.nan))
        usual = np.nanpercentile(root, 98) if greatest(root) else 1.0
        self._dwell.set(root, ground.bounds_cm, 0, float(usual))

    def draw_animal(self, behaviour: Behaviour) -> None:
        place, scene, ground = behaviour.place, behaviour.scene, behaviour.ground
        if not place or not scene:
            return
        self._tail.set(*behaviour.tail_cm())
        arrow = _ARROW * self._arrow_cm * np.exp(1j * np.radians(place.heading_deg))
        _trace(self.animal, complex(place.x_cm, place.y_cm) + arrow)
        for line, visible in ((self.zones, True), (self._hidden_zones, False)):
            _trace(line, *(_shape(z, ground) for z in scene.zones if z.visible == visible))
        changes = {
            "dark": scene.dark,
            f"gain {scene.gain:g}": scene.gain != 1,
            f"cues turned {scene.cue_rotation_deg:g}°": scene.cue_rotation_deg != 0,
        }
        where = f"x {figure(place.x_cm, '{:.0f}')}, y {figure(place.y_cm, '{:.0f}')} cm"
        self.remark.set("  ·  ".join([*(text for text, holds in changes.items() if holds), where]))


def _shape(zone: PlacedZone, ground: Ground) -> np.ndarray:
    if zone.length_cm is None:
        return complex(zone.x_cm, zone.y_cm) + zone.radius_cm * _CIRCLE
    _, _, bottom, top = ground.bounds_cm
    y_cm = (top + bottom + _SQUARE.imag * (top - bottom)) / 2
    return zone.x_cm + _SQUARE.real * zone.length_cm / 2 + 1j * y_cm


def _trace(line: Line, *shapes: np.ndarray) -> None:
    points = np.concatenate([np.empty(0, complex), *shapes])
    line.set(points.real, points.imag)
