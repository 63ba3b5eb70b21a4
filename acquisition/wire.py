"""What Open Ephys's ZMQ Interface and Event Broadcaster send: frames in, plain values out."""

import struct
from collections.abc import Sequence
from typing import Annotated

import msgspec
import numpy as np

_Sample = Annotated[int, msgspec.Meta(ge=-(2**31), lt=2**52)]
_Rate = Annotated[float, msgspec.Meta(ge=1, le=1e6)]
_Microvolts = Annotated[float, msgspec.Meta(ge=-1e9, le=1e9)]
_Count = Annotated[int, msgspec.Meta(ge=1, le=2**20)]
_Index = Annotated[int, msgspec.Meta(ge=0, lt=2**16)]

_ENVELOPES = (b"DATA\0", b"EVENT\0")
_TTL_EVENT = 3
_TTL_BYTES = struct.Struct("<BBQ")
_RAW_EVENT_HEAD_BYTES = 24


class Malformed(Exception):
    """One message that cannot be read. The next may be fine."""


class WrongSender(Malformed):
    """A message that shows what else is on this port. The text says so, with the fix."""


class ChannelData(msgspec.Struct):
    """One channel's share of a block, already in µV or V."""

    stream: str
    index: int  # from 0
    name: str  # empty before plugin 0.3.3
    first_sample: int
    rate_hz: float
    values: np.ndarray


class TtlEdge(msgspec.Struct):
    stream: str
    source_node: int
    line: int  # from 1, as the GUI shows it
    rising: bool
    sample: int
    rate_hz: float | None = None


class DetectedSpike(msgspec.Struct):
    stream: str
    electrode: str
    sorted_id: int  # 0 = unsorted
    sample: int
    waveform_uv: np.ndarray  # [channel, sample]; the Event Broadcaster gives only the trough
    rate_hz: float | None = None


Event = TtlEdge | DetectedSpike
Item = ChannelData | Event


class _Content(msgspec.Struct):
    """The union of what data, TTL and spike messages nest in their header."""

    stream: str
    sample_num: _Sample
    channel_num: _Index | None = None
    channel_name: str = ""
    num_samples: _Count | None = None
    num_channels: _Count | None = None
    sample_rate: _Rate | None = None
    source_node: int = 0
    type: int | None = None
    electrode: str = ""
    sorted_id: _Index = 0


class _Header(msgspec.Struct):
    message_num: int
    type: str
    content: _Content | None = None
    spike: _Content | None = None


class _Broadcast(msgspec.Struct):
    event_type: str
    stream: str
    sample_number: _Sample
    sample_rate: _Rate
    source_node: int = 0
    line: _Index | None = None
    state: bool | int = False
    electrode: str = ""
    sorted_id: _Index = 0
    num_channels: Annotated[int, msgspec.Meta(ge=1, le=4)] = 1
    amp1: _Microvolts = 0.0
    amp2: _Microvolts = 0.0
    amp3: _Microvolts = 0.0
    amp4: _Microvolts = 0.0


_decode_header = msgspec.json.Decoder(_Header).decode
_decode_broadcast = msgspec.json.Decoder(_Broadcast).decode
_UNREADABLE = (msgspec.DecodeError, UnicodeDecodeError, RecursionError)


def parse_zmq_interface(frames: Sequence[bytes]) -> tuple[int, Item]:
    """The sender's running message number, and what the message holds."""
    if len(frames) != 3 or frames[0] not in _ENVELOPES:
        if len(frames) >= 2 and _is_broadcast_envelope(frames[0]):
            raise WrongSender("an Event Broadcaster, not a ZMQ Interface")
        if len(frames) == 1:
            raise WrongSender("another plugin (Falcon Output?), not a ZMQ Interface")
        raise Malformed("not the three frames of a ZMQ Interface message")
    try:
        header = _decode_header(frames[1])
    except _UNREADABLE as error:
        if b'"message_no"' in frames[1]:
            raise WrongSender("the ZMQ Interface of GUI 0.5; use GUI 0.6 or 1.0") from None
        raise Malformed(f"unreadable header: {error}") from None
    return header.message_num, _item(header, frames[2])


def _item(header: _Header, payload: bytes) -> Item:
    body = header.spike if header.type == "spike" else header.content
    if body is None:
        raise Malformed("a header without content")
    if header.type == "data" and body.channel_num is not None and body.sample_rate:
        values = _floats(payload, body.num_samples or 0)
        return ChannelData(
            body.stream,
            body.channel_num,
            body.channel_name,
            body.sample_num,
            body.sample_rate,
            values,
        )
    if header.type == "spike" and body.num_channels and body.num_samples:
        waveform = _floats(payload, body.num_channels * body.num_samples)
        waveform = waveform.reshape(body.num_channels, -1)
        return DetectedSpike(body.stream, body.electrode, body.sorted_id, body.sample_num, waveform)
    if header.type == "event" and body.type == _TTL_EVENT and len(payload) == _TTL_BYTES.size:
        line, state, _ = _TTL_BYTES.unpack(payload)
        return TtlEdge(body.stream, body.source_node, line + 1, bool(state), body.sample_num)
    raise Malformed("neither data, a spike nor a TTL")


def parse_event_broadcaster(frames: Sequence[bytes]) -> Event:
    if frames and frames[0] in _ENVELOPES:
        raise WrongSender("a ZMQ Interface, not an Event Broadcaster")
    if len(frames) == 1:
        raise WrongSender("another plugin (Falcon Output?), not an Event Broadcaster")
    if len(frames) == 3 and _is_broadcast_envelope(frames[0]):
        raise WrongSender("the Event Broadcaster of GUI 0.5; use GUI 0.6 or 1.0")
    if len(frames) != 2 or not _is_broadcast_envelope(frames[0]):
        raise Malformed("not the two frames of an Event Broadcaster message")
    if frames[1][:1] in (b"\1", b"\2") and len(frames[1]) > _RAW_EVENT_HEAD_BYTES:
        raise WrongSender("an Event Broadcaster set to Raw Binary; set its format to JSON")
    try:
        event = _decode_broadcast(frames[1])
    except _UNREADABLE as error:
        raise Malformed(f"unreadable event: {error}") from None
    sample, rate_hz = event.sample_number, event.sample_rate
    if event.event_type == "ttl" and event.line is not None:
        rising = bool(event.state)
        return TtlEdge(event.stream, event.source_node, event.line + 1, rising, sample, rate_hz)
    if event.event_type == "spike":
        troughs = -np.array([[event.amp1], [event.amp2], [event.amp3], [event.amp4]])
        waveform = troughs[: event.num_channels]
        return DetectedSpike(
            event.stream, event.electrode, event.sorted_id, sample, waveform, rate_hz
        )
    raise Malformed("neither a spike nor a TTL")


def _is_broadcast_envelope(frame: bytes) -> bool:
    return frame in (b"\0\0", b"\1\0")


def _floats(payload: bytes, count: int) -> np.ndarray:
    if count == 0 or len(payload) != 4 * count:
        raise Malformed(f"{len(payload)} bytes where the header promises {count} samples")
    return np.frombuffer(payload, "<f4")
