"""The commands `gridrig preview`, `gridrig calibrate dome` and `gridrig calibrate latency`."""

from pathlib import Path
from typing import Annotated

import typer


def preview(
    experiment: Annotated[str, typer.Argument(help="A preset's name or a TOML file.")],
    rig: Annotated[
        str | None, typer.Option(help="Whose display to draw for. By default the standard dome.")
    ] = None,
    mesh: Annotated[
        Path | None, typer.Option(help="A Bourke warp mesh, in place of the rig's own warp.")
    ] = None,
    png: Annotated[
        Path | None,
        typer.Option(help="Save the display's picture, the animal's view and a plan, and stop."),
    ] = None,
    block: Annotated[str | None, typer.Option(help="The block to begin in, by name.")] = None,
    at: Annotated[
        tuple[float, float, float] | None,
        typer.Option(metavar="X Y HEADING", help="Where to stand, in centimetres and degrees."),
    ] = None,
) -> None:
    """Walk through an experiment's world by keyboard, under its rules, or save a picture of it."""
    from vr.render.preview.command import run

    run(experiment, rig=rig, mesh=mesh, png=png, block=block, at=at, say=typer.echo)
