"""The private line between the supervisor and one process. Either end notices the other die."""

import socket
from collections.abc import Iterator

import msgspec


class Build(msgspec.Struct, tag=True):
    checkpoint: bytes | None


class Start(msgspec.Struct, tag=True):
    start_ns: int
    started: str


class Stop(msgspec.Struct, tag=True):
    pass


class Built(msgspec.Struct, tag=True):
    pass


class Ready(msgspec.Struct, tag=True):
    pass


class Alive(msgspec.Struct, tag=True):
    pass


class Keep(msgspec.Struct, tag=True):
    checkpoint: bytes


class Failed(msgspec.Struct, tag=True):
    text: str


Note = Build | Start | Stop | Built | Ready | Alive | Keep | Failed
_DECODER = msgspec.msgpack.Decoder(Note)
LONGEST_NOTE = 100_000


class Lifeline:
    def __init__(self, end: socket.socket) -> None:
        end.setblocking(False)
        self._end = end
        self.is_cut = False

    @staticmethod
    def pair() -> tuple["Lifeline", socket.socket]:
        near, far = socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        return Lifeline(near), far

    def fileno(self) -> int:
        return self._end.fileno()

    def send(self, note: Note) -> None:
        try:
            self._end.send(msgspec.msgpack.encode(note))
        except (BlockingIOError, ConnectionError):
            # A stalled supervisor must not stall the loop, and a dead one shows in `notes`.
            return

    def notes(self) -> Iterator[Note]:
        while not self.is_cut:
            try:
                data = self._end.recv(LONGEST_NOTE)
            except BlockingIOError:
                return
            except ConnectionResetError:
                # The peer died with unread input; what it had sent can still be read.
                continue
            if data:
                yield _DECODER.decode(data)
            else:
                self.is_cut = True

    def close(self) -> None:
        self._end.close()
        self.is_cut = True
