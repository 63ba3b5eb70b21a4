"""The recorder process: everything on the bus goes into the session as it happens."""

import os

import zmq

from hardware_configs.errors import InputError
from rig.devices.alarms import Alarms
from rig.runtime.bus import GUEST, Backlog, Subscriber
from rig.runtime.messages.base import TOPICS
from rig.runtime.messages.system import Ended, RecorderState
from rig.runtime.node import Messages, Node, Setup
from rig.runtime.plan import RECORDER, RECORDER_FILE, SUPERVISOR
from rig.session.disk import PatientFile
from rig.session.writer import LogWriter, next_data_file

_SLOW_DISK_S = 2.0


class Recorder(Node):
    tick_s = 0.25

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._context = zmq.Context()
        senders = [SUPERVISOR, GUEST, *setup.processes]
        recorded = [kind for kind in TOPICS.values() if kind.recorded]
        self._inbox = Subscriber(
            self._context, setup.private_folder, senders, recorded, RECORDER_FILE
        )
        self._backlog: Backlog | None = None
        if setup.life:
            self._inbox.join_late()
            self._backlog = Backlog(self._context, setup.private_folder, senders)
        self._supervisor_id = os.getppid()
        self._file: PatientFile | None = None
        self._saw_the_end = False
        self._alarms = Alarms()

    def start(self, now_ns: int) -> Messages:
        self._file = PatientFile(next_data_file(self._setup.folder))
        self._log = LogWriter(self._file)
        if self._setup.life:
            self._alarms.inherit("disk", now_ns)
        return ()

    def sources(self) -> list[zmq.Socket]:
        return [self._inbox.socket]

    def poll(self, now_ns: int) -> Messages:
        for frame in self._inbox.frames():
            self._log.add_frame(*frame, now_ns)
            self._saw_the_end |= frame[0].startswith(b"ended ")
        return ()

    def tick(self, now_ns: int) -> Messages:
        assert self._file
        self._take_backlog()
        self._log.flush()
        file, lost = self._file, self._inbox.missed
        if file.free_bytes is None:
            return
        free_gb, behind_s = file.free_bytes / 1e9, file.behind_s()
        yield RecorderState(now_ns, file.written / 1e6, free_gb, lost, behind_s)
        disk = ""
        if file.error:
            disk = f"Cannot write the session: {file.error}. It is held in memory; make room now."
        elif behind_s > _SLOW_DISK_S:
            disk = "The disk is too slow. The session is held in memory until it catches up."
        elif free_gb < self._setup.rig.low_disk_gb:
            disk = f"The disk is nearly full: {free_gb:.1f} GB left. Make room now."
        losses = f"{lost} messages never reached the recorder." if lost else ""
        yield from self._alarms.set("disk", disk, now_ns)
        yield from self._alarms.set("lost messages", losses, now_ns)

    def close(self) -> None:
        try:
            if self._file:
                self._finish_file(self._file)
        finally:
            self._inbox.close()
            if self._backlog:
                self._backlog.close()
            self._context.term()

    def _take_backlog(self) -> None:
        """What was sent while no recorder listened. The reader drops what it has twice."""
        for frame in self._backlog.frames() if self._backlog else ():
            self._log.add_frame(*frame)

    def _finish_file(self, file: PatientFile) -> None:
        clock = self._setup.clock
        stopped_ns = clock()
        # With no supervisor to order them, the others are stopping at this very moment.
        while not self._saw_the_end and clock() < stopped_ns + 1.2e9:
            self._inbox.socket.poll(50)
            self.poll(clock())
        while self._inbox.socket.poll(50) and clock() < stopped_ns + 1.5e9:
            self.poll(clock())
        self._take_backlog()
        if not self._saw_the_end and os.getppid() != self._supervisor_id:
            reason = "The supervisor died, so every process stopped."
            self._log.add(f"{RECORDER}-alone", Ended(stopped_ns, reason, failed=True), clock())
        self._log.finish()
        if rescue := file.close(patience_s=10):
            raise InputError(
                f"{file.path}: the disk did not take the session's end ({file.error or 'slow'}). "
                f"It is safe in {rescue}. Make room, then: cat {rescue} >> '{file.path}'"
            )


def build(setup: Setup) -> Node:
    return Recorder(setup)
