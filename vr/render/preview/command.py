"""From the command's options to a walk or a picture."""

from collections.abc import Callable
from pathlib import Path

from msgspec.structs import replace

from hardware_configs.arduino import Arduino
from hardware_configs.display import Display, Mesh
from hardware_configs.errors import InputError
from hardware_configs.loader import load_experiment, load_rig
from hardware_configs.rig import Rig
from hardware_configs.treadmill import Treadmill
from rig.bringup.commands import naming
from rig.runtime.wires import DeviceError
from vr.render.preview import sheet
from vr.render.preview.visit import Visit
from vr.render.preview.walk import walk
from vr.render.screens import list_screens, screens_filled
from vr.task.fit import fitted


def run(
    experiment_name: str,
    *,
    rig: str | None,
    mesh: Path | None,
    png: Path | None,
    block: str | None,
    at: tuple[float, float, float] | None,
    say: Callable[[str], None],
) -> None:
    apparatus = load_rig(rig) if rig else Rig(Treadmill(simulated=True), Arduino(simulated=True))
    experiment = fitted(load_experiment(experiment_name), apparatus, experiment_name)
    display = apparatus.display
    if mesh:
        fisheye = replace(display.mesh or Mesh(""), file=str(mesh))
        display = replace(display, mesh=fisheye, monitors=())
    visit = Visit(experiment, block)
    if at:
        visit.go_to(*at)
    if experiment.task.python_file:
        say("The preview follows the rules, but does not run the task's Python file.")
    with naming(rig or "The standard dome"):
        if png:
            sheet.check_free(png)
            sheet.save(sheet.sheet(visit, display), png)
            say(f"Saved {png}")
        elif list_screens():
            walk(visit, display, on_rig=bool(rig) and _is_here(display, say), say=say)
        else:
            raise InputError("There is no desktop to walk on. Give --png FILE to save a picture.")


def _is_here(display: Display, say: Callable[[str], None]) -> bool:
    """Whether this desktop has the screen that the rig fills."""
    if display.mode != "fullscreen":
        return False
    try:
        screens_filled(display, list_screens())
    except DeviceError as error:
        say(f"Showing a window, since the rig's screen is not here. {error}")
        return False
    return True
