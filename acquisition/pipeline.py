"""From blocks and events to spikes, gaps, edges and signals on the rig's clock."""

from collections.abc import Iterator
from concurrent.futures import Executor

from acquisition.blocks import Block
from acquisition.epoch import Epoch
from acquisition.signals import SignalChannel, analog_channels
from acquisition.sync_watch import SyncWatch
from acquisition.units import LOWEST_SORTED_HZ, Units
from acquisition.wire import Event, TtlEdge
from hardware_configs.ephys import Channel, Ephys
from rig.runtime.messages.base import Message
from rig.runtime.messages.ephys import EphysEpoch, EphysGap, SortingModel, Spikes

_SPIKES_EVERY_NS = 190_000_000  # sorting ten spikes costs little more than sorting one
_EVENTS_WITHIN_S = 10.0  # of the blocks; any other is nonsense


class Pipeline:
    """Each block's rows are `channels`."""

    def __init__(self, settings: Ephys, executor: Executor | None, *, patch: bool) -> None:
        self._settings = settings
        self.units = Units(settings, executor)
        self.signals = [SignalChannel(analog) for analog in analog_channels(settings, patch=patch)]
        self.channels = [*self.units.channels, *(each.analog.channel for each in self.signals)]
        self.sync = SyncWatch(settings.sync_line)
        self.epoch: Epoch | None = None
        self.stray_events = 0
        self._unpublished: list[Epoch] = []
        self._next_epoch = self._spikes_due_ns = 0
        self._heard_until_ns = 0
        self._heard_until: tuple[int, int] | None = None  # epoch, sample
        self._first_cause = "Open Ephys was not yet heard"

    def recall(self, message: EphysEpoch | SortingModel | Spikes) -> None:
        if isinstance(message, EphysEpoch):
            self._next_epoch = message.epoch + 1
            return
        self.units.recall(message)
        if isinstance(message, Spikes) and message.until_sample:
            self._heard_until_ns = message.t_ns

    def start(self, start_ns: int, life: int) -> None:
        self._heard_until_ns = max(self._heard_until_ns, start_ns)
        # Even if the recorder lost an earlier life's last epoch, its number is not used again.
        self._next_epoch = max(self._next_epoch, 1000 * life)
        if life:
            self._first_cause = "the ephys process restarted"

    def take_block(
        self, block: Block, now_ns: int, *, missing: list[Channel], hears_events: bool
    ) -> Iterator[Message]:
        epoch = self.epoch
        if epoch is None or not epoch.goes_on_with(block, now_ns):
            epoch = self._begin(block, now_ns)
            yield epoch.start
        epoch.end_sample = block.end_sample
        epoch.clock.arrived(block.end_sample, now_ns)
        for event in block.events:
            self.take_event(event, now_ns)
        if block.values is None:
            return
        if self.units.sorter or (hears_events and not self.units.channels):
            epoch.cover(block.first_sample, block.end_sample)
        self.units.take_signal(block.first_sample, block.values)
        for row, channel in enumerate(self.signals, len(self.units.channels)):
            if channel.analog.channel in missing:
                continue
            if signal := channel.take(block.first_sample, block.values[row], now_ns):
                epoch.signals.append(signal)

    def _begin(self, block: Block, now_ns: int) -> Epoch:
        if self.epoch:
            self.epoch.is_over = True
        self.epoch = Epoch(self._next_epoch, block, now_ns)
        self._next_epoch += 1
        self._unpublished.append(self.epoch)
        self.units.begin(self.epoch)
        self.sync.begin(now_ns)
        for channel in self.signals:
            channel.begin(block.rate_hz)
        return self.epoch

    def take_event(self, event: Event, now_ns: int) -> None:
        epoch = self.epoch
        if (
            not epoch
            or abs(event.sample - epoch.end_sample) > _EVENTS_WITHIN_S * epoch.start.rate_hz
        ):
            self.stray_events += 1
        elif isinstance(event, TtlEdge):
            epoch.edges.append(event)
            self.sync.edge(event, epoch.clock, now_ns)
        else:
            self.units.take_spike(event)

    def publish(self, now_ns: int) -> Iterator[Message]:
        if self.epoch:
            self.sync.match(self.epoch.clock)
        if spikes_are_due := now_ns >= self._spikes_due_ns:
            self.units.sort()
            self._spikes_due_ns = now_ns + (0 if self.units.is_behind else _SPIKES_EVERY_NS)
        yield from self.units.new_models(now_ns)
        for epoch in self._unpublished:
            yield from epoch.take_edges(now_ns)
            yield from epoch.take_signals(now_ns)
            if spikes_are_due and not self.units.is_behind:
                for spikes in epoch.take_spikes(self.units.names, now_ns):
                    yield from self._after_any_gap(spikes)
        self._unpublished = [e for e in self._unpublished if e.holds_spikes or not e.is_over]
        yield from self.units.judge(now_ns)

    def _after_any_gap(self, spikes: Spikes) -> Iterator[Message]:
        if (spikes.epoch, spikes.since_sample) != self._heard_until:
            cause = self._first_cause
            if self._heard_until:
                same_epoch = self._heard_until[0] == spikes.epoch
                cause = "messages were lost" if same_epoch else "the stream began again"
            if spikes.since_ns > self._heard_until_ns:
                yield EphysGap(spikes.since_ns, self._heard_until_ns, cause)
        self._heard_until, self._heard_until_ns = (spikes.epoch, spikes.until_sample), spikes.t_ns
        yield spikes

    def open_gap(self, until_ns: int) -> Iterator[EphysGap]:
        """The gap so far, while nothing comes. What is held back for now is no gap."""
        held = any(epoch.holds_spikes for epoch in self._unpublished)
        if not held and until_ns > self._heard_until_ns:
            yield EphysGap(until_ns, self._heard_until_ns, "Open Ephys is not heard")

    def finish(self, now_ns: int) -> Iterator[Message]:
        if self.epoch:
            self.epoch.is_over = True
        self.units.finish()
        self._spikes_due_ns = now_ns
        yield from self.publish(now_ns)

    def sorting_problem(self) -> str | None:
        if self.epoch and self.units.channels and not self.units.sorter:
            return (
                f"The stream's {self.epoch.start.rate_hz:g} Hz is too slow for sorting spikes. "
                f"Choose a stream of {LOWEST_SORTED_HZ:g} Hz or more in the ZMQ Interface."
            )
        return None
