"""Messages from the electrophysiology, on the rig's clock.

An epoch is one unbroken run of Open Ephys's sample numbers. Messages keep their samples, so that
`rig.session.ephys` can place them again with the final fit of the clocks.
"""

from typing import Literal

import numpy as np

from rig.runtime.messages.base import Message

SignalKind = Literal["vm", "current", "lfp"]


class Spikes(Message):
    """A block of spikes. `unit` indexes `names`, which only grows; `sample` is Open Ephys's own.

    Each block, even an empty one, vouches that the cells were heard from `since_ns` to `t_ns`. A
    spike may lie some milliseconds before its block. While the clocks lock and the sorter learns,
    blocks are held back, and then come with their true times.
    """

    names: tuple[str, ...]
    times_ns: np.ndarray
    unit: np.ndarray
    sample: np.ndarray
    since_ns: int = 0
    epoch: int = 0
    since_sample: int = 0
    until_sample: int = 0


class EphysGap(Message):
    """Nothing is known of the cells from `since_ns` to `t_ns`. It precedes the next `Spikes`."""

    since_ns: int
    cause: str


class Signal(Message):
    """Evenly spaced samples, the first at `t_ns`: Vm in mV, current in pA or LFP in µV.

    `continues` is false if samples are missing between this block and the last of its kind.
    """

    kind: SignalKind
    rate_hz: float
    values: np.ndarray
    epoch: int = 0
    sample: float = 0.0
    continues: bool = True


class TtlEdges(Message):
    """A block of edges on Open Ephys's digital inputs, whose lines count from 1."""

    epoch: int
    times_ns: np.ndarray
    line: np.ndarray
    rising: np.ndarray
    sample: np.ndarray


class EphysEpoch(Message):
    """The stream was first heard, or its sample numbers began again."""

    epoch: int
    stream: str
    rate_hz: float
    first_sample: int


class SyncState(Message):
    """Whether Open Ephys's clock is tied to the rig's, and how well. Sent every second."""

    locked: bool
    matched_pulses: int
    residual_ms: float | None


class EphysState(Message):
    """How the link is doing, every second. The counts are since this process started.

    `recording` is None where the rig does not control the GUI. `learnt_share` rises to 1 while the
    sorter gathers signal; there are no units until then.
    """

    streaming: bool
    recording: bool | None
    learnt_share: float = 1.0
    lost_messages: int = 0
    malformed_messages: int = 0
    dead_channels: tuple[str, ...] = ()


class EphysRecording(Message):
    """Where the GUI now records, as paths on its own computer. None are given once it stops."""

    folders: tuple[str, ...]


class UnitQuality(Message):
    """How far a unit can be trusted, every 3 s at first and every 30 s later.

    `waveform_uv` is the recent mean, as [channel, sample]; the Event Broadcaster gives only one
    sample. `isolation` is the share of its spikes whose nearest neighbour is its own, or None for
    a unit alone on its electrode. `refractory_violations` is the share of intervals under 2 ms.
    """

    name: str
    spikes: int
    waveform_uv: np.ndarray
    rate_hz: float
    snr: float | None
    isolation: float | None
    refractory_violations: float
    hippocampal: bool = False


class SortingModel(Message):
    """The shapes that the sorter has learnt for one electrode, as [unit, channel, sample]."""

    electrode: str
    rate_hz: float
    templates_uv: np.ndarray
    noise_uv: np.ndarray
    clusters: tuple[int, ...]
    next_cluster: int


class TriggeredPulse(Message):
    """The TTL pin rose at `t_ns`, `delay_ms` after the spike that set it off.

    The spike's message came at `arrived_ns`, and the command left at `written_ns`.
    """

    unit: str
    spike_ns: int
    arrived_ns: int
    written_ns: int
    delay_ms: float
