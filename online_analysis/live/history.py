"""All that has been heard of the session so far: paths, spikes, LFP and the infusion's clock."""

import math

import numpy as np

from hardware_configs.experiment import Experiment
from online_analysis.blocks.plan import baseline_blocks, plan_blocks
from online_analysis.blocks.poses import Paths
from online_analysis.blocks.spans import ALWAYS, Span, Spans
from online_analysis.live.growing import GrowingPath, Train
from online_analysis.spatial.lfp import LfpSpectra
from online_analysis.spatial.survey import Survey
from online_analysis.spatial.trajectory import Trajectory
from rig.runtime.messages.base import Message
from rig.runtime.messages.behaviour import Poses
from rig.runtime.messages.ephys import EphysGap, Signal, SortingModel, Spikes
from rig.runtime.messages.infusion import InfusionState
from rig.runtime.messages.patch import PatchCell

INPUTS = (Poses, Spikes, EphysGap, Signal, SortingModel, PatchCell, InfusionState)
LATE_SPIKES_S = 5.0  # a patched cell's spikes lag the rest by up to this
MESSAGES_PER_BATCH = 200


class History:
    """A sample joins its block's path only once it is known whether the cells were heard."""

    def __init__(self, experiment: Experiment, start_ns: int) -> None:
        self.settings, self._start_ns = experiment.analysis, start_ns
        self.plans = plan_blocks(experiment, self.settings)
        self.trains: dict[str, Train] = {}
        self.spans, self.lfp = Spans(start_ns), LfpSpectra()
        self.time_zero_s: float | None = None
        self._poses = Paths(self.plans, self.settings, start_ns)
        self._paths: dict[int, GrowingPath] = {}
        self._surveys: dict[tuple[int, Span], Survey] = {}
        self._unread: list[Spikes] = []
        self._gaps_s: list[tuple[float, float]] = []
        self._heard_s = -math.inf

    def take(self, message: Message) -> None:
        if isinstance(message, Poses):
            self._poses.add(message)
        elif isinstance(message, Spikes):
            self._unread.append(message)
            if len(self._unread) >= MESSAGES_PER_BATCH:
                self.settle()
        elif isinstance(message, EphysGap):
            self._gaps_s.append((self._seconds(message.since_ns), self._seconds(message.t_ns)))
        elif isinstance(message, Signal) and message.kind == "lfp":
            start_s = self._seconds(message.t_ns)
            self.lfp.add(start_s, message.rate_hz, message.values, continues=message.continues)
        elif isinstance(message, SortingModel | PatchCell):
            self.spans.take(message)
        elif isinstance(message, InfusionState):
            zero_ns = message.time_zero_ns
            self.time_zero_s = None if zero_ns is None else self._seconds(zero_ns)

    def settle(self) -> None:
        """Bring paths and trains up to date with what was taken."""
        self._read_spikes()
        # A sample reaches a little past its own time, and a gap could yet begin there.
        for block, samples in self._poses.take_settled(self._heard_s - 0.05):
            if len(samples):
                self._gaps_s = [gap for gap in self._gaps_s if gap[1] > samples.start_s[0]]
            if len(samples := samples.without(self._gaps_s)):
                self._paths.setdefault(block, GrowingPath()).extend(samples)

    @property
    def blocks(self) -> list[int]:
        """The blocks in which the animal has run so far."""
        return list(self._paths)

    def path(self, block: int) -> Trajectory:
        return self._paths[block].path

    def is_still(self, block: int, span: Span = ALWAYS) -> bool:
        """Whether the block or the span has ended or is paused, and all its spikes are in."""
        return bool(self._heard_s > min(self.path(block).end_s[-1], span[1]) + LATE_SPIKES_S)

    def baselines(self) -> dict[int, tuple[int, ...]]:
        """For each block, the baseline blocks of its world."""
        plans = self.plans
        every = baseline_blocks([(plans[b], self.path(b)) for b in self.blocks], self.time_zero_s)
        return {
            block: tuple(b for b in every if plans[b].binning is plans[block].binning)
            for block in self.blocks
        }

    def survey(self, block: int, span: Span, *, may_lack_s: float = 0.0) -> Survey:
        """The block's path within a span. Units share it until it is `may_lack_s` out of date."""
        path, kept = self.path(block).between(*span), self._surveys.get((block, span))
        if kept is None or path[len(kept.trajectory) :].duration_s > may_lack_s:
            binning, settings = self.plans[block].binning, self.settings
            kept = Survey(path, binning, settings.grid_method, settings.shuffles)
            self._surveys[block, span] = kept
        return kept

    def _read_spikes(self) -> None:
        batches: dict[tuple[str, ...], list[Spikes]] = {}
        for spikes in self._unread:
            batches.setdefault(spikes.names, []).append(spikes)
            if spikes.epoch >= 0:  # a patched cell's blocks vouch for no time
                self._heard_s = max(self._heard_s, self._seconds(spikes.t_ns))
        self._unread = []
        for names, batch in batches.items():
            self.trains |= {name: Train() for name in names if name not in self.trains}
            unit = np.concatenate([spikes.unit for spikes in batch]).astype(int)
            times_ns = np.concatenate([spikes.times_ns for spikes in batch]).astype(np.int64)
            order = np.lexsort((times_ns, unit))
            times_s = (times_ns[order] - self._start_ns) / 1e9
            cuts = np.searchsorted(unit[order], np.arange(len(names) + 1))
            for number in np.flatnonzero(np.diff(cuts)):
                self.trains[names[number]].extend(times_s[cuts[number] : cuts[number + 1]])

    def _seconds(self, t_ns: int) -> float:
        return (t_ns - self._start_ns) / 1e9
