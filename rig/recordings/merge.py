"""Put the files of one recording together, and catch wrong units before they give wrong maps."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from hardware_configs.errors import InputError
from rig.recordings.binary_files import read_axona_eeg, read_trodes
from rig.recordings.csv_files import read_csv
from rig.recordings.matlab import read_matlab
from rig.recordings.model import Contents, FileUnits, Recording, Tracking

READERS = {
    ".mat": read_matlab,
    ".videopositiontracking": read_trodes,
    ".eeg": read_axona_eeg,
    ".egf": read_axona_eeg,
}
SPREADSHEETS = (".xlsx", ".xls", ".ods", ".numbers")
MAX_SAMPLE_INTERVAL_S = 2.0
MIN_EXTENT_CM = 5.0
MAX_MAGNITUDE = 1e12


def read_recording(files: Sequence[Path], units: FileUnits | None = None) -> Recording:
    """Read one path, and any number of cells, from files given in any order.

    recording = read_recording([Path("position.csv"), Path("spikes.csv")], FileUnits(time="ms"))
    """
    units = units or FileUnits()
    contents = {path: _read(path, units) for path in map(Path, files)}
    paths = [(path, _cleaned(path, c.tracking)) for path, c in contents.items() if c.tracking]
    if not paths:
        raise InputError(
            f"No positions in {', '.join(map(str, files)) or 'no files'}. "
            "Add the position file; a CSV file needs the columns t, x and y."
        )
    source, tracking = paths[0]
    for path, other in paths[1:]:
        if not np.array_equal(other.x_cm, tracking.x_cm, equal_nan=True):
            raise InputError(f"{source} and {path} hold different paths. Give one at a time.")
    _check_units(source, tracking, units)
    lfp = next((c.lfp for c in contents.values() if c.lfp), None)
    spikes = _all_spikes(contents, tracking.t_s)
    return Recording(tracking.t_s, tracking.x_cm, tracking.y_cm, tracking.heading_deg, spikes, lfp)


def _read(path: Path, units: FileUnits) -> Contents:
    if not path.is_file():
        raise InputError(f"{path} {'is not a file' if path.exists() else 'does not exist'}.")
    if path.suffix.lower() in SPREADSHEETS:
        raise InputError(f"{path} is a spreadsheet. Save it as CSV.")
    try:
        return READERS.get(path.suffix.lower(), read_csv)(path, units)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from error


def _cleaned(path: Path, tracking: Tracking) -> Tracking:
    """In order of time, each time once, and with both coordinates NaN if either is."""
    seen = (np.abs(tracking.x_cm) < MAX_MAGNITUDE) & (np.abs(tracking.y_cm) < MAX_MAGNITUDE)
    x_cm, y_cm = np.where(seen, tracking.x_cm, np.nan), np.where(seen, tracking.y_cm, np.nan)
    timed = np.flatnonzero(np.isfinite(tracking.t_s))
    t_s, first = np.unique(tracking.t_s[timed], return_index=True)
    rows = timed[first]
    if seen[rows].sum() < 2:
        raise InputError(f"{path} has fewer than two samples with a time and a position.")

    def length_cm(order: np.ndarray) -> float:
        return float(np.nansum(np.hypot(np.diff(x_cm[order]), np.diff(y_cm[order]))))

    # Rows out of order get shorter when sorted. Two trials that share times get mixed up.
    steps_s = np.diff(tracking.t_s[timed])
    restarts = steps_s.min() < -MAX_SAMPLE_INTERVAL_S and np.mean(steps_s < 0) < 0.01
    if restarts and (len(rows) < 0.9 * len(timed) or length_cm(rows) > 2 * length_cm(timed)):
        row = timed[np.argmin(steps_s) + 1]
        raise InputError(
            f"{path}: time starts again at sample {row + 1} ({tracking.t_s[row]:g} s). "
            "Put each trial in a file of its own."
        )
    heading_deg = tracking.heading_deg
    if heading_deg is not None:
        heading_deg = np.where(np.isfinite(heading_deg), heading_deg, np.nan)[rows] % 360
        heading_deg = heading_deg if np.isfinite(heading_deg).any() else None
    return Tracking(t_s, x_cm[rows], y_cm[rows], heading_deg)


def _check_units(path: Path, tracking: Tracking, units: FileUnits) -> None:
    interval_s = np.median(np.diff(tracking.t_s))
    if interval_s > MAX_SAMPLE_INTERVAL_S:
        raise InputError(
            f"{path}: positions are {interval_s:g} s apart, too far to follow an animal. "
            "If the times are not in seconds, give --time-unit, such as --time-unit ms."
        )
    extent_cm = max(np.nanmax(v) - np.nanmin(v) for v in (tracking.x_cm, tracking.y_cm))
    if 0 < extent_cm < MIN_EXTENT_CM and units.length is None:
        raise InputError(
            f"{path}: the whole path spans {extent_cm:.2g} cm. "
            "Say what the positions are in with --length-unit, such as --length-unit m."
        )


def _all_spikes(contents: dict[Path, Contents], t_s: np.ndarray) -> dict[str, np.ndarray]:
    uses = Counter(name for held in contents.values() for name in held.spikes)
    stems = Counter(path.stem for path in contents)
    spikes: dict[str, np.ndarray] = {}
    for path, held in contents.items():
        prefix = path.stem if stems[path.stem] == 1 else str(path)
        cleaned = {name: np.sort(times[np.isfinite(times)]) for name, times in held.spikes.items()}
        every = np.concatenate([np.empty(0), *cleaned.values()])
        if every.size and np.mean((every >= t_s[0]) & (every <= t_s[-1])) < 0.02:
            raise InputError(
                f"{path}: spikes run from {every.min():g} to {every.max():g} s, but positions "
                f"from {t_s[0]:g} to {t_s[-1]:g} s. They must share one clock and one unit; "
                "a CSV header can state its own unit, as in t_ms."
            )
        spikes |= {n if uses[n] == 1 else f"{prefix} {n}": times for n, times in cleaned.items()}
    return spikes
