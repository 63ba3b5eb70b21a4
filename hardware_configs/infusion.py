"""Settings of the syringe pumps and of an experiment's infusions."""

from typing import Annotated

from hardware_configs.base import Settings, about


class Pump(Settings):
    """A syringe pump."""

    simulated: Annotated[bool, about("Use a model of the pump.")] = False
    port: Annotated[str, about("Its serial port.")] = ""


class Infusion(Settings):
    """One planned infusion."""

    drug: Annotated[str, about("What is infused.")] = ""
