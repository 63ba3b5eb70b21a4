"""Checks of the computer and of the rig file's own claims."""

import os
import shutil
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from hardware_configs.calibration import is_measured
from hardware_configs.rig import Rig
from rig.bringup.findings import Finding
from rig.bringup.inventory import may_open
from rig.runtime import priority


def check_permissions(rig: Rig) -> Finding:
    """A device that is not there at all is reported by its own check."""
    mice = () if rig.treadmill.simulated else rig.treadmill.mice().values()
    ports = [] if rig.arduino.simulated else [rig.arduino.port]
    ports += [pump.port for pump in rig.pumps if not pump.simulated]
    needs = {mouse.device: os.R_OK for mouse in mice} | dict.fromkeys(ports, os.R_OK | os.W_OK)
    paths = [path for path in needs if os.path.exists(path)]  # noqa: PTH110 (it never raises)
    if barred := [path for path in paths if not may_open(path, needs[path])]:
        fix = "Install the udev rule that `gridrig devices` prints, and log in again."
        return Finding("permissions", "fail", f"You may not open {', '.join(barred)}.", fix)
    if not paths:
        fix = "Name each device in the rig file as you connect it."
        return Finding("permissions", "skip", "The rig has no real device plugged in.", fix)
    return Finding("permissions", "pass", f"You may open every device ({len(paths)}).")


def check_priority(rig: Rig) -> Finding:
    if not rig.realtime:
        return Finding("priority", "skip", "The rig file turns it off.", "Set realtime = true.")
    # Priority belongs to a thread, so this one takes it away with it.
    with ThreadPoolExecutor(1) as thread:
        if thread.submit(priority.ask_for_realtime).result():
            return Finding("priority", "pass", "The closed loop may run at real-time priority.")
    return Finding(
        "priority",
        "warn" if rig.treadmill.simulated and rig.arduino.simulated else "fail",
        "Real-time priority is refused, so a busy computer can stall the loop.",
        "Install the limits entry that `gridrig devices` prints, or set realtime = false.",
    )


def check_disk(rig: Rig) -> Finding:
    folder = Path(rig.sessions_folder).expanduser().absolute()
    try:
        nearest = next(place for place in (folder, *folder.parents) if os.path.lexists(place))
        with tempfile.TemporaryFile(dir=nearest, buffering=0) as trial:
            trial.write(b"gridrig")
        free_gb = shutil.disk_usage(nearest).free / 1e9
    except OSError as error:
        fix = "Mount its disk, or set sessions_folder to a folder that you may write to."
        return Finding("disk space", "fail", f"Cannot write to {folder}: {error.strerror}.", fix)
    message = f"{free_gb:.1f} GB is free for {folder}."
    if free_gb >= 2 * rig.low_disk_gb:
        return Finding("disk space", "pass", message)
    return Finding(
        "disk space",
        "fail" if free_gb < rig.low_disk_gb else "warn",
        f"{message} The alarm is at {rig.low_disk_gb:g} GB (low_disk_gb).",
        "Make room, or set sessions_folder to a larger disk.",
    )


def check_calibration(rig: Rig) -> Finding:
    """Simulated parts follow the rig file in a session, and so need none."""
    treadmill, display = rig.treadmill, rig.display
    dates = {}
    if treadmill.mice() and not treadmill.simulated:
        dates["ball"] = treadmill.calibrated
    if not rig.arduino.simulated:
        dates["valve"] = rig.arduino.valve.calibrated
    if display.mode == "fullscreen" and not (display.mesh or display.monitors):
        dates["dome"] = display.dome.calibrated
    if not dates:
        fix = "Calibrate each real part once it is connected."
        return Finding("calibration", "skip", "No real part needs one.", fix)
    missing = [part for part, date in dates.items() if not is_measured(date)]
    if not missing:
        listing = ", ".join(f"{part} {date}" for part, date in dates.items())
        return Finding("calibration", "pass", f"Calibrated: {listing}.")
    fix = f"Run {', '.join(f'`gridrig calibrate {part}`' for part in missing)}."
    if invented := [part for part in missing if dates[part]]:
        message = f"Real now, but calibrated only while simulated: {', '.join(invented)}."
        return Finding("calibration", "fail", message, fix)
    return Finding("calibration", "warn", f"Never calibrated: {', '.join(missing)}.", fix)
