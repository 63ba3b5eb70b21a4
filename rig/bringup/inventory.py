"""The mice and serial ports that Linux knows of. Nothing here opens a device."""

import os
from pathlib import Path
from typing import NamedTuple

from serial.tools import list_ports

_ROOT = Path("/")
_UNO_IDS = {"2341:0001", "2341:0043", "2341:0243", "2a03:0043"}


class Device(NamedTuple):
    path: str  # the most stable name that it has
    name: str
    usb_id: str = ""  # vendor:product
    allowed: bool = True

    @property
    def is_uno(self) -> bool:
        return self.usb_id in _UNO_IDS


def may_open(path: str | Path, mode: int) -> bool:
    return os.access(path, mode, effective_ids=True)


def find_mice() -> list[Device]:
    """By the links that follow the USB socket, since two like mice have no other difference."""
    mice = []
    for node, link in _links("dev/input/by-path", "*-event-mouse").items():
        facts = _ROOT / "sys/class/input" / node.name / "device"
        vendor, product = _read(facts / "id/vendor"), _read(facts / "id/product")
        usb_id = f"{vendor}:{product}" if vendor and "-usb" in link.name else ""
        mice.append(Device(str(link), _read(facts / "name"), usb_id, may_open(link, os.R_OK)))
    return mice


def find_ports() -> list[Device]:
    """By the link that follows the device, if it has a serial number, and else the socket."""
    by_id, by_path = _links("dev/serial/by-id", "*"), _links("dev/serial/by-path", "*")
    ports = []
    for port in sorted(list_ports.comports(), key=lambda port: port.device):
        node = Path(port.device)
        links = by_path | by_id if port.serial_number else by_id | by_path
        usb_id = f"{port.vid:04x}:{port.pid:04x}" if port.vid else ""
        name = "Arduino Uno" if usb_id in _UNO_IDS else port.product or "serial port"
        allowed = may_open(node, os.R_OK | os.W_OK)
        ports.append(Device(str(links.get(node, node)), name, usb_id, allowed))
    return ports


def _links(folder: str, pattern: str) -> dict[Path, Path]:
    """The first link to each device. Newer systems make two."""
    links: dict[Path, Path] = {}
    for link in sorted((_ROOT / folder).glob(pattern)):
        links.setdefault(link.resolve(), link)
    return links


def _read(path: Path) -> str:
    try:
        return path.read_text(errors="replace").strip()
    except OSError:
        return ""
