"""How far each unit can be trusted: waveform, signal-to-noise ratio, isolation, refractoriness."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from rig.runtime.messages.ephys import UnitQuality

REFRACTORY_S = 0.002
_WAVEFORMS = 100
_MIN_WAVEFORMS = 10
_COMPONENTS = 6
_MOST_COMPARED = 800  # spikes of one electrode


@dataclass
class Unit:
    name: str
    index: int
    hippocampal: bool
    spikes: int = 0
    violations: int = 0
    last_sample: int = -(2**62)
    waveforms_uv: deque[np.ndarray] = field(default_factory=lambda: deque(maxlen=_WAVEFORMS))

    def add(self, sample: int, waveform_uv: np.ndarray, rate_hz: float) -> None:
        self.spikes += 1
        self.violations += abs(sample - self.last_sample) < REFRACTORY_S * rate_hz
        self.last_sample = sample
        if self.waveforms_uv and self.waveforms_uv[0].shape != waveform_uv.shape:
            self.waveforms_uv.clear()  # the electrode was changed in the GUI
        self.waveforms_uv.append(waveform_uv)


def judge(
    units: list[Unit], noise_uv: np.ndarray | None, rate_hz: float, now_ns: int
) -> Iterator[UnitQuality]:
    """The units of one electrode. Without `noise_uv`, noise is read ahead of the spikes."""
    units = [unit for unit in units if len(unit.waveforms_uv) >= _MIN_WAVEFORMS]
    units = [u for u in units if u.waveforms_uv[0].shape == units[-1].waveforms_uv[0].shape]
    if not units:
        return
    waveforms = [
        np.nan_to_num(np.array(unit.waveforms_uv, np.float32)).clip(-1e6, 1e6) for unit in units
    ]
    means = [np.mean(each, axis=0) for each in waveforms]
    if noise_uv is None and means[0].shape[1] > 1:
        ahead = [each[..., :3] - mean[:, :3] for each, mean in zip(waveforms, means, strict=True)]
        noise_uv = np.median(np.abs(np.concatenate(ahead)), axis=(0, 2)) / 0.6745
    for unit, mean, alone in zip(units, means, isolation(waveforms), strict=True):
        snr = None
        if noise_uv is not None and noise_uv.any():
            snr = float((np.abs(mean).max(axis=1)[noise_uv > 0] / noise_uv[noise_uv > 0]).max())
        violations = unit.violations / (unit.spikes - 1)
        yield UnitQuality(
            now_ns, unit.name, unit.spikes, mean, rate_hz, snr, alone, violations, unit.hippocampal
        )


def isolation(waveforms: list[np.ndarray]) -> list[float | None]:
    """For each unit, the share of its spikes whose nearest neighbour is one of its own.

    Two units that are really one give about 0.5. A unit alone on its electrode gives None.
    """
    if not 2 <= len(waveforms) <= _MOST_COMPARED // _MIN_WAVEFORMS:
        return [None] * len(waveforms)
    waveforms = [each[-(_MOST_COMPARED // len(waveforms)) :] for each in waveforms]
    owner = np.repeat(np.arange(len(waveforms)), [len(each) for each in waveforms])
    flat = np.concatenate(waveforms).reshape(len(owner), -1)
    # Units differ along the axes between their means; the many other axes hold only noise.
    means = np.array([each.mean(axis=0).ravel() for each in waveforms])
    axes = np.linalg.svd(means, full_matrices=False)[2][:_COMPONENTS]
    features = flat @ axes.T
    distance = (features**2).sum(axis=1) - 2 * features @ features.T
    np.fill_diagonal(distance, np.inf)
    own = owner[distance.argmin(axis=1)] == owner
    return [float(own[owner == unit].mean()) for unit in range(len(waveforms))]
