"""A ball or wheel read by optical mice."""

from collections.abc import Iterator

import numpy as np

from rig.devices.treadmill.geometry import per_count
from rig.devices.treadmill.reports import Report, ReportParser
from rig.runtime.messages.base import Message
from rig.runtime.messages.behaviour import Ball, MouseReports, TreadmillGap
from rig.runtime.messages.system import Alarm
from rig.runtime.node import Messages, Node, Setup
from rig.runtime.wires import DeviceError, Wire

# A USB report holds 16 bits an axis. Anything larger did not come from a mouse.
_LARGEST_COUNT = 32768
_OVERFLOW_NOTICE_NS = 10_000_000_000


class _Mouse:
    """One mouse, plugged in or not, with its totals and the reports not yet recorded."""

    def __init__(self, name: str, setup: Setup) -> None:
        self.name, self._setup = name, setup
        self.per_count = per_count(setup.rig.treadmill, name)
        self.x = self.y = self.last_ns = 0
        self.reports: list[Report] = []
        self.wire: Wire | None = None
        self.overflowed_ns: int | None = None

    def open(self) -> None:
        device = self._setup.rig.treadmill.mice()[self.name].device
        self.wire = self._setup.wires.evdev(device, f"treadmill.{self.name}.device")
        self.parser = ReportParser()

    def close(self) -> None:
        if self.wire:
            self.wire.close()
        self.wire = None


class MiceNode(Node):
    tick_s = 0.05

    def __init__(self, setup: Setup) -> None:
        self._epoch = setup.life
        self._mice = [_Mouse(name, setup) for name in setup.rig.treadmill.mice()]
        try:
            for mouse in self._mice:
                mouse.open()
        except DeviceError:
            # After a restart a missing mouse is waited for, like one that was unplugged.
            if not setup.life:
                self.close()
                raise

    def start(self, now_ns: int) -> Messages:
        self._start_ns = now_ns
        for mouse in self._mice:
            mouse.last_ns = now_ns
            yield _unplugged(mouse, now_ns, active=mouse.wire is None)

    def sources(self) -> list[Wire]:
        return [mouse.wire for mouse in self._mice if mouse.wire]

    def poll(self, now_ns: int) -> Messages:
        trouble: list[Message] = []
        newest_ns, forward_cm, turn_deg = 0, 0.0, 0.0
        for mouse in self._mice:
            if self._read(mouse, now_ns, trouble):
                newest_ns = max(newest_ns, mouse.last_ns)
            # From whole counts each time, so that no rounding builds up.
            forward_x, forward_y, turn_x, turn_y = mouse.per_count
            forward_cm += mouse.x * forward_x + mouse.y * forward_y
            turn_deg += mouse.x * turn_x + mouse.y * turn_y
        if newest_ns:
            return Ball(newest_ns, self._epoch, forward_cm, turn_deg), *trouble
        return trouble

    def tick(self, now_ns: int) -> Messages:
        for mouse in self._mice:
            if mouse.reports:
                times_ns, dx, dy, _ = zip(*mouse.reports, strict=True)
                mouse.reports = []
                counts = np.array(dx, np.int32), np.array(dy, np.int32)
                yield MouseReports(now_ns, mouse.name, np.array(times_ns), *counts)
            if mouse.wire is None:
                yield from self._replug(mouse, now_ns)
            if mouse.overflowed_ns and now_ns > mouse.overflowed_ns + _OVERFLOW_NOTICE_NS:
                mouse.overflowed_ns = None
                yield Alarm(now_ns, f"{mouse.name} mouse overflow", "", active=False)

    def stop(self, now_ns: int) -> Messages:
        yield from self.poll(now_ns)
        yield from self.tick(now_ns)
        for mouse in self._mice:
            if mouse.wire is None:
                yield TreadmillGap(now_ns, mouse.name, mouse.last_ns, "unplugged")

    def close(self) -> None:
        for mouse in self._mice:
            mouse.close()

    def _read(self, mouse: _Mouse, now_ns: int, trouble: list[Message]) -> bool:
        """Take in what the mouse has sent. True if it moved."""
        try:
            data = mouse.wire.read() if mouse.wire else b""
        except OSError:
            mouse.close()
            trouble.append(_unplugged(mouse, now_ns, active=True))
            return False
        moved = False
        for report in mouse.parser.feed(data) if data else ():
            t_ns, dx, dy, after_loss = report
            if not self._start_ns <= t_ns < 1 << 62:
                continue
            if after_loss or abs(dx) > _LARGEST_COUNT or abs(dy) > _LARGEST_COUNT:
                trouble += _overflow(mouse, t_ns)
            else:
                mouse.x, mouse.y, moved = mouse.x + dx, mouse.y + dy, True
                mouse.reports.append(report)
            mouse.last_ns = t_ns
        return moved

    def _replug(self, mouse: _Mouse, now_ns: int) -> Iterator[Message]:
        try:
            mouse.open()
        except DeviceError:
            return
        yield TreadmillGap(now_ns, mouse.name, mouse.last_ns, "unplugged")
        yield _unplugged(mouse, now_ns, active=False)
        mouse.last_ns = now_ns


def _unplugged(mouse: _Mouse, now_ns: int, *, active: bool) -> Alarm:
    text = f"The {mouse.name} mouse is unplugged. Plug it back into the same USB socket."
    return Alarm(now_ns, f"{mouse.name} mouse", text if active else "", active=active)


def _overflow(mouse: _Mouse, t_ns: int) -> Iterator[Message]:
    mouse.overflowed_ns = t_ns
    lost_ms = (t_ns - mouse.last_ns) / 1e6
    text = f"Up to {lost_ms:.0f} ms of the {mouse.name} mouse was lost. Close other programs."
    yield TreadmillGap(t_ns, mouse.name, mouse.last_ns, "overflow")
    yield Alarm(t_ns, f"{mouse.name} mouse overflow", text, "warning")
