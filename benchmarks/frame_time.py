"""Time to draw a frame of `track`, beside a plain six-face cube map of the same scene.

    python benchmarks/frame_time.py [--frames N] [--width PX]

Both draw the same scenery through the same warp mesh into the same picture, turn and turn about,
along the whole track. A cube's face is as sharp at its centre as each of our views is at theirs.
"""

import argparse
import time
from pathlib import Path

import numpy as np
from msgspec.structs import replace
from panda3d import core

from hardware_configs.display import Display
from hardware_configs.loader import load_experiment, load_rig
from rig.runtime.messages.behaviour import Pose
from rig.runtime.node import Setup
from rig.runtime.wires import MemoryWires
from vr.render import node
from vr.render.pipeline import FAR_CM, NEAR_CM, view_buffers
from vr.render.primitives import flat_scene, shader_of, triangle_node
from vr.render.scene.paint import Painter
from vr.render.scene.scenery import Scenery
from vr.render.warp.dome import dome_surface
from vr.render.warp.views import sharpness_px_per_radian
from vr.render.window import Window
from vr.task.course import first_scene

VERTEX = """
attribute vec4 p3d_Vertex;
attribute vec4 ray;
varying vec4 source;
void main() { gl_Position = p3d_Vertex; source = ray; }"""
FRAGMENT = """
uniform samplerCube p3d_Texture0;
varying vec4 source;
void main() { gl_FragColor = vec4(textureCube(p3d_Texture0, source.xyz).rgb * source.w, 1.0); }"""


class CubeMap:
    """The usual way: panda3d's own cube map about the eye, looked up for each pixel."""

    def __init__(self, display, world, zones):
        self.window = Window(display, headless=True)
        self.scenery = Scenery(world, Painter(antialias=display.antialias))
        self.scenery.mark(zones)
        self.scenery.root.set_antialias(core.AntialiasAttrib.M_multisample)
        # Windows that take turns must not share a shader: panda3d keeps a projection in it.
        shared = self.scenery.root.get_shader()
        vertex, fragment = map(shared.get_text, (shared.ST_vertex, shared.ST_fragment))
        own_shader = core.Shader.make(shared.SL_GLSL, vertex + "const int cube = 1;", fragment)
        self.scenery.root.set_shader(own_shader, priority=1)
        self.eye = self.scenery.root.attach_new_node("eye")
        surface = dome_surface(display.dome, display.width_px / display.height_px)
        self.face_px = round(2 * sharpness_px_per_radian(surface, *self.window.size_px))
        output = self.window.output
        cube = output.make_cube_map(
            "cube",
            self.face_px,
            self.eye,
            core.PandaNode.get_all_camera_mask(),
            False,
            view_buffers(display),
        )
        regions = list(cube.active_display_regions)
        cameras = [region.camera for region in regions]
        for number, region in enumerate(regions):
            # With antialiasing, panda3d 1.10 files each picture under the face before its own.
            region.camera = cameras[number - display.antialias]
            region.set_clear_color((*self.scenery.sky_colour, 1))
            region.camera.node().get_lens().set_near_far(NEAR_CM, FAR_CM)
        self.eye.clear_compass()
        mesh = triangle_node(
            surface.triangles,
            vertex=np.pad(surface.places, ((0, 0), (0, 1))),
            ray=np.column_stack([surface.directions, surface.gains]),
        )
        mesh.set_texture(cube.get_texture())
        mesh.set_shader(shader_of(VERTEX, FRAGMENT))
        mesh.reparent_to(flat_scene(output.make_display_region()))

    def draw(self, pose):
        place = (pose.x_cm, pose.y_cm, self.scenery.world.eye_height_cm)
        self.eye.set_pos_hpr(*place, pose.heading_deg, 0, 0)
        self.scenery.sky.set_pos(*place)
        self.window.draw()


def compare(display, frames):
    track = load_experiment("track")
    scene = first_scene(track)
    rig = replace(load_rig("simulated"), display=display)
    window = Window(display, headless=True)
    window.software = False  # or the renderer would spare itself the antialiasing
    renderer = node.Renderer(Setup(rig, track, MemoryWires(), Path()), window)
    cube = CubeMap(display, track.world, scene.zones)
    draw, drawing_s = window.draw, []

    def timed_draw():
        start = time.perf_counter()
        draw()
        drawing_s.append(time.perf_counter() - start)

    window.draw = timed_draw
    ours_s, cube_s = [], []
    for step, x_cm in enumerate(np.linspace(5, 425, frames + 5).tolist()):
        pose = Pose(step, step, 0, x_cm, 6 * np.sin(step / 7), 40 * np.sin(step / 5))
        start = time.perf_counter()
        # The node hears a scene twice a second, and sends a block of frames five times.
        for message in (replace(scene), pose) if step % 30 == 0 else (pose,):
            renderer.handle(message, 0)
        list(renderer.tick(step * 16_666_667))
        middle = time.perf_counter()
        cube.draw(pose)
        ours_s.append(middle - start)
        cube_s.append(time.perf_counter() - middle)
    ours_ms, cube_ms, drawing_ms = 1000 * np.array([ours_s, cube_s, drawing_s])[:, 5:]
    difference = np.abs(window.pixels().astype(int) - cube.window.pixels()).mean()
    if difference > 3:
        raise SystemExit(f"The two pictures differ by {difference:.1f} of 255 on average.")
    view_px = sum(np.prod(view.size_px) for view in renderer.pipeline.views)
    python_ms = ours_ms - drawing_ms
    print(f"{window.size_px}, antialias {display.antialias}, on {window.driver}")
    print(f"  gridrig   {np.median(ours_ms):7.2f} ms a frame, {view_px:,} pixels in its views")
    print(f"  cube map  {np.median(cube_ms):7.2f} ms a frame, {6 * cube.face_px**2:,} in its faces")
    print(f"  ratio     {np.median(ours_ms) / np.median(cube_ms):7.2f} (target: at most 0.75)")
    print(f"  Python    {python_ms.mean():7.2f} ms a frame (target: under 1)")
    print(f"  the pictures differ by {difference:.2f} of 255 on average")
    renderer.close()
    cube.window.close()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--frames", type=int, default=60)
    parser.add_argument("--width", type=int, default=1280)
    options = parser.parse_args()
    for antialias in (False, True):
        compare(Display(options.width, options.width * 5 // 8, antialias=antialias), options.frames)
