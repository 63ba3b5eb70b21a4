"""The commands `gridrig preview`, `gridrig calibrate dome` and `gridrig calibrate latency`."""

from pathlib import Path
from typing import Annotated

import typer

from rig.bringup.commands import RigFile, naming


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
    """Walk an experiment's world by keyboard, or save a picture."""
    from vr.render.preview.command import run

    run(experiment, rig=rig, mesh=mesh, png=png, block=block, at=at, say=typer.echo)


def calibrate_dome(context: typer.Context, rig: RigFile) -> None:
    """Fit the dome's geometry. You move a projected cross onto marks, by keyboard."""
    from hardware_configs.calibration import save_calibration, writable_rig_file
    from hardware_configs.loader import load_rig
    from vr.render.calibrate.dome import calibrate

    settings = load_rig(rig)
    writable_rig_file(rig)
    display, stand_in = settings.display, None
    if settings.treadmill.simulated and display.mode != "fullscreen":
        print("The rig is simulated, so a simulated person works the keys, at a simulated dome.")
        stand_in = context.obj.simulated_screen(display)
    with naming(rig):
        values = calibrate(display, print, stand_in)
    print(save_calibration(rig, values))


def calibrate_latency(
    context: typer.Context,
    rig: RigFile,
    seconds: Annotated[int, typer.Option(help="How long the patch flashes.", min=5, max=120)] = 10,
) -> None:
    """Measure the delay from pose to light. It needs a photodiode on the Arduino."""
    from hardware_configs.calibration import save_calibration, writable_rig_file
    from hardware_configs.loader import load_rig
    from vr.render.calibrate.latency import calibrate, with_patch

    settings, stand_in = with_patch(load_rig(rig)), None
    writable_rig_file(rig)
    if settings.arduino.simulated:
        print("The Arduino is simulated, and so are the projector's delay and the photodiode.")
        stand_in = context.obj.simulated_screen(settings.display)
    with naming(rig), context.obj.power(settings, "arduino", virtual=True) as bench:
        values = calibrate(bench, seconds, print, stand_in)
    print(save_calibration(rig, values))
