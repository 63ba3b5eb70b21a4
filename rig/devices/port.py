"""A serial port that may be unplugged and plugged in again."""

from rig.runtime.wires import DeviceError, Wire, Wires

_REOPEN_NS = 250_000_000


class Port:
    """Reads and writes never raise: while the device is away, they do nothing."""

    def __init__(self, wires: Wires, path: str, baud: int, key: str) -> None:
        self._wires, self.path, self._baud, self.key = wires, path, baud, key
        self.wire: Wire | None = None
        self._reopen_ns = 0

    def open(self) -> None:
        """Raises DeviceError, which names the setting and the fix."""
        self.wire = self._wires.serial(self.path, self._baud, self.key)

    def reopen(self, now_ns: int) -> bool:
        """While it is closed, try now and then to open it. True if that has just worked."""
        if self.wire or now_ns < self._reopen_ns:
            return False
        self._reopen_ns = now_ns + _REOPEN_NS
        try:
            self.open()
        except (DeviceError, OSError):
            return False
        return True

    def read(self) -> bytes:
        try:
            return self.wire.read() if self.wire else b""
        except OSError:
            self.close()
            return b""

    def write(self, data: bytes) -> None:
        try:
            if self.wire:
                self.wire.write(data)
        except OSError:
            self.close()

    def close(self) -> None:
        if self.wire:
            self.wire.close()
        self.wire = None
