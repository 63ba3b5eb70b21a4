"""An experiment's worlds on a pipeline, kept in step with the task."""

from collections.abc import Iterable

from hardware_configs.world import World
from rig.runtime.messages.behaviour import PlacedZone, Scene
from vr.render.pipeline import Pipeline
from vr.render.scene.layout import centre_cm
from vr.render.scene.paint import Painter
from vr.render.scene.scenery import Scenery


class Stage:
    """Builds every world at once, so that a change of world costs no frame."""

    def __init__(self, pipeline: Pipeline, worlds: Iterable[World]) -> None:
        self.pipeline = pipeline
        painter = Painter(antialias=pipeline.display.antialias)
        self._sceneries = {world: Scenery(world, painter) for world in dict.fromkeys(worlds)}
        self._scenery = next(iter(self._sceneries.values()))

    def rehearse(self) -> None:
        """Draw every world in the dark, which is when drivers compile shaders and load textures."""
        for world, scenery in self._sceneries.items():
            zone = PlacedZone("", *world.outline_cm()[0], 1.0, None, True)
            self.show(world, [zone], dark=True)
            x_cm, y_cm = centre_cm(world)
            self.place(x_cm, y_cm, 0.0)
            scenery.root.prepare_scene(self.pipeline.window.gsg)
            self.pipeline.draw()

    def show(
        self,
        world: World,
        zones: Iterable[PlacedZone] = (),
        *,
        dark: bool = False,
        cue_rotation_deg: float = 0.0,
    ) -> None:
        self._scenery.root.detach_node()
        self._scenery = scenery = self._sceneries[world]
        scenery.root.reparent_to(self.pipeline.scene)
        scenery.mark(zones)
        scenery.rotate_cues(cue_rotation_deg)
        self.pipeline.set_sky(scenery.sky_colour)
        self.pipeline.set_dark(dark)

    def follow(self, world: World, scene: Scene) -> None:
        """Show a world as the task has it."""
        self.show(world, scene.zones, dark=scene.dark, cue_rotation_deg=scene.cue_rotation_deg)

    def place(self, x_cm: float, y_cm: float, heading_deg: float) -> None:
        """Put the animal here."""
        z_cm = self._scenery.world.eye_height_cm
        self.pipeline.look_from(x_cm, y_cm, z_cm, heading_deg)
        self._scenery.sky.set_pos(x_cm, y_cm, z_cm)
