"""`gridrig devices`: what is plugged in, which mouse is which, and how to get at them."""

import json
from collections.abc import Iterable, Sequence

from hardware_configs.arduino import Arduino
from hardware_configs.errors import InputError
from hardware_configs.rig import Rig
from hardware_configs.treadmill import Treadmill
from rig.bringup import access, inventory
from rig.bringup.bench import Bench
from rig.bringup.inventory import Device
from rig.bringup.mice import PATIENCE_S, Mice
from rig.bringup.person import DIRECTIONS, Axis, Request
from rig.bringup.workshop import Workshop
from rig.session.status import printable

_AXES: dict[str, Axis] = {"front": "pitch", "left": "roll"}
_CLEARLY_MORE = 3
_NO_RIG = Rig(Treadmill(kind="fictrac"), Arduino())


def show_devices(workshop: Workshop, rig: Rig | None) -> None:
    with workshop.power(rig or _NO_RIG, "treadmill", virtual=True) as bench:
        mice, ports = inventory.find_mice(), inventory.find_ports()
        simulated_mice, simulated_ports = _simulated(bench.rig)
        _section("Mice", map(_describe, [*mice, *simulated_mice]))
        _section("Serial ports", map(_describe, [*ports, *simulated_ports]))
        _section("Displays", map(_describe_screen, workshop.list_screens()))
        candidates = simulated_mice or [mouse for mouse in mice if mouse.allowed]
        on_the_ball = _tell_apart(bench, candidates) if candidates else []
    print("\n".join(access.instructions(on_the_ball or mice, ports)))


def identify(bench: Bench, paths: Sequence[str], name: str) -> str:
    """The path of the mouse of this name: the one that sees a turn which the other cannot."""
    axis = _AXES[name]
    with Mice(bench, {f"mouse {n}": p for n, p in enumerate(paths, start=1)}) as mice:
        if not mice.watch(Request(f"Keep turning it {DIRECTIONS[axis]}...", "spin", axis)):
            raise InputError(f"No mouse moved in {PATIENCE_S} s. Move it closer to the surface.")
        moved = sorted(zip(map(abs, mice.counts.values()), paths, strict=True), reverse=True)
    if len(moved) > 1 and moved[0][0] < _CLEARLY_MORE * moved[1][0]:
        raise InputError("Two mice moved about as much. Keep the turn about that one axis.")
    return moved[0][1]


def _tell_apart(bench: Bench, mice: list[Device]) -> list[Device]:
    if not bench.person.present:
        print("Run this in a terminal, and turn the ball, to learn which mouse is which.\n")
        return []
    paths, found = [mouse.path for mouse in mice], dict[str, str]()
    names = ["front"] if bench.rig.treadmill.kind == "wheel" else list(_AXES)
    try:
        for name in names[: len(mice)]:
            text = f"To find the {name} mouse, hold the ball still and press Enter (s: skip)."
            # No mouse is held while we wait for a key, since one may be a keyboard too.
            if bench.ask(Request(text), lambda: bench.pause([])):
                break
            path = identify(bench, paths, name)
            if path in found.values():
                raise InputError("The same mouse saw both turns. They must be at right angles.")
            found[name] = path
    except InputError as error:
        print(printable(str(error)))
    print()
    if found:
        lines = ((f"[treadmill.{n}]", f"device = {json.dumps(path)}") for n, path in found.items())
        heading = "Simulated, so not for" if bench.rig.treadmill.simulated else "For"
        _section(f"{heading} the rig file", (line for pair in lines for line in pair))
    return [mouse for mouse in mice if mouse.path in found.values() and mouse.usb_id]


def _simulated(rig: Rig) -> tuple[list[Device], list[Device]]:
    mice = rig.treadmill.mice().values() if rig.treadmill.simulated else ()
    ports = [Device(rig.arduino.port, "simulated Arduino")] if rig.arduino.simulated else []
    ports += [
        Device(pump.port, f"simulated {pump.kind}")
        for pump in rig.pumps
        if pump.simulated and pump.kind != "manual"
    ]
    return [Device(mouse.device, "simulated mouse") for mouse in mice], ports


def _describe(device: Device) -> str:
    usb_id = f" ({device.usb_id})" if device.usb_id else ""
    barred = "" if device.allowed else "  NO PERMISSION: see the udev rule below"
    return f"{device.path}  {device.name}{usb_id}{barred}"


def _describe_screen(screen: object) -> str:
    return f"{screen}, primary" if getattr(screen, "primary", False) else str(screen)


def _section(heading: str, lines: Iterable[str]) -> None:
    print(heading, *(f"  {printable(line)}" for line in list(lines) or ["none"]), sep="\n")
    print(flush=True)
