"""Where spikes come from, the GUI's sorter or ours, and the names of their units."""

from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import Executor

import numpy as np

from acquisition.epoch import Epoch
from acquisition.learning import Model
from acquisition.quality import Unit, judge
from acquisition.sorting import SortedSpikes, Sorter
from acquisition.wire import DetectedSpike
from hardware_configs.ephys import Ephys, channel_key
from rig.runtime.messages.ephys import SortingModel, Spikes, UnitQuality

LOWEST_SORTED_HZ = 10_000.0
# The sorter outlives epochs, so it counts in positions: the epoch's number, then the sample.
_EPOCH_POSITIONS = 2**40
_MOST_GATHERED = 5
_MOST_UNITS = 2000
_LONGEST_NAME = 60
_JUDGED_EVERY_S = (3.0, 30.0)  # at first, and in the end


class Units:
    """Puts each spike into its epoch. A unit is named for its electrode and number: `TT3-2`."""

    def __init__(self, settings: Ephys, executor: Executor | None) -> None:
        self._settings, self._executor = settings, executor
        self._electrodes = settings.sorted_electrodes()
        self.channels = [channel for wires in self._electrodes.values() for channel in wires]
        dead = set(map(channel_key, settings.dead_channels))
        self._left_out = [row for row, c in enumerate(self.channels) if channel_key(c) in dead]
        self.sorter: Sorter | None = None
        self.names: tuple[str, ...] = ()
        self.watched = ""  # a unit whose new spikes, by sample, are gathered in `fresh`
        self.fresh: list[int] = []
        self._rate_hz = 0.0
        self._gathered: list[np.ndarray] = []
        self._gathered_to = 0
        self._epochs: list[Epoch] = []
        self._units: defaultdict[str, dict[int, Unit]] = defaultdict(dict)
        self._models: dict[str, SortingModel] = {}
        self._published_model: Model | None = None
        self._judged: dict[str, tuple[int, int]] = {}  # when first, and when next

    def recall(self, message: SortingModel | Spikes) -> None:
        """After a restart, units keep their shapes, names and places in `names`."""
        if isinstance(message, SortingModel):
            self._models[message.electrode] = message
        elif len(message.names) > len(self.names):
            self.names = message.names

    def begin(self, epoch: Epoch) -> None:
        self._detect()
        rate_hz = epoch.start.rate_hz
        if self._electrodes and rate_hz != self._rate_hz:
            self.sorter = self._make_sorter(rate_hz) if rate_hz >= LOWEST_SORTED_HZ else None
        self._rate_hz = rate_hz
        self._epochs.append(epoch)

    def _make_sorter(self, rate_hz: float) -> Sorter:
        rows = iter(range(len(self.channels)))
        known = [self._models[name] for name in self._electrodes if name in self._models]
        sorter = Sorter(
            [[next(rows) for _ in wires] for wires in self._electrodes.values()],
            rate_hz,
            threshold=self._settings.threshold,
            learn_s=self._settings.learn_s,
            executor=self._executor,
            # What is learnt at another rate must not take over the old names.
            first_cluster=max((m.next_cluster for m in known), default=1),
        )
        if len(known) == len(self._electrodes) and known[0].rate_hz == rate_hz:
            sorter.use(
                [Model(m.templates_uv, m.noise_uv, [*m.clusters], m.next_cluster) for m in known]
            )
            self._published_model = sorter.models[0]
        return sorter

    @property
    def dead_channels(self) -> tuple[str, ...]:
        """Those that were found dead, and that the rig file does not already leave out."""
        rows = self.sorter.detector.dead_rows if self.sorter else []
        return tuple(str(self.channels[row]) for row in rows if row not in self._left_out)

    def take_signal(self, first_sample: int, values: np.ndarray) -> None:
        """A whole block, whose first rows are `channels`."""
        if self.sorter:
            signal_uv = values[: len(self.channels)]
            signal_uv[self._left_out] = 0
            if self._settings.electrode_unit == "V":
                signal_uv *= 1e6
            since_first = first_sample - self._epochs[-1].start.first_sample
            position = (len(self._epochs) - 1) * _EPOCH_POSITIONS + since_first
            if position != self._gathered_to or len(self._gathered) == _MOST_GATHERED:
                self._detect()
            self._gathered.append(signal_uv)
            self._gathered_to = position + signal_uv.shape[1]

    def _detect(self) -> None:
        """Blocks wait until their spikes are wanted: a few long ones cost less than many short."""
        if self.sorter and self._gathered:
            signal_uv, self._gathered = np.concatenate(self._gathered, axis=1), []
            self.sorter.push(self._gathered_to - signal_uv.shape[1], signal_uv)

    def take_spike(self, spike: DetectedSpike) -> None:
        if self._settings.units == "open-ephys":
            electrode = spike.electrode[:_LONGEST_NAME]
            self._add(self._epochs[-1], electrode, spike.sorted_id, spike.sample, spike.waveform_uv)

    def _add(
        self, epoch: Epoch, electrode: str, number: int, sample: int, waveform_uv: np.ndarray
    ) -> None:
        unit = self._units.get(electrode, {}).get(number)
        if unit is None:
            name = f"{electrode}-{number or 'unsorted'}"
            if name not in self.names:
                if len(self.names) == _MOST_UNITS:
                    return
                self.names += (name,)
            unit = Unit(name, self.names.index(name), self._settings.is_hippocampal(name))
            self._units[electrode][number] = unit
        unit.add(sample, waveform_uv, self._rate_hz)
        epoch.spikes.append((sample, unit.index))
        if unit.name == self.watched and not epoch.is_over:
            self.fresh.append(sample)

    def sort(self, *, only_watched: bool = False) -> None:
        """Name the waiting spikes of all electrodes, or of the watched unit's."""
        self._detect()
        names, watched = list(self._electrodes), self.watched.rpartition("-")[0]
        if self.sorter and (watched in names or not only_watched):
            for spikes in self.sorter.take(names.index(watched) if only_watched else None):
                self._add_sorted(names[spikes.electrode], spikes)

    def _add_sorted(self, electrode: str, spikes: SortedSpikes) -> None:
        waveforms_uv = spikes.waveforms_uv[:, : len(self._electrodes[electrode])]
        rows = zip(spikes.cluster.tolist(), spikes.sample.tolist(), waveforms_uv, strict=True)
        for cluster, position, waveform_uv in rows:
            number, since_first = divmod(position, _EPOCH_POSITIONS)
            epoch = self._epochs[number]
            sample = epoch.start.first_sample + since_first
            self._add(epoch, electrode, cluster, sample, waveform_uv.copy())

    @property
    def is_behind(self) -> bool:
        return self.sorter is not None and self.sorter.is_behind

    def finish(self) -> None:
        """Name all that is held, learning from what there is if the time was too short."""
        self._detect()
        if self.sorter:
            self.sorter.finish_learning()
        while self.is_behind:
            self.sort()

    def new_models(self, now_ns: int) -> Iterator[SortingModel]:
        models = self.sorter.models if self.sorter else []
        if models and models[0] is not self._published_model:
            self._published_model = models[0]
            for name, m in zip(self._electrodes, models, strict=True):
                shapes = m.templates_uv, m.noise_uv, tuple(m.clusters), m.next_cluster
                self._models[name] = SortingModel(now_ns, name, self._rate_hz, *shapes)
                yield self._models[name]

    def judge(self, now_ns: int) -> Iterator[UnitQuality]:
        """The quality of the electrode that has waited longest, if one is due."""
        for name in self._units:
            self._judged.setdefault(name, (now_ns, now_ns))
        electrode = min(self._judged, key=lambda name: self._judged[name][1], default=None)
        if electrode is None or self._judged[electrode][1] > now_ns:
            return
        first_ns = self._judged[electrode][0]
        wait_s = np.clip((now_ns - first_ns) / 2e9, *_JUDGED_EVERY_S)
        self._judged[electrode] = first_ns, now_ns + round(wait_s * 1e9)
        units, noise_uv = self._units[electrode], None
        if self.sorter and electrode in self._models:
            # A unit that was not learnt again is gone, and is no rival to its successor.
            units = {n: unit for n, unit in units.items() if n in self._models[electrode].clusters}
            row = list(self._electrodes).index(electrode)
            noise_uv = self.sorter.detector.noise_uv[row, : len(self._electrodes[electrode])]
        yield from judge(list(units.values()), noise_uv, self._rate_hz, now_ns)
