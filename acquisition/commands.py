"""Commands for recordings made beside a session."""

from pathlib import Path
from typing import Annotated

import typer

from hardware_configs.errors import InputError


def align(
    session: Annotated[Path, typer.Argument(help="The session's folder.")],
    source: Annotated[
        Path,
        typer.Argument(
            help="An Open Ephys recording's folder, or a CSV of the LED's brightness per frame."
        ),
    ],
    fps: Annotated[
        float | None,
        typer.Option(help="Frames a second, for a CSV with no times. By default it is found."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Fit another recording's clock to a session's. The mapping is saved in the session."""
    import json

    from acquisition.align.camera import align_camera
    from acquisition.align.open_ephys import align_open_ephys
    from rig.runtime.messages.board import SyncPulse
    from rig.session.alignment import save_alignment
    from rig.session.reader import Session
    from rig.session.status import printable

    if fps is not None and not 1 <= fps <= 10_000:
        raise InputError(f"--fps: {fps:g} is not allowed. Give 1 to 10000.")
    if not source.exists():
        raise InputError(f"{source} does not exist. Name a recording's folder or a CSV file.")
    opened = Session(session)
    pulses_s = opened.arrays(SyncPulse)["t_s"]
    if len(pulses_s) < 5:
        raise InputError(f"{session} has {len(pulses_s)} sync pulses: too few to align by.")
    if source.is_dir() or source.suffix.lower() in (".oebin", ".dat", ".npy", ".xml"):
        alignments, skipped = align_open_ephys(source, pulses_s)
    else:
        alignments, skipped = [align_camera(source, pulses_s, fps)], []
    rows = []
    for each in alignments:
        file = save_alignment(session, each)
        keys = "kind", "source", "stream", "rate_hz", "matched_pulses", "residual_ms", "drift_ppm"
        rows.append({key: getattr(each, key) for key in keys} | {"file": str(file)})
        if not as_json:
            print(printable(f"{each.source} ({each.stream or f'{each.rate_hz:.5g} frames/s'})"))
            print(
                f"  {each.matched_pulses} of the session's {len(pulses_s)} pulses match, from "
                f"{each.session_s[0]:.1f} to {each.session_s[-1]:.1f} s\n"
                f"  residual {each.residual_ms:.3f} ms, drift {each.drift_ppm:+.0f} ppm"
            )
            print(printable(f"  saved as {file}"))
    if as_json:
        worst_ms = max(each.residual_ms for each in alignments)
        print(
            json.dumps({"residual_ms": worst_ms, "alignments": rows, "skipped": skipped}, indent=2)
        )
    else:
        for reason in skipped:
            print(printable(f"Skipped {reason}"))
