"""Settings of the Arduino and of what it drives."""

from typing import Annotated

from hardware_configs.base import Settings, about


class Valve(Settings):
    """The reward valve: volume = `ul_per_ms` × (opening time - `dead_ms`)."""

    ul_per_ms: Annotated[float, about("Flow while it is open.", gt=0, le=10)] = 0.2
    dead_ms: Annotated[float, about("Opening time that gives nothing.", ge=-50, le=100)] = 5.0
    calibrated: Annotated[str, about("When `gridrig calibrate valve` last ran.")] = ""


class Arduino(Settings):
    """The board that times rewards, puffs, tones and sync pulses."""

    port: Annotated[str, about("Its serial port, best a link in /dev/serial/by-id.")] = ""
    simulated: Annotated[bool, about("Use a model of the board.")] = False
    valve: Annotated[Valve, about("The reward valve's calibration.")] = Valve()
    sync_interval_s: Annotated[
        tuple[float, float], about("Shortest and longest time between sync pulses.")
    ] = (1.0, 3.0)
