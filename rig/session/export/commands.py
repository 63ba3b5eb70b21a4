"""The command that exports a session."""

from contextlib import ExitStack
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hardware_configs.errors import InputError

if TYPE_CHECKING:
    from hardware_configs.animal import Animal

Phy = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="Take the units from this Phy or Kilosort folder."),
]


def export(
    session: Annotated[Path, typer.Argument(help="A session's folder.", show_default=False)],
    nwb: Annotated[Path | None, typer.Option(metavar="FILE", help="A new NWB file.")] = None,
    csv: Annotated[Path | None, typer.Option(metavar="DIR", help="A new folder of tables.")] = None,
    subject: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="The animal's details. By default animal.toml beside the session."
        ),
    ] = None,
    phy: Phy = None,
) -> None:
    """Write a session as an NWB file, as CSV tables, or both."""
    if not (nwb or csv):
        raise InputError("Say what to write: --nwb FILE, --csv DIR, or both.")
    from hardware_configs.animal import ANIMAL_FILE, animal_in, load_animal
    from rig.session.export.new_files import check_new, new_files
    from rig.session.reader import Session
    from rig.session.status import printable

    nwb, csv = nwb and nwb.expanduser(), csv and csv.expanduser()
    if nwb:
        check_new(nwb, "--nwb")
    if csv:
        check_new(csv, "--csv", may_be_empty_folder=True)
    if nwb and csv and csv.resolve().is_relative_to(nwb.resolve()):
        raise InputError(f"{nwb} cannot be both a file and a folder. Change --nwb or --csv.")
    opened = Session(session)
    home, who = session.resolve().parent, (opened.animal, opened.started.date())
    animal = load_animal(subject, *who) if subject else animal_in(home, *who)

    from rig.session.export.contents import Contents
    from rig.session.export.csv_files import SPREADSHEET_ROWS, write_csv

    contents, lines = Contents(opened, animal, phy), []
    with ExitStack() as outputs:
        if nwb:
            from rig.session.export.nwb_file import write_nwb

            write_nwb(contents, outputs.enter_context(new_files(nwb.parent, "--nwb")) / nwb.name)
            lines.append(f"The NWB file is {nwb}")
        if csv:
            rows = write_csv(contents, outputs.enter_context(new_files(csv, "--csv")))
            lines.append(f"The {len(rows)} tables are in {csv}; export.json describes them.")
            if long := [name for name, count in rows.items() if count > SPREADSHEET_ROWS]:
                lines.append(f"Too long for a spreadsheet: {', '.join(long)}. Use Python or R.")
    if not opened.complete:
        lines.append("The session is INCOMPLETE. The export has all that was saved, and says so.")
    if nwb and opened.started > datetime.now(UTC):
        lines.append(
            f"It starts in the future, on {opened.started:%F %R}: archives will refuse it."
        )
    for line in lines + _how_to_describe(animal, subject or home / ANIMAL_FILE):
        print(printable(line))


def _how_to_describe(animal: "Animal", path: Path) -> list[str]:
    missing = {
        "species": not animal.species and 'species = "Mus musculus"',
        "sex": animal.sex in ("U", "unknown") and 'sex = "female"  # or "male"',
        "age": not animal.date_of_birth and "date_of_birth = YYYY-MM-DD",
    }
    examples = {name: f"    {line}" for name, line in missing.items() if line}
    if not examples:
        return []
    return [
        f"Exported as unknown: the animal's {', '.join(examples)}.",
        f"To add that, put such lines in {path} and export again:",
        *examples.values(),
    ]
