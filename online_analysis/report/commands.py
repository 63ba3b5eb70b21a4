"""The command that writes a report."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

from hardware_configs.errors import InputError
from rig.session.export.commands import Phy


def report(
    session: Annotated[
        Path, typer.Argument(help="A session's folder, or an animal's.", show_default=False)
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="By default report.html in that folder.")
    ] = None,
    phy: Phy = None,
) -> None:
    """Write one HTML page about a session, or about an animal."""
    from rich.console import Console
    from rich.progress import Progress

    from online_analysis.report.animal_page import animal_page
    from online_analysis.report.page import is_untouched_report, render, sealed
    from online_analysis.report.session_page import session_page
    from rig.session.export.new_files import check_new, new_files
    from rig.session.reader import Session
    from rig.session.status import printable

    folders = _sessions_in(session)
    if folders and phy:
        raise InputError("--phy holds the spikes of one session. Name that session's folder.")
    opened = None if folders else Session(session)
    topic = f"{opened.animal} {opened.started}" if opened else session.resolve().name
    out = (out or session / "report.html").expanduser()
    if not is_untouched_report(out, topic):
        check_new(out, "--out")
    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("Reading", total=None)

        def showing(step: str) -> Callable[[int, int], None]:
            return lambda done, total: bar.update(
                task, description=step, completed=done, total=total
            )

        if opened:
            page = session_page(opened, phy, showing("Analysing"))
        else:
            page = animal_page(session, folders, showing("Reading"))
        html = sealed(render(page, showing("Drawing")), topic)
    with new_files(out.parent, "--out", lambda old: is_untouched_report(old, topic)) as scratch:
        (scratch / out.name).write_bytes(html)
    for line in (page.verdict.headline, *(f"- {reason}" for reason in page.verdict.reasons)):
        print(printable(line))
    print(printable(f"The report is {out}"))


def _sessions_in(folder: Path) -> list[Path]:
    """The sessions of an animal's folder. None if it is a session itself."""
    from rig.session.folder import DESCRIPTION_FILE

    def holding(*patterns: str) -> list[Path]:
        return sorted({file.parent for pattern in patterns for file in folder.glob(pattern)})

    if holding(DESCRIPTION_FILE, "data-*.mcap"):
        return []
    # One that has lost its description must be reported, not overlooked.
    if sessions := holding(f"*/{DESCRIPTION_FILE}", "*/data-*.mcap"):
        return sessions
    deeper = holding(f"*/*/{DESCRIPTION_FILE}")
    example = f", such as {deeper[0].parent}" if deeper else ""
    raise InputError(
        f"{folder}: not a session, and it holds none. "
        f"Name a session's folder, or an animal's{example}."
    )
