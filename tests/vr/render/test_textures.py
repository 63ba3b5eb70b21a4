import typing

import numpy as np
import pytest
from PIL import Image

from hardware_configs.display import Display, Monitor
from hardware_configs.errors import InputError
from hardware_configs.world import Card, Pattern, Segment, Texture, World
from vr.render.scene.textures import tile_of

# Red at the top left, green at the top right, blue below.
QUARTERS = np.array([[(255, 0, 0), (0, 255, 0)], [(0, 0, 255), (0, 0, 255)]], np.uint8)
PICTURE = Image.fromarray(QUARTERS.repeat(16, 0).repeat(16, 1))


@pytest.mark.parametrize("pattern", typing.get_args(Pattern)[1:])
def test_a_pattern_has_both_colours_and_tiles_without_a_seam(pattern):
    grey = tile_of(Texture(pattern)).pixels[..., 0].astype(float)
    assert 0.25 < (grey > 127).mean() < 0.75
    for axis in (0, 1):
        within = np.abs(np.diff(grey, axis=axis)).mean(1 - axis).max()
        across = np.abs(grey.take(0, axis) - grey.take(-1, axis)).mean()
        assert across <= max(1.05 * within, 255 * (pattern == "triangles" and axis == 0))


@pytest.mark.parametrize(
    ("heading_deg", "as_card"), [(0, False), (90, False), (180, True), (270, True)]
)
def test_an_image_is_upright_and_reads_forwards_on_every_wall(
    staged, tmp_path, heading_deg, as_card
):
    PICTURE.save(path := tmp_path / "picture.png")
    x_cm, y_cm = 10 * np.cos(np.radians(heading_deg)), 10 * np.sin(np.radians(heading_deg))
    look = {"walls": (Segment(image=str(path), size_cm=20),)}
    if as_card:
        look = {"cards": (Card(image=str(path), x_cm=x_cm, y_cm=y_cm, width_cm=20),)}
    world = World("rectangle", 20, 20, eye_height_cm=10, floors=(Segment(),), **look)
    stage = staged(Display(64, 64, antialias=False, monitors=(Monitor(20, 20, 10),)), world)
    stage.place(0, 0, heading_deg)
    assert np.array_equal(stage.pipeline.picture()[16::32, 16::32], QUARTERS)


def turned_by_exif(path):
    exif = Image.Exif()
    exif[0x0112] = 6
    PICTURE.rotate(90).save(path, "JPEG", exif=exif, quality=98, subsampling=0)


@pytest.mark.parametrize(
    "save",
    [
        turned_by_exif,
        lambda path: PICTURE.convert("P").save(path, "PNG"),
        lambda path: PICTURE.convert("CMYK").save(path, "JPEG", quality=98),
        lambda path: PICTURE.save(path, "TIFF"),
    ],
)
def test_an_image_reads_the_same_however_it_was_saved(tmp_path, save):
    save(path := tmp_path / "picture.png")
    pixels = tile_of(Texture(image=str(path))).pixels
    assert np.abs(pixels[8::16, 8::16].astype(int) - QUARTERS).max() < 6


def test_deep_greys_are_scaled_and_clear_parts_show_the_background(tmp_path):
    Image.fromarray(np.full((4, 4), 32768, np.uint16)).save(deep := tmp_path / "deep.png")
    Image.new("RGBA", (4, 4), (255, 0, 0, 0)).save(clear := tmp_path / "clear.png")
    assert (tile_of(Texture(image=str(deep))).pixels == 128).all()
    assert (tile_of(Texture(image=str(clear), background="#010203")).pixels == (1, 2, 3)).all()


def test_a_damaged_image_gives_pixels_or_a_message(tmp_path):
    random, path, refusals = np.random.default_rng(5), tmp_path / "picture", 0
    for kind in ("PNG", "JPEG", "TIFF", "BMP", "GIF") * 30:
        PICTURE.save(path, kind)
        data = np.fromfile(path, np.uint8)
        data[random.integers(0, min(len(data), 150), 3)] = random.integers(0, 256, 3)
        data[: random.choice([len(data), len(data) // 2])].tofile(path)
        try:
            assert tile_of(Texture(image=str(path))).pixels.shape[2] == 3
        except InputError as error:
            assert str(path) in str(error)
            refusals += 1
    assert refusals > 50
