"""Byte streams between a driver and its device: real ones, or stand-ins for the virtual clock."""

import errno
import os
import socket
import tty
from collections import defaultdict
from pathlib import Path
from typing import Protocol

from hardware_configs.errors import InputError


class DeviceError(InputError):
    """A device cannot be opened. The text begins with the rig file's key that names it."""


class Wire(Protocol):
    """A stream that never blocks. Reading or writing raises OSError once the far end has gone."""

    def fileno(self) -> int: ...

    def read(self) -> bytes:
        """What has arrived, which may be nothing."""

    def write(self, data: bytes) -> None:
        """Send what fits. Like a real line, it drops what the far end has no room for."""

    def close(self) -> None: ...


class Wires:
    """Opens real wires. `key` is the setting that names the device, for errors."""

    def serial(self, path: str, baud: int, key: str) -> Wire:
        """A serial port, for this process alone."""
        import serial

        try:
            port = serial.Serial(path, baud, timeout=0, exclusive=True)
        except serial.SerialException as error:
            raise device_error(key, path, error, group="dialout") from None
        descriptor = os.dup(port.fileno())
        port.close()
        return FileWire(descriptor)

    def evdev(self, path: str, key: str) -> Wire:
        """An input device, grabbed, with time stamps on the rig's clock."""
        from rig.runtime.evdev import open_grabbed

        try:
            return FileWire(open_grabbed(path))
        except OSError as error:
            raise device_error(key, path, error, group="input") from None

    def udp_in(self, port: int, key: str) -> Wire:
        """Datagrams sent to a loopback port."""
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as receiver:
            try:
                receiver.bind(("127.0.0.1", port))
            except OSError as error:
                raise device_error(key, f"port {port}", error, group="") from None
            return FileWire(receiver.detach(), may_be_empty=True)

    def udp_out(self, port: int) -> Wire:
        """The far end of `udp_in`."""
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender:
            sender.connect(("127.0.0.1", port))
            return FileWire(sender.detach())

    def pseudo_terminal(self, path: str) -> Wire:
        """The far end of `serial`. Closing it unplugs the device; opening it again replugs it."""
        master, slave = os.openpty()
        tty.setraw(slave)
        Path(path).unlink(missing_ok=True)
        Path(path).symlink_to(os.ttyname(slave))
        return FileWire(master, also_close=slave, unlink=Path(path))

    def fifo(self, path: str) -> Wire:
        """The far end of `evdev`. Closing it unplugs the device; opening it again replugs it."""
        Path(path).unlink(missing_ok=True)
        os.mkfifo(path, 0o600)
        return FileWire(os.open(path, os.O_RDWR), unlink=Path(path))


def device_error(key: str, device: str, error: OSError, *, group: str) -> DeviceError:
    if error.errno in (errno.EBUSY, errno.EAGAIN, errno.EADDRINUSE):
        problem = "is busy. Stop the other rig or program that is using it."
    elif error.errno in (errno.EACCES, errno.EPERM):
        problem = f"is not yours to open. Join the group `{group}`, or see `gridrig devices`."
    elif error.errno in (errno.ENOENT, errno.ENODEV, errno.ENXIO):
        problem = "is not there. Plug it in; `gridrig devices` lists what is."
    else:
        problem = "is not that kind of device. `gridrig devices` lists the right ones."
    return DeviceError(f"{key}: {device or 'the device'} {problem}")


class FileWire:
    def __init__(
        self,
        descriptor: int,
        *,
        may_be_empty: bool = False,
        also_close: int | None = None,
        unlink: Path | None = None,
    ) -> None:
        os.set_blocking(descriptor, False)
        self._descriptor = descriptor
        self._may_be_empty = may_be_empty
        self._also_close = also_close
        self._unlink = unlink
        self._is_terminal = os.isatty(descriptor)

    def fileno(self) -> int:
        return self._descriptor

    def read(self) -> bytes:
        try:
            # A multiple of 24 and 16 bytes, so that no input event is cut in two.
            data = os.read(self._descriptor, 12288)
        except BlockingIOError:
            return b""
        # An idle terminal reads as empty too, but one that has hung up is no terminal any more.
        if data or self._may_be_empty or (self._is_terminal and os.isatty(self._descriptor)):
            return data
        raise OSError(errno.ENODEV, "unplugged")

    def write(self, data: bytes) -> None:
        try:
            os.write(self._descriptor, data)
        except (BlockingIOError, ConnectionRefusedError):
            return

    def close(self) -> None:
        if self._descriptor < 0:
            return
        if self._unlink:
            self._unlink.unlink(missing_ok=True)
        if self._also_close is not None:
            os.close(self._also_close)
        os.close(self._descriptor)
        self._descriptor = -1


class MemoryWires(Wires):
    """The same wires as buffers in one process, for the virtual clock and for tests."""

    def __init__(self) -> None:
        self._cables: defaultdict[str, _Cable] = defaultdict(lambda: _Cable(plugged=False))

    def _near_end(self, path: str, key: str) -> Wire:
        cable = self._cables[path]
        if not cable.plugged:
            raise device_error(key, path, OSError(errno.ENOENT, "not there"), group="")
        return _MemoryWire(cable, cable.from_device, cable.to_device, is_device=False)

    def _far_end(self, path: str) -> Wire:
        cable = self._cables[path] = _Cable(plugged=True)
        return _MemoryWire(cable, cable.to_device, cable.from_device, is_device=True)

    def serial(self, path: str, baud: int, key: str) -> Wire:
        return self._near_end(path, key)

    def evdev(self, path: str, key: str) -> Wire:
        return self._near_end(path, key)

    def udp_in(self, port: int, key: str) -> Wire:
        return self._near_end(str(port), key)

    def udp_out(self, port: int) -> Wire:
        return self._far_end(str(port))

    def pseudo_terminal(self, path: str) -> Wire:
        return self._far_end(path)

    def fifo(self, path: str) -> Wire:
        return self._far_end(path)


class _Cable:
    def __init__(self, *, plugged: bool) -> None:
        self.plugged = plugged
        self.to_device = bytearray()
        self.from_device = bytearray()


class _MemoryWire:
    def __init__(self, cable: _Cable, inbox: bytearray, outbox: bytearray, *, is_device: bool):
        self._cable, self._inbox, self._outbox, self._is_device = cable, inbox, outbox, is_device

    def fileno(self) -> int:
        return -1

    def read(self) -> bytes:
        self._check()
        data = bytes(self._inbox)
        self._inbox.clear()
        return data

    def write(self, data: bytes) -> None:
        self._check()
        self._outbox += data

    def close(self) -> None:
        if self._is_device:
            self._cable.plugged = False

    def _check(self) -> None:
        if not self._cable.plugged:
            raise OSError(errno.ENODEV, "unplugged")
