"""A grid of directions to project on the screen."""

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from vr.render.pipeline import Pipeline
from vr.render.primitives import texture_of, triangle_node
from vr.render.scene.paint import Painter
from vr.render.warp.surface import panorama

GRID_DEG = 15
PX_PER_DEG = 8
LINE, AXIS, LABEL = "#a0b4c8", "#20ff60", "#60d0ff"  # none is red, so the red cross stands out


def show_grid(pipeline: Pipeline) -> None:
    """Surround the eye with lines every 15°. The horizon and straight ahead are green."""
    sphere = panorama(360, -90, 90)
    paint = np.column_stack([(sphere.places + 1) / 2, sphere.gains])
    node = triangle_node(sphere.triangles, vertex=100 * sphere.directions, paint=paint)
    node.set_texture(texture_of(np.asarray(_grid_image())))
    node.set_shader(Painter(antialias=pipeline.display.antialias).shader())
    node.set_two_sided(True)
    node.reparent_to(pipeline.scene)
    pipeline.look_from(0, 0, 0, 0)


def _grid_image() -> Image.Image:
    scale = PX_PER_DEG
    image = Image.new("RGB", (360 * scale, 180 * scale), "#101828")
    pen, font = ImageDraw.Draw(image), ImageFont.load_default(4.5 * scale)
    for azimuth in range(-180, 181, GRID_DEG):
        x = (180 - azimuth) * scale
        pen.rectangle((x - 2, 0, x + 1, image.height), LINE if azimuth else AXIS)
        if azimuth and azimuth % 30 == 0:
            label = f"{'L' if azimuth > 0 else 'R'} {abs(azimuth)}"
            pen.text((x + scale, 89 * scale), label, LABEL, font, anchor="ls")
    for elevation in range(-75, 76, GRID_DEG):
        y = (90 - elevation) * scale
        pen.rectangle((0, y - 2, image.width, y + 1), LINE if elevation else AXIS)
        for azimuth in (-90, 0, 90) if elevation else ():
            place = ((181 - azimuth) * scale, y - scale)
            pen.text(place, f"{elevation:+}", LABEL, font, anchor="ls")
    return image
