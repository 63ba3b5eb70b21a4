"""The commands that open a window. Qt is imported only when one of them runs."""

import os
from pathlib import Path
from typing import Annotated

import typer

from hardware_configs.errors import InputError


def monitor(
    session: Annotated[
        Path | None, typer.Argument(help="The session's folder, if several are running.")
    ] = None,
) -> None:
    """Open a window on a running session. Closing it leaves the session running."""
    from online_analysis.monitor.attach import attach, find_running

    plan = find_running(session)
    _need_a_screen()
    print(f"Catching up on {plan.folder}", flush=True)
    print(attach(plan))


def ask_what_to_run() -> tuple[str, str, str] | None:
    """The animal, experiment and rig from the start dialog, or None if it is cancelled."""
    _need_a_screen()
    from online_analysis.monitor.start import StartDialog
    from online_analysis.monitor.widgets.theme import application

    application()
    dialog = StartDialog()
    return dialog.choice if dialog.run() else None


def _need_a_screen() -> None:
    if not any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))):
        raise InputError("There is no display to open a window on. Set DISPLAY, or use `ssh -X`.")
