"""Walk through a world by keyboard, in a window or on the rig's own display."""

import time
from collections.abc import Callable

import numpy as np
from msgspec.structs import replace
from PIL import Image, ImageDraw, ImageFont

from hardware_configs.display import Display, Photodiode
from rig.runtime.messages.base import Message
from rig.runtime.messages.behaviour import Pose, Scene, TaskEvent
from rig.runtime.messages.board import Actuate
from rig.runtime.messages.system import Alarm
from vr.render.pipeline import Pipeline
from vr.render.preview.plan import ANIMAL, ARROW, INK, PAPER, Plan
from vr.render.preview.visit import Visit, eye_aspect, eye_view
from vr.render.primitives import flat_picture, flat_scene, flat_shape
from vr.render.stage import Stage
from vr.render.still import scaled
from vr.render.window import Window

KEYS = "Arrows or WASD: walk    Shift: faster    L: lick    N: next block    Esc: leave"
SPEED_CM_S, TURN_DEG_S, HURRY = 30.0, 90.0, 3.0
WIDTH_PX, VIEW_PX, PLAN_PX = 1120, 466, 254
DESK = Display(WIDTH_PX, VIEW_PX + PLAN_PX, mode="window")
PLAN_SHARE = PLAN_PX / DESK.height_px


def walk(visit: Visit, display: Display, *, on_rig: bool, say: Callable[[str], None]) -> None:
    """Until Esc. What the rules do is told to `say`; nothing is given or recorded."""
    with Window(display if on_rig else DESK, title="gridrig preview") as window:
        pipeline = Pipeline(window, replace(display, antialias=display.antialias and on_rig))
        desk = None if on_rig else Desk(pipeline, display)
        experiment = visit.experiment
        stage = Stage(pipeline, map(experiment.world_of, range(len(experiment.blocks))))
        say(KEYS)
        last_s = time.monotonic()
        while "escape" not in (pressed := _pressed(window)):
            if "n" in pressed:
                visit.next_block()
            time.sleep(max(0.0, last_s + 0.9 / display.frame_rate_hz - time.monotonic()))
            seconds, last_s = min(time.monotonic() - last_s, 0.25), time.monotonic()
            for message in _move(visit, window, pressed, seconds):
                if words := _in_words(message):
                    say(words)
            scene, pose = visit.scene(), visit.pose()
            stage.follow(visit.world, scene)
            stage.place(pose.x_cm, pose.y_cm, pose.heading_deg)
            if desk:
                desk.update(visit, scene, pose, swap="tab" in pressed)
            pipeline.draw()


def _pressed(window: Window) -> list[str]:
    return [key.removeprefix("shift-") for key in window.presses()]


def _move(visit: Visit, window: Window, pressed: list[str], seconds: float) -> list[Message]:
    def down(*keys: str) -> bool:
        return window.held(*keys) or any(key in pressed for key in keys)

    pace = seconds * (HURRY if down("shift") else 1)
    run_cm = SPEED_CM_S * pace * (down("arrow_up", "w") - down("arrow_down", "s"))
    turn_deg = TURN_DEG_S * pace * (down("arrow_left", "a") - down("arrow_right", "d"))
    return visit.step(seconds, run_cm, turn_deg, ["lick"] * ("l" in pressed))


def _in_words(message: Message) -> str | None:
    match message:
        case TaskEvent(kind=kind, name=name, value=value, x_cm=x_cm, y_cm=y_cm):
            size = f"{value:g} µl" if kind == "reward" else name
            return f"x {x_cm:6.1f}  y {y_cm:6.1f}  {kind} {size}".rstrip()
        case Actuate(output=output) if output != "valve":
            return f"{'':20}{output.replace('_', ' ')}"
        case Alarm(text=text):
            return text
    return None


class Desk:
    """A window with the animal's view or the display's picture, above a plan."""

    def __init__(self, pipeline: Pipeline, display: Display) -> None:
        self._pipeline, self._display = pipeline, display
        self._as_seen = False
        self._swap()
        region = pipeline.window.output.make_display_region(0, 1, 0, PLAN_SHARE)
        self._root = flat_scene(region)
        self._sheet = self._root.attach_new_node("plan")
        # In pixels from the middle, so that the arrow keeps its shape as it turns.
        pixels = self._root.attach_new_node("pixels")
        pixels.set_scale(2 / WIDTH_PX, 2 / PLAN_PX, 1)
        self._arrow = flat_shape(ARROW[[0, 1, 2, 0, 2, 3]], ANIMAL)
        self._arrow.reparent_to(pixels)
        self._drawn: object = None

    def update(self, visit: Visit, scene: Scene, pose: Pose, *, swap: bool) -> None:
        if swap:
            self._swap()
        if (wanted := (scene.block, scene.cue_rotation_deg, scene.zones)) != self._drawn:
            self._drawn = wanted
            self._draw_plan(visit, scene)
        x_px, y_px = self._plan.to_px((pose.x_cm, pose.y_cm)) - np.array(self._plan.size_px) / 2
        self._arrow.set_pos_hpr(x_px, -y_px, 0, pose.heading_deg, 0, 0)

    def _draw_plan(self, visit: Visit, scene: Scene) -> None:
        self._plan = Plan(visit.world, (WIDTH_PX, PLAN_PX), scene.cue_rotation_deg)
        page = Image.new("RGB", (WIDTH_PX, PLAN_PX), PAPER)
        page.paste(self._plan.image(scene.zones), (0, (PLAN_PX - self._plan.size_px[1]) // 2))
        text = f"{KEYS}    Tab: the display's picture"
        ImageDraw.Draw(page).text((10, 4), text, INK, ImageFont.load_default(13))
        self._sheet.node().remove_all_children()
        flat_picture(np.asarray(page)).reparent_to(self._sheet)

    def _swap(self) -> None:
        self._as_seen = not self._as_seen
        display, views = self._display, None
        if self._as_seen:
            height_px = min(VIEW_PX, int(WIDTH_PX / eye_aspect(display.dome)))
            display, views = eye_view(display.dome, height_px)
        else:
            display = scaled(display, min(WIDTH_PX / display.width_px, VIEW_PX / display.height_px))
        smooth = not self._pipeline.window.software
        self._pipeline.rewarp(replace(display, antialias=smooth, photodiode=Photodiode()), views)
        margin = (1 - display.width_px / WIDTH_PX) / 2
        bottom = 1 - display.height_px / DESK.height_px
        self._pipeline.region.dimensions = (margin, 1 - margin, bottom, 1)
