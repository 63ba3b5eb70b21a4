"""Results as the JSON of `gridrig analyze --json`. Keys are only ever added."""

import dataclasses
import math
from typing import Any

import msgspec
import numpy as np

from online_analysis.offline.cells import CellResult
from online_analysis.offline.results import Results
from online_analysis.offline.study import Block
from online_analysis.patch.precession import figures_of

FORMAT = 1


def results_json(results: Results) -> dict[str, Any]:
    population = [
        _block(block) | _without(point, "block") | {"pairs": pairs}
        for block, point, pairs in zip(
            results.blocks, results.population, results.pairs, strict=True
        )
    ]
    return _plain(
        {
            "format": FORMAT,
            "cells": [_cell(cell) for cell in results.cells],
            "population": population,
            "inactivation": results.inactivation,
            "notes": results.notes,
        }
    )


def _cell(cell: CellResult) -> dict[str, Any]:
    blocks = [
        _block(block) | _without(point.scores, "tested_s") | _without(point.change)
        for block, point in zip(cell.heard_in, cell.blocks, strict=True)
    ]
    return {
        "name": cell.name,
        **_without(cell.scores, "tested_s"),
        "spikes": cell.total_spikes,
        "analyzed_spikes": cell.scores.spikes,
        "analyzed_blocks": [block.plan.name for block in cell.summarised],
        "hippocampal": cell.hippocampal,
        "methods": cell.summarised[0].methods,
        "directional": cell.directional,
        "precession": cell.precession and figures_of(cell.precession),
        "blocks": blocks,
    }


def _block(block: Block) -> dict[str, Any]:
    return _without(block.info, "index") | {"session": block.source.name, "methods": block.methods}


def _without(struct: msgspec.Struct, *names: str) -> dict[str, Any]:
    return {k: v for k, v in msgspec.structs.asdict(struct).items() if k not in names}


def _plain(value: Any) -> Any:
    """JSON's own types, with null for NaN, and no more digits than float32 sums can vouch for."""
    if isinstance(value, msgspec.Struct):
        return _plain(_without(value))
    if dataclasses.is_dataclass(value):
        return _plain(vars(value))
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, np.generic):
        return _plain(value.item())
    if isinstance(value, float):
        return float(f"{value:.6g}") if math.isfinite(value) else None
    return value
