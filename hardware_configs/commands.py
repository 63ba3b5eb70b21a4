"""The commands that start a lab's own settings files."""

from pathlib import Path
from typing import Annotated

import typer

from hardware_configs.errors import InputError

_TEMPLATES = Path(__file__).parent / "templates"


def presets() -> None:
    """List the experiments and rigs that come with gridrig."""
    from hardware_configs import loader
    from hardware_configs.experiment import Experiment
    from hardware_configs.rig import Rig

    print("Experiments")
    for name, path in loader.presets(Experiment).items():
        print(f"  {name:<17}{loader.load_experiment(path).description}")
    print("Rigs")
    for name, path in loader.presets(Rig).items():
        print(f"  {name:<17}{loader.load_rig(path).description}")


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write them.")],
) -> None:
    """Write a commented rig file and experiment file to edit."""
    names = "rig.toml", "experiment.toml"
    try:
        for name in names:
            if (folder / name).exists():
                raise InputError(
                    f"{folder / name} exists, and is never overwritten. Name another DIR."
                )
        folder.mkdir(parents=True, exist_ok=True)
        for name in names:
            with (folder / name).open("xb") as file:
                file.write((_TEMPLATES / name).read_bytes())
    except OSError as error:
        raise InputError(f"{error.filename}: {error.strerror}. Name another DIR.") from None
    rig, experiment = (folder / name for name in names)
    print(f"Wrote {rig} and {experiment}. They run as they are, on simulated devices:")
    print(f"  gridrig run {experiment} --rig {rig} --animal test --seconds 30")
