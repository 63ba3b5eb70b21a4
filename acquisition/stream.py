"""The sockets to Open Ephys's plugins. Nothing here ever waits."""

import time
import uuid
from collections.abc import Iterator
from contextlib import suppress

import msgspec
import zmq
from zmq.utils.monitor import parse_monitor_message

from rig.runtime.wires import DeviceError, Wire, Wires

_QUEUED_MESSAGES = 100_000  # seconds of 384 channels: ours may stall, the sender's drops at 1000
_LONGEST_READ_S = 0.02
_LARGEST_MESSAGE_BYTES = 64 * 2**20
_HEARTBEAT = {"application": "gridrig", "type": "heartbeat"}
_NO_WAIT = int(zmq.NOBLOCK)


def _socket(kind: int, options: dict[int, int]) -> zmq.Socket:
    socket: zmq.Socket = zmq.Context.instance().socket(kind)
    for option, value in {zmq.LINGER: 0, zmq.MAXMSGSIZE: _LARGEST_MESSAGE_BYTES, **options}.items():
        socket.setsockopt(option, value)
    return socket


class Subscription:
    """Everything that one plugin publishes. ZeroMQ connects, and reconnects, by itself."""

    def __init__(self, host: str, port: int) -> None:
        # Keep-alives notice a computer that was switched off, which closes no connection.
        keep_alive: dict[int, int] = {
            zmq.TCP_KEEPALIVE: 1,
            zmq.TCP_KEEPALIVE_IDLE: 2,
            zmq.TCP_KEEPALIVE_INTVL: 1,
        }
        self.socket = _socket(zmq.SUB, {zmq.RCVHWM: _QUEUED_MESSAGES, **keep_alive})
        self.socket.subscribe(b"")
        self._monitor = self.socket.get_monitor_socket(
            zmq.EVENT_CONNECTED | zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_DISCONNECTED
        )
        self._address = f"tcp://{host}:{port}"
        self._peer = "nobody"
        self._greeting = False
        self.socket.connect(self._address)

    def read(self) -> Iterator[list[bytes]]:
        receive, until_s = self.socket.recv, time.monotonic() + _LONGEST_READ_S
        while time.monotonic() < until_s:
            try:
                frames = [receive(_NO_WAIT, copy=False)]
            except zmq.Again:
                return
            while frames[-1].more:
                frames.append(receive(_NO_WAIT, copy=False))
            yield [frame.bytes for frame in frames]

    def peer(self) -> str:
        """Who is on the port: "nobody", a "publisher", or an "other" kind of server."""
        while self._monitor.poll(0):
            event = parse_monitor_message(self._monitor.recv_multipart())["event"]
            if event == zmq.EVENT_HANDSHAKE_SUCCEEDED:
                self._peer = "publisher"
            elif event == zmq.EVENT_DISCONNECTED:
                self._peer = "other" if self._greeting else "nobody"
            self._greeting = event == zmq.EVENT_CONNECTED
        return self._peer

    def redial(self) -> None:
        """Try again: ZeroMQ gives up on a port where the wrong kind of server has answered."""
        if self.peer() == "other":
            self.socket.disconnect(self._address)
            self.socket.connect(self._address)

    def close(self) -> None:
        self.socket.disable_monitor()
        self._monitor.close(linger=0)
        self.socket.close()


class WireSubscription:
    """The same on the virtual clock, where a plugin's messages come in counted batches."""

    socket = None
    _decode = msgspec.msgpack.Decoder(list[list[bytes]]).decode

    def __init__(self, wires: Wires, port: int) -> None:
        self._wires, self._port = wires, port
        self._wire: Wire | None = None
        self.redial()

    def read(self) -> list[list[bytes]]:
        messages = []
        try:
            data = memoryview(self._wire.read() if self._wire else b"")
        except OSError:
            self._wire = None
            return []
        while data:
            end = 4 + int.from_bytes(data[:4], "little")
            messages += self._decode(data[4:end])
            data = data[end:]
        return messages

    def peer(self) -> str:
        return "publisher" if self._wire else "nobody"

    def redial(self) -> None:
        with suppress(DeviceError):
            self._wire = self._wire or self._wires.udp_in(self._port, "ephys")

    def close(self) -> None:
        self._wire = None


class Heartbeat:
    """Lists the rig in the ZMQ Interface's panel. Data flow without it, so no reply is awaited."""

    def __init__(self, host: str, port: int) -> None:
        options: dict[int, int] = {zmq.REQ_RELAXED: 1, zmq.IMMEDIATE: 1, zmq.SNDHWM: 1}
        self._socket = _socket(zmq.REQ, options)
        self._socket.connect(f"tcp://{host}:{port}")
        self._message = msgspec.json.encode({**_HEARTBEAT, "uuid": str(uuid.uuid4())})

    def send(self) -> None:
        try:
            if self._socket.poll(0):
                self._socket.recv_multipart(zmq.NOBLOCK)
            self._socket.send(self._message, zmq.NOBLOCK)
        except zmq.Again:
            return

    def close(self) -> None:
        self._socket.close()
