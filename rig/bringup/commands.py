"""The commands `devices`, `flash`, `check`, `calibrate ball` and `calibrate valve`."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

import typer

from hardware_configs.errors import InputError

RigName = Annotated[str, typer.Option(help="A preset's name or a TOML file.")]
RigFile = Annotated[str, typer.Option(help="The rig file to update. A preset is only measured.")]


def devices(
    context: typer.Context,
    rig: Annotated[str | None, typer.Option(help="Also list this rig's simulated devices.")] = None,
) -> None:
    """List mice, serial ports and displays. It also finds out which mouse is which."""
    from hardware_configs.loader import load_rig
    from rig.bringup.devices import show_devices

    show_devices(context.obj, load_rig(rig) if rig else None)


def flash(
    context: typer.Context,
    rig: Annotated[str | None, typer.Option(help="Flash this rig's Arduino.")] = None,
    port: Annotated[
        str | None, typer.Option(metavar="PATH", help="Flash the Uno on this serial port.")
    ] = None,
) -> None:
    """Build the firmware and upload it. With no option, to the only Uno that is plugged in."""
    from hardware_configs.loader import load_rig
    from rig.bringup.flash import flash_board, flash_port

    if rig and port:
        raise InputError("Give either --rig or --port.")
    if not rig:
        flash_port(port)
        return
    with naming(rig), context.obj.power(load_rig(rig), "bootloader") as bench:
        flash_board(bench.rig.arduino)


def check(
    context: typer.Context,
    rig: RigName,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Try every part of a rig, and say how to fix what fails. It gives the animal nothing."""
    from rig.bringup import printing
    from rig.bringup.checks.everything import check_rig

    findings = []
    for finding in check_rig(rig, context.obj):
        findings.append(finding)
        if not as_json:
            printing.show(finding)
    print(printing.as_json(rig, findings) if as_json else printing.verdict(findings))
    if printing.failed(findings):
        raise typer.Exit(1)


def calibrate_ball(
    context: typer.Context,
    rig: RigFile,
    turns: Annotated[int, typer.Option(help="Whole turns about each axis.", min=1, max=20)] = 3,
) -> None:
    """Measure each mouse's scale and angle, from known turns."""
    from hardware_configs.calibration import save_calibration, writable_rig_file
    from hardware_configs.loader import load_rig
    from rig.bringup.ball import calibrate

    settings = load_rig(rig)
    writable_rig_file(rig)
    with naming(rig), context.obj.power(settings, "treadmill", virtual=True) as bench:
        values = calibrate(bench, turns)
    print(save_calibration(rig, values))


def calibrate_valve(
    context: typer.Context,
    rig: RigFile,
    open_ms: Annotated[
        list[float] | None,
        typer.Option(help="An opening time to try; give 3 to 8. By default 30, 60, 100 and 150."),
    ] = None,
    pulses: Annotated[int, typer.Option(help="Drops at each opening time.", min=5, max=200)] = 50,
) -> None:
    """Measure the valve's flow, from weighed drops."""
    from hardware_configs.calibration import save_calibration, writable_rig_file
    from hardware_configs.loader import load_rig
    from rig.bringup.valve import calibrate, opening_times

    settings, times_ms = load_rig(rig), opening_times(open_ms)
    writable_rig_file(rig)
    with naming(rig), context.obj.power(settings, "arduino", virtual=True) as bench:
        values = calibrate(bench, times_ms, pulses)
    print(save_calibration(rig, values))


@contextmanager
def naming(rig: str) -> Iterator[None]:
    """Put the rig file's name in front of what is wrong with one of its devices."""
    from rig.runtime.wires import DeviceError

    try:
        yield
    except DeviceError as error:
        raise InputError(f"{rig}: {error}") from None
