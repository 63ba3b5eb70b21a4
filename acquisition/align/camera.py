"""Aligns a camera by the sync LED's brightness in each frame."""

from pathlib import Path

import numpy as np

from hardware_configs.errors import InputError
from rig.recordings.model import SCALES
from rig.recordings.table import Table, read_table
from rig.session.alignment import Alignment, fit_alignment

_COLUMNS = {
    "brightness": ["led", "led brightness", "intensity", "led intensity", "mean", "mean1", "value"],
    "t": ["time", "times", "timestamp", "timestamps", "seconds"],
    "frame": ["frames", "frame number", "frame index", "frame id", "slice"],
}
_USUAL_FPS = (10, 15, 20, 24, 25, 30, 40, 50, 60, 75, 80, 90, 100, 120, 150, 200, 240, 250, 500)
_BACKGROUND_FRAMES = 301  # longer than any flash
_FEWEST_FLASHES = 5
_TRIED_FLASHES = 48


def align_camera(path: Path, pulses_s: np.ndarray, fps: float | None) -> Alignment:
    """Times come from a `t` column, or else from the frame numbers or rows at `fps`."""
    table = read_table(path, _COLUMNS, required=["brightness"], lone_column="brightness")
    brightness = table.numbers("brightness")
    if "t" in table:
        stamps = _seconds(table)
    else:
        stamps = table.numbers("frame") if "frame" in table else np.arange(len(brightness))
    known = np.isfinite(stamps) & np.isfinite(brightness)
    if (back := np.flatnonzero(np.diff(stamps[known]) < 0)).size:
        line = np.array(table.lines)[known][back[0] + 1]
        raise InputError(f"{path}, line {line}: it goes back in time. Keep one video to a file.")
    stamps, rows = np.unique(stamps[known], return_index=True)
    flashes = _flashes(stamps, brightness[known][rows])
    if len(flashes) < _FEWEST_FLASHES:
        raise InputError(
            f"{path}: the LED flashes {len(flashes)} times in it: too few to align by. "
            "Check that the brightness is measured on the LED."
        )
    steps = np.diff(stamps)
    frame = float(steps[steps < 1.5 * np.median(steps)].mean())  # without dropped frames
    per_s = 1.0 if "t" in table else fps or _frame_rate(flashes, frame, pulses_s)
    fit = per_s and fit_alignment(flashes / per_s, pulses_s, _tolerance_s(frame / per_s))
    if not (per_s and fit):
        raise InputError(
            f"{path}: its {len(flashes)} flashes do not match the session's sync pulses. Check "
            f"that it is this session's video{'' if 't' in table else ', and its --fps'}."
        )
    rate_hz = 1 / frame if "t" in table else per_s
    return Alignment(kind="camera", source=str(path.resolve()), rate_hz=rate_hz, **fit)


def _seconds(table: Table) -> np.ndarray:
    """If the header has no unit, take the one that gives a camera's rate. The match proves it."""
    stamps, unit = table.numbers("t"), table.unit("t")
    if unit is None:
        steps = np.diff(stamps[np.isfinite(stamps)])
        frame = np.median(steps) if len(steps) else 0.0
        unit = next((u for u in ("s", "ms", "us") if frame * SCALES["time"][u] < 0.5), "ns")
    if unit not in SCALES["time"]:
        raise InputError(f"{table.path}: its times are in {unit!r}. Give s, ms, us or ns.")
    return stamps * SCALES["time"][unit]


def _flashes(stamps: np.ndarray, brightness: np.ndarray) -> np.ndarray:
    """When the LED came on: midway between the last dark frame and the first lit one."""
    from scipy.ndimage import white_tophat

    if len(stamps) < 2 * _FEWEST_FLASHES:
        return stamps[:0]
    above = white_tophat(brightness, _BACKGROUND_FRAMES)  # the room's light may change
    dark, bright = np.median(above), np.sort(above)[-2 * _FEWEST_FLASHES]
    for _ in range(5):
        lit = above > (dark + bright) / 2
        bright = np.median(above[lit]) if lit.any() else bright
    first = np.flatnonzero(lit[1:] & ~lit[:-1])
    return (stamps[first] + stamps[first + 1]) / 2


def _tolerance_s(frame_s: float) -> float:
    return frame_s + 0.002


def _frame_rate(flashes: np.ndarray, frame: float, pulses_s: np.ndarray) -> float | None:
    """The rate at which some of the flashes match: a usual one, or else one near a first guess."""
    guess = np.quantile(np.diff(flashes), 0.75) / np.quantile(np.diff(pulses_s), 0.75)
    usual = sorted(_USUAL_FPS, key=lambda fps: abs(np.log(fps / guess)))[:4]
    near = [guess * 1.02**step for step in sorted(range(-12, 13), key=abs)]
    middle = flashes[max(0, (len(flashes) - _TRIED_FLASHES) // 2) :][:_TRIED_FLASHES]
    for fps in (*usual, *near):
        if fit := fit_alignment(middle / fps, pulses_s, _tolerance_s(frame / fps)):
            return float(fps if fps in usual else round(fps * (1 + fit["drift_ppm"] / 1e6), 2))
    return None
