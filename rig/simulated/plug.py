"""Plugs a rig's simulated devices into private paths and free loopback ports."""

import socket
from pathlib import Path

from msgspec.structs import replace

from hardware_configs.rig import Rig


def all_simulated(rig: Rig) -> Rig:
    """The rig with a simulated device in place of each real one, and its picture in a window."""
    display = rig.display
    return replace(
        rig,
        treadmill=replace(rig.treadmill, simulated=True),
        arduino=replace(rig.arduino, simulated=True),
        display=replace(display, mode="window") if display.mode == "fullscreen" else display,
        ephys=rig.ephys and replace(rig.ephys, simulated=True),
        pumps=tuple(replace(pump, simulated=True) for pump in rig.pumps),
    )


def plug(rig: Rig, folder: Path) -> Rig:
    """The rig with new addresses for whatever is simulated, so no real device can be reached."""
    treadmill, arduino, ephys = rig.treadmill, rig.arduino, rig.ephys
    if treadmill.simulated:
        treadmill = replace(
            treadmill,
            front=replace(treadmill.front, device=str(folder / "front.mouse")),
            left=replace(treadmill.left, device=str(folder / "left.mouse")),
            fictrac_port=_free_udp_port(),
        )
    if arduino.simulated:
        arduino = replace(arduino, port=str(folder / "arduino.tty"))
    if ephys and ephys.simulated:
        from rig.simulated.open_ephys.ports import on_free_ports

        ephys = on_free_ports(ephys)
    pumps = tuple(
        replace(pump, port=str(folder / f"pump-{number}.tty"))
        if pump.simulated and pump.kind != "manual"
        else pump
        for number, pump in enumerate(rig.pumps, start=1)
    )
    return replace(rig, treadmill=treadmill, arduino=arduino, ephys=ephys, pumps=pumps)


def _free_udp_port() -> int:
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]
