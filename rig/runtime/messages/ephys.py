"""Messages from the electrophysiology, on the rig's clock."""

from typing import Literal

import numpy as np

from rig.runtime.messages.base import Message


class Spikes(Message):
    """A block of spikes. `unit` indexes `names`; `sample` is Open Ephys's own number.

    Spikes from before the clocks locked come late, with their true times.
    """

    names: tuple[str, ...]
    times_ns: np.ndarray
    unit: np.ndarray
    sample: np.ndarray


class Signal(Message):
    """Evenly spaced samples, the first at `t_ns`: Vm in mV, current in pA or LFP in µV."""

    kind: Literal["vm", "current", "lfp"]
    rate_hz: float
    values: np.ndarray


class EphysGap(Message):
    """Nothing is known of the cells from `since_ns` to `t_ns`."""

    since_ns: int
    cause: str


class SyncState(Message):
    """Whether Open Ephys's clock is tied to the rig's, and how well."""

    locked: bool
    matched_pulses: int
    residual_ms: float | None
