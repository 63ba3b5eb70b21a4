"""A rig file: what is plugged in, and its calibration."""

from typing import Annotated

from hardware_configs.arduino import Arduino
from hardware_configs.base import Settings, about
from hardware_configs.display import Display
from hardware_configs.ephys import Ephys
from hardware_configs.infusion import Pump
from hardware_configs.treadmill import Treadmill


class Rig(Settings):
    """Everything about the apparatus, and nothing about the experiment."""

    treadmill: Annotated[Treadmill, about("The ball or wheel.")]
    arduino: Annotated[Arduino, about("The board.")]
    format: Annotated[int, about("Version of this file's format.")] = 1
    name: Annotated[str, about("By default, the file's name.")] = ""
    description: Annotated[str, about("One line for `gridrig presets`.")] = ""
    sessions_folder: Annotated[
        str, about("Holds a folder per animal. A relative one starts where the command runs.")
    ] = "sessions"
    low_disk_gb: Annotated[float, about("Raise an alarm below this much free space.", ge=0)] = 1.0
    realtime: Annotated[bool, about("Ask for real-time priority for the closed loop.")] = True
    display: Annotated[Display, about("The projector or monitors.")] = Display()
    ephys: Annotated[Ephys | None, about("Open Ephys. Leave it out for training.")] = None
    pumps: Annotated[tuple[Pump, ...], about("Syringe pumps.")] = ()
