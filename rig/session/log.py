"""Reads a session's MCAP files, whole, cut short or damaged."""

import struct
import zlib
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from io import BytesIO
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import zstandard
from mcap.data_stream import ReadDataStream
from mcap.exceptions import McapError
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
        self.damaged_chunks = 0
        parts: defaultdict[Stream, list[np.ndarray]] = defaultdict(list)
        # For each file, whether it ends as a closed file does.
        self.closed: list[bool] = []
        for path in sorted(folder.glob("data-*.mcap")):
            self._channels: dict[int, Stream] = {}
            self._found: defaultdict[int, array[int]] = defaultdict(lambda: array("q"))
            self.closed.append(self._scan(path))
            for channel in self._found.keys() & self._channels.keys():
                rows = np.frombuffer(self._found[channel], np.int64).reshape(-1, 5)
                parts[self._channels[channel]].append(rows)
        # Per message: chunk, start and end within it, sequence number, time of arrival.
        self._index = {stream: _each_once(np.concatenate(rows)) for stream, rows in parts.items()}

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
        rows = rows[np.lexsort((rows[:, 1], rows[:, 0], rows[:, 4]))]
        loaded, records = -1, memoryview(b"")
        for first in range(0, len(rows), 4096):
            for chunk, start, end, number, arrival_ns, i in rows[first : first + 4096].tolist():
                if chunk != loaded:
                    loaded, records = chunk, memoryview(self._load(self._chunks[chunk]))
                stream = streams[i]
                yield stream, number, arrival_ns, decoders[stream.topic](records[start:end])

    def _rows(self, stream: Stream) -> np.ndarray:
        return self._index.get(stream, np.empty((0, 5), np.int64))

    def _load(self, chunk: _Chunk) -> bytes:
        with chunk.path.open("rb", buffering=0) as file:
            file.seek(chunk.offset)
            return _unpack_chunk(file.read(chunk.length))

    def _scan(self, path: Path) -> bool:
        """Index one file. True if it ends as a closed file does."""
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
                    self._scan_chunk(file.read(length), _Chunk(path, offset, length))
                    self._on_progress()
                elif opcode == Opcode.CHANNEL:
                    # A closed file repeats them, in case the chunk that had them is damaged.
                    self._note_channel(file.read(length))
                offset += length
        return False

    def _scan_chunk(self, body: bytes, chunk: _Chunk) -> None:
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
                row = number, start + _PAYLOAD_OFFSET, start + length, sequence, arrival_ns
                self._found[channel_id].extend(row)
            elif opcode == Opcode.CHANNEL:
                self._note_channel(records[start : start + length])
            start += length

    def _note_channel(self, record: bytes) -> None:
        # Outside a chunk there is no checksum, so what is damaged is passed over.
        with suppress(McapError, KeyError, ValueError, struct.error):
            channel = Channel.read(ReadDataStream(BytesIO(record)))
            sender, life = channel.metadata["sender"], int(channel.metadata["life"])
            self._channels.setdefault(channel.id, Stream(channel.topic, sender, life))


def _each_once(rows: np.ndarray) -> np.ndarray:
    """In the order sent. A restarted recorder writes recent messages again, and late."""
    if (np.diff(rows[:, 3]) > 0).all() and (np.diff(rows[:, 4]) >= 0).all():
        return rows
    rows = rows[np.unique(rows[:, 3], return_index=True)[1]]
    count = np.arange(len(rows))
    rows[:, 4] = np.maximum.accumulate(rows[:, 4] - count) + count
    return rows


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
