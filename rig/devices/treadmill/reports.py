"""Turns the bytes of Linux input events into a mouse's reports."""

import struct
from typing import NamedTuple

EVENT = struct.Struct("llHHi")  # seconds, microseconds, type, code, value
EV_SYN, EV_REL = 0, 2
SYN_REPORT, SYN_DROPPED = 0, 3
REL_X, REL_Y = 0, 1


class Report(NamedTuple):
    """One report's counts. `after_loss` marks where the kernel's queue overflowed."""

    t_ns: int
    dx: int
    dy: int
    after_loss: bool = False


class ReportParser:
    """Gives the same reports however the bytes are split between reads."""

    def __init__(self) -> None:
        self._rest = b""
        self._dx = self._dy = 0
        self._skipping = False

    def feed(self, data: bytes) -> list[Report]:
        data = self._rest + data
        whole = len(data) - len(data) % EVENT.size
        self._rest = data[whole:]
        reports, dx, dy = [], self._dx, self._dy
        for seconds, microseconds, kind, code, value in EVENT.iter_unpack(data[:whole]):
            if kind == EV_REL:
                if code == REL_X:
                    dx += value
                elif code == REL_Y:
                    dy += value
            elif kind == EV_SYN and code == SYN_REPORT:
                t_ns = seconds * 1_000_000_000 + microseconds * 1000
                if self._skipping:
                    reports.append(Report(t_ns, 0, 0, after_loss=True))
                elif dx or dy:
                    reports.append(Report(t_ns, dx, dy))
                dx, dy, self._skipping = 0, 0, False
            elif kind == EV_SYN and code == SYN_DROPPED:
                self._skipping = True
        self._dx, self._dy = dx, dy
        return reports
