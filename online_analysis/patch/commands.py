"""The command `gridrig steps`."""

import json
from pathlib import Path
from typing import Annotated

import typer


def steps(
    file: Annotated[Path, typer.Argument(help="A pCLAMP current-clamp file (.abf).")],
    channel: Annotated[
        int | None, typer.Option(help="Vm's channel, from 0. By default the first in volts.")
    ] = None,
    bridge_mohm: Annotated[
        float, typer.Option(min=0, max=500, help="The bridge balance that the amplifier had.")
    ] = 0.0,
    subtract_access: Annotated[
        bool,
        typer.Option(
            "--subtract-access", help="Take the unbalanced access out of input resistance and sag."
        ),
    ] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Measure a cell from current steps. Gives rest, input resistance, sag and spikes."""
    from online_analysis.patch.abf import analyze_abf
    from online_analysis.patch.wording import labelled

    result = analyze_abf(
        file, channel=channel, bridge_mohm=bridge_mohm, subtract_access=subtract_access
    )
    if as_json:
        typer.echo(json.dumps(result, indent=2))
        return
    for label, value in labelled(result):
        typer.echo(f"{label:<19}{value}")
    typer.echo("\nSweep  Step, pA  Spikes")
    for number, sweep in enumerate(result["sweeps"], start=1):
        typer.echo(f"{number:>5}{sweep['step_pa']:>10.0f}{sweep['spikes']:>8}")
