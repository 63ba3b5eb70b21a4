"""Put the ZMQ Interface's one-channel messages together again as blocks.

The plugin marks neither a block's end nor a restart, and says nothing of what it dropped. All
three are told from its running message number and the sample numbers.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from acquisition.wire import ChannelData, Event, Item, TtlEdge
from hardware_configs.ephys import Channel, channel_key

_COUNTER = 2**32
_MOST_EVENTS = 100_000  # without any block between them


@dataclass(frozen=True)
class Block:
    """Some milliseconds of the stream, with the events that the GUI sent ahead of them."""

    stream: str
    rate_hz: float
    first_sample: int
    end_sample: int
    # [wanted channel, sample]. None if part of the block was lost; its spikes then go too.
    values: np.ndarray | None
    events: list[Event]
    restarted: bool  # sample numbers have begun again


class BlockAssembler:
    """`wanted` channels, by name or by number from 1, become the rows of each block."""

    def __init__(self, wanted: Sequence[Channel]) -> None:
        self._wanted = wanted
        self._parts: list[ChannelData] = []
        self._events: list[Event] = []
        self._number: int | None = None
        self._end_sample: int | None = None
        self._whole = self._restarted = False
        self._layout: list[int] = []  # the channels of the last whole block
        self._rows: list[int | None] = []
        self.offered: list[str] = []
        self.missing: list[Channel] = []  # wanted, but not sent: these rows are zero
        self.lost_messages = 0
        self.malformed_blocks = 0

    def add(self, number: int, item: Item) -> Iterator[Block]:
        step = 1 if self._number is None else (number - self._number) % _COUNTER
        restarted = not 0 < step < _COUNTER // 2
        if self._parts and (step != 1 or not self._continues(item)):
            self._whole &= step == 1  # its last channels may be among the lost
            yield self._close()
        if restarted:
            self._events, self._layout, self._restarted = [], [], True
        if restarted or self._number is None:
            self._whole = number == 1  # otherwise we may have joined in the middle of a block
        elif step != 1:
            self.lost_messages += step - 1
            self._whole = False
        self._number = number
        if not isinstance(item, ChannelData):
            if len(self._events) < _MOST_EVENTS:
                self._events.append(item)
            return
        self._parts.append(item)
        if self._layout and item.index == self._layout[-1] and self._is_last():
            yield self._close()

    def _continues(self, item: Item) -> bool:
        last = self._parts[-1]
        if not isinstance(item, ChannelData):
            return False
        return item.first_sample == last.first_sample and item.index > last.index

    def _is_last(self) -> bool:
        return len(self._parts) == len(self._layout) or not self._whole

    def _close(self) -> Block:
        parts, first = self._parts, self._parts[0]
        restarted = self._restarted
        if self._end_sample is not None and first.first_sample < self._end_sample:
            if first.first_sample + len(first.values) == self._end_sample and not restarted:
                # More of a block that seemed complete: a channel has been added in the GUI.
                self._layout, self._whole = [], False
            else:
                restarted = True
        values = self._stack(parts) if self._whole else None
        events = self._events
        if values is None:
            events = [event for event in events if isinstance(event, TtlEdge)]
        self._end_sample = first.first_sample + len(first.values)
        self._parts, self._events, self._whole, self._restarted = [], [], True, False
        return Block(
            first.stream,
            first.rate_hz,
            first.first_sample,
            self._end_sample,
            values,
            events,
            restarted,
        )

    def _stack(self, parts: list[ChannelData]) -> np.ndarray | None:
        layout = [part.index for part in parts]
        if layout != self._layout:
            self._layout = layout
            self._find_rows(parts)
        values = np.zeros((len(self._rows), len(parts[0].values)), np.float32)
        if all(len(part.values) == values.shape[1] for part in parts):
            for row, source in enumerate(self._rows):
                if source is not None:
                    values[row] = parts[source].values
            if np.abs(values).max(initial=0) < 1e9:  # false for NaN too
                return values
        self.malformed_blocks += 1
        return None

    def _find_rows(self, parts: list[ChannelData]) -> None:
        places: dict[Channel, int] = {part.index + 1: row for row, part in enumerate(parts)}
        places |= {part.name.upper(): row for row, part in enumerate(parts) if part.name}
        self._rows = [places.get(channel_key(channel)) for channel in self._wanted]
        self.missing = [c for c, row in zip(self._wanted, self._rows, strict=True) if row is None]
        self.offered = [part.name or str(part.index + 1) for part in parts]
