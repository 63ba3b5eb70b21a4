"""Our own online sorter: raw blocks in, spikes of named units out."""

from collections import deque
from collections.abc import Sequence
from concurrent.futures import Executor, Future
from dataclasses import dataclass, field

import numpy as np

from acquisition.detection import Detector, SpikeWindow, per_noise
from acquisition.learning import Model, learn_model
from acquisition.templates import TemplateMatcher

_MOST_HELD_PER_S = 500  # events per electrode; more is an artefact, and must not fill the memory
_MOST_PER_TAKE = 2000  # events: a fraction of a second's work
_FITS_BELOW = 4.0  # unexplained mean square, in units of the noise's
_FITS_BELOW_SHARE = 0.15  # or of the snippet's own


@dataclass(frozen=True)
class SortedSpikes:
    """One electrode's spikes."""

    electrode: int
    cluster: np.ndarray  # from 1
    sample: np.ndarray
    waveforms_uv: np.ndarray  # [spike, channel, sample]


@dataclass
class _Electrode:
    model: Model | None = None
    matcher: TemplateMatcher | None = None
    waiting: deque[tuple[np.ndarray, np.ndarray]] = field(
        default_factory=deque
    )  # samples, snippets
    recent: deque[tuple[int, np.ndarray]] = field(default_factory=deque)  # signal seen, snippets
    recent_count: int = 0
    last_spike: dict[int, int] = field(default_factory=dict)


class Sorter:
    """Holds the events of the first `learn_s`, learns from them, then names spikes as they come.

    Learning runs on `executor`, if there is one, so that the stream is read meanwhile.
    """

    def __init__(
        self,
        electrodes: Sequence[Sequence[int]],
        rate_hz: float,
        *,
        threshold: float = 5.0,
        learn_s: float = 60.0,
        executor: Executor | None = None,
        first_cluster: int = 1,
    ) -> None:
        self.detector = Detector(electrodes, rate_hz, threshold)
        self.window: SpikeWindow = self.detector.window
        self._electrodes = [_Electrode() for _ in electrodes]
        self._learn_samples = round(learn_s * rate_hz)
        self._most_held = round(_MOST_HELD_PER_S * learn_s)
        self._executor = executor
        self._learning: Future[list[Model]] | None = None
        self._seen = 0
        self._first_cluster = first_cluster

    @property
    def models(self) -> list[Model]:
        return [electrode.model for electrode in self._electrodes if electrode.model]

    @property
    def learnt_share(self) -> float:
        return 1.0 if self.models else min(1.0, self._seen / self._learn_samples)

    def push(self, first_sample: int, signal_uv: np.ndarray) -> None:
        """Take a block, [row, sample]."""
        to_go = self._learn_samples - self._seen
        if 0 < to_go < signal_uv.shape[1]:  # learn from the same signal however the blocks fall
            self.push(first_sample, signal_uv[:, :to_go])
            self.push(first_sample + to_go, signal_uv[:, to_go:])
            return
        self._seen += signal_uv.shape[1]
        for events in self.detector.detect(first_sample, signal_uv):
            present, starts = np.unique(events.electrode, return_index=True)
            for index, start, stop in zip(present, starts, [*starts[1:], None], strict=True):
                self._keep(index, events.sample[start:stop], events.snippets_uv[start:stop].copy())
        if self._seen == self._learn_samples and not self.models:
            self.learn()

    def _keep(self, index: int, samples: np.ndarray, snippets: np.ndarray) -> None:
        electrode = self._electrodes[index]
        if electrode.model is None and electrode.recent_count > self._most_held:
            return
        electrode.waiting.append((samples, snippets))
        electrode.recent.append((self._seen, snippets))
        electrode.recent_count += len(snippets)
        while (
            electrode.model
            and electrode.recent
            and (
                electrode.recent[0][0] < self._seen - self._learn_samples
                or electrode.recent_count > self._most_held
            )
        ):
            electrode.recent_count -= len(electrode.recent.popleft()[1])

    def learn(self) -> None:
        """Learn from the last `learn_s`. Units that are found again keep their numbers."""
        if self._learning:
            return
        jobs = [
            ([snippets for _, snippets in electrode.recent], noise_uv, electrode.model)
            for electrode, noise_uv in zip(self._electrodes, self.detector.noise_uv, strict=True)
        ]

        def work() -> list[Model]:
            return [learn_model(*job, self.window, self._first_cluster) for job in jobs]

        if self._executor:
            self._learning = self._executor.submit(work)
        else:
            self.use(work())

    def use(self, models: Sequence[Model]) -> None:
        for electrode, model in zip(self._electrodes, models, strict=True):
            templates = model.templates_uv * per_noise(model.noise_uv)[:, None]
            electrode.model = model
            electrode.matcher = TemplateMatcher(templates, self.window) if len(templates) else None

    def finish_learning(self) -> None:
        """Make do with what has been seen, so that the spikes held so far can be given out."""
        if not self.models:
            self.learn()
        if self._learning:
            self._learning.result()

    @property
    def is_behind(self) -> bool:
        """Whether some event has yet to be named."""
        return not self.models or any(electrode.waiting for electrode in self._electrodes)

    def take(self, only: int | None = None) -> list[SortedSpikes]:
        """The next spikes of all electrodes or one. A backlog comes in parts."""
        if self._learning and self._learning.done():
            learning, self._learning = self._learning, None
            self.use(learning.result())
        if not self.models:
            return []
        indices = range(len(self._electrodes)) if only is None else [only]
        busy = [index for index in indices if self._electrodes[index].waiting]
        found = [self._assign(index, max(100, _MOST_PER_TAKE // len(busy))) for index in busy]
        return [spikes for spikes in found if spikes and len(spikes.sample)]

    def _assign(self, index: int, most: int) -> SortedSpikes | None:
        electrode, window = self._electrodes[index], self.window
        parts = []
        while electrode.waiting and most > 0:
            parts.append(electrode.waiting.popleft())
            most -= len(parts[-1][0])
        samples, snippets_uv = map(np.concatenate, zip(*parts, strict=True))
        if not (electrode.matcher and electrode.model):
            return None
        snippets = snippets_uv * per_noise(electrode.model.noise_uv)[:, None]
        fit = electrode.matcher.fit(snippets)
        energy = (snippets[..., window.reach : -window.reach] ** 2).mean(axis=(1, 2))
        fits = fit.unexplained < np.maximum(_FITS_BELOW, _FITS_BELOW_SHARE * energy)
        # A spike further from the event has an event of its own, and is better seen from there.
        own = fits[:, None] & (fit.template >= 0) & (np.abs(fit.offset) <= 1.4 * window.dead)
        event, slot = np.nonzero(own)
        offset = fit.offset[event, slot]
        cluster = np.array(electrode.model.clusters)[fit.template[event, slot]]
        sample = samples[event] + offset
        new = np.ones(len(sample), bool)
        for row, (number, at) in enumerate(zip(cluster.tolist(), sample.tolist(), strict=True)):
            new[row] = abs(at - electrode.last_spike.get(number, -(2**62))) > window.dead
            electrode.last_spike[number] = at
        columns = offset[new, None] + window.reach + np.arange(window.length)
        waveforms = np.take_along_axis(snippets_uv[event[new]], columns[:, None, :], axis=2)
        return SortedSpikes(index, cluster[new], sample[new], waveforms)
