"""Writes messages as MCAP."""

from collections import Counter
from pathlib import Path
from typing import Any

import msgspec
from mcap.writer import IndexType, Writer

from rig.runtime.messages.base import TOPICS, Message, encode

_ARRAY_SCHEMA = {"type": "array", "description": "NumPy dtype, shape, and the bytes in C order"}


def next_data_file(folder: Path) -> Path:
    """A recorder that restarts never touches what is written: it begins the next file."""
    return folder / f"data-{len(list(folder.glob('data-*.mcap'))):03}.mcap"


class LogWriter:
    """One MCAP file, with a channel for each topic of each life of each sender."""

    def __init__(self, stream: Any) -> None:
        self._writer = Writer(stream, index_types=IndexType.CHUNK)
        self._writer.start(library="gridrig")
        self._schemas: dict[str, int] = {}
        self._channels: dict[tuple[bytes, int], int] = {}
        self._numbers: Counter[bytes] = Counter()

    def add_frame(
        self, stream: bytes, life: int, number: int, t_ns: int, payload: bytes, now_ns: int
    ) -> None:
        """Add a message as it came off the bus."""
        channel = self._channels.get((stream, life)) or self._open_channel(stream, life)
        self._writer.add_message(channel, now_ns, payload, max(0, t_ns), number)

    def add(self, sender: str, message: Message, now_ns: int) -> None:
        """Add a message that has not been on the bus."""
        stream = f"{message.topic} {sender}".encode()
        self.add_frame(stream, 0, self._numbers[stream], message.t_ns, encode(message), now_ns)
        self._numbers[stream] += 1

    def flush(self) -> None:
        """End the chunk. A file cut anywhere after this still gives all that came before."""
        self._writer.flush()

    def finish(self) -> None:
        self._writer.finish()

    def _open_channel(self, stream: bytes, life: int) -> int:
        topic, sender = stream.decode().split(" ")
        if topic not in self._schemas:
            schema = msgspec.json.schema(TOPICS[topic], schema_hook=lambda _: _ARRAY_SCHEMA)
            self._schemas[topic] = self._writer.register_schema(
                topic, "jsonschema", msgspec.json.encode(schema)
            )
        self._channels[stream, life] = self._writer.register_channel(
            topic, "msgpack", self._schemas[topic], {"sender": sender, "life": str(life)}
        )
        return self._channels[stream, life]
