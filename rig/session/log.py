"""Reads a session's MCAP files, whole, cut short or damaged."""

import struct
import zlib
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from io import BytesIO
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import zstandard
from mcap.data_stream import ReadDataStream
from mcap.opcode import Opcode
from mcap.records import Channel

from rig.runtime.messages.base import Message, decoder

_MAGIC = b"\x89MCAP0\r\n"
_RECORD = struct.Struct("<BQ")
_CHUNK = struct.Struct("<QQQII4sQ")  # times, size, CRC, then the compression's name and its size
_MESSAGE = struct.Struct("<HIQ")  # channel, sequence number, time of arrival
_PAYLOAD_OFFSET = 22
_LARGEST_CHUNK = 1 << 30


class Stream(NamedTuple):
    topic: str
    sender: str
    life: int


class _Chunk(NamedTuple):
    path: Path
    offset: int
    length: int


class Log:
    """An index of every message. Payloads stay on disk until they are asked for.

    The mcap library's reader gives up at the first bad chunk and is several times slower, so the
    records are walked here.
    """

    def __init__(self, folder: Path, on_progress: Callable[[], None] = lambda: None) -> None:
        self._on_progress = on_progress
        self._chunks: list[_Chunk] = []
        # Per message: chunk, start and end within it, sequence number, time of arrival.
        self._index: defaultdict[Stream, array[int]] = defaultdict(lambda: array("q"))
        self.damaged_chunks = 0
        closed = [self._scan(path) for path in sorted(folder.glob("data-*.mcap"))]
        self.closed = bool(closed) and all(closed)

    def streams(self) -> list[Stream]:
        return list(self._index)

    def numbers(self, stream: Stream) -> np.ndarray:
        """The sequence numbers of one stream's messages."""
        return self._rows(stream)[:, 3]

    def arrivals_ns(self, stream: Stream) -> np.ndarray:
        """When each of them reached the recorder."""
        return self._rows(stream)[:, 4]

    def in_order(self, kinds: Iterable[type[Message]]) -> Iterator[tuple[Stream, int, int, Any]]:
        """Stream, sequence number, time of arrival and message, as they were recorded."""
        decoders = {kind.topic: decoder(kind).decode for kind in kinds}
        streams = [stream for stream in self._index if stream.topic in decoders]
        if not streams:
            return
        rows = np.concatenate(
            [np.insert(self._rows(stream), 5, i, axis=1) for i, stream in enumerate(streams)]
        )
        rows = rows[np.lexsort((rows[:, 1], rows[:, 0]))]
        loaded, records = -1, memoryview(b"")
        for first in range(0, len(rows), 4096):
            for chunk, start, end, number, arrival_ns, i in rows[first : first + 4096].tolist():
                if chunk != loaded:
                    loaded, records = chunk, memoryview(self._load(self._chunks[chunk]))
                stream = streams[i]
                yield stream, number, arrival_ns, decoders[stream.topic](records[start:end])

    def _rows(self, stream: Stream) -> np.ndarray:
        return np.frombuffer(self._index.get(stream, b""), np.int64).reshape(-1, 5)

    def _load(self, chunk: _Chunk) -> bytes:
        with chunk.path.open("rb", buffering=0) as file:
            file.seek(chunk.offset)
            return _unpack_chunk(file.read(chunk.length))

    def _scan(self, path: Path) -> bool:
        """Index one file. True if it ends as a closed file does."""
        channels: dict[int, array[int]] = {}
        size = path.stat().st_size
        with path.open("rb") as file:
            offset = len(_MAGIC)
            while offset + _RECORD.size <= size:
                file.seek(offset)
                opcode, length = _RECORD.unpack(file.read(_RECORD.size))
                offset += _RECORD.size
                if length > size - offset or opcode == 0:
                    return False
                if opcode == Opcode.FOOTER:
                    file.seek(offset + length)
                    return file.read(len(_MAGIC)) == _MAGIC
                if opcode == Opcode.CHUNK:
                    self._scan_chunk(file.read(length), _Chunk(path, offset, length), channels)
                    self._on_progress()
                offset += length
        return False

    def _scan_chunk(self, body: bytes, chunk: _Chunk, channels: dict[int, "array[int]"]) -> None:
        try:
            records = _unpack_chunk(body)
        except (ValueError, struct.error, zstandard.ZstdError):
            self.damaged_chunks += 1
            return
        number, start = len(self._chunks), 0
        self._chunks.append(chunk)
        message_opcode = int(Opcode.MESSAGE)
        while start < len(records):
            opcode, length = _RECORD.unpack_from(records, start)
            start += _RECORD.size
            if opcode == message_opcode:
                channel_id, sequence, arrival_ns = _MESSAGE.unpack_from(records, start)
                if channel_id in channels:
                    row = number, start + _PAYLOAD_OFFSET, start + length, sequence, arrival_ns
                    channels[channel_id].extend(row)
            elif opcode == Opcode.CHANNEL:
                channel = Channel.read(ReadDataStream(BytesIO(records[start : start + length])))
                sender, life = channel.metadata["sender"], int(channel.metadata["life"])
                channels[channel.id] = self._index[Stream(channel.topic, sender, life)]
            start += length


_decompress: Callable[..., bytes] = zstandard.ZstdDecompressor().decompress


def _unpack_chunk(body: bytes) -> bytes:
    _, _, size, crc, _, _, _ = _CHUNK.unpack_from(body)
    packed = body[_CHUNK.size :]
    if size > _LARGEST_CHUNK or zstandard.frame_content_size(packed) not in (size, -1):
        raise ValueError("impossible size")
    records = _decompress(packed, max_output_size=size)
    if zlib.crc32(records) != crc:
        raise ValueError("wrong checksum")
    return records
