"""Where spikes come from, the GUI's sorter or ours, and how they become `Spikes` messages."""

from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import dataclass, field

import numpy as np

from acquisition.blocks import Block
from acquisition.quality import Unit, judge
from acquisition.sorting import Model, SortedSpikes, Sorter
from acquisition.sync import LiveClock
from acquisition.wire import DetectedSpike
from hardware_configs.ephys import Ephys
from rig.runtime.messages.base import Message
from rig.runtime.messages.ephys import SortingModel, Spikes

# The sorter outlives epochs, so it counts in positions: the epoch's number, then the sample.
_EPOCH_POSITIONS = 2**40
_MOST_UNITS = 2000
_JUDGED_EVERY_S = (3.0, 30.0)  # at first, and in the end


@dataclass
class Epoch:
    """One unbroken run of sample numbers, and what of it has yet to be published."""

    id: int
    clock: LiveClock
    first_sample: int
    end_sample: int
    spans: list[list[int]] = field(default_factory=list)  # [first, end) of whole blocks
    spikes: list[tuple[int, int]] = field(default_factory=list)  # sample, unit
    published: tuple[int, int] | None = None  # the sample and the time that the last block ended

    def cover(self, first_sample: int, end_sample: int) -> None:
        if self.spans and self.spans[-1][1] == first_sample:
            self.spans[-1][1] = end_sample
        else:
            self.spans.append([first_sample, end_sample])
        self.end_sample = end_sample


class Units:
    def __init__(self, settings: Ephys, executor: Executor | None) -> None:
        self._settings, self._executor = settings, executor
        self._electrodes = settings.sorted_electrodes()
        self.channels = [channel for wires in self._electrodes.values() for channel in wires]
        self.sorter: Sorter | None = None
        self._rate_hz = 0.0
        self._epochs: list[Epoch] = []
        self._units: dict[tuple[str, int], Unit] = {}
        self._names: list[str] = []
        self._models: dict[str, SortingModel] = {}
        self._published_model: Model | None = None
        self._judged: dict[str, tuple[int, int]] = {}  # when first, and when next
        self.fresh: list[tuple[str, int]] = []  # the name and sample of each spike just found

    def recall(self, message: SortingModel | Spikes) -> None:
        """After a restart, units keep their shapes, names and places in `names`."""
        if isinstance(message, SortingModel):
            self._models[message.electrode] = message
        elif len(message.names) > len(self._names):
            self._names = list(message.names)

    def begin(self, epoch: Epoch) -> None:
        if self._electrodes and epoch.clock.rate_hz != self._rate_hz:
            self.finish_learning()
            self._make_sorter(epoch.clock.rate_hz)
        self._rate_hz = epoch.clock.rate_hz
        self._epochs.append(epoch)

    def _make_sorter(self, rate_hz: float) -> None:
        rows = iter(range(len(self.channels)))
        self.sorter = Sorter(
            [[next(rows) for _ in wires] for wires in self._electrodes.values()],
            rate_hz,
            threshold=self._settings.threshold,
            learn_s=self._settings.learn_s,
            executor=self._executor,
        )
        known = [self._models[name] for name in self._electrodes if name in self._models]
        if len(known) == len(self._electrodes) and known[0].rate_hz == rate_hz:
            models = [
                Model(m.templates_uv, m.noise_uv, [*m.clusters], m.next_cluster) for m in known
            ]
            self.sorter.use(models)
            self._published_model = models[0]
        else:  # what is learnt at another rate must not take over the old names
            self.sorter.first_cluster = max((m.next_cluster for m in known), default=1)

    def take(self, block: Block, dead_rows: list[int]) -> None:
        """A whole block, whose first rows are `channels`."""
        epoch = self._epochs[-1]
        epoch.cover(block.first_sample, block.end_sample)
        if self.sorter and block.values is not None:
            signal_uv = block.values[: len(self.channels)]
            if dead_rows or self._settings.electrode_unit == "V":
                signal_uv = signal_uv * (1e6 if self._settings.electrode_unit == "V" else 1.0)
                signal_uv[dead_rows] = 0
            start = (len(self._epochs) - 1) * _EPOCH_POSITIONS - epoch.first_sample
            self.sorter.push(start + block.first_sample, signal_uv)
        elif self._settings.units == "open-ephys":
            for spike in block.events:
                if isinstance(spike, DetectedSpike):
                    self._add(
                        epoch, spike.electrode, spike.sorted_id, spike.sample, spike.waveform_uv
                    )

    def _add(
        self, epoch: Epoch, electrode: str, number: int, sample: int, waveform_uv: np.ndarray
    ) -> None:
        unit = self._units.get((electrode, number))
        if unit is None:
            if len(self._units) == _MOST_UNITS:
                return
            name = f"{electrode}-{number or 'unsorted'}"
            if name not in self._names:
                self._names.append(name)
            unit = self._units[electrode, number] = Unit(name, self._names.index(name))
        unit.add(sample, waveform_uv, self._rate_hz)
        epoch.spikes.append((sample, unit.index))
        if epoch is self._epochs[-1]:
            self.fresh.append((unit.name, sample))

    def sort(self, only_for: str | None = None) -> bool:
        """Name the waiting spikes, of all electrodes or one unit's. False while still learning."""
        if self.sorter is None:
            return True
        names, only = list(self._electrodes), None
        if only_for is not None:
            if only_for.rpartition("-")[0] not in names:
                return True
            only = names.index(only_for.rpartition("-")[0])
        found = self.sorter.take(only)
        for spikes in found or []:
            self._add_sorted(names[spikes.electrode], spikes)
        return found is not None

    def _add_sorted(self, electrode: str, spikes: SortedSpikes) -> None:
        waveforms_uv = spikes.waveforms_uv[:, : len(self._electrodes[electrode])]
        rows = zip(spikes.cluster.tolist(), spikes.sample.tolist(), waveforms_uv, strict=True)
        for cluster, position, waveform_uv in rows:
            number, since_first = divmod(position, _EPOCH_POSITIONS)
            epoch = self._epochs[number]
            self._add(
                epoch, electrode, cluster, epoch.first_sample + since_first, waveform_uv.copy()
            )

    def finish_learning(self) -> None:
        if self.sorter:
            self.sorter.finish_learning()
            self.sort()

    def publish(self, now_ns: int) -> Iterator[Message]:
        if not self.sort():
            return
        if self.sorter and self.sorter.models[0] is not self._published_model:
            self._published_model = self.sorter.models[0]
            for name, m in zip(self._electrodes, self.sorter.models, strict=True):
                self._models[name] = SortingModel(
                    now_ns, name, self._rate_hz, m.templates_uv, m.noise_uv, tuple(m.clusters),
                    m.next_cluster,
                )  # fmt: skip
                yield self._models[name]
        for epoch in self._epochs:
            if epoch.spans:
                yield from self._blocks(epoch)

    def _blocks(self, epoch: Epoch) -> Iterator[Spikes]:
        """One message for each unbroken span, with the spikes up to the next span."""
        spikes = np.array(sorted(epoch.spikes), np.int64).reshape(-1, 2)
        spans, epoch.spans, epoch.spikes = epoch.spans, [], []
        cuts = [0, *spikes[:, 0].searchsorted([first for first, _ in spans[1:]]), len(spikes)]
        for (first, end), start, stop in zip(spans, cuts, cuts[1:], strict=False):
            since_ns = epoch.clock.time_ns(first)
            if epoch.published and epoch.published[0] == first:
                since_ns = epoch.published[1]  # a better fit of the clocks must not open a gap
            epoch.published = end, max(since_ns, epoch.clock.time_ns(end))
            sample, unit = spikes[start:stop].T
            yield Spikes(
                epoch.published[1],
                names=tuple(self._names),
                times_ns=epoch.clock.times_ns(sample),
                unit=unit.astype(np.uint16),
                sample=sample.copy(),
                since_ns=since_ns,
                epoch=epoch.id,
                since_sample=first,
                until_sample=end,
            )

    def judge(self, now_ns: int) -> Iterator[Message]:
        """The quality of the electrode that has waited longest, if one is due."""
        by_electrode = defaultdict(list)
        for (electrode, _), unit in self._units.items():
            by_electrode[electrode].append(unit)
            self._judged.setdefault(electrode, (now_ns, now_ns))
        electrode = min(self._judged, key=lambda name: self._judged[name][1], default=None)
        if electrode is None or self._judged[electrode][1] > now_ns:
            return
        first_ns = self._judged[electrode][0]
        wait_s = np.clip((now_ns - first_ns) / 2e9, *_JUDGED_EVERY_S)
        self._judged[electrode] = first_ns, now_ns + round(wait_s * 1e9)
        noise_uv = None
        if self.sorter:
            row = list(self._electrodes).index(electrode)
            noise_uv = self.sorter.detector.noise_uv[row, : len(self._electrodes[electrode])]
        yield from judge(by_electrode[electrode], noise_uv, self._rate_hz, now_ns)
