"""Densely sampled data, a batch at a time: a long session has twenty million poses."""

from collections.abc import Iterator, Sequence
from typing import Any, TypeVar

import numpy as np

from rig.runtime.messages.base import Message
from rig.runtime.messages.behaviour import Poses
from rig.runtime.messages.ephys import SignalKind
from rig.session.ephys import Stretch
from rig.session.reader import Session

Batch = dict[str, np.ndarray]
M = TypeVar("M", bound=Message)
BATCH_ROWS = 1 << 16
POSITION_COLUMNS = ("x_cm", "y_cm", "heading_deg", "speed_cm_s", "block", "segment", "active")
SIGNAL_COLUMNS: dict[SignalKind, str] = {"vm": "vm_mv", "current": "current_pa", "lfp": "lfp_uv"}


def position_batches(session: Session) -> Iterator[Batch]:
    return batches(session, Poses, POSITION_COLUMNS)


def batches(session: Session, kind: type[M], columns: Sequence[str]) -> Iterator[Batch]:
    """`t_s` and those columns of a stream of blocks. A text field is repeated for each row."""

    def joined(blocks: list[Any]) -> Batch:
        times_ns = [block.times_ns for block in blocks]
        batch = {"t_s": session.seconds(np.concatenate(times_ns))}
        for name in columns:
            parts = [getattr(block, name) for block in blocks]
            is_text = isinstance(parts[0], str)
            lengths = list(map(len, times_ns))
            batch[name] = np.repeat(parts, lengths) if is_text else np.concatenate(parts)
        return batch

    blocks: list[Any] = []
    rows = 0
    for block in session.messages(kind):
        blocks.append(block)
        rows += len(blocks[-1].times_ns)
        if rows >= BATCH_ROWS:
            yield joined(blocks)
            blocks, rows = [], 0
    if rows:
        yield joined(blocks)


def signal_batches(stretches: list[Stretch], column: str) -> Iterator[Batch]:
    for stretch in stretches:
        for first in range(0, len(stretch.values), BATCH_ROWS):
            values = stretch.values[first : first + BATCH_ROWS]
            yield {"t_s": stretch.times_s(first + np.arange(len(values))), column: values}
