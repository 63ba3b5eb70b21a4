"""A recorded session's patched cells: as results, as JSON and as lines of text."""

from typing import Any

import msgspec
import numpy as np

from online_analysis.patch.feed import INPUTS, Feed
from online_analysis.patch.precession import figures_of
from online_analysis.patch.wording import summary_lines
from rig.runtime.messages.patch import CellResults, Precession
from rig.session.reader import Session

__all__ = ["analyze_session", "read_session", "summarize", "summarize_session", "summary_lines"]

METHOD = "schmidt-hieber"


def read_session(session: Session) -> Feed:
    """The session's signals, put through the same steps as they were live."""
    feed = Feed(session.experiment, session.start_ns)
    for kind in INPUTS:
        for message in session.messages(kind):
            if message.t_ns <= session.end_ns:  # signals run on while the rig shuts down
                feed.take(message)
    feed.finish()
    return feed


def analyze_session(session: Session) -> list[CellResults]:
    """The results of each cell, in order; none if the experiment has no [patch] table."""
    if session.experiment.patch is None:
        return []
    feed = read_session(session)
    return [feed.results(cell) for cell in feed.recording.tracker.cells]


def summarize_session(session: Session) -> dict[str, Any] | None:
    """What `gridrig analyze --json` gives under `patch`; None without a [patch] table."""
    return None if session.experiment.patch is None else summarize(analyze_session(session))


def summarize(cells: list[CellResults]) -> dict[str, Any]:
    return {"method": METHOD, "cells": [_cell_json(cell) for cell in cells]}


def _cell_json(cell: CellResults) -> dict[str, Any]:
    found = _plain(cell)
    health = found.pop("health")
    health["health_history"] = health.pop("history")
    rhythm = found.pop("rhythm")
    for spectra in (rhythm["vm_spectra"], rhythm["lfp_spectra"]):
        del spectra["t_s"], spectra["spectrogram"]
    return {"name": cell.name, **health, **found, **rhythm}


def _plain(value: Any) -> Any:
    """JSON's own types, with null for NaN."""
    if isinstance(value, Precession):
        return _plain(figures_of(value))
    if isinstance(value, msgspec.Struct):
        return _plain(msgspec.structs.asdict(value))
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return float(f"{value:.7g}") if np.isfinite(value) else None
    return value
