"""Spikes sorted offline, from a Phy or Kilosort folder, on a session's clock."""

import re
from pathlib import Path

import numpy as np

from hardware_configs.errors import InputError
from hardware_configs.text import read_text
from rig.recordings.table import read_table
from rig.session.alignment import Alignment, read_alignments
from rig.session.reader import Session


def read_phy(folder: Path, session: Session) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """Each cluster's spike times, and rows of (from, to) that the sorted file covers.

    Clusters are named `cluster-N`, or `mua-N` if so labelled. Those labelled noise are left out.
    """
    rows = _whole_numbers(folder / "spike_times.npy")
    curated = folder / "spike_clusters.npy"
    clusters = _whole_numbers(curated if curated.exists() else folder / "spike_templates.npy")
    if len(rows) != len(clusters):
        raise InputError(
            f"{folder}: {len(rows)} spike times, but {len(clusters)} cluster numbers. "
            "Save the sorting again."
        )
    alignment = _alignment_of(folder, session)
    first_row, first_sample, length = np.array(alignment.runs).T
    rate_hz = alignment.rate_hz
    # Kilosort pads its last batch, and may find a spike in the padding.
    if rows.max(initial=0) > length.sum() + 3 * rate_hz:
        raise InputError(
            f"{folder}: its spikes run to {rows.max() / rate_hz:.0f} s, but {alignment.source} "
            f"lasts {length.sum() / rate_hz:.0f} s. Sort that recording by itself."
        )
    inside = (rows >= 0) & (rows < length.sum())
    rows, clusters = rows[inside], clusters[inside]
    run = first_row.searchsorted(rows, "right") - 1
    times_s = alignment.to_session_s((rows - first_row[run] + first_sample[run]) / rate_hz)
    order = np.lexsort([times_s, clusters])
    numbers, starts = np.unique(clusters[order], return_index=True)
    labels = _labels(folder)
    trains = {
        f"{'mua' if labels.get(number) == 'mua' else 'cluster'}-{number}": train
        for number, train in zip(
            numbers.tolist(), np.split(times_s[order], starts)[1:], strict=True
        )
        if labels.get(number) != "noise"
    }
    covered = np.column_stack([first_sample, first_sample + length])
    return trains, alignment.to_session_s(covered / rate_hz)


def _whole_numbers(path: Path) -> np.ndarray:
    try:
        values = np.load(path, allow_pickle=False)
    except FileNotFoundError:
        raise InputError(f"{path} is missing. Name the folder that Phy opens.") from None
    except Exception as error:  # numpy's parser of headers raises whatever it meets
        raise InputError(f"{path}: not a NumPy array ({error}). Save the sorting again.") from None
    if getattr(values, "dtype", np.dtype(float)).kind not in "iu" or np.squeeze(values).ndim > 1:
        raise InputError(f"{path}: not one whole number for each spike. Save the sorting again.")
    return values.ravel().astype(np.int64)


def _labels(folder: Path) -> dict[int, str]:
    """Kilosort's labels, overruled by those given in Phy."""
    labels: dict[int, str] = {}
    columns = {"cluster_id": ["id"], "group": ["KSLabel"]}
    for path in (folder / "cluster_KSLabel.tsv", folder / "cluster_group.tsv"):
        if path.exists():
            table = read_table(path, columns, required=list(columns))
            for number, label in zip(table.numbers("cluster_id"), table.text("group"), strict=True):
                if label and np.isfinite(number):
                    labels[int(number)] = label.casefold()
    return labels


def _alignment_of(folder: Path, session: Session) -> Alignment:
    """The recording that was sorted. `params.py` is read as text, and never run."""
    found = [a for a in read_alignments(session.folder) if a.kind == "open-ephys" and a.runs]
    if not found:
        raise InputError(
            f"{session.folder} is not aligned to the recording that was sorted. "
            "Run `gridrig align SESSION RECORDING` first."
        )
    params = folder / "params.py"
    text = read_text(params, limit_mb=1) if params.exists() else ""
    if stated := re.search(r"^\s*sample_rate\s*=\s*(\d{1,9}(\.\d*)?([eE]\+?\d{1,2})?)", text, re.M):
        rate_hz = float(stated[1])
        found = [a for a in found if abs(rate_hz / a.rate_hz - 1) < 1e-3]
        if not found:
            raise InputError(
                f"{params}: sample_rate: no aligned recording has {rate_hz:g} Hz. "
                "Align the stream that was sorted."
            )
    around = [a for a in found if folder.resolve().is_relative_to(a.source)]
    if len(around or found) > 1:
        raise InputError(
            f"{folder}: {len(found)} recordings are aligned to this session. Move this folder "
            "into the one that was sorted, or remove the others' alignment files."
        )
    return (around or found)[0]
