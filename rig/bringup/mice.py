"""Listens to optical mice while someone moves the ball."""

from collections.abc import Mapping
from typing import Self

from rig.bringup.bench import Bench
from rig.bringup.person import Request
from rig.devices.treadmill.reports import Report, ReportParser
from rig.runtime.wires import DeviceError, Wire

PATIENCE_S = 10
_UNATTENDED_S = 1
_LISTENING_S = 1.5
# More than a knock on the table gives.
_MOVED_COUNTS = 200


class Mice:
    """Each mouse's `reports` since `clear`. Mice are named by their keys in the rig file."""

    def __init__(self, bench: Bench, paths: Mapping[str, str]) -> None:
        self._bench, self._paths = bench, paths
        self._wires: dict[str, Wire] = {}
        self._parsers = {key: ReportParser() for key in paths}
        self.clear()

    def __enter__(self) -> Self:
        try:
            for key, path in self._paths.items():
                self._wires[key] = self._bench.wires.evdev(path, key)
        except DeviceError:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        for wire in self._wires.values():
            wire.close()

    def clear(self) -> None:
        self._since_ns = self._bench.clock()
        self.reports: dict[str, list[Report]] = {key: [] for key in self._paths}
        # Totals as x + iy, so that turning the mouse is a multiplication.
        self.counts = dict.fromkeys(self._paths, 0j)

    def listen(self) -> None:
        self._bench.pause(list(self._wires.values()))
        for key, wire in self._wires.items():
            try:
                reports = self._parsers[key].feed(wire.read())
            except OSError:
                problem = f"{key}: {self._paths[key]} was unplugged"
                raise DeviceError(f"{problem}. Check its cable, and try again.") from None
            for report in reports:
                if report.t_ns >= self._since_ns:
                    self.reports[key].append(report)
                    self.counts[key] += complex(report.dx, report.dy)

    def watch(self, request: Request) -> bool:
        """Ask for the ball to be moved, and listen once it is. False if it never was."""
        clock, person = self._bench.clock, self._bench.person
        person.ask(request)
        until_ns = clock() + (PATIENCE_S if person.present else _UNATTENDED_S) * 1e9
        while max(map(abs, self.counts.values())) < _MOVED_COUNTS:
            if clock() > until_ns:
                return False
            self.listen()
        until_ns = clock() + _LISTENING_S * 1e9
        while clock() < until_ns:
            self.listen()
        return True


def key_of(name: str) -> str:
    return f"treadmill.{name}.device"


def mice_of(bench: Bench) -> Mice:
    mice = bench.rig.treadmill.mice()
    return Mice(bench, {key_of(name): mouse.device for name, mouse in mice.items()})
