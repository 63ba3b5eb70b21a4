"""`gridrig infusions`: a session's infusion log, to read and to correct."""

from pathlib import Path
from typing import Annotated

import typer


def infusions(
    session: Annotated[Path, typer.Argument(help="The session's folder.")],
    correct: Annotated[
        int | None, typer.Option(metavar="ENTRY", help="Correct this entry of the log.")
    ] = None,
    withdraw: Annotated[
        int | None, typer.Option(metavar="ENTRY", help="Strike out an entry made by mistake.")
    ] = None,
    mark: Annotated[
        str | None,
        typer.Option(metavar="KIND", help="Add a missed start, pause, resume, end or retract."),
    ] = None,
    at: Annotated[
        str | None, typer.Option(metavar="TIME", help="The true time: 14:32:05, or with its date.")
    ] = None,
    delivered_ul: Annotated[float | None, typer.Option(help="The true volume, for an end.")] = None,
    infusion: Annotated[
        int | None, typer.Option(metavar="NUMBER", help="Only this infusion, not both sides.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Show a session's infusions, or correct their log. The original entries always stay."""
    from hardware_configs.errors import InputError
    from rig.devices.infusion import afterwards
    from rig.session.reader import Session

    changes = [change for change in (correct, withdraw, mark) if change is not None]
    if len(changes) > 1 or (not changes and (at, delivered_ul, infusion) != (None, None, None)):
        raise InputError("Give one of --correct, --withdraw and --mark to say what to change.")
    opened = Session(session)
    if changes:
        action = mark or ("correct" if withdraw is None else "withdraw")
        entry = correct if withdraw is None else withdraw
        afterwards.amend(opened, action, entry, infusion, at, delivered_ul)
    typer.echo(afterwards.as_json(opened) if as_json else afterwards.as_text(opened))
