"""Single pictures, for people to look at."""

from msgspec.structs import replace
from PIL import Image

from hardware_configs.display import Display
from hardware_configs.world import World
from rig.runtime.messages.behaviour import Pose, Scene
from vr.render.pipeline import Pipeline
from vr.render.stage import Stage
from vr.render.warp.views import View
from vr.render.window import Window

LEAST_WIDTH_PX = 1280


def still(
    display: Display, world: World, scene: Scene, pose: Pose, views: list[View] | None = None
) -> Image.Image:
    """What the display shows for this pose, drawn off screen."""
    with Window(display, headless=True) as window:
        stage = Stage(Pipeline(window, display, views), [world])
        stage.follow(world, scene)
        stage.place(pose.x_cm, pose.y_cm, pose.heading_deg)
        return Image.fromarray(stage.pipeline.picture(patch_lit=True))


def at_its_best(display: Display) -> Display:
    """The same display without the savings that a machine with no graphics card needs."""
    scale = max(1.0, LEAST_WIDTH_PX / max(display.width_px, display.height_px))
    return replace(scaled(display, scale), antialias=True)


def scaled(display: Display, scale: float) -> Display:
    """The same display with more pixels or fewer."""
    patch = display.photodiode
    return replace(
        display,
        width_px=round(display.width_px * scale),
        height_px=round(display.height_px * scale),
        photodiode=replace(patch, size_px=round(patch.size_px * scale)),
    )
