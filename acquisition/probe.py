"""A short look at an Open Ephys GUI, which changes nothing in it."""

import time
from collections import Counter
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, field

import zmq

from acquisition.blocks import Block
from acquisition.gui import Gui, GuiError
from acquisition.pipeline import Pipeline
from acquisition.source import Source
from acquisition.wire import TtlEdge
from hardware_configs.ephys import Channel, Ephys


@dataclass
class Probe:
    """`reachable`, `version`, `mode` and `can_record` come by HTTP, the rest from the plugins.

    `problem` says, with the fix, why nothing streams.
    """

    reachable: bool = False
    version: str | None = None
    mode: str | None = None
    can_record: bool = False
    streaming: bool = False
    stream: str | None = None
    rate_hz: float | None = None
    channels: list[str] = field(default_factory=list)
    missing_channels: list[Channel] = field(default_factory=list)
    rising_edges: Counter[int] = field(default_factory=Counter)  # by TTL line
    spikes: int = 0
    problem: str | None = None


def probe(
    settings: Ephys, seconds: float = 3.0, meanwhile: Callable[[], object] | None = None
) -> Probe:
    """Listen for this long, calling `meanwhile` every 20 ms or so; then ask over HTTP."""
    found = Probe()
    with closing(Source(settings, Pipeline(settings, None, patch=True).channels)) as source:
        until_s = time.monotonic() + seconds
        while time.monotonic() < until_s:
            zmq.select(source.sockets(), [], [], 0.02)
            for item in source.read():
                if isinstance(item, Block):
                    found.streaming, found.stream, found.rate_hz = True, item.stream, item.rate_hz
                for event in item.events if isinstance(item, Block) else [item]:
                    if not isinstance(event, TtlEdge):
                        found.spikes += 1
                    elif event.rising:
                        found.rising_edges[event.line] += 1
            if meanwhile:
                meanwhile()
        found.channels, found.missing_channels = source.assembler.offered, source.assembler.missing
        found.problem = source.problem(streaming=found.streaming)
    gui = Gui(settings.host, settings.http_port)
    try:
        found.mode, found.version = gui.mode(), gui.version()
        found.reachable, found.can_record = True, bool(gui.recording().record_nodes)
    except GuiError:
        found.reachable = False
    return found
