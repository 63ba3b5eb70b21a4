"""The bus: each process publishes on a private socket of its own, with no broker between."""

import struct
import time
from collections import Counter, deque
from collections.abc import Iterable, Iterator
from pathlib import Path

import zmq

from rig.runtime.messages.base import TOPICS, Message, decoder, encode

# A frame is b"topic sender\0", this header, and the message as MessagePack.
HEADER = struct.Struct("<IIq")  # the sender's life, sequence number within the topic, t_ns
# A monitor that attaches to a running session publishes under this name.
GUEST = "guest"
# About an hour of any stream outside the closed loop, so a stalled reader loses nothing.
_QUEUE_LENGTH = 100_000
_NO_WAIT = int(zmq.NOBLOCK)
# Subscribing to this asks each sender for its recent messages, which come with this in front.
_AGAIN = b"!"
_FIRST_SENT = struct.Struct("<q")
_HISTORY_NS = 15_000_000_000


def _endpoint(folder: Path, name: str) -> str:
    return f"ipc://{folder}/{name}.bus"


class Publisher:
    """Numbers and sends one process's messages. It never blocks."""

    def __init__(self, context: zmq.Context, folder: Path, name: str, life: int) -> None:
        self._socket = context.socket(zmq.XPUB)
        self._socket.sndhwm = _QUEUE_LENGTH
        self._socket.linger = 500
        self._socket.xpub_verbose = True
        self._socket.bind(_endpoint(folder, name))
        self._prefixes = {topic: f"{topic} {name}\0".encode() for topic in TOPICS}
        self._life = life
        self._listeners: set[str] = set()
        self._history: deque[tuple[int, bytes]] = deque()
        self.sent: Counter[str] = Counter()

    def publish(self, message: Message) -> None:
        topic = message.topic
        number = self.sent[topic]
        frame = self._prefixes[topic] + HEADER.pack(self._life, number, message.t_ns)
        frame += encode(message)
        self._socket.send(frame, _NO_WAIT)
        self.sent[topic] = number + 1
        if message.recorded:
            self._history.append((time.monotonic_ns(), frame))

    def wait_for(self, listeners: Iterable[str], timeout_s: float) -> set[str]:
        """Wait until these processes have subscribed. Returns those that have not."""
        deadline = time.monotonic() + timeout_s
        while missing := set(listeners) - self._listeners:
            if not self._socket.poll(max(0, round((deadline - time.monotonic()) * 1000))):
                break
            self.serve()
        return missing

    def serve(self) -> None:
        """Note new listeners, and give a restarted recorder what it missed. Call it often."""
        while self._socket.poll(0):
            subscription = self._socket.recv()
            if subscription.startswith(b"\x01~"):
                self._listeners.add(subscription[2:].decode())
            elif subscription == b"\x01" + _AGAIN:
                for sent_ns, frame in self._history:
                    self._socket.send(_AGAIN + _FIRST_SENT.pack(sent_ns) + frame, _NO_WAIT)
        stale_ns = time.monotonic_ns() - _HISTORY_NS
        while self._history and self._history[0][0] < stale_ns:
            self._history.popleft()

    def close(self) -> None:
        self._socket.close()


class Subscriber:
    """Receives some kinds of message from every process, and counts the ones that went missing."""

    def __init__(
        self,
        context: zmq.Context,
        folder: Path,
        senders: Iterable[str],
        kinds: Iterable[type[Message]],
        name: str | None = None,
    ) -> None:
        self.socket = context.socket(zmq.SUB)
        self.socket.rcvhwm = _QUEUE_LENGTH
        self.socket.linger = 0
        for kind in kinds:
            self.socket.subscribe(f"{kind.topic} ")
        if name:
            # Subscriptions travel in byte order, so a sender that sees this has all the others.
            self.socket.subscribe(f"~{name}")
        for sender in senders:
            self.socket.reconnect_ivl = 250 if sender == GUEST else 50
            self.socket.connect(_endpoint(folder, sender))
        self._next: dict[bytes, tuple[int, int]] = {}
        self._from_the_start = True
        self.missed = 0

    def join_late(self) -> None:
        """Do not count what was sent before this subscriber existed."""
        self._from_the_start = False

    def skip_through(self, topic: str, sender: str, life: int, number: int) -> None:
        """Drop this message and earlier ones of its stream: they were had some other way."""
        self._next[f"{topic} {sender}".encode()] = life, number + 1

    def frames(self, limit: int = 1000) -> Iterator[tuple[bytes, int, int, int, bytes]]:
        """What is waiting, undecoded: b"topic sender", life, number, t_ns and payload."""
        receive, expected = self.socket.recv, self._next
        for _ in range(limit):
            try:
                frame = receive(_NO_WAIT)
            except zmq.Again:
                return
            split = frame.index(0)
            stream = frame[:split]
            life, number, t_ns = HEADER.unpack_from(frame, split + 1)
            due = expected.get(stream)
            if due != (life, number):
                if due is not None and (life, number) < due:
                    continue
                if due is not None or self._from_the_start:
                    self.missed += number - (due[1] if due and due[0] == life else 0)
            expected[stream] = life, number + 1
            yield stream, life, number, t_ns, frame[split + 1 + HEADER.size :]

    def messages(self, limit: int = 1000) -> Iterator[Message]:
        for stream, _, _, _, payload in self.frames(limit):
            yield _decode(stream, payload)

    def newest(self) -> list[Message]:
        """The last waiting message of each stream."""
        last = {frame[0]: frame[4] for frame in self.frames(_QUEUE_LENGTH)}
        return [_decode(stream, payload) for stream, payload in last.items()]

    def close(self) -> None:
        self.socket.close()


class Backlog:
    """Asks every process for the recorded messages of its last few seconds."""

    def __init__(self, context: zmq.Context, folder: Path, senders: Iterable[str]) -> None:
        self.socket = context.socket(zmq.SUB)
        self.socket.rcvhwm = _QUEUE_LENGTH
        self.socket.linger = 0
        self.socket.subscribe(_AGAIN)
        for sender in senders:
            self.socket.connect(_endpoint(folder, sender))

    def frames(self) -> Iterator[tuple[bytes, int, int, int, bytes, int]]:
        """As `Subscriber.frames`, with the time that each was first sent."""
        while self.socket.poll(0):
            data = self.socket.recv()[len(_AGAIN) :]
            stream, _, rest = data[_FIRST_SENT.size :].partition(b"\0")
            life, number, t_ns = HEADER.unpack_from(rest)
            yield stream, life, number, t_ns, rest[HEADER.size :], _FIRST_SENT.unpack_from(data)[0]

    def close(self) -> None:
        self.socket.close()


_KINDS = {topic.encode(): kind for topic, kind in TOPICS.items()}


def _decode(stream: bytes, payload: bytes) -> Message:
    return decoder(_KINDS[stream[: stream.index(b" ")]]).decode(payload)
