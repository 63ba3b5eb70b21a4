"""Starts the processes that show a recorded session again."""

from collections.abc import Callable
from pathlib import Path

from msgspec.structs import replace

from hardware_configs.errors import InputError
from hardware_configs.experiment import Experiment
from hardware_configs.rig import Rig
from rig.runtime.node import Replay
from rig.runtime.plan import Plan, ProcessSpec, private_folder
from rig.runtime.supervisor import Supervisor
from rig.session.reader import Session
from rig.session.replay import check_speed
from rig.session.status import StatusLine

_VIEWERS = {"renderer", "patch", "analysis", "monitor"}


def play(
    folder: Path,
    speed: float,
    processes: Callable[[Rig, Experiment], list[ProcessSpec]],
    *,
    headless: bool,
) -> None:
    check_speed(speed)
    past = Session(folder)
    specs = [ProcessSpec("replay", "rig.session.replay", essential=True)]
    specs += [spec for spec in processes(past.rig, past.experiment) if spec.name in _VIEWERS]
    # In a window, never on the animal's screen.
    rig = replace(past.rig, display=replace(past.rig.display, mode="window"))
    with private_folder() as private:
        plan = Plan(
            rig, past.experiment, tuple(specs), str(private / "scratch"), str(private),
            animal=past.animal, headless=headless, replay=Replay(str(folder.absolute()), speed),
        )  # fmt: skip
        Path(plan.folder).mkdir()
        ended = Supervisor(plan, StatusLine(plan)).run(on_ready=lambda *_: None)
    if ended.failed:
        raise InputError(ended.reason)
