"""Aligns Binary recordings of GUI 0.6 or 1.0 by the sync pulses on any of their TTL lines."""

import glob
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from hardware_configs.errors import InputError
from rig.session.alignment import Alignment, fit_alignment
from rig.session.clock_fit import EPHYS_TOLERANCE_S

_STRUCTURE = "structure.oebin"
_DEEPEST = 6  # folders from a parent directory down to a recording


def align_open_ephys(source: Path, pulses_s: np.ndarray) -> tuple[list[Alignment], list[str]]:
    """One alignment for each stream of each recording that matches, and why the rest do not."""
    alignments, skipped = [], []
    for folder in _recordings(source.resolve()):
        try:
            alignments += _align(folder, pulses_s)
        except InputError as error:
            skipped.append(str(error))
    if not alignments:
        others = f" The {len(skipped) - 1} other recordings there do not match either."
        raise InputError(skipped[0] + others * (len(skipped) > 1))
    return alignments, skipped


def _recordings(source: Path) -> list[Path]:
    for folder in (source, *list(source.parents)[:3]):
        if (folder / _STRUCTURE).is_file():
            return [folder]
    top = source if source.is_dir() else source.parent
    found = [p.parent for depth in range(_DEEPEST) for p in top.glob("*/" * depth + _STRUCTURE)]
    if not found:
        raise InputError(
            f"{source} holds no {_STRUCTURE}. Name the folder of a recording in Open Ephys's "
            "Binary format."
        )
    return sorted(found)


def _align(folder: Path, pulses_s: np.ndarray) -> list[Alignment]:
    from open_ephys.analysis.formats import BinaryRecording

    try:
        recording = BinaryRecording(str(folder))
        if recording.info["GUI version"].startswith(("0.4", "0.5")):
            raise InputError(f"{folder} is from a GUI before 0.6, which gridrig does not read.")
        recording.directory = glob.escape(str(folder))  # it is used as a pattern
        recording.sort_events = False
        events, streams = recording.events, recording.info["continuous"]
        if events is None or not len(events):
            raise InputError(
                f"{folder} holds no TTL events. If it is still being recorded, stop it first."
            )
        found = [each for stream in streams for each in _best(folder, stream, events, pulses_s)]
    except InputError:
        raise
    except Exception as error:  # the library checks nothing, and raises whatever it meets
        raise InputError(f"{folder} cannot be read ({error!r}). Copy it again, whole.") from None
    if not found:
        lines = ", ".join(map(str, sorted(set(events["line"]))[:8]))
        raise InputError(
            f"{folder}: the pulses on its TTL lines ({lines}) do not match the session's. "
            "Check that it is this session's recording."
        )
    return found


def _best(
    folder: Path, stream: dict[str, Any], events: Any, pulses_s: np.ndarray
) -> Iterator[Alignment]:
    """The stream's line that matches best, if one does."""
    name, rate_hz = stream["stream_name"], float(stream["sample_rate"])
    ours = events[events["stream_name"] == name.replace(".", "")]
    # Two devices may give their streams one name; each has its own processor then.
    by_source = ours[ours["processor_id"] == stream["source_processor_id"]]
    fits = []
    for _, line in (by_source if len(by_source) else ours).groupby(["processor_id", "line"]):
        line = line.sort_values("sample_number", kind="stable")
        onsets_s = _onsets(line["sample_number"].to_numpy(), line["state"].to_numpy() > 0) / rate_hz
        fits.append(fit_alignment(onsets_s, pulses_s, EPHYS_TOLERANCE_S))
    if best := max(filter(None, fits), key=lambda fit: fit["matched_pulses"], default=None):
        samples = np.load(folder / "continuous" / stream["folder_name"] / "sample_numbers.npy", "r")
        runs = tuple(unbroken_runs(samples))
        yield Alignment(
            kind="open-ephys", source=str(folder), stream=name, rate_hz=rate_hz, runs=runs, **best
        )


def _onsets(samples: np.ndarray, rising: np.ndarray) -> np.ndarray:
    """Where pulses begin: at the falling edges if the line is inverted, and so mostly high."""
    lasts, is_high = np.diff(samples), rising[:-1]
    inverted = is_high.any() and not is_high.all()
    inverted = inverted and np.median(lasts[is_high]) > 1.5 * np.median(lasts[~is_high])
    return samples[rising != inverted]


def unbroken_runs(samples: np.ndarray) -> Iterator[tuple[int, int, int]]:
    """First row, first sample and length of each run, by bisection: the file may be gigabytes."""
    row = 0
    while row < len(samples):
        first, inside, beyond = int(samples[row]), row, len(samples)
        while beyond - inside > 1:
            middle = (inside + beyond) // 2
            if samples[middle] - first == middle - row:
                inside = middle
            else:
                beyond = middle
        yield row, first, beyond - row
        row = beyond
