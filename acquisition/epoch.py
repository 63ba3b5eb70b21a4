"""One unbroken run of sample numbers: what has been heard of it, until that is published."""

from collections.abc import Iterator

import numpy as np
from msgspec.structs import replace

from acquisition.blocks import Block
from acquisition.sync import LiveClock
from acquisition.wire import TtlEdge
from rig.runtime.messages.ephys import EphysEpoch, Signal, Spikes, TtlEdges

# How long each waits for the clocks to lock, before it goes out with guessed times.
_SPIKES_WAIT_NS = 15_000_000_000
_SIGNALS_WAIT_NS = 3_000_000_000
_MOST_JOINED = 4
_LARGEST_JUMP_NS = 1_000_000_000


class Epoch:
    def __init__(self, number: int, block: Block, now_ns: int) -> None:
        self.start = EphysEpoch(now_ns, number, block.stream, block.rate_hz, block.first_sample)
        self.clock = LiveClock(block.rate_hz, block.first_sample, now_ns)
        self.end_sample = block.first_sample
        self.is_over = False
        self.spikes: list[tuple[int, int]] = []  # sample, unit
        self.edges: list[TtlEdge] = []
        self.signals: list[Signal] = []
        self._spans: list[list[int]] = []  # [first, end) in which every spike was heard
        self._published: tuple[int, int] | None = None  # the sample and time of the last end

    def goes_on_with(self, block: Block, now_ns: int) -> bool:
        """A restart that fell into a gap shows only in sample numbers that no longer keep time."""
        start = self.start
        if block.restarted or (block.stream, block.rate_hz) != (start.stream, start.rate_hz):
            return False
        if block.first_sample <= self.end_sample:
            return True
        return abs(self.clock.time_ns(block.end_sample) - now_ns) < _LARGEST_JUMP_NS

    def cover(self, first_sample: int, end_sample: int) -> None:
        if self._spans and self._spans[-1][1] == first_sample:
            self._spans[-1][1] = end_sample
        else:
            self._spans.append([first_sample, end_sample])

    @property
    def holds_spikes(self) -> bool:
        return bool(self._spans)

    def take_signals(self, now_ns: int) -> list[Signal]:
        """Blocks of one kind that follow each other are joined, as each message has its cost."""
        if self._still_waits(_SIGNALS_WAIT_NS, now_ns):
            return []
        runs: list[list[Signal]] = []
        newest: dict[str, list[Signal]] = {}
        for signal in self.signals:
            if not (signal.continues and 0 < len(newest.get(signal.kind, ())) < _MOST_JOINED):
                runs.append([])
                newest[signal.kind] = runs[-1]
            newest[signal.kind].append(signal)
        self.signals = []
        return [
            replace(
                run[0],
                t_ns=self.clock.time_ns(run[0].sample),
                values=np.concatenate([signal.values for signal in run]),
                epoch=self.start.epoch,
            )
            for run in runs
        ]

    def take_edges(self, now_ns: int) -> Iterator[TtlEdges]:
        if self.edges:
            edges, self.edges = self.edges, []
            samples = np.array([edge.sample for edge in edges])
            yield TtlEdges(
                now_ns,
                epoch=self.start.epoch,
                times_ns=self.clock.times_ns(samples),
                line=np.array([edge.line for edge in edges], np.int32),
                rising=np.array([edge.rising for edge in edges]),
                sample=samples,
            )

    def take_spikes(self, names: tuple[str, ...], now_ns: int) -> Iterator[Spikes]:
        """One message for each unbroken span. A spike that fell between two is dropped."""
        if not self._spans:
            oldest = self.end_sample - self.start.rate_hz
            self.spikes = [spike for spike in self.spikes if spike[0] > oldest]
            return
        if self._still_waits(_SPIKES_WAIT_NS, now_ns):
            return
        spans, self._spans = self._spans, []
        spikes = np.array(sorted(self.spikes), np.int64).reshape(-1, 2)
        self.spikes = [spike for spike in self.spikes if spike[0] >= spans[-1][1]]
        for first, end in spans:
            since_ns = self.clock.time_ns(first)
            start, stop = spikes[:, 0].searchsorted([first, end])
            if self._published and self._published[0] == first:
                start, since_ns = 0, self._published[1]  # a better fit must not open a gap
            self._published = end, max(since_ns, self.clock.time_ns(end))
            samples = spikes[start:stop, 0].copy()
            yield Spikes(
                self._published[1],
                names=names,
                times_ns=self.clock.times_ns(samples),
                unit=spikes[start:stop, 1].astype(np.uint16),
                sample=samples,
                since_ns=since_ns,
                epoch=self.start.epoch,
                since_sample=first,
                until_sample=end,
            )

    def _still_waits(self, limit_ns: int, now_ns: int) -> bool:
        return not (self.clock.has_locked or self.is_over or now_ns - self.start.t_ns > limit_ns)
