"""What `gridrig analyze` does, once its options are read."""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import msgspec
from rich.console import Console
from rich.progress import Progress

from hardware_configs.analysis import Analysis
from hardware_configs.errors import InputError
from online_analysis.offline.as_json import results_json
from online_analysis.offline.as_text import result_lines
from online_analysis.offline.results import Results, analyze_sources
from online_analysis.offline.sources import Source, downsampled, from_recording, from_sessions
from online_analysis.patch import summary as patch
from online_analysis.spatial.arena import Arena
from rig.recordings import FileUnits, read_recording
from rig.runtime.messages.patch import CellResults
from rig.session.infusions import SessionInfusions
from rig.session.reader import Session


@dataclass(frozen=True)
class Request:
    """`settings` holds the fields of `Analysis` that were given as options, and None for others."""

    inputs: Sequence[Path]
    settings: dict[str, Any]
    units: FileUnits
    arena: str | None
    is_track: bool | None
    phy: Path | None
    downsample_hz: float | None
    downsample_cm_s: float | None


def run(request: Request, figures: Path | None, *, as_json: bool) -> None:
    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("Reading", total=None)
        sessions, sources, settings = _read(request)
        if figures:
            from online_analysis.offline import saving

            saving.prepare(figures)
        sources = [downsampled(s, request.downsample_hz, request.downsample_cm_s) for s in sources]

        def show(done: int, total: int) -> None:
            bar.update(task, description="Analysing", completed=done, total=total)

        results = analyze_sources(sources, settings, show)
        patched = [cell for session in sessions for cell in patch.analyze_session(session)]
        if figures:
            _draw(results, patched, figures, bar)
    has_patch = any(session.experiment.patch for session in sessions)
    summary = patch.summarize(patched) if has_patch else None
    if as_json:
        infusions = [
            {"session": source.name, **infusion}
            for session, source in zip(sessions, sources, strict=False)
            for infusion in SessionInfusions(session).summary()
        ]
        found = results_json(results) | {"infusions": infusions, "patch": summary}
        print(json.dumps(found, indent=2))
    else:
        print(
            *result_lines(results),
            *(["", *patch.summary_lines(summary)] if summary else ()),
            sep="\n",
        )
        if figures:
            print(f"The figures are in {figures}")


def _draw(results: Results, patched: Sequence[CellResults], folder: Path, bar: Progress) -> None:
    from online_analysis.offline import saving
    from online_analysis.patch.figure import cell_figure

    drawings = list(saving.drawings_of(results))
    drawings += [(f"{cell.name}-vm", partial(cell_figure, cell)) for cell in patched]
    list(bar.track(saving.save(drawings, folder), len(drawings), description="Drawing"))


def _read(request: Request) -> tuple[list[Session], list[Source], Analysis]:
    for name in ("downsample_hz", "downsample_cm_s"):
        if (value := getattr(request, name)) is not None and not 0 < value <= 1000:
            raise InputError(f"--{name.replace('_', '-')}: give a number above 0, up to 1000.")
    if missing := [path for path in request.inputs if not path.exists()]:
        raise InputError(
            f"{missing[0]} does not exist. Name a session's folder, or a recording's files."
        )
    folders = [path for path in request.inputs if path.is_dir()]
    if not folders:
        settings = _settings(Analysis(), request.settings)
        return [], [_read_files(request, settings)], settings
    if len(folders) < len(request.inputs):
        raise InputError(f"{folders[0]} is a folder. Name either sessions or files, not both.")
    if request.units != FileUnits() or request.arena or request.is_track is not None:
        raise InputError(
            "A session knows its units and its world. Leave out the options for files."
        )
    if request.phy and len(folders) > 1:
        raise InputError("--phy holds the spikes of one session. Name only that one.")
    sessions = sorted(map(Session, folders), key=lambda session: session.started)
    settings = _settings(sessions[0].experiment.analysis, request.settings)
    return sessions, from_sessions(sessions, settings, request.phy), settings


def _read_files(request: Request, settings: Analysis) -> Source:
    if request.phy:
        raise InputError("--phy goes with a session. Name the session's folder, not files.")
    arena = _arena(request.arena) if request.arena else None
    recording, name = read_recording(request.inputs, request.units), str(request.inputs[0])
    if not recording.spikes:
        raise InputError(f"{name} has positions but no spikes. Add the file with the spike times.")
    return from_recording(recording, name, settings, arena=arena, is_track=request.is_track)


def _settings(settings: Analysis, options: dict[str, Any]) -> Analysis:
    for name, value in options.items():
        if value is not None:
            given = value.lower() if isinstance(value, str) else value
            try:
                settings = msgspec.convert(msgspec.to_builtins(settings) | {name: given}, Analysis)
            except msgspec.ValidationError:
                option = f"--{name.replace('_', '-')}"
                raise InputError(
                    f"{option} cannot be {value}. See gridrig analyze --help."
                ) from None
    return settings


def _arena(text: str) -> Arena:
    try:
        left, right, bottom, top = map(float, text.split(","))
    except ValueError:
        left = right = bottom = top = math.nan
    if not (0 < right - left < 1e5 and 0 < top - bottom < 1e5):
        raise InputError(
            f"--arena: {text!r} is no box. Give left,right,bottom,top in cm, as -50,50,-50,50."
        )
    return Arena(left, right, bottom, top)
