"""A plan of a world from above, with x to the right and y upwards."""

import itertools
import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike
from PIL import Image, ImageDraw, ImageFont

from hardware_configs.world import Landmark, Texture, World
from rig.runtime.messages.behaviour import PlacedZone, Pose
from vr.render.scene import layout, shapes
from vr.render.scene.textures import tile_of
from vr.render.warp.surface import Floats

PAPER, INK, ZONE, ANIMAL = "#181c22", "#d8dee6", "#50f080", "#ff5a3c"
FINE = 2  # drawn this much larger and then reduced, which smooths every edge
MARGIN_PX, WALL_PX, CARD_PX = 58, 12, 10
# The animal, in pixels, facing along x.
ARROW = np.array([(15.0, 0.0), (-9.0, 9.0), (-4.0, 0.0), (-9.0, -9.0)])


class Plan:
    """The floor, walls and cues of a world, as large as fits in `size_px`."""

    def __init__(self, world: World, size_px: tuple[int, int], rotation_deg: float = 0.0) -> None:
        self._world, self._rotation_deg = world, rotation_deg
        footprints = [self._footprint(landmark) for landmark in world.landmarks]
        everything = np.vstack([world.outline_cm(), *footprints])
        self._middle_cm = (everything.min(0) + everything.max(0)) / 2
        extent_cm = np.ptp(everything, axis=0)
        self._px_per_cm = float(((np.array(size_px) - 2 * MARGIN_PX) / extent_cm).min())
        self.size_px = size_px[0], math.ceil(extent_cm[1] * self._px_per_cm + 2 * MARGIN_PX)
        self._image = Image.new("RGB", (self.size_px[0] * FINE, self.size_px[1] * FINE), PAPER)
        self._pen = ImageDraw.Draw(self._image)
        self._font = ImageFont.load_default(14 * FINE)
        self._draw_room()
        for landmark, footprint in zip(world.landmarks, footprints, strict=True):
            self._fill(landmark, [footprint])
            self._pen.polygon(self._points(footprint), outline=INK, width=FINE)
        self._draw_scale()
        self._room = self._image

    def image(self, zones: Iterable[PlacedZone], pose: Pose | None = None) -> Image.Image:
        """The plan with these zones, and the animal. A zone's marker is drawn if it shows."""
        self._image = self._room.copy()
        self._pen = ImageDraw.Draw(self._image)
        self._draw_zones(zones)
        if pose:
            arrow_cm = layout.turned(ARROW / self._px_per_cm, pose.heading_deg)
            arrow_cm += (pose.x_cm, pose.y_cm)
            self._pen.polygon(self._points(arrow_cm), ANIMAL, "white", FINE)
        return self._image.reduce(FINE)

    def to_px(self, places_cm: ArrayLike) -> Floats:
        """Columns from the left and rows from the top."""
        from_middle = (np.asarray(places_cm) - self._middle_cm) * (1, -1) * self._px_per_cm
        return from_middle + np.array(self.size_px) / 2

    def _draw_zones(self, zones: Iterable[PlacedZone]) -> None:
        _, _, low_cm, high_cm = self._world.bounds_cm()
        for zone in zones:
            if zone.length_cm is None:
                outline = shapes.disc(zone.radius_cm) + np.array([zone.x_cm, zone.y_cm])
            else:
                left, right = zone.x_cm - zone.length_cm / 2, zone.x_cm + zone.length_cm / 2
                outline = np.array(
                    [(left, low_cm), (right, low_cm), (right, high_cm), (left, high_cm)]
                )
            if zone.visible:
                self._fill(self._world.marker, [outline])
            self._pen.polygon(self._points(outline), outline=ZONE, width=2 * FINE)
            ((x, y),) = self._points([(zone.x_cm, outline[:, 1].max())])
            self._write((x, y - 3 * FINE), zone.name[:30], "md", ZONE)

    def _draw_room(self) -> None:
        world = self._world
        for card in world.cards:
            path = layout.card_path(world, card, self._rotation_deg * card.rotates)
            self._fill(card, self._band(path, WALL_PX, WALL_PX + CARD_PX))
        for segment, path in layout.wall_paths(world):
            self._fill(segment, self._band(path, 0, WALL_PX))
        outline = np.array(world.outline_cm())
        strips = itertools.pairwise(world.edges_cm(world.floors))
        for segment, ends_cm in zip(world.floors, strips, strict=True):
            triangles = shapes.floor(outline, *ends_cm).corners_cm[:, :2].reshape(-1, 3, 2)
            self._fill(segment, list(triangles), light=0.6)
        self._pen.polygon(self._points(outline), outline=INK, width=FINE)

    def _draw_scale(self) -> None:
        low_cm, high_cm, bottom_cm, _ = self._world.bounds_cm()
        steps_cm = (factor * 10**power for power in range(5) for factor in (1, 2, 5))
        step_cm = next(step for step in steps_cm if step * self._px_per_cm > 55)
        ticks_cm = np.arange(math.ceil(low_cm / step_cm), high_cm // step_cm + 1) * step_cm
        y = (self.size_px[1] - 24) * FINE
        (left, _), (right, _) = self._points([(low_cm, bottom_cm), (high_cm, bottom_cm)])
        self._pen.line((left, y, right, y), INK, FINE)
        for tick_cm in ticks_cm:
            ((x, _),) = self._points([(tick_cm, bottom_cm)])
            self._pen.line((x, y, x, y + 4 * FINE), INK, FINE)
            unit = " cm" if tick_cm == ticks_cm[-1] else ""
            self._write((x, y + 5 * FINE), f"{tick_cm:g}{unit}", "ma", INK)

    def _footprint(self, landmark: Landmark) -> Floats:
        corners = shapes.disc(landmark.width_cm / 2)
        if landmark.shape == "box":
            corners = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) * landmark.width_cm / 2
        centre = layout.centre_cm(self._world)
        corners += (landmark.x_cm, landmark.y_cm) - centre
        return layout.turned(corners, self._rotation_deg * landmark.rotates) + centre

    def _band(self, path_cm: Floats, from_px: float, to_px: float) -> list[Floats]:
        """A ribbon outside an anticlockwise path, as one quadrilateral for each of its sides."""
        sides = np.diff(path_cm, axis=0)
        along = sides / (np.linalg.norm(sides, axis=1, keepdims=True) + 1e-9) / self._px_per_cm
        return [
            np.array([a + out * from_px, b + out * from_px, b + out * to_px, a + out * to_px])
            for a, b, out in zip(
                path_cm[:-1] - along, path_cm[1:] + along, layout.turned(along, -90), strict=True
            )
        ]

    def _fill(self, look: Texture, polygons_cm: list[Floats], light: float = 1.0) -> None:
        if not polygons_cm:
            return
        corners = np.array(self._points(np.vstack(polygons_cm)))
        low = np.maximum(corners.min(0), 0).astype(int)
        width, height = np.minimum(corners.max(0) + 1, self._image.size).astype(int) - low
        if min(width, height) <= 0:
            return
        mask = Image.new("L", (width, height))
        for polygon in polygons_cm:
            points = np.array(self._points(polygon)) - low
            ImageDraw.Draw(mask).polygon(points.ravel().tolist(), 255)
        tile = tile_of(look)
        tile_px = np.clip(tile.size_cm * self._px_per_cm * FINE, 1, 4096).astype(int)
        pixels = np.asarray(Image.fromarray(tile.pixels).resize(tile_px.tolist()))
        rows, columns = np.arange(height) % tile_px[1], np.arange(width) % tile_px[0]
        paint = Image.fromarray((pixels[np.ix_(rows, columns)] * light).astype(np.uint8))
        self._image.paste(paint, low.tolist(), mask)

    def _write(self, place: tuple[float, float], text: str, anchor: str, colour: str) -> None:
        self._pen.text(
            place, text, colour, self._font, anchor, stroke_width=2 * FINE, stroke_fill=PAPER
        )

    def _points(self, places_cm: ArrayLike) -> list[tuple[float, float]]:
        return [(x, y) for x, y in (self.to_px(places_cm) * FINE).tolist()]
