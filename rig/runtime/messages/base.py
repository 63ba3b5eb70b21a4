"""What every message is built from, and how one becomes bytes."""

import re
from functools import cache
from typing import Any, ClassVar

import msgspec
import numpy as np

TOPICS: dict[str, type["Message"]] = {}


class Message(msgspec.Struct):
    """Something that happened at `t_ns` on the rig's clock.

    The bus adds the sender and a sequence number. A class's name is its topic and the name of its
    stream in sessions: `MouseReports` is `mouse_reports`. To keep old sessions readable, a recorded
    message may only gain fields, with defaults.

    A block is a message whose array fields are columns of one length, `times_ns` among them.
    """

    topic: ClassVar[str]
    recorded: ClassVar[bool] = True
    # A reader that is slower than the sender wants only the latest.
    newest_only: ClassVar[bool] = False

    t_ns: int

    def __init_subclass__(cls) -> None:
        cls.topic = re.sub(r"(?<!^)(?=[A-Z])", "_", cls.__name__).lower()
        if cls.topic in TOPICS:
            raise TypeError(f"two messages are called {cls.__name__}")
        TOPICS[cls.topic] = cls


def _pack(value: Any) -> Any:
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        return value.dtype.str, value.shape, value.tobytes()
    if isinstance(value, np.generic):
        return value.item()
    raise NotImplementedError(f"a message cannot hold {type(value).__name__}")


def _unpack(_kind: type, packed: Any) -> np.ndarray:
    dtype, shape, data = packed
    return np.ndarray(shape, dtype, data) if dtype[1] in "biufcSU" else np.empty(0)


encode = msgspec.msgpack.Encoder(enc_hook=_pack).encode


@cache
def decoder(kind: type[Message]) -> msgspec.msgpack.Decoder:
    """The decoder of one kind of message. Its arrays are read-only."""
    return msgspec.msgpack.Decoder(kind, dec_hook=_unpack)
