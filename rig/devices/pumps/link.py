"""Carries one dialogue at a time over a pump's serial port."""

import select
import time
from contextlib import closing
from typing import Any, TypeVar

from hardware_configs.infusion import Pump
from rig.devices.port import Port
from rig.devices.pumps.dialect import Dialect, Dialogue, PumpError, Reading, Reply
from rig.devices.pumps.ne1000 import Ne1000
from rig.devices.pumps.pump11 import Pump11
from rig.runtime.wires import DeviceError, Wires

T = TypeVar("T")
_ANSWER_NS = 1_000_000_000
_QUIET_NS = 40_000_000
_LONGEST_REPLY = 512


class NoAnswer(PumpError):
    def __init__(self) -> None:
        super().__init__("does not answer. Check its power, cable, baud and address.")


class PumpLink:
    def __init__(self, pump: Pump, wires: Wires, key: str) -> None:
        self.pump = pump
        self.dialect: Dialect = (Ne1000 if pump.kind == "ne-1000" else Pump11)(pump.address)
        self.port = Port(wires, pump.port, pump.baud or self.dialect.usual_baud, key)
        self.result: Any = None  # of the last dialogue that finished
        self._dialogue: Dialogue[Any] | None = None
        self._received = b""
        self._asked_ns = self._heard_ns = 0

    @property
    def busy(self) -> bool:
        return self._dialogue is not None

    def begin(self, dialogue: Dialogue[Any], now_ns: int) -> None:
        """Drops the dialogue in hand, if any."""
        self.port.reopen(now_ns)
        self.port.read()  # whatever came unasked or too late
        self._dialogue = dialogue
        self._advance(None, now_ns)

    def poll(self, now_ns: int) -> None:
        """Call when bytes come, and at least every 0.1 s. A PumpError ends the dialogue."""
        if data := self.port.read():
            self._received, self._heard_ns = (self._received + data)[-_LONGEST_REPLY:], now_ns
        if self._dialogue is None:
            return
        is_quiet = now_ns - self._heard_ns >= _QUIET_NS
        if self._received and (reply := self.dialect.decode(self._received, is_quiet)):
            self._advance(reply, now_ns)
        elif now_ns - self._asked_ns > _ANSWER_NS:
            self._dialogue = None
            raise NoAnswer

    def converse(self, dialogue: Dialogue[T], limit_s: float = 10.0) -> T:
        """Block until the dialogue is over."""
        if self.busy:
            time.sleep(0.05)  # a pump takes no command while it is answering one
        until_ns = time.monotonic_ns() + limit_s * 1e9
        self.begin(dialogue, time.monotonic_ns())
        while self.busy:
            if time.monotonic_ns() > until_ns:
                raise NoAnswer
            select.select([self.port.wire] if self.port.wire else [], [], [], 0.02)
            self.poll(time.monotonic_ns())
        return self.result

    def prepare(self, rate_ul_min: float, total_ul: float, resume: bool) -> Dialogue[Reading]:
        """Everything short of starting it. Returns how it then stands."""
        reading = yield from self.dialect.read()
        if reading.state in ("infusing", "other"):
            raise PumpError("is already running. Stop it at its own keys.")
        if not resume:
            assert self.pump.syringe_diameter_mm
            yield from self.dialect.set_up(self.pump.syringe_diameter_mm)
            reading = yield from self.dialect.read()
            if reading != ("stopped", 0) and reading != ("stalled", 0):
                raise PumpError("did not clear its counter. Switch it off and on.")
        yield from self.dialect.aim(rate_ul_min, total_ul, reading.delivered_ul)
        return reading

    def close(self) -> None:
        self.port.close()

    def _advance(self, reply: Reply | None, now_ns: int) -> None:
        dialogue, self._dialogue = self._dialogue, None
        assert dialogue
        try:
            command = dialogue.send(reply) if reply else next(dialogue)
        except StopIteration as done:
            self.result = done.value
            return
        self._dialogue, self._received, self._asked_ns = dialogue, b"", now_ns
        self.port.write(self.dialect.encode(command))


def probe(pump: Pump, wires: Wires, key: str) -> str:
    """A serial pump's model and version. It moves nothing. Raises DeviceError."""
    with closing(PumpLink(pump, wires, key)) as link:
        link.port.open()
        try:
            return link.converse(link.dialect.identify())
        except PumpError as error:
            raise DeviceError(f"{key}: the pump on {pump.port} {error}") from None
