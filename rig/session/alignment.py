"""The stored mapping from another recording's clock to a session's."""

from pathlib import Path
from typing import Any, Literal

import msgspec
import numpy as np

from hardware_configs.errors import InputError
from rig.session.clock_fit import along_knots, fit_clock

FORMAT = 1


class Alignment(msgspec.Struct, frozen=True, kw_only=True):
    """The content of `alignment-N.json`: straight lines between knots.

    `source_s` is on the source's own clock: a camera's time, or else a sample or frame number over
    `rate_hz`. Each row of `runs` is a stretch of an Open Ephys file with nothing missing: its first
    row in the file, its first sample number, and its length.
    """

    format: int = FORMAT
    kind: Literal["open-ephys", "camera"]
    source: str
    stream: str = ""
    rate_hz: float
    matched_pulses: int
    residual_ms: float
    drift_ppm: float
    source_s: tuple[float, ...]
    session_s: tuple[float, ...]
    runs: tuple[tuple[int, int, int], ...] = ()

    def __post_init__(self) -> None:
        knots_s = np.array(self.source_s)
        if len(knots_s) < 2 or len(knots_s) != len(self.session_s) or np.diff(knots_s).min() <= 0:
            raise ValueError("source_s and session_s are not pairs of rising times")
        if self.rate_hz <= 0:
            raise ValueError("rate_hz is not above 0")

    def to_session_s(self, source_s: np.ndarray) -> np.ndarray:
        """Times on the source's clock as seconds since the session's start."""
        return along_knots(source_s, np.array(self.source_s), np.array(self.session_s))


def fit_alignment(
    source_s: np.ndarray, session_s: np.ndarray, tolerance_s: float
) -> dict[str, Any] | None:
    """The fields of an Alignment that two records of the pulses give. None if they do not match."""
    fit = fit_clock(source_s, np.rint(session_s * 1e9).astype(np.int64), tolerance_s)
    if fit is None:
        return None
    return {
        "matched_pulses": fit.matched_pulses,
        "residual_ms": fit.residual_ms,
        "drift_ppm": fit.drift_ppm,
        "source_s": tuple(fit.device_s.tolist()),
        "session_s": tuple((fit.rig_ns / 1e9).tolist()),
    }


def save_alignment(folder: Path, alignment: Alignment) -> Path:
    """Add it to the session's folder, unless the very same is there. Nothing is overwritten."""
    content = msgspec.json.format(msgspec.json.encode(alignment))
    number = 1
    try:
        while (path := folder / f"alignment-{number}.json").exists():
            if path.read_bytes() == content:
                return path
            number += 1
        with path.open("xb") as stream:
            stream.write(content)
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}. The alignment was not saved.") from None
    return path


def read_alignments(folder: Path) -> list[Alignment]:
    """A session's alignments: the newest for each source and stream."""
    found = {}
    for path in sorted(folder.glob("alignment-*.json"), key=lambda p: (len(p.name), p.name)):
        try:
            alignment = msgspec.json.decode(path.read_bytes(), type=Alignment)
        except (OSError, msgspec.MsgspecError) as error:
            raise InputError(f"{path}: cannot be read ({error}). Remove it; align again.") from None
        if alignment.format != FORMAT:
            raise InputError(f"{path}: format: this gridrig reads format {FORMAT}. Upgrade it.")
        found[alignment.source, alignment.stream] = alignment
    return list(found.values())
