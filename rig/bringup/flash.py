"""`gridrig flash`: builds the sketch, uploads it with avrdude, and hears it answer."""

import shutil
import subprocess
import tempfile
import time
from contextlib import closing
from pathlib import Path

from hardware_configs.arduino import Arduino
from hardware_configs.errors import InputError
from rig.bringup.inventory import find_ports
from rig.bringup.person import Keyboard, Request, expect_consent
from rig.devices.arduino.board import Board
from rig.firmware.build import build_firmware
from rig.runtime.wires import DeviceError, Wires

_BOOTLOADER_BAUD = 115_200
_LONGEST_UPLOAD_S = 90


def flash_port(port: str | None) -> None:
    flash_board(Arduino(port=port or _only_uno()), "--port")


def flash_board(arduino: Arduino, key: str = "arduino.port") -> None:
    if not shutil.which("avrdude"):
        raise InputError("avrdude is missing. Install it with `sudo apt install avrdude`.")
    # avrdude ignores locks. Holding the port keeps it off a board that a session is using.
    held = Wires().serial(arduino.port, _BOOTLOADER_BAUD, key)
    with closing(held), tempfile.TemporaryDirectory(prefix="gridrig-firmware-") as folder:
        print("Building the firmware...", flush=True)
        hex_file = build_firmware(Path(folder)).hex_file
        print(f"Uploading to {'a simulated Uno' if arduino.simulated else arduino.port}...")
        upload(hex_file, arduino.port, key)
    print("avrdude wrote it, read it back and found it the same.", flush=True)
    if arduino.simulated:
        print("That was a model of the bootloader, which does not run it. No board was changed.")
        return
    with closing(Board(arduino, Wires())) as board:
        try:
            board.open()
            board.connect()
        except DeviceError:
            raise DeviceError(
                f"{key}: {arduino.port} took the firmware but does not answer. Unplug it and plug "
                "it in again. It must be a 16 MHz Uno, with nothing on pins 0 and 1."
            ) from None
        print(f"The board answers with firmware {board.link.version}.")


def upload(hex_file: Path, port: str, key: str) -> None:
    """Write and verify."""
    command = [
        "avrdude", "-q", "-c", "arduino", "-p", "atmega328p", "-D",
        "-P", str(Path(port).resolve()),
        "-b", str(_BOOTLOADER_BAUD),
        "-U", f"flash:w:{hex_file.name}:i",
    ]  # fmt: skip
    try:
        done = subprocess.run(
            command, cwd=hex_file.parent, stdin=subprocess.DEVNULL, capture_output=True,
            text=True, errors="replace", timeout=_LONGEST_UPLOAD_S,
        )  # fmt: skip
    except subprocess.TimeoutExpired:
        said = f"Nothing, for {_LONGEST_UPLOAD_S} s."
    else:
        if done.returncode == 0:
            return
        said = "\n".join([line for line in done.stderr.splitlines() if line.strip()][-8:])
    if "mismatch" in said:
        fix = "What was read back differs. Try another cable, and then another board."
    else:
        fix = "Check that it is an Uno (ATmega328P), with nothing on pins 0 and 1."
    raise DeviceError(f"{key}: the upload to {port} failed. {fix} avrdude said:\n{said}")


def _only_uno() -> str:
    unos = [port for port in find_ports() if port.is_uno]
    if len(unos) != 1:
        raise InputError(
            f"{len(unos) or 'No'} Arduino Unos were found. Name the board with --port or --rig; "
            "`gridrig devices` lists the serial ports."
        )
    keyboard = Keyboard()
    keyboard.ask(Request(f"This replaces the sketch on {unos[0].path}. Press Enter to go on."))
    while (answer := keyboard.answer()) is None:
        time.sleep(0.02)
    expect_consent(answer)
    return unos[0].path
