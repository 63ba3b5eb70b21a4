"""Settings of the link to Open Ephys, and of the cells in its simulator."""

from typing import Annotated

from hardware_configs.base import Settings, about, limits


class Ephys(Settings):
    """Where the Open Ephys GUI is, and what it sends."""

    simulated: Annotated[bool, about("Use a simulated GUI, on free loopback ports.")] = False
    host: Annotated[str, about("The computer that runs the GUI.")] = "127.0.0.1"
    data_port: Annotated[int, about("The ZMQ Interface's data port.", ge=1, le=65534)] = 5556
    broadcaster_port: Annotated[
        Annotated[int, limits(ge=1, le=65535)] | None,
        about("The Event Broadcaster's port, if spikes and TTLs come from it."),
    ] = None
    http_port: Annotated[int, about("The GUI's HTTP port.", ge=1, le=65535)] = 37497
    sync_line: Annotated[int, about("The TTL input with the sync wire, from 1.", ge=1, le=64)] = 1


class SimulatedCells(Settings):
    """What the simulated Open Ephys records from."""

    grid: Annotated[int, about("Number of grid cells.", ge=0, le=200)] = 3
