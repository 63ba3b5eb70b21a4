"""Mirroring, gamma, the brightness limit, darkness and the photodiode's patch."""

import itertools

import numpy as np
import pytest
from msgspec.structs import replace

from hardware_configs.display import Display, Monitor, Photodiode
from hardware_configs.world import Segment, World
from vr.render.photodiode import BITS, patch_pattern

FLAT = Display(96, 64, antialias=False, monitors=(Monitor(45, 30, 15),))


def picture_of(staged, display, world=World(), patch_lit=False):  # noqa: B008
    stage = staged(display, world)
    stage.place(95, 4, 20)
    return stage.pipeline.picture(patch_lit).astype(int)


@pytest.mark.parametrize(("key", "axis"), [("flip_horizontal", 1), ("flip_vertical", 0)])
def test_a_flip_mirrors_the_picture(staged, key, axis):
    plain, flipped = picture_of(staged, FLAT), picture_of(staged, replace(FLAT, **{key: True}))
    assert np.abs(np.flip(plain, axis) - flipped).max() <= 2
    assert np.abs(plain - flipped).mean() > 20


@pytest.mark.parametrize("gamma", [1.0, 2.2, 2.8])
def test_a_screen_of_any_gamma_gives_the_same_light(staged, gamma):
    grey = (Segment(colour="#808080"),)
    world = World(walls=grey, floors=grey, sky="#808080")
    light = (picture_of(staged, replace(FLAT, gamma=gamma), world) / 255) ** gamma
    assert light == pytest.approx((128 / 255) ** 2.2, rel=0.02)


def test_no_pixel_passes_the_brightness_limit(staged):
    assert picture_of(staged, FLAT).max() == 255
    assert picture_of(staged, replace(FLAT, brightness=0.2, gamma=2.8)).max() == 51


@pytest.mark.parametrize("corner", ["top-left", "top-right", "bottom-left", "bottom-right"])
def test_in_darkness_only_the_patch_is_lit_and_flips_leave_it(staged, corner):
    patch = Photodiode(corner, size_px=10, brightness=0.8)
    stage = staged(replace(FLAT, photodiode=patch, flip_horizontal=True, brightness=0.1), World())
    stage.show(World(), dark=True)
    expected = np.zeros((64, 96, 3))
    rows = slice(0, 10) if "top" in corner else slice(-10, None)
    expected[rows, slice(0, 10) if "left" in corner else slice(-10, None)] = 204
    assert np.array_equal(stage.pipeline.picture(patch_lit=True), expected)
    assert not stage.pipeline.picture(patch_lit=False).any()


def test_any_twenty_frames_of_the_pattern_occur_once_in_a_million():
    count = 2**BITS - 1
    bits = np.fromiter(itertools.islice(patch_pattern(), count + BITS), np.int32)
    words = sum(bits[n : n + count] << n for n in range(BITS))
    assert np.bincount(words).max() == 1
