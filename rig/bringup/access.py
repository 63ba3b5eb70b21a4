"""The lines that let an ordinary user open the rig's devices, and run it in real time."""

import re
from collections.abc import Iterable

from rig.bringup.inventory import Device

_GROUP = "gridrig"
_RTPRIO = 20
_GRANT = f'GROUP="{_GROUP}", MODE="0660"'
# ModemManager would send its own commands to a new port.
_PORT_RULE = f'{_GRANT}, ENV{{ID_MM_DEVICE_IGNORE}}="1"'
# An FTDI adapter otherwise holds each short answer for 16 ms.
_FTDI_RULE = 'ACTION=="add", SUBSYSTEM=="usb-serial", DRIVER=="ftdi_sio", ATTR{latency_timer}="1"'
_FTDI_VENDOR = "0403:"


def instructions(mice: Iterable[Device], ports: Iterable[Device]) -> list[str]:
    """Rules name their devices: one for all input devices would give away the keyboard."""
    mouse_ids, port_ids = _usb_ids(mice), _usb_ids(ports)
    rules = [
        f'SUBSYSTEM=="input", KERNEL=="event*", ENV{{ID_INPUT_MOUSE}}=="1", {_is(usb)}, {_GRANT}'
        for usb in mouse_ids or ["VVVV:PPPP"]
    ]
    rules += [f'SUBSYSTEM=="tty", {_is(usb)}, {_PORT_RULE}' for usb in port_ids]
    rules += [_FTDI_RULE] if any(usb.startswith(_FTDI_VENDOR) for usb in port_ids) else []
    unknown = "  # No USB mouse was found. VVVV:PPPP stands for its ID, as `lsusb` shows it."
    return [
        "The udev rule, for /etc/udev/rules.d/70-gridrig.rules",
        *([] if mouse_ids else [unknown]),
        *(f"  {rule}" for rule in rules),
        "",
        "The real-time limits entry, for /etc/security/limits.d/gridrig.conf",
        f"  @{_GROUP} - rtprio {_RTPRIO}",
        "",
        "Then run these, and log out and in again",
        f"  sudo groupadd --system --force {_GROUP}",
        f'  sudo usermod --append --groups {_GROUP},dialout "$USER"',
        "  sudo udevadm control --reload && sudo udevadm trigger",
    ]


def _usb_ids(devices: Iterable[Device]) -> list[str]:
    return sorted({d.usb_id for d in devices if re.fullmatch("[0-9a-f]{4}:[0-9a-f]{4}", d.usb_id)})


def _is(usb_id: str) -> str:
    vendor, product = usb_id.split(":")
    return f'ATTRS{{idVendor}}=="{vendor}", ATTRS{{idProduct}}=="{product}"'
