"""One world as things to draw."""

import itertools
from collections.abc import Iterable

import numpy as np
from panda3d import core

from hardware_configs.world import Card, World
from rig.runtime.messages.behaviour import PlacedZone
from vr.render.scene import layout, shapes
from vr.render.scene.paint import Painter, sky_colour


class Scenery:
    """Everything under `root`. The `sky` must be kept centred on the eye."""

    def __init__(self, world: World, painter: Painter) -> None:
        self.world, self._painter = world, painter
        self.sky_colour = sky_colour(world)
        self.root = core.NodePath("world")
        self.root.set_shader(painter.shader(world))
        self.sky = self.root.attach_new_node("sky")
        self.sky.set_shader(painter.shader())
        self._lap = core.NodePath("lap")
        for offset_cm in layout.lap_offsets_cm(world):
            copy = self.root.attach_new_node("copy")
            copy.set_x(offset_cm)
            self._lap.instance_to(copy)
        self._add_walls_and_floors()
        self._add_cues()
        self._rotation_deg = 0.0
        self._cards = [self._add_card(card, 0.0) for card in world.cards]
        self._markers: dict[PlacedZone, core.NodePath] = {}

    def rotate_cues(self, rotation_deg: float) -> None:
        if rotation_deg == self._rotation_deg:
            return
        self._rotation_deg = rotation_deg
        for pivot in self._pivots:
            pivot.set_h(rotation_deg)
        # A card is laid again, not turned, since only in a circle would it stay on the wall.
        for node in self._cards:
            node.remove_node()
        self._cards = [self._add_card(c, rotation_deg * c.rotates) for c in self.world.cards]

    def mark(self, zones: Iterable[PlacedZone]) -> None:
        """Show the markers of the visible ones among these zones, and no others."""
        visible = [zone for zone in zones if zone.visible]
        for zone in self._markers.keys() - visible:
            self._markers.pop(zone).remove_node()
        for zone in visible:
            if zone not in self._markers:
                marker = self._markers[zone] = self._lap.attach_new_node("marker")
                marker.set_depth_offset(2)
                for shape in layout.marker_shapes(self.world, zone):
                    self._painter.node(shape, self.world.marker).reparent_to(marker)

    def _add_walls_and_floors(self) -> None:
        world, paint = self.world, self._painter.node
        closed = len(world.walls) == 1 and (world.shape == "circle" or world.laps)
        for segment, path in layout.wall_paths(world):
            shape = shapes.wall(path, world.wall_height_cm, closed=closed)
            paint(shape, segment).reparent_to(self._lap)
        outline = np.array(world.outline_cm())
        strips = itertools.pairwise(world.edges_cm(world.floors))
        for segment, ends_cm in zip(world.floors, strips, strict=True):
            paint(shapes.floor(outline, *ends_cm), segment).reparent_to(self._lap)

    def _add_cues(self) -> None:
        self._pivots = [parent.attach_new_node("pivot") for parent in (self._lap, self.sky)]
        on_floor, in_sky = self._pivots
        on_floor.set_pos(*layout.centre_cm(self.world), 0)
        for mark in self.world.landmarks:
            foot = (mark.x_cm, mark.y_cm, mark.z_cm)
            shape = shapes.solid(mark.shape, foot, mark.width_cm, mark.height_cm)
            node = self._painter.node(shape, mark)
            node.reparent_to(self._lap)
            node.wrt_reparent_to(on_floor if mark.rotates else self._lap)
        for cue in self.world.distant_cues:
            node = self._painter.node(shapes.in_the_sky(cue), cue)
            node.reparent_to(in_sky if cue.rotates else self.sky)
        # Drawn first, in the order given, and behind everything else.
        self.sky.set_bin("background", 0)
        self.sky.set_depth_write(False)

    def _add_card(self, card: Card, rotation_deg: float) -> core.NodePath:
        path = layout.card_path(self.world, card, rotation_deg)
        node = self._painter.node(
            shapes.wall(path, card.height_cm or self.world.wall_height_cm), card
        )
        node.set_depth_offset(1)
        node.reparent_to(self._lap)
        return node
