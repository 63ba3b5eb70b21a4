"""Open Ephys as one run of blocks, whichever plugins send them, and what is wrong if none come."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import zmq

from acquisition.blocks import Block, BlockAssembler
from acquisition.stream import Heartbeat, Subscription, WireSubscription
from acquisition.wire import (
    ChannelData,
    Event,
    Malformed,
    WrongSender,
    parse_event_broadcaster,
    parse_zmq_interface,
)
from hardware_configs.ephys import Channel, Ephys
from rig.runtime.wires import Wires

# An Event Broadcaster alone sends nothing between events, so a sync pulse is asked for as a probe.
PROBE_AFTER_S = 3.0
_SILENT_AFTER_S = {"ZMQ Interface": 1.5, "Event Broadcaster": 6.0}
_MOST_EVENTS = 100_000
_BACKLOG_S = 60.0  # how far the blocks may lag the events


class Source:
    """With `wires`, the plugins are the simulator's, on the virtual clock."""

    def __init__(
        self, settings: Ephys, channels: Sequence[Channel], wires: Wires | None = None
    ) -> None:
        def subscribe(port: int) -> Subscription | WireSubscription:
            return WireSubscription(wires, port) if wires else Subscription(settings.host, port)

        self._settings = settings
        self._data = subscribe(settings.data_port) if settings.zmq_interface else None
        self._broadcast = subscribe(port) if (port := settings.broadcaster_port) else None
        self._heartbeat = None
        if self._data and not wires:
            self._heartbeat = Heartbeat(settings.host, settings.data_port + 1)
        self._subscriptions = [s for s in (self._data, self._broadcast) if s]
        self.assembler = BlockAssembler(channels)
        self.plugin = "ZMQ Interface" if self._data else "Event Broadcaster"
        self.silent_after_s = _SILENT_AFTER_S[self.plugin]
        self._stream = settings.stream
        self._other_stream = ""
        self._events: deque[Event] = deque(maxlen=_MOST_EVENTS)
        self._early: deque[Event] = deque(maxlen=_MOST_EVENTS)  # waiting for their blocks
        self._rate_hz = 1.0
        self._end_sample: int | None = None
        self._wrong_sender: dict[int, str] = {}
        self._malformed = 0

    @property
    def malformed_messages(self) -> int:
        return self._malformed + self.assembler.malformed_blocks

    def sockets(self) -> list[zmq.Socket]:
        return [each.socket for each in self._subscriptions if each.socket]

    @property
    def hears_events(self) -> bool:
        """False if blocks may flow while their spikes, on the Event Broadcaster, do not."""
        port = self._settings.broadcaster_port
        return not self._broadcast or (
            self._broadcast.peer() == "publisher" and port not in self._wrong_sender
        )

    def read(self) -> Iterator[Block | Event]:
        """Blocks, and the Event Broadcaster's events as soon as they can be placed among them."""
        if self._broadcast:
            self._read_events(self._broadcast)
        if not self._data:
            yield from self._blocks_of_events()
            return
        block = None
        for block in self._read_blocks(self._data):
            self._end_sample, self._rate_hz = block.end_sample, block.rate_hz
            yield replace(block, events=[]) if self._broadcast else block
        if block and self._early:
            self._events.extendleft(reversed(self._early))
            self._early.clear()
        while self._events:
            event = self._events.popleft()
            ahead_s = (event.sample - (self._end_sample or 0)) / self._rate_hz
            # It may belong to blocks that are queued, or to an acquisition just begun.
            if (1 < ahead_s < _BACKLOG_S) if block else (abs(ahead_s) > 1 or not self._end_sample):
                self._early.append(event)
            else:
                yield event

    def _read_blocks(self, subscription: Subscription | WireSubscription) -> Iterator[Block]:
        for frames in subscription.read():
            try:
                number, item = parse_zmq_interface(frames)
            except Malformed as error:
                self._count(error, self._settings.data_port)
                continue
            if self._wrong_sender:
                self._wrong_sender.pop(self._settings.data_port, None)
            if not self._settings.stream and isinstance(item, ChannelData):
                self._stream = item.stream
            if self._is_ours(item.stream):
                yield from self.assembler.add(number, item)

    def _read_events(self, subscription: Subscription | WireSubscription) -> None:
        port = self._settings.broadcaster_port or 0
        for frames in subscription.read():
            try:
                event = parse_event_broadcaster(frames)
            except Malformed as error:
                self._count(error, port)
                continue
            self._wrong_sender.pop(port, None)
            self._stream = self._stream or event.stream
            if self._is_ours(event.stream):
                self._events.append(event)

    def _is_ours(self, stream: str) -> bool:
        if stream == self._stream or stream.casefold() == self._stream.casefold():
            return True
        self._other_stream = stream
        return not self._stream

    def _count(self, error: Malformed, port: int) -> None:
        self._malformed += 1
        if isinstance(error, WrongSender):
            self._wrong_sender[port] = str(error)

    def _blocks_of_events(self) -> Iterator[Block]:
        """With no continuous data, the time between two events counts as heard, unless long."""
        while self._events:
            event = self._events.popleft()
            rate_hz, end = event.rate_hz or 1.0, self._end_sample
            restarted = end is not None and event.sample < end - rate_hz / 2
            if end is None or restarted or event.sample > end + self.silent_after_s * rate_hz:
                end = event.sample
            self._end_sample = max(end, event.sample + 1)
            nothing = np.empty((0, 0))
            yield Block(event.stream, rate_hz, end, self._end_sample, nothing, [event], restarted)

    def keep_in_touch(self) -> None:
        """Call every second or two."""
        if self._heartbeat:
            self._heartbeat.send()
        for subscription in self._subscriptions:
            subscription.redial()

    def problem(self, *, streaming: bool) -> str | None:
        """What keeps data from coming, in words for the operator."""
        settings = self._settings
        plugins = (
            ("ZMQ Interface", "data_port", settings.data_port, self._data),
            ("Event Broadcaster", "broadcaster_port", settings.broadcaster_port, self._broadcast),
        )
        for plugin, key, port, subscription in plugins:
            if subscription is None or (streaming and plugin == self.plugin):
                continue
            where, fix = f"{settings.host}:{port}", f"Check ephys.{key} against the GUI."
            if port in self._wrong_sender:
                return f"Open Ephys: {where} is {self._wrong_sender[port]}. {fix}"
            if subscription.peer() == "other":
                return f"Open Ephys: {where} is not the {plugin} (Network Events?). {fix}"
            if subscription.peer() == "nobody":
                return (
                    f"Open Ephys does not answer at {where}. Start the GUI with the {plugin} in "
                    f"its signal chain, or check ephys.host and ephys.{key}."
                )
        if streaming:
            return None
        if self._other_stream and settings.stream:
            return (
                f'Open Ephys sends the stream "{self._other_stream}", not "{settings.stream}". '
                "Change ephys.stream, or the stream chosen in the plugin."
            )
        return f"Open Ephys sends nothing. Start acquisition, and check the {self.plugin}."

    def close(self) -> None:
        for link in (*self._subscriptions, self._heartbeat):
            if link:
                link.close()
