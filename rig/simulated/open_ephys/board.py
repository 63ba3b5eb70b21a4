"""The simulated acquisition board: samples the brain and the sync wire, buffer by buffer."""

import math
from collections.abc import Iterator

import numpy as np

from rig.runtime.node import Setup
from rig.simulated.open_ephys.clock import SampleClock
from rig.simulated.open_ephys.headstage import Headstage
from rig.simulated.open_ephys.neurons import Brain
from rig.simulated.open_ephys.plugins import Buffer, Edge
from rig.simulated.patch.cell import PatchedCell

_LONGEST_BACKLOG_S = 2.0  # what a stalled GUI has not fetched by then is lost
_WAVEFORM_REACH_S = 0.003


class AcquisitionBoard:
    def __init__(self, setup: Setup) -> None:
        assert setup.rig.ephys
        settings, patch = setup.rig.ephys, setup.experiment.patch
        self.rate_hz = settings.simulated_rate_hz
        self._random = np.random.default_rng([setup.seed, setup.life, 3])
        self._longest_buffer = 2**14 if setup.virtual else 1024
        self.brain = Brain(setup.experiment, setup.recording, setup.seed)
        self.headstage = Headstage(settings, self.brain.cells, setup.seed, patch=patch is not None)
        self.cell = PatchedCell(patch.simulated, self.rate_hz, setup.seed) if patch else None

    def power_on(self, start_ns: int, now_ns: int) -> None:
        """It has been acquiring for a while when the session starts."""
        self._start_ns = start_ns
        self.brain.begin(start_ns)
        zero_ns = now_ns - round(self._random.uniform(5, 500) * 1e9)
        self.clock = SampleClock(self.rate_hz, zero_ns, self._random)
        self._skip_to(now_ns)

    def restart(self, now_ns: int) -> None:
        self.clock.zero_ns = now_ns
        self._skip_to(now_ns)

    def _skip_to(self, t_ns: int) -> None:
        self._next_sample = math.ceil(self.clock.sample(t_ns))
        self._edges: list[Edge] = []
        self._spikes: list[tuple[int, int]] = []  # sample, cell
        self._lfp = np.array([[self._next_sample - 1.0], [0.0]])  # samples, µV
        self.brain.skip_to((t_ns - self._start_ns) / 1e9)

    def edge(self, t_ns: int, line: int, high: bool) -> None:
        """An input changed. The next sample is the first to show it."""
        self._edges.append(Edge(math.ceil(self.clock.sample(t_ns)), line, high))

    def buffers(self, now_ns: int) -> Iterator[Buffer]:
        """All that has been sampled since the last call, but for a millisecond or two."""
        if self.clock.sample(now_ns) - self._next_sample > _LONGEST_BACKLOG_S * self.rate_hz:
            self._skip_to(now_ns)
        end = int(self.clock.sample(now_ns - 2e6 * self._random.random()))
        if end <= self._next_sample:
            return
        self._listen(now_ns + _WAVEFORM_REACH_S * 1e9)
        while (first := self._next_sample) < end:
            self._next_sample = min(end, first + self._longest_buffer)
            yield self._buffer(first, self._next_sample)

    def _listen(self, until_ns: float) -> None:
        sample, start_ns = self.clock.sample, self._start_ns
        if self._lfp[0, -1] >= sample(until_ns):
            return
        spikes, edges_s, lfp_uv = self.brain.advance((until_ns - start_ns) / 1e9)
        fired = ((round(sample(start_ns + t_s * 1e9)), cell) for t_s, cell in spikes)
        self._spikes += [spike for spike in fired if spike[0] >= self._next_sample]
        first, last = (sample(start_ns + t_s * 1e9) for t_s in edges_s[[0, -1]])
        at = first + (last - first) / (len(edges_s) - 1) * np.arange(1, len(edges_s))
        kept = max(0, self._lfp[0].searchsorted(self._next_sample) - 1)
        self._lfp = np.concatenate([self._lfp[:, kept:], [at, lfp_uv[1:]]], axis=1)

    def _buffer(self, first: int, end: int) -> Buffer:
        headstage, amplifier = self.headstage, None
        if self.cell:
            vm_mv, current_pa, lfp_uv = self.cell.generate(end - first, *self.brain.position_cm)
            amplifier = vm_mv, current_pa
        else:
            lfp_uv = np.interp(np.arange(first, end, dtype=float), *self._lfp)
        values = headstage.sample(first, lfp_uv, self._spikes, amplifier)
        inside = [spike for spike in self._spikes if first <= spike[0] < end]
        spikes = [headstage.detected(*spike) for spike in inside] if headstage.electrodes else []
        reach = end - _WAVEFORM_REACH_S * self.rate_hz
        self._spikes = [spike for spike in self._spikes if spike[0] >= reach]
        edges = [edge for edge in self._edges if edge.sample < end]
        self._edges = [edge for edge in self._edges if edge.sample >= end]
        return Buffer(first, self.rate_hz, headstage.inputs, values, edges, spikes)
