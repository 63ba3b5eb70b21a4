"""The board on its serial port: the link, kept up across unplugging."""

import os
import select
import termios
import time
from collections.abc import Callable

from hardware_configs.arduino import Arduino
from rig.devices.arduino.events import Event
from rig.devices.arduino.link import Link
from rig.devices.arduino.protocol import BAUD, MAJOR_VERSION
from rig.devices.port import Port
from rig.runtime.wires import DeviceError, Wires

_BOOT_S = 4.0  # opening the port may reset the board, and its bootloader takes up to 2 s


class Board:
    """A process calls `poll` and `tick`; a command that may block calls `connect` and `wait`.

    >>> board = Board(rig.arduino, Wires())
    >>> board.open(); board.connect()
    >>> board.link.pulse(Pulse("valve", 50, time.monotonic_ns()), time.monotonic_ns())
    >>> events = board.wait(0.1)
    """

    def __init__(
        self, settings: Arduino, wires: Wires, clock: Callable[[], int] = time.monotonic_ns
    ) -> None:
        self.port = Port(wires, settings.port, BAUD, "arduino.port")
        self.link = Link(self.port.write, clock)
        self._clock = clock

    def open(self) -> None:
        self.port.open()
        self._spare_next_reset()

    def poll(self) -> list[Event]:
        data = self.port.read()
        return self.link.receive(data, self._clock()) if data else []

    def tick(self, now_ns: int) -> list[Event]:
        events: list[Event] = []
        if self.port.wire is None:
            events += self.link.lose("it was unplugged", now_ns)
            if self.port.reopen(now_ns):
                self._spare_next_reset()
        return events + self.link.tick(now_ns)

    def wait(self, seconds: float) -> list[Event]:
        """Keep the link going for this long. Returns what happened."""
        events: list[Event] = []
        until_ns = self._clock() + seconds * 1e9
        while (now_ns := self._clock()) < until_ns:
            events += self.tick(now_ns)
            select.select([self.port.wire] if self.port.wire else [], [], [], 0.005)
            events += self.poll()
        return events

    def connect(self, timeout_s: float = _BOOT_S) -> list[Event]:
        """Wait for the firmware, or raise DeviceError."""
        events: list[Event] = []
        until_ns = self._clock() + timeout_s * 1e9
        while not self.link.connected:
            if self._clock() > until_ns:
                raise DeviceError(f"{self.port.key}: {self.problem()}")
            events += self.wait(0.005)
        return events

    def problem(self) -> str:
        """Why there is no connection, with the fix."""
        path, version = self.port.path, self.link.version
        if self.port.wire is None:
            return f"{path} is not there. Plug the Arduino in again."
        if version and not version.startswith(f"{MAJOR_VERSION}."):
            return f"{path} has firmware {version}, not {MAJOR_VERSION}.x. Run `gridrig flash`."
        return f"{path} does not answer. Check its cable; a new board needs `gridrig flash`."

    def close(self) -> list[Event]:
        """All outputs off."""
        events = self.link.close(self._clock())
        self.port.close()
        return events

    def _spare_next_reset(self) -> None:
        """Keep DTR up after closing, so that a restarted driver need not wait for a bootloader."""
        descriptor = self.port.wire.fileno() if self.port.wire else -1
        if os.isatty(descriptor):
            modes = termios.tcgetattr(descriptor)
            modes[2] &= ~termios.HUPCL
            termios.tcsetattr(descriptor, termios.TCSANOW, modes)
