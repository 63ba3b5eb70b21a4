"""The Harvard Apparatus Pump 11 Elite, in Quick Start mode."""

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

_XON = b"\x11"
_PROMPT = re.compile(rb"\n(\d\d)?(T\*|[:><*])\x11?\Z")
_LINE = re.compile(rb"\n(?:\d\d:)?([^\r\n]*)\r")
_QUANTITY = re.compile(r"(\d{1,9}(?:\.\d*)?(?:e[-+]?\d\d?)?) *(mm|[munp]l(?:/[hms])?)", re.I)
_STATES: dict[str, State] = {">": "infusing", ":": "stopped", "T*": "stopped", "*": "stalled"}
_UL = {"m": 1e3, "u": 1.0, "n": 1e-3, "p": 1e-6}
_MINUTES = {"h": 60.0, "m": 1.0, "s": 1 / 60}


class Pump11:
    usual_baud = 115_200

    def __init__(self, address: int) -> None:
        self._address = address

    def encode(self, command: str) -> bytes:
        return f"{self._address or ''}{command}\r".encode()

    def decode(self, received: bytes, is_quiet: bool) -> Reply | None:
        # Until `poll on`, a prompt has no end mark, may come unasked, and can look like a line.
        prompt = _PROMPT.search(received)
        if not prompt or not (is_quiet or received.endswith(_XON)):
            return None
        if int(prompt[1] or 0) != self._address:
            return None
        lines = [line.decode("ascii", "replace").strip() for line in _LINE.findall(received)]
        return Reply(prompt[2].decode(), " ".join(lines))

    def identify(self) -> Dialogue[str]:
        reply = yield from _ask("ver")
        if not reply.text:
            raise unexpected("ver", reply)
        return reply.text

    def read(self) -> Dialogue[Reading]:
        reply = yield from _ask("ivolume")
        return Reading(_STATES.get(reply.status, "other"), _value("ivolume", reply, "l"))

    def set_up(self, diameter_mm: float) -> Dialogue[None]:
        for command in ("poll on", f"diameter {diameter_mm:.4f}", "cvolume"):
            yield from _ask(command)
        verify("diameter", (yield from _query("diameter", "mm")), diameter_mm, "mm")

    def aim(self, rate_ul_min: float, total_ul: float, delivered_ul: float) -> Dialogue[None]:
        yield from _ask(f"irate {rate_ul_min:.6g} u/m")
        yield from _ask(f"tvolume {total_ul:.6g} u")  # its target is a reading of its counter
        verify("rate", (yield from _query("irate", "/")) * 60, rate_ul_min * 60, "µl/h")
        verify("target", (yield from _query("tvolume", "l")), total_ul, "µl")

    def run(self) -> Dialogue[None]:
        yield from _ask("irun")

    def stop(self) -> Dialogue[None]:
        yield from _ask("stop")


def _ask(command: str) -> Dialogue[Reply]:
    reply = yield command
    if "error:" in reply.text:
        raise PumpError(f"refuses {command!r}: {reply.text[:80]!r}. Is it in Quick Start mode?")
    return reply


def _query(command: str, kind: str) -> Dialogue[float]:
    return _value(command, (yield from _ask(command)), kind)


def _value(command: str, reply: Reply, kind: str) -> float:
    """A length (`mm`), volume (`l`) or rate (`/`) in the pump's own units, as mm, µl or µl/min."""
    found = _QUANTITY.match(reply.text)
    unit = found[2].lower() if found else ""
    if not found or kind != ("mm" if unit == "mm" else "/" if "/" in unit else "l"):
        raise unexpected(command, reply)
    if kind == "mm":
        return float(found[1])
    return float(found[1]) * _UL[unit[0]] / (_MINUTES[unit[-1]] if kind == "/" else 1)
