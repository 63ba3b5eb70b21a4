"""Puts bytes on disk from a thread, so that a slow or full disk costs memory and not data."""

import os
import tempfile
import threading
import time
from collections import deque
from pathlib import Path

from rig.session.folder import sync_folder


class PatientFile:
    """A new, append-only file. `write` never blocks, and what is refused is tried again."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666)
        self._gathering = bytearray()
        self._waiting: deque[tuple[float, bytes]] = deque()
        self._first_written = 0
        self._accepted = 0
        self._wake = threading.Event()
        self._closing = False
        self.written = 0
        self.free_bytes: int | None = None
        self.error = ""
        self._thread = threading.Thread(target=self._keep_writing, daemon=True)
        self._thread.start()

    def write(self, data: bytes) -> int:
        self._gathering += data
        self._accepted += len(data)
        return len(data)

    def tell(self) -> int:
        return self._accepted

    def flush(self) -> None:
        if self._gathering:
            self._waiting.append((time.monotonic(), bytes(self._gathering)))
            self._gathering.clear()
            self._wake.set()

    def behind_s(self) -> float:
        """How long the oldest flushed bytes have been waiting for the disk."""
        try:
            return time.monotonic() - self._waiting[0][0]
        except IndexError:
            return 0.0

    def close(self, patience_s: float) -> Path | None:
        """If the disk will not take the rest, save that elsewhere and say where."""
        self.flush()
        deadline = time.monotonic() + patience_s
        while self._waiting and time.monotonic() < deadline:
            time.sleep(0.005)
        self._closing = True
        self._wake.set()
        self._thread.join(1.0)
        if not self._waiting:
            os.close(self._descriptor)
            return None
        with tempfile.NamedTemporaryFile(prefix="gridrig-rescue-", delete=False) as rescue:
            rescue.write(b"".join(data for _, data in self._waiting)[self._first_written :])
        return Path(rescue.name)

    def _keep_writing(self) -> None:
        named = False
        while not self._closing:
            self._wake.wait(0.2)
            self._wake.clear()
            try:
                room = os.fstatvfs(self._descriptor)
                self.free_bytes = room.f_bavail * room.f_frsize
                self._write_waiting()
                if not named:
                    sync_folder(self.path.parent)
                    named = True
                self.error = ""
            except OSError as error:
                self.error = error.strerror or "error"

    def _write_waiting(self) -> None:
        batches = list(self._waiting)
        data = memoryview(b"".join(data for _, data in batches))
        while self._first_written < len(data):
            count = os.write(self._descriptor, data[self._first_written :])
            self._first_written += count
            self.written += count
        if batches:
            os.fdatasync(self._descriptor)
        self._first_written = 0
        for _ in batches:
            self._waiting.popleft()
