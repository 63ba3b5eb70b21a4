"""A ball tracked by FicTrac, which sends a line of text over UDP for each camera frame."""

import math
from typing import NamedTuple

import numpy as np

from rig.runtime.messages.base import Message
from rig.runtime.messages.behaviour import Ball, FictracFrames, TreadmillGap
from rig.runtime.messages.system import Alarm
from rig.runtime.node import Messages, Node, Setup
from rig.runtime.wires import Wire

_COLUMNS = 25
# Unlike a mouse, FicTrac speaks even while the ball is still.
_SILENCE_NS = 500_000_000
_LARGEST_STEP_RAD = math.pi / 2


class Frame(NamedTuple):
    """FicTrac's running totals. Side and heading are positive to the animal's right."""

    number: int
    sequence: int
    forward_rad: float
    side_rad: float
    heading_rad: float


def parse_line(line: bytes) -> Frame | None:
    tag, *fields = line.split(b",")
    try:
        values = [float(field) for field in fields]
    except ValueError:
        return None
    if tag.strip() != b"FT" or len(values) < _COLUMNS or not all(abs(v) < 1e15 for v in values):
        return None
    return Frame(int(values[0]), int(values[22]), values[19], values[20], values[16])


class FictracNode(Node):
    tick_s = 0.05

    def __init__(self, setup: Setup) -> None:
        self._treadmill, self._epoch = setup.rig.treadmill, setup.life
        self._wire = setup.wires.udp_in(self._treadmill.fictrac_port, "treadmill.fictrac_port")
        self._last: Frame | None = None
        self._forward_cm = self._turn_deg = 0.0
        self._rows: list[tuple[int, int, float, float, float]] = []
        self._silent = False
        self._unreadable = 0

    def start(self, now_ns: int) -> Messages:
        self._heard_ns = now_ns
        while self._wire.read():
            pass
        return ()

    def sources(self) -> list[Wire]:
        return [self._wire]

    def poll(self, now_ns: int) -> Messages:
        for line in self._wire.read().splitlines():
            if frame := parse_line(line):
                yield from self._take(frame, now_ns)
            else:
                self._unreadable += 1

    def tick(self, now_ns: int) -> Messages:
        if self._rows:
            rows, self._rows = self._rows, []
            yield FictracFrames(now_ns, *map(np.array, zip(*rows, strict=True)))
        if not self._silent and now_ns - self._heard_ns > _SILENCE_NS:
            self._silent, port = True, self._treadmill.fictrac_port
            text = (
                f"What comes to port {port} is not FicTrac's. Check treadmill.fictrac_port."
                if self._unreadable
                else f"FicTrac is silent. Start it, with sock_host 127.0.0.1 and sock_port {port}."
            )
            yield Alarm(now_ns, "fictrac", text)

    def stop(self, now_ns: int) -> Messages:
        yield from self.tick(now_ns)
        if self._silent:
            yield TreadmillGap(now_ns, "fictrac", self._heard_ns, "silent")

    def close(self) -> None:
        self._wire.close()

    def _take(self, frame: Frame, now_ns: int) -> list[Message]:
        last, since_ns, was_silent = self._last, self._heard_ns, self._silent
        self._last, self._heard_ns, self._silent, self._unreadable = frame, now_ns, False, 0
        self._rows.append((now_ns, frame.number, *frame[2:]))
        if was_silent:
            gap = TreadmillGap(now_ns, "fictrac", since_ns, "silent")
            return [gap, Alarm(now_ns, "fictrac", "", active=False)]
        if last is None:
            return []
        # Differences of totals survive a lost datagram.
        forward, side = frame.forward_rad - last.forward_rad, frame.side_rad - last.side_rad
        yaw = math.remainder(frame.heading_rad - last.heading_rad, math.tau)
        if frame.sequence <= last.sequence or math.hypot(forward, side) > _LARGEST_STEP_RAD:
            return [TreadmillGap(now_ns, "fictrac", since_ns, "tracking reset")]
        treadmill = self._treadmill
        self._forward_cm += treadmill.forward_gain * forward * treadmill.diameter_cm / 2
        self._turn_deg -= math.degrees(treadmill.yaw_gain * yaw + treadmill.roll_gain * side)
        return [Ball(now_ns, self._epoch, self._forward_cm, self._turn_deg)]
