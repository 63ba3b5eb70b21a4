"""Compile the sketch for the Uno with Debian's Arduino tool chain."""

import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path

from hardware_configs.errors import InputError

SKETCH = Path(__file__).parent / "gridrig_uno" / "gridrig_uno.ino"
_HARDWARE = Path("/usr/share/arduino/hardware")
_INSTALL = "sudo apt install arduino-builder arduino-core-avr gcc-avr avr-libc"


@dataclass(frozen=True)
class Firmware:
    hex_file: Path  # for avrdude
    elf_file: Path  # for an emulator


def tool_chain_installed() -> bool:
    programs = ("arduino-builder", "avr-g++")
    return all(map(shutil.which, programs)) and (_HARDWARE / "arduino" / "avr").is_dir()


def build_firmware(folder: Path) -> Firmware:
    """Build into `folder`, a scratch folder that the builder may empty."""
    if not tool_chain_installed():
        raise InputError(
            f"The Arduino tool chain is missing. Install it with `{_INSTALL}`, "
            f"or open {SKETCH} in the Arduino IDE."
        )
    folder = folder.resolve()
    folder.mkdir(parents=True, exist_ok=True)
    command = [
        "arduino-builder", "-compile",
        "-hardware", str(_HARDWARE),
        "-hardware", "/usr/share/arduino-builder",
        "-tools", "/usr/bin",
        "-fqbn", "arduino:avr:uno",
        # Debian's core does not compile without this.
        "-prefs", "compiler.cpp.extra_flags=-DDECIMAL_DIG=__DECIMAL_DIG__",
        "-build-path", str(folder),
        str(SKETCH),
    ]  # fmt: skip
    done = subprocess.run(command, capture_output=True, text=True, errors="replace")
    if done.returncode != 0:
        raise InputError(f"{SKETCH} does not compile:\n{done.stdout}{done.stderr}")
    return Firmware(folder / f"{SKETCH.name}.hex", folder / f"{SKETCH.name}.elf")
