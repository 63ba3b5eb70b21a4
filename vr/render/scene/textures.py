"""The pixels of a texture: a generated pattern that tiles, or the user's image."""

import functools
import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageOps

from hardware_configs.errors import InputError
from hardware_configs.world import Texture, rgb
from vr.render.warp.surface import Floats

TILE_PX = 256
BLOBS_PX, BLOBS_PERIODS = 1024, 16  # a wide tile, so that its repeats are hard to see
LARGEST_IMAGE_PX = 2048


def _wave(phase: Floats) -> Floats:
    """A triangle wave of period 1, from 0 at whole numbers to 0.5 between them."""
    return np.abs((phase + 0.5) % 1 - 0.5)


def _from_dot(u: Floats, v: Floats) -> Floats:
    return np.minimum(np.hypot(_wave(u), _wave(v)), np.hypot(_wave(u + 0.5), _wave(v + 0.5)))


# How far each point of a unit tile lies inside the pattern. Distances give smooth edges.
_INSIDE: dict[str, Callable[[Floats, Floats], Floats]] = {
    "plain": lambda u, v: np.ones_like(u),
    "stripes": lambda u, v: 0.25 - _wave(u - 0.25),
    "bands": lambda u, v: 0.25 - _wave(v - 0.25),
    "diagonals": lambda u, v: 0.25 - _wave(u - v),
    "zigzags": lambda u, v: 0.25 - _wave(v + _wave(u)),
    "checks": lambda u, v: np.sin(math.tau * u) * np.sin(math.tau * v),
    "triangles": lambda u, v: np.minimum(_wave(u) - v / 2, v),
    "dots": lambda u, v: 0.23 - _from_dot(u, v),
    "rings": lambda u, v: 0.09 - np.abs(np.hypot(u - 0.5, v - 0.5) - 0.32),
}


@dataclass(frozen=True)
class Tile:
    """Rows of red, green and blue from the top, and the size at which they repeat."""

    pixels: NDArray[np.uint8]
    width_cm: float

    @property
    def size_cm(self) -> Floats:
        return np.array([1, self.pixels.shape[0] / self.pixels.shape[1]]) * self.width_cm


def tile_of(texture: Texture) -> Tile:
    if texture.image:
        return Tile(_read_image(texture.image, rgb(texture.background)), texture.size_cm)
    palette = np.linspace(rgb(texture.background), rgb(texture.colour), 256).round()
    pixels = palette.astype(np.uint8).take(_cover(texture.pattern), axis=0)
    return Tile(pixels, texture.size_cm * (BLOBS_PERIODS if texture.pattern == "blobs" else 1))


@functools.cache
def _cover(pattern: str) -> NDArray[np.uint8]:
    """How much of each pixel the pattern covers, from 0 to 255."""
    steps = (np.arange(TILE_PX) + 0.5) / TILE_PX
    inside = _noise() if pattern == "blobs" else _INSIDE[pattern](*np.meshgrid(steps, steps[::-1]))
    per_px = np.hypot(*np.gradient(inside)) + 1e-9
    return (np.clip(0.5 + inside / (1.5 * per_px), 0, 1) * 255).round().astype(np.uint8)


def _noise() -> Floats:
    """Noise of one wavelength, the same on every machine and in every session."""
    cycles = np.hypot(np.fft.fftfreq(BLOBS_PX)[:, None], np.fft.rfftfreq(BLOBS_PX)) * BLOBS_PX
    # RandomState is the generator whose stream numpy promises never to change.
    phases = np.random.RandomState(2013).uniform(0, math.tau, cycles.shape)
    band = np.abs(cycles / BLOBS_PERIODS - 1) < 0.35
    spectrum = np.zeros(cycles.shape, np.complex64)
    spectrum[band] = np.exp(1j * phases[band])
    return np.fft.irfft2(spectrum) * BLOBS_PX**2


def _read_image(name: str, background: tuple[int, int, int]) -> NDArray[np.uint8]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about a file's tags, which are not used
            warnings.simplefilter("error", Image.DecompressionBombWarning)
            with Image.open(name, formats=("PNG", "JPEG", "BMP", "TIFF", "GIF", "WEBP")) as opened:
                image = ImageOps.exif_transpose(opened)
    except (Image.DecompressionBombWarning, Image.DecompressionBombError):
        raise InputError(f"{name}: too many pixels. Scale it to {LARGEST_IMAGE_PX} wide.") from None
    except (OSError, ValueError, SyntaxError, EOFError) as error:
        cause = getattr(error, "strerror", None) or "not an image, or a damaged one"
        raise InputError(f"{name}: {cause}. Save the image again, as PNG or JPEG.") from None
    if image.mode.startswith(("I", "F")):
        # Pillow would clip these deep greys to white, not scale them.
        grey = np.nan_to_num(np.asarray(image, float))
        white = 65535 if image.mode.startswith("I") else max(grey.max(), 1)
        image = Image.fromarray((np.clip(grey / white, 0, 1) * 255).round().astype(np.uint8))
    image = image.convert("RGBA")
    image.thumbnail((LARGEST_IMAGE_PX, LARGEST_IMAGE_PX))
    behind = Image.new("RGBA", image.size, background)
    return np.asarray(Image.alpha_composite(behind, image).convert("RGB"))
