"""`gridrig infusions`: a session's infusion log, to read and to correct."""

from pathlib import Path
from typing import Annotated, Literal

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
        Literal["start", "pause", "resume", "end", "retract"] | None,
        typer.Option(help="Add a mark that was missed."),
    ] = None,
    at: Annotated[
        str | None, typer.Option(metavar="TIME", help="The true time: 14:32:05, or with its date.")
    ] = None,
    delivered_ul: Annotated[float | None, typer.Option(help="The true volume, for an end.")] = None,
    drug: Annotated[str | None, typer.Option(help="For a start.")] = None,
    concentration_ug_ul: Annotated[float | None, typer.Option(help="For a start.")] = None,
    site: Annotated[str | None, typer.Option(help="For a start.")] = None,
    side: Annotated[str | None, typer.Option(help="For a start.")] = None,
    rate_ul_min: Annotated[float | None, typer.Option(help="For a start.")] = None,
    infusion: Annotated[
        int | None, typer.Option(metavar="NUMBER", help="Only this infusion, not both sides.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Show a session's infusions, or correct their log. The original entries always stay."""
    from hardware_configs.errors import InputError
    from rig.devices.infusion import afterwards
    from rig.runtime.messages.infusion import InfusionAction, InfusionCommand
    from rig.session.reader import Session

    described = {
        "drug": drug, "concentration_ug_ul": concentration_ug_ul, "site": site, "side": side,
        "rate_ul_min": rate_ul_min,
    }  # fmt: skip
    details = {name: value for name, value in described.items() if value is not None}
    changes = sum(change is not None for change in (correct, withdraw, mark))
    has_values = details or (at, delivered_ul, infusion) != (None, None, None)
    if changes > 1 or (has_values and not changes):
        raise InputError("Give one of --correct, --withdraw and --mark to say what to change.")
    if mark and (at is None or (details and mark != "start") or (delivered_ul and mark != "end")):
        raise InputError("--mark needs --at. Details go with a start, and a volume with an end.")
    opened = Session(session)
    if changes:
        entry = correct if withdraw is None else withdraw
        action: InfusionAction = mark or ("correct" if withdraw is None else "withdraw")
        command = InfusionCommand(0, action, infusion, entry, delivered_ul=delivered_ul)
        afterwards.amend(opened, command, at, details)
    typer.echo(afterwards.as_json(opened) if as_json else afterwards.as_text(opened))
