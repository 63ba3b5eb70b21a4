"""The simulated Open Ephys GUI as a process.

Faults, for the device `open_ephys`: `drop` (its messages are lost), `garbage` (nonsense comes among
them), `stop` (acquisition stops, and begins again from sample 0), `no_sync` (the wire is out),
`stop_recording` and `http_silent`. Those for the device `patch` go to the patched cell.
"""

import random
from contextlib import ExitStack, closing

from rig.runtime.messages.behaviour import Poses, Scene
from rig.runtime.messages.simulated import SimulatedDrive, SimulatedFault, SimulatedPin
from rig.runtime.node import Messages, Node, Setup
from rig.simulated.open_ephys.board import AcquisitionBoard
from rig.simulated.open_ephys.gui import HttpServer, SimulatedGui
from rig.simulated.open_ephys.plugins import (
    Buffer,
    Frames,
    HeartbeatPort,
    Port,
    ZmqInterface,
    broadcast_frames,
)

_CALLBACK_S = 1024 / 44_100
_VIRTUAL_CALLBACK_S = 0.25  # far cheaper, and as good unless a spike is waited for


class SimulatedOpenEphys(Node):
    subscribes = (Poses, Scene, SimulatedPin, SimulatedDrive, SimulatedFault)

    def __init__(self, setup: Setup) -> None:
        assert setup.rig.ephys
        self._setup = setup
        self._settings = settings = setup.rig.ephys
        is_hurried = not setup.virtual or setup.experiment.spike_trigger
        self.tick_s = _CALLBACK_S if is_hurried else _VIRTUAL_CALLBACK_S
        self.board = board = AcquisitionBoard(setup)
        self.gui = SimulatedGui(setup.folder / "open-ephys", board.rate_hz, board.headstage)
        self._interface = ZmqInterface()
        self._acquisitions = 0
        self._faults_end_ns: dict[str, int] = {}
        self._random = random.Random(setup.seed)
        wires = setup.wires if setup.virtual else None
        self._data = self._broadcast = self.heartbeats = None
        with ExitStack() as opened:
            if settings.zmq_interface:
                self._data = opened.enter_context(closing(Port(settings.data_port, wires)))
            if port := settings.broadcaster_port:
                self._broadcast = opened.enter_context(closing(Port(port, wires)))
            if not setup.virtual:
                self.heartbeats = opened.enter_context(closing(HeartbeatPort(settings)))
                opened.enter_context(closing(HttpServer(self.gui, settings.http_port)))
            self._opened = opened.pop_all()

    def start(self, now_ns: int) -> Messages:
        self.board.power_on(self._setup.start_ns, now_ns)
        return ()

    def handle(
        self, message: Poses | Scene | SimulatedPin | SimulatedDrive | SimulatedFault, now_ns: int
    ) -> Messages:
        brain = self.board.brain
        if isinstance(message, Poses):
            brain.follow(message)
        elif isinstance(message, Scene):
            brain.cue_rotation_deg = message.cue_rotation_deg
        elif isinstance(message, SimulatedDrive):
            brain.drive = message.level
        elif isinstance(message, SimulatedFault):
            self._break(message, now_ns)
        elif message.pin == "sync" and "no_sync" not in self._faults_end_ns:
            self.board.edge(message.t_ns, self._settings.sync_line, message.high)
        return ()

    def _break(self, fault: SimulatedFault, now_ns: int) -> None:
        if fault.device == "patch" and self.board.cell:
            self.board.cell.fault(fault.fault)
        elif fault.device == "open_ephys":
            self._faults_end_ns[fault.fault] = now_ns + round(fault.seconds * 1e9)
            with self.gui.lock:
                if fault.fault == "stop":
                    self.gui.set_mode("IDLE")
                elif fault.fault == "stop_recording" and self.gui.mode == "RECORD":
                    self.gui.set_mode("ACQUIRE")

    def tick(self, now_ns: int) -> Messages:
        gui, faults = self.gui, self._faults_end_ns
        if self.heartbeats:
            self.heartbeats.answer()
        with gui.lock:
            for fault in [fault for fault, end_ns in faults.items() if now_ns >= end_ns]:
                del faults[fault]
                if fault == "stop" and gui.mode == "IDLE":
                    gui.set_mode("ACQUIRE")
            gui.is_deaf = "http_silent" in faults or "stop" in faults
            if gui.mode == "IDLE" or gui.acquisitions != self._acquisitions:
                self._acquisitions, self._interface.messages_sent = gui.acquisitions, 0
                self.board.restart(now_ns)
            for buffer in self.board.buffers(now_ns):
                gui.record(buffer)
                self._send(buffer)
        return ()

    def _send(self, buffer: Buffer) -> None:
        outgoing = (self._broadcast, broadcast_frames), (self._data, self._interface.frames)
        for port, frames_of in outgoing:
            if port:
                messages = list(frames_of(buffer))
                if "garbage" in self._faults_end_ns:
                    messages.insert(self._random.randrange(len(messages) + 1), self._nonsense())
                if "drop" not in self._faults_end_ns:
                    port.send(messages)

    def _nonsense(self) -> Frames:
        return [b"DATA\0", *(self._random.randbytes(self._random.randrange(200)) for _ in range(2))]

    def close(self) -> None:
        self._opened.close()
        with self.gui.lock:
            self.gui.set_mode("IDLE")


def build(setup: Setup) -> Node:
    return SimulatedOpenEphys(setup)
