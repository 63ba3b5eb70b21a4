"""Paul Bourke's warp meshes: a grid of `x y u v i` nodes that maps a fisheye into the picture."""

import math
import re
from pathlib import Path

import numpy as np

from hardware_configs.display import Mesh
from hardware_configs.errors import InputError
from hardware_configs.text import read_text
from vr.render.warp.surface import Floats, Surface, axes_facing, grid_surface, part_of

POLAR, RECTANGULAR = 1, 2
MOST_NODES = 300_000
WIDEST_CELL_DEG = 4.0  # a cell is straight in the fisheye and so curved in a view; this hides it
TEAR_DEG = 30.0  # neighbours farther apart lie either side of a jump, as at a mirror's rim
FORMAT = "A mesh has its type (1 or 2) on one line, `nx ny` on the next, then `x y u v i` lines."


def mesh_surface(mesh: Mesh, aspect: float) -> Surface:
    """What the mesh shows in a picture `aspect` times as wide as high."""
    path = Path(mesh.file)
    nodes = _refined(read_mesh(path), mesh.fisheye_deg)
    right, up = 2 * nodes[..., 2] - 1, 2 * nodes[..., 3] - 1
    off_axis = np.hypot(right, up) * math.radians(mesh.fisheye_deg / 2)
    off_axis[off_axis > math.pi] = np.nan
    around = np.arctan2(up, right)
    sideways = np.sin(off_axis)
    local = np.stack([sideways * np.cos(around), np.cos(off_axis), sideways * np.sin(around)], -1)
    directions = local @ axes_facing(0, mesh.tilt_deg)
    surface = grid_surface(nodes[..., :2] / (aspect, 1), directions, np.minimum(nodes[..., 4], 1))
    corners = surface.directions[surface.triangles]
    cosines = (corners * np.roll(corners, 1, axis=1)).sum(-1).min(-1)
    surface = part_of(surface, cosines > math.cos(math.radians(TEAR_DEG)))
    if not len(surface.triangles):
        raise InputError(
            f"{path}: no cell of this mesh is lit. u and v must be from 0 to 1, i above 0, "
            f"x from {-aspect:.3g} to {aspect:.3g} and y from -1 to 1."
        )
    return surface


def read_mesh(path: Path) -> Floats:
    """The nodes as (ny, nx, 5), dead ones NaN. A polar mesh comes back closed."""
    lines = _numbered_lines(path)
    if len(lines) < 2 or lines[0][1] not in ([POLAR], [RECTANGULAR]) or len(lines[1][1]) != 2:
        raise InputError(f"{path}: this does not begin like a warp mesh. {FORMAT}")
    nx, ny = lines[1][1]
    if not (nx.is_integer() and ny.is_integer() and min(nx, ny) >= 2 and nx * ny <= MOST_NODES):
        raise InputError(
            f"{path}, line {lines[1][0]}: nx and ny must be whole numbers of 2 or more, "
            f"for at most {MOST_NODES:,} nodes."
        )
    for number, values in lines[2:]:
        if len(values) != 5:
            raise InputError(f"{path}, line {number}: {len(values)} numbers, not 5. {FORMAT}")
    if len(lines) - 2 != nx * ny:
        raise InputError(
            f"{path}: {nx:.0f} × {ny:.0f} nodes are announced, but {len(lines) - 2} follow. "
            "If the file was cut short, copy it again."
        )
    nodes = np.array([values for _, values in lines[2:]])
    nodes[~(np.abs(nodes) < 1e6).all(-1)] = np.nan
    nodes = _as_grid(nodes, int(nx), int(ny))
    if lines[0][1] == [POLAR]:
        nodes = _closed(nodes)
    source, gain = nodes[..., 2:4], nodes[..., 4]
    dead = (gain < 0) | ((source < 0) | (source > 1)).any(-1)
    # Some tools write zeros for a dead node. Joined to its neighbours it would smear the picture.
    dead |= (nodes[..., 2:] == 0).all(-1)
    nodes[dead] = np.nan
    return nodes


def _numbered_lines(path: Path) -> list[tuple[int, list[float]]]:
    """The numbers on each line, past any title; `#` begins a comment."""
    lines: list[tuple[int, list[float]]] = []
    for number, line in enumerate(read_text(path, limit_mb=20).split("\n"), start=1):
        text = line.partition("#")[0].strip(" \t,;\x1a")
        # Commas with no space after them, between fields already apart, are decimal commas.
        if re.search(r"[\s;]", text) and not re.search(r",\s|\.", text):
            text = text.replace(",", ".")
        try:
            values = [float(word) for word in re.split(r"[\s,;]+", text) if word]
        except ValueError:
            if not lines:
                continue
            raise InputError(f"{path}, line {number}: {line[:40]!r} is not numbers.") from None
        if values:
            lines.append((number, values))
    return lines


def _as_grid(nodes: Floats, nx: int, ny: int) -> Floats:
    """x changes fastest, unless the nodes' own places show that y does."""
    grids = (nodes.reshape(ny, nx, 5), nodes.reshape(nx, ny, 5))
    lengths = [sum(np.nansum(_steps(grid[..., :2], axis)) for axis in (0, 1)) for grid in grids]
    return grids[int(lengths[1] < lengths[0] / 2)]


def _closed(nodes: Floats) -> Floats:
    """Join the last spoke to the first, along whichever axis runs round the circle."""
    gaps = [np.nansum(_steps(nodes[..., :2].take([0, -1], axis), axis)) for axis in (0, 1)]
    axis = int(gaps[1] / nodes.shape[0] < gaps[0] / nodes.shape[1])
    return np.concatenate([nodes, nodes.take([0], axis)], axis)


def _refined(nodes: Floats, fisheye_deg: float) -> Floats:
    """Divide the cells of a coarse mesh. A few wide cells at the rim do not make it coarse."""
    most_parts = max(1, math.isqrt(MOST_NODES // nodes[..., 0].size))
    for axis in (0, 1):
        steps = _steps(nodes[..., 2:4], axis)
        step = np.percentile(steps[steps > 0], 95) if (steps > 0).any() else 1e-9
        parts = min(math.ceil(step * fisheye_deg / WIDEST_CELL_DEG), most_parts)
        at = np.arange((nodes.shape[axis] - 1) * parts + 1) / parts
        before = nodes.take(np.floor(at).astype(int), axis)
        after = nodes.take(np.ceil(at).astype(int), axis)
        nodes = before + (after - before) * np.expand_dims(at % 1, (1 - axis, 2))
    return nodes


def _steps(points: Floats, axis: int) -> Floats:
    return np.linalg.norm(np.diff(points, axis=axis), axis=-1)
