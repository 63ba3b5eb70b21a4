"""Simulated sensors of the ball. They speak the bytes of the real ones.

Rotations are radians about the animal's axes: x ahead, y to its left, z up.
"""

import math
import struct
from typing import Protocol

import numpy as np

from hardware_configs.treadmill import Treadmill
from rig.runtime.wires import Wire, Wires

Rotation = tuple[float, float, float]
_POLES = {"front": (1.0, 0.0, 0.0), "left": (0.0, 1.0, 0.0)}
_event = struct.Struct("llHHi").pack
# A write to a pipe is whole only up to 4096 bytes.
_EVENTS_A_WRITE = 168


class Sensor(Protocol):
    def turn(self, rotation: Rotation, t_ns: int) -> None:
        """The ball turned this much in the millisecond before `t_ns`."""

    def flush(self) -> None: ...

    def fault(self, fault: str, until_ns: int) -> None: ...

    def close(self) -> None: ...


def sensors_of(treadmill: Treadmill, wires: Wires) -> dict[str, Sensor]:
    """`treadmill` is the truth about them, whatever a driver's settings say."""
    if treadmill.kind == "fictrac":
        return {"fictrac": SimulatedFictrac(treadmill, wires)}
    return {name: SimulatedMouse(treadmill, name, wires) for name in treadmill.mice()}


class SimulatedMouse:
    """Its faults are `unplug` and `overflow`."""

    def __init__(self, treadmill: Treadmill, name: str, wires: Wires) -> None:
        mouse, outwards, up = treadmill.mice()[name], np.array(_POLES[name]), np.array([0, 0, 1.0])
        right, angle = np.cross(up, outwards), math.radians(mouse.angle_deg)
        own_right = right * math.cos(angle) + up * math.sin(angle)
        own_tail = right * math.sin(angle) - up * math.cos(angle)
        # Relative to the surface, the mouse moves the opposite way to it.
        slide = -np.cross(np.eye(3), outwards) * treadmill.diameter_cm / 2 * mouse.counts_per_cm
        self._x_weights, self._y_weights = (slide @ own_right).tolist(), (slide @ own_tail).tolist()
        self._wires, self._path = wires, mouse.device
        self._wire: Wire | None = wires.fifo(self._path)
        self._x = self._y = 0.0
        self._events: list[bytes] = []
        self._fault, self._until_ns = "", 0

    def turn(self, rotation: Rotation, t_ns: int) -> None:
        (a, b, c), (xa, xb, xc), (ya, yb, yc) = rotation, self._x_weights, self._y_weights
        x, y = self._x + a * xa + b * xb + c * xc, self._y + a * ya + b * yb + c * yc
        dx, dy = int(x), int(y)
        self._x, self._y = x - dx, y - dy
        seconds, microseconds = divmod(t_ns // 1000, 1_000_000)
        events = self._events
        if self._fault:
            if t_ns < self._until_ns:
                return
            if self._fault == "overflow":
                events.append(_event(seconds, microseconds, 0, 3, 0))
            self._fault, self._wire = "", self._wire or self._wires.fifo(self._path)
        if dx:
            events.append(_event(seconds, microseconds, 2, 0, dx))
        if dy:
            events.append(_event(seconds, microseconds, 2, 1, dy))
        if dx or dy:
            events.append(_event(seconds, microseconds, 0, 0, 0))

    def flush(self) -> None:
        for first in range(0, len(self._events) if self._wire else 0, _EVENTS_A_WRITE):
            assert self._wire
            self._wire.write(b"".join(self._events[first : first + _EVENTS_A_WRITE]))
        self._events.clear()

    def fault(self, fault: str, until_ns: int) -> None:
        self._fault, self._until_ns = fault, until_ns
        if fault == "unplug":
            self.close()

    def close(self) -> None:
        if self._wire:
            self._wire.close()
        self._wire = None


class SimulatedFictrac:
    """A camera at 200 frames a second. Its faults are `silence` and `reset`."""

    _MS_A_FRAME = 5

    def __init__(self, treadmill: Treadmill, wires: Wires) -> None:
        self._wire = wires.udp_out(treadmill.fictrac_port)
        self._step = np.zeros(3)
        self._ms = self._frame = self._sequence = self._silent_until_ns = 0
        self._forward = self._side = self._heading = 0.0

    def turn(self, rotation: Rotation, t_ns: int) -> None:
        self._step += rotation
        self._ms += 1
        if self._ms % self._MS_A_FRAME:
            return
        # FicTrac's lab axes are x ahead, y to the right, z down.
        x, y, z = (self._step * (1, -1, -1)).tolist()
        self._step[:] = 0
        self._frame, self._sequence = self._frame + 1, self._sequence + 1
        self._forward, self._side = self._forward + y, self._side - x
        self._heading = (self._heading - z) % math.tau
        columns = [0.0] * 25
        columns[0], columns[5:8], columns[16] = self._frame, [x, y, z], self._heading
        columns[19:24] = [self._forward, self._side, t_ns / 1e6, self._sequence, self._MS_A_FRAME]
        if t_ns >= self._silent_until_ns:
            self._wire.write(f"FT, {', '.join(f'{value:.14g}' for value in columns)}\n".encode())

    def flush(self) -> None:
        pass

    def fault(self, fault: str, until_ns: int) -> None:
        if fault == "silence":
            self._silent_until_ns = until_ns
        elif fault == "reset":
            self._sequence, self._forward, self._side, self._heading = 0, 0.0, 0.0, 0.0

    def close(self) -> None:
        self._wire.close()
