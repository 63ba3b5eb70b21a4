"""The Uno's bootloader, as far as an upload needs it: Atmel's STK500 version 1, as in Optiboot.

It keeps what is written and reads it back, so that avrdude's own verification means something. It
does not run it. Faults, for the device `bootloader`: `stuck_bit` and `other_chip`.
"""

from collections.abc import Iterable

from rig.runtime.messages.simulated import SimulatedFault
from rig.runtime.node import Messages, Node, Setup
from rig.runtime.wires import Wire

_IN_SYNC, _OK, _END = b"\x14", b"\x10", 0x20
_GET_PARAMETER, _SET_DEVICE, _SET_DEVICE_MORE = 0x41, 0x42, 0x45
_LOAD_ADDRESS, _UNIVERSAL, _WRITE_PAGE, _READ_PAGE, _READ_SIGNATURE = 0x55, 0x56, 0x64, 0x74, 0x75
_ARGUMENT_BYTES = {
    _GET_PARAMETER: 1,
    _SET_DEVICE: 20,
    _SET_DEVICE_MORE: 5,
    _LOAD_ADDRESS: 2,
    _UNIVERSAL: 4,
    _WRITE_PAGE: 3,
    _READ_PAGE: 3,
}
_ATMEGA328P, _ATMEGA168 = b"\x1e\x95\x0f", b"\x1e\x94\x06"
_VERSION = b"\x04"
_FREE_BYTES = 32_256  # the bootloader keeps the last 512 for itself
_STUCK_ADDRESS = 1000


class SimulatedBootloader(Node):
    subscribes = (SimulatedFault,)

    def __init__(self, setup: Setup) -> None:
        self._wire = setup.wires.pseudo_terminal(setup.rig.arduino.port)
        self._heard = bytearray()
        self._address, self._fault = 0, ""
        self.flash = bytearray(b"\xff" * _FREE_BYTES)

    def handle(self, message: SimulatedFault, now_ns: int) -> Messages:
        if message.device == "bootloader":
            self._fault = message.fault
        return ()

    def sources(self) -> Iterable[Wire]:
        return (self._wire,)

    def poll(self, now_ns: int) -> Messages:
        heard = self._heard
        heard += self._wire.read()
        while heard:
            size = 1 + _ARGUMENT_BYTES.get(heard[0], 0)
            if heard[0] == _WRITE_PAGE:
                size += int.from_bytes(heard[1:3], "big")
            if len(heard) <= size:
                break
            if heard[size] != _END:
                heard.clear()
                break
            self._wire.write(_IN_SYNC + self._obey(heard[0], bytes(heard[1:size])) + _OK)
            del heard[: size + 1]
        return ()

    def close(self) -> None:
        self._wire.close()

    def _obey(self, command: int, arguments: bytes) -> bytes:
        page = slice(self._address, self._address + int.from_bytes(arguments[:2], "big"))
        if command == _LOAD_ADDRESS:
            self._address = 2 * int.from_bytes(arguments, "little")
        elif command == _WRITE_PAGE and page.stop <= _FREE_BYTES:
            self.flash[page] = arguments[3:]
            if self._fault == "stuck_bit" and page.start <= _STUCK_ADDRESS < page.stop:
                self.flash[_STUCK_ADDRESS] ^= 1
        elif command == _READ_PAGE:
            return bytes(self.flash[page]).ljust(page.stop - page.start, b"\0")
        elif command == _READ_SIGNATURE:
            return _ATMEGA168 if self._fault == "other_chip" else _ATMEGA328P
        return {_GET_PARAMETER: _VERSION, _UNIVERSAL: b"\0"}.get(command, b"")


def build(setup: Setup) -> Node:
    return SimulatedBootloader(setup)
