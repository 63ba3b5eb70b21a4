"""The simulated ZMQ Interface and Event Broadcaster, byte for byte as GUI 1.0's send."""

import struct
import time
from collections.abc import Iterator
from typing import Any, NamedTuple

import msgspec
import numpy as np
import zmq

from hardware_configs.ephys import Ephys
from rig.runtime.wires import DeviceError, Wires
from rig.simulated.open_ephys.headstage import BEFORE_PEAK, Input, Spike
from rig.simulated.open_ephys.ports import LOOPBACK

STREAM = "acquisition_board"
BOARD_ID, SORTER_ID, BROADCASTER_ID = 100, 102, 104
Frames = list[bytes]


class Edge(NamedTuple):
    sample: int
    line: int  # from 1
    high: bool


class Buffer(NamedTuple):
    """What passes down the signal chain in one callback."""

    first_sample: int
    rate_hz: float
    inputs: list[Input]
    values: np.ndarray
    edges: list[Edge]
    spikes: list[Spike]


def _json(fields: dict[str, Any]) -> bytes:
    return msgspec.json.format(msgspec.json.encode(fields)).replace(b"\n", b"\r\n")


class ZmqInterface:
    def __init__(self) -> None:
        self.messages_sent = 0  # in this acquisition

    def frames(self, buffer: Buffer) -> Iterator[Frames]:
        for edge in buffer.edges:
            line = edge.line - 1
            content = {"source_node": BOARD_ID, "type": 3, "sample_num": edge.sample}
            payload = struct.pack("<BBQ", line, edge.high, edge.high << line)
            yield self._message("event", content, payload)
        for spike in buffer.spikes:
            channels, samples = spike.waveform_uv.shape
            fields = {
                "source_node": SORTER_ID,
                "electrode": spike.electrode,
                "sample_num": spike.sample,
                "num_channels": channels,
                "num_samples": samples,
                "sorted_id": spike.sorted_id,
                "threshold": [-50.0] * channels,
            }
            yield self._message("spike", fields, spike.waveform_uv.tobytes())
        for each, row in zip(buffer.inputs, buffer.values, strict=True):
            fields = {
                "channel_num": each.position,
                "channel_name": each.name,
                "num_samples": len(row),
                "sample_num": buffer.first_sample,
                "sample_rate": buffer.rate_hz,
            }
            yield self._message("data", fields, row.tobytes())

    def _message(self, kind: str, fields: dict[str, Any], payload: bytes) -> Frames:
        self.messages_sent += 1
        header: dict[str, Any] = {"message_num": self.messages_sent, "type": kind}
        if kind == "spike":
            header["spike"] = {"stream": STREAM, **fields}
        else:
            header |= {"content": {"stream": STREAM, **fields}, "data_size": len(payload)}
        header["timestamp"] = time.time_ns() // 10**6
        return [b"DATA\0" if kind == "data" else b"EVENT\0", _json(header), payload]


def broadcast_frames(buffer: Buffer) -> Iterator[Frames]:
    common = {"stream": STREAM, "source_node": BROADCASTER_ID, "sample_rate": buffer.rate_hz}
    for edge in buffer.edges:
        ttl = {"sample_number": edge.sample, "line": edge.line - 1, "state": edge.high}
        yield [b"\0\0", _json({"event_type": "ttl", **common, "channel_name": "TTL", **ttl})]
    for spike in buffer.spikes:
        depths = (-spike.waveform_uv[:, BEFORE_PEAK + 1]).tolist()
        fields = {
            "electrode": spike.electrode,
            "num_channels": len(depths),
            "sample_number": spike.sample,
            "sorted_id": spike.sorted_id,
            **{f"amp{wire}": depth for wire, depth in enumerate(depths, start=1)},
        }
        yield [b"\1\0", _json({"event_type": "spike", **common, **fields})]


class Port:
    """A plugin's publishing socket on loopback, or with `wires` its stand-in."""

    def __init__(self, port: int, wires: Wires | None) -> None:
        self._wire = wires.udp_out(port) if wires else None
        self._socket = None if wires else _bound(zmq.PUB, port)

    def send(self, messages: list[Frames]) -> None:
        if self._socket:
            for frames in messages:
                self._socket.send_multipart(frames)
        elif self._wire and messages:
            batch = msgspec.msgpack.encode(messages)
            self._wire.write(len(batch).to_bytes(4, "little") + batch)

    def close(self) -> None:
        for end in (self._socket, self._wire):
            if end:
                end.close()


class HeartbeatPort:
    def __init__(self, settings: Ephys) -> None:
        self._socket = _bound(zmq.REP, settings.data_port + 1)
        self.last_client = ""

    def answer(self) -> None:
        while self._socket.poll(0):
            try:
                request = msgspec.json.decode(self._socket.recv_multipart()[0], type=dict)
            except (ValueError, msgspec.DecodeError, RecursionError):
                self._socket.send(b"JSON message could not be read")
            else:
                self.last_client = str(request.get("application"))
                self._socket.send(b"heartbeat received")

    def close(self) -> None:
        self._socket.close()


def _bound(kind: int, port: int) -> zmq.Socket:
    socket: zmq.Socket = zmq.Context.instance().socket(kind)
    socket.linger = 0
    try:
        socket.bind(f"tcp://{LOOPBACK}:{port}")
    except zmq.ZMQError:
        socket.close()
        raise busy_port(port) from None
    return socket


def busy_port(port: int) -> DeviceError:
    return DeviceError(f"ephys: the simulated Open Ephys's port {port} is busy. Try again.")
