"""`gridrig check`: every item, in the order in which a rig is brought up."""

from collections.abc import Iterator
from contextlib import ExitStack

from hardware_configs.errors import InputError
from hardware_configs.loader import load_rig
from hardware_configs.rig import Rig
from rig.bringup.board import opened_board
from rig.bringup.checks import computer
from rig.bringup.checks.arduino import FIRMWARE, check_board
from rig.bringup.checks.sync import check_ephys
from rig.bringup.checks.treadmill import check_treadmill
from rig.bringup.findings import Finding, failure
from rig.bringup.workshop import Workshop
from rig.devices.pumps.link import probe
from rig.runtime.wires import DeviceError


def check_rig(name: str, workshop: Workshop) -> Iterator[Finding]:
    """One part's failure does not stop the others being tried."""
    try:
        rig = load_rig(name)
    except InputError as error:
        yield failure("rig file", error)
        return
    yield Finding("rig file", "pass", f"{name} is valid. {_what_is_simulated(rig)}")
    yield computer.check_permissions(rig)
    in_use = False
    for part in (check_mice, check_board_and_ephys, check_pumps):
        for finding in part(rig, workshop):
            in_use |= finding.message.endswith(" is busy.")
            yield finding
    if in_use:
        message = "Not tried: a session may be running, and its picture would be covered."
        yield Finding("display", "skip", message, "Check again when the devices are free.")
    else:
        yield from workshop.check_display(rig)
    yield computer.check_disk(rig)
    yield computer.check_priority(rig)
    yield computer.check_calibration(rig)


def _what_is_simulated(rig: Rig) -> str:
    parts = {"treadmill": rig.treadmill, "Arduino": rig.arduino, "Open Ephys": rig.ephys}
    names = [name for name, part in parts.items() if part and part.simulated]
    names += [f"pump {pump.name}" for pump in rig.pumps if pump.simulated]
    return f"Simulated: {', '.join(names) or 'nothing'}."


def check_mice(rig: Rig, workshop: Workshop) -> Iterator[Finding]:
    with workshop.power(rig, "treadmill", virtual=True) as bench:
        yield from check_treadmill(bench)


def check_board_and_ephys(rig: Rig, workshop: Workshop) -> Iterator[Finding]:
    with workshop.power(rig, "arduino", "ephys") as bench, ExitStack() as stack:
        try:
            board = stack.enter_context(opened_board(bench))
            yield from check_board(board, bench.rig.arduino)
        except DeviceError as error:
            yield failure(FIRMWARE, error)
            yield Finding("round trip", "skip", "Not tried: no board.", "Fix the Arduino first.")
            board = None
        yield from check_ephys(bench, board, workshop.listen_to_ephys)


def check_pumps(rig: Rig, workshop: Workshop) -> Iterator[Finding]:
    if all(pump.kind == "manual" for pump in rig.pumps):
        fix = "Add [[pumps]] with a serial port for gridrig to run a pump."
        yield Finding("pump", "skip", "No pump is on a serial port.", fix)
        return
    with workshop.power(rig, "pumps") as bench:
        for number, pump in enumerate(bench.rig.pumps, start=1):
            if pump.kind == "manual":
                continue
            name = "pump" if pump.name == "pump" else f"pump {pump.name}"
            try:
                version = probe(pump, bench.wires, f"pumps[{number}].port")
                yield Finding(name, "pass", f"It answers as {version}.")
            except DeviceError as error:
                yield failure(name, error)
