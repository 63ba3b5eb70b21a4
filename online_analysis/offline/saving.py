"""Writes figures into a folder, without touching a file that is not one of ours."""

import os
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

from hardware_configs.errors import InputError
from online_analysis.offline.figures import blocks_figure, cell_figure, population_figure
from online_analysis.offline.results import Results

MARK = "gridrig analyze"

# A name for the file, and what draws it.
Drawing = tuple[str, Callable[[], Figure]]


def drawings_of(results: Results) -> Iterator[Drawing]:
    for cell in results.cells:
        yield cell.name, partial(cell_figure, cell)
        if len(cell.blocks) > 1:
            yield f"{cell.name}-blocks", partial(blocks_figure, cell)
    if len(results.blocks) > 1 and any(point.grid_cells for point in results.population):
        yield "population", partial(population_figure, results)


def prepare(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}. Name another folder in --figures.") from None
    if not os.access(folder, os.W_OK | os.X_OK):
        raise InputError(f"{folder}: you may not write here. Name another folder in --figures.")


def save(drawings: Sequence[Drawing], folder: Path) -> Iterator[Path]:
    """Save each as a PNG file. An earlier figure of the same name is replaced."""
    taken: set[str] = set()
    for name, draw in drawings:
        stem = re.sub(r"[^\w.+-]+", "_", name).lstrip(".-")[:50] or "unit"
        path, copy = folder / f"{stem}.png", 1
        while path.name.casefold() in taken or not _is_free(path):
            copy += 1
            path = folder / f"{stem}_{copy}.png"
        taken.add(path.name.casefold())
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Glyph .* missing")
                draw().savefig(path, dpi=110, metadata={"Software": MARK})
        except OSError as error:
            raise InputError(
                f"{path}: {error.strerror}. Name another folder in --figures."
            ) from None
        yield path


def _is_free(path: Path) -> bool:
    if path.is_symlink() or not path.is_file():
        return not os.path.lexists(path)
    try:
        with Image.open(path) as picture:
            return picture.info.get("Software") == MARK
    except OSError:
        return False
