"""The New Era NE-1000 and its family, in the pump's basic mode."""

import re

from rig.devices.pumps.dialect import (
    Dialogue,
    PumpError,
    Reading,
    Reply,
    State,
    unexpected,
    verify,
)

_REPLY = re.compile(rb"\x02(\d\d)(A\?[A-Z]|[A-Z])([ -~]*)\x03")
_NUMBER = r"(\d{1,5}\.?\d{0,4}|\.\d{1,4})"
_STATES: dict[str, State] = {"I": "infusing", "S": "stopped", "P": "stopped"}
_ALARMS: dict[str, State] = {"A?R": "reset", "A?S": "stalled"}
_UL = {"UL": 1.0, "ML": 1000.0}
_UL_MIN = {"UM": 1.0, "MM": 1000.0, "UH": 1 / 60, "MH": 1000 / 60}
_ERRORS = {"?OOR": "is out of range for this syringe", "?NA": "is not possible now"}


class Ne1000:
    usual_baud = 19_200

    def __init__(self, address: int) -> None:
        self._address = address
        self._alarm: State | None = None  # the pump tells each alarm only once

    def encode(self, command: str) -> bytes:
        return f"{self._address}{command}\r".encode()

    def decode(self, received: bytes, is_quiet: bool) -> Reply | None:
        for address, status, text in reversed(_REPLY.findall(received)):
            if int(address) == self._address:
                return Reply(status.decode(), text.decode().replace(" ", ""))
        return None

    def identify(self) -> Dialogue[str]:
        return (yield from self._query("VER", r"(NE.+)"))[0]

    def read(self) -> Dialogue[Reading]:
        reply = yield from self._ask("DIS")
        found = re.fullmatch(rf"I{_NUMBER}W{_NUMBER}(UL|ML)", reply.text)
        if not found:
            raise unexpected("DIS", reply)
        alarm, self._alarm = self._alarm, None
        state = _STATES.get(reply.status, "other")
        if alarm and (state == "stopped" or alarm == "reset"):
            state = alarm
        return Reading(state, float(found[1]) * _UL[found[3]])

    def set_up(self, diameter_mm: float) -> Dialogue[None]:
        yield from self._leave_pause()
        # A stored program's second phase would carry on pumping after ours.
        for command in ("PHN 2", "FUN STP", "PHN 1", "FUN RAT"):
            yield from self._ask(command, tolerated="?")
        for command in (f"DIA {_digits(diameter_mm)}", "VOL UL", "DIR INF", "CLD INF"):
            yield from self._ask(command)
        (found_mm,) = yield from self._query("DIA", _NUMBER)
        verify("diameter", float(found_mm), diameter_mm, "mm")
        yield from self._query("DIR", "(INF)")

    def aim(self, rate_ul_min: float, total_ul: float, delivered_ul: float) -> Dialogue[None]:
        volume_ul = total_ul - delivered_ul  # its target counts from each start
        if volume_ul < 0.001:
            raise PumpError("has nothing left to give. End the infusion.")
        yield from self._leave_pause()
        unit = "UH" if rate_ul_min < 10 else "UM"  # to make the most of four digits
        yield from self._ask(f"RAT {_digits(rate_ul_min / _UL_MIN[unit])} {unit}")
        yield from self._ask(f"VOL {_digits(volume_ul)}")
        rate, unit = yield from self._query("RAT", f"{_NUMBER}(UM|MM|UH|MH)")
        verify("rate", float(rate) * _UL_MIN[unit] * 60, rate_ul_min * 60, "µl/h")
        volume, unit = yield from self._query("VOL", f"{_NUMBER}(UL|ML)")
        verify("target", float(volume) * _UL[unit], volume_ul, "µl")
        if self._alarm:
            raise PumpError("raised an alarm while it was being set.")

    def run(self) -> Dialogue[None]:
        # Never repeated: after an alarm, its settings are in doubt.
        self._note_alarm((yield "RUN"))

    def stop(self) -> Dialogue[None]:
        # Only a pause, so that its own start key would give the rest, and not the whole again.
        yield from self._ask("STP", tolerated="?NA")

    def _leave_pause(self) -> Dialogue[None]:
        if (yield from self._ask("")).status == "P":
            yield from self._ask("STP")

    def _query(self, command: str, pattern: str) -> Dialogue[tuple[str, ...]]:
        reply = yield from self._ask(command)
        if not (found := re.fullmatch(pattern, reply.text)):
            raise unexpected(command, reply)
        return found.groups()

    def _ask(self, command: str, tolerated: str = "") -> Dialogue[Reply]:
        reply = yield command
        if self._note_alarm(reply):
            reply = yield command
        if reply.text.startswith("?") and reply.text != tolerated:
            raise PumpError(f"says that {command!r} {_ERRORS.get(reply.text, 'is not valid')}.")
        return reply

    def _note_alarm(self, reply: Reply) -> bool:
        if not reply.status.startswith("A?"):
            return False
        self._alarm = _ALARMS.get(reply.status, "stopped")
        return True


def _digits(value: float) -> str:
    """As the pump takes a number: four digits, at most three of them after the point."""
    return f"{value:.3f}" if value < 9.9995 else f"{value:.4g}"
