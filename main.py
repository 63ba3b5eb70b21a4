"""The command line and the list of processes: the only place that knows every package.

Commands import what they need when they run, so that `gridrig --help` is quick.
"""

import io
import json
import math
import os
import pkgutil
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from acquisition.commands import align
from hardware_configs.commands import init, presets
from hardware_configs.errors import InputError
from online_analysis.commands import analyze
from online_analysis.monitor.commands import ask_what_to_run, monitor
from online_analysis.patch.commands import steps
from online_analysis.report.commands import report
from rig.bringup.commands import calibrate_ball, calibrate_valve, check, devices, flash
from rig.bringup.workshop import Workshop
from rig.devices.infusion.commands import infusions
from rig.session.commands import info
from rig.session.export.commands import export
from vr.commands import calibrate_dome, calibrate_latency, preview

if TYPE_CHECKING:
    from hardware_configs.experiment import Experiment
    from hardware_configs.rig import Rig
    from rig.runtime.plan import ProcessSpec
    from rig.session.launch import Request

_OPEN_ENDED_DEMO_S = 60
_OPEN_ENDED_SIMULATION_S = 600


def processes(rig: "Rig", experiment: "Experiment") -> list["ProcessSpec"]:
    """A session's processes, in the order that signals flow through them."""
    from rig.runtime.plan import RECORDER
    from rig.runtime.plan import ProcessSpec as Spec

    def loop(name: str, module: str, stop_order: int, *, driver: bool = True) -> Spec:
        return Spec(name, module, stop_order, "realtime", 1.0, essential=True, needs_devices=driver)

    def device(name: str, module: str, *, fast: bool = False) -> Spec:
        return Spec(name, module, 6, "realtime" if fast else "normal", is_device=True)

    ephys = rig.ephys
    simulates_infusions = any(pump.simulated for pump in rig.pumps) or (
        bool(experiment.infusions) and rig.treadmill.simulated and not rig.pumps
    )
    wanted = [
        rig.treadmill.simulated and device("animal", "rig.simulated.animal.node", fast=True),
        loop("treadmill", "rig.devices.treadmill.node", 0),
        loop("task", "vr.task.node", 1, driver=False),
        Spec("renderer", "vr.render.node", 2, "normal", 1.0, essential=True, virtual=False),
        rig.arduino.simulated and device("board", "rig.simulated.board", fast=True),
        loop("arduino", "rig.devices.arduino.node", 2),
        simulates_infusions and device("pumps", "rig.simulated.pump"),
        Spec("infusion", "rig.devices.infusion.node", 2, needs_devices=True),
        ephys and ephys.simulated and device("open-ephys", "rig.simulated.open_ephys.node"),
        ephys and Spec("ephys", "acquisition.node", 3, needs_devices=True),
        experiment.patch and Spec("patch", "online_analysis.patch.node", 4, "low"),
        Spec("analysis", "online_analysis.live.node", 4, "low", virtual=False),
        Spec("monitor", "online_analysis.monitor.node", 5, "low", virtual=False),
        Spec(RECORDER, "rig.session.recorder", 7, "normal", 2.0, virtual=False),
    ]
    return [spec for spec in wanted if spec]


def _lazy(name: str) -> Callable[..., Any]:
    return lambda *args, **options: pkgutil.resolve_name(name)(*args, **options)


WORKSHOP = Workshop(
    power=_lazy("rig.simulated.workbench:power"),
    list_screens=_lazy("vr.render.screens:list_screens"),
    check_display=_lazy("vr.checks:check_display"),
    listen_to_ephys=_lazy("acquisition.checks:listen"),
    simulated_screen=_lazy("rig.simulated.screen:SimulatedScreen"),
)


def _positive(value: float | None) -> float | None:
    if value is not None and not (math.isfinite(value) and 0 < value <= 1e6):
        raise typer.BadParameter("give a number above 0 and at most a million.")
    return value


ExperimentName = Annotated[str, typer.Argument(help="A preset's name or a TOML file.")]
RigName = Annotated[str, typer.Option(metavar="RIG", help="A preset's name or a TOML file.")]
Seconds = Annotated[float | None, typer.Option(help="Stop after this long.", callback=_positive)]
Seed = Annotated[int | None, typer.Option(help="Fix every random choice.", min=0, max=2**32 - 1)]
Out = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="The session's folder. By default a dated one, by animal."),
]
Headless = Annotated[bool, typer.Option("--headless", help="Open no window; save pictures.")]
Recording = Annotated[
    list[Path] | None,
    typer.Option(metavar="FILE...", help="Retrace this real path, and play back its spikes."),
]

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)


@app.callback(invoke_without_command=True)
def start(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """A virtual-reality rig for recording grid cells. With no command, it asks what to run."""
    if version:
        from rig.session.folder import software_version

        print(f"gridrig {software_version()}")
        raise typer.Exit
    if context.invoked_subcommand:
        return
    if not _has_desktop():
        print(context.get_help())
    elif choice := ask_what_to_run():
        animal, experiment, rig = choice
        run(experiment, rig, animal)


def run(
    experiment: ExperimentName,
    rig: RigName,
    animal: Annotated[str, typer.Option(metavar="ID", help="The animal's name.")],
    seconds: Seconds = None,
    out: Out = None,
    headless: Headless = False,
    seed: Seed = None,
) -> None:
    """Run an experiment on a rig, and record it."""
    from rig.session.launch import Request

    if not animal.strip():
        raise InputError("--animal is empty. Give the animal's name.")
    _record(Request(experiment, rig, animal.strip(), seconds, out, seed, headless))


def demo(
    experiment: ExperimentName = "track",
    seconds: Seconds = None,
    out: Out = None,
    headless: Headless = False,
    recording: Recording = None,
    rig: RigName = "simulated",
    seed: Seed = None,
) -> None:
    """Run an experiment on simulated devices, in real time."""
    from rig.session.launch import Request

    request = Request(experiment, rig, None, seconds, out, seed, headless, tuple(recording or ()))
    request.open_ended_s = _OPEN_ENDED_DEMO_S if headless or not _has_desktop() else None
    _record(request)


def simulate(
    experiment: ExperimentName,
    minutes: Annotated[
        float | None, typer.Option(help="By default the whole protocol, or 10.", callback=_positive)
    ] = None,
    seed: Seed = None,
    out: Out = None,
    recording: Recording = None,
    rig: RigName = "simulated",
    started: Annotated[
        datetime | None,
        typer.Option(metavar="DATE", help="When it is to have begun, as 2026-03-02T15:30:00."),
    ] = None,
) -> None:
    """Run an experiment on a virtual clock, as fast as it can go."""
    from rig.session.launch import Request

    seconds, files = minutes and minutes * 60, tuple(recording or ())
    request = Request(experiment, rig, None, seconds, out, seed, True, files)
    request.open_ended_s, request.virtual_start = (
        _OPEN_ENDED_SIMULATION_S,
        started or datetime.now(),
    )
    _record(request)


def bench(
    seconds: Annotated[float, typer.Option(help="How long to measure.", callback=_positive)] = 20,
    rig: Annotated[str, typer.Option(help="Whose picture and priority to use.")] = "simulated",
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Time the closed loop on this computer. The whole rig runs, on simulated devices."""
    asked_ns = time.monotonic_ns()
    from rig.bench.measure import measure
    from rig.bench.timings import table

    found = measure(lambda request: _record(request, kept=False), rig, seconds, asked_ns)
    print(json.dumps(found, indent=2) if as_json else "\n".join(table(found)))


def replay(
    session: Annotated[Path, typer.Argument(help="A session's folder.")],
    speed: Annotated[float, typer.Option(help="Times faster than it happened.")] = 1.0,
    headless: Annotated[bool, typer.Option("--headless", help="Open no window.")] = False,
) -> None:
    """Play a session into the monitor and the dome view. The session is only read."""
    from rig.session.playback import play

    play(session, speed, processes, headless=headless or not _has_desktop())


def _record(request: "Request", *, kept: bool = True) -> None:
    from hardware_configs.loader import load_experiment, load_rig
    from rig.session.launch import launch
    from rig.simulated.plug import all_simulated, plug
    from vr.task.fit import fitted

    rig = load_rig(request.rig) if request.animal else all_simulated(load_rig(request.rig))
    experiment = fitted(load_experiment(request.experiment), rig, request.experiment)
    if not request.headless and not _has_desktop():
        if not rig.treadmill.simulated:
            raise InputError(
                "There is no display, so the animal would see nothing. "
                "Set DISPLAY, or add --headless to run without a picture."
            )
        request.headless = True
    folder, ended = launch(request, rig, experiment, processes(rig, experiment), plug)
    where = f" The session is in {folder}" if kept else ""
    if ended.failed:
        raise InputError(ended.reason + where)
    with suppress(OSError):  # The terminal may be what was closed.
        print(ended.reason + where, flush=True)


def _has_desktop() -> bool:
    return bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))


for command in (
    run, demo, simulate, monitor, replay, info, analyze, steps, infusions, align, report, export,
    presets, init, preview, devices, flash, check, bench,
):  # fmt: skip
    app.command()(command)

calibrate = typer.Typer(help="Measure a part, and save the result in the rig file.")
app.add_typer(calibrate, name="calibrate", no_args_is_help=True)
for calibration in (calibrate_ball, calibrate_valve, calibrate_dome, calibrate_latency):
    calibrate.command(calibration.__name__.removeprefix("calibrate_"))(calibration)


def _spread_recording(words: list[str]) -> list[str]:
    """Let `--recording A B` mean `--recording A --recording B`, as a shell's `*` needs."""
    spread, listing = [], False
    for before, word in zip(["", *words], words, strict=False):
        if listing and not word.startswith("-") and Path(word).suffix not in ("", ".toml"):
            spread.append("--recording")
        else:
            listing = before == "--recording" or word.startswith("--recording=")
        spread.append(word)
    return spread


def main() -> int:
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # An ASCII terminal has no µ.
    try:
        app(_spread_recording(sys.argv[1:]), prog_name="gridrig", obj=WORKSHOP)
    except InputError as error:
        print(f"gridrig: {error}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
