"""The slow work: shuffle tests and comparisons with baseline, done a step at a time."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field

import numpy as np

from online_analysis.blocks import pairs
from online_analysis.blocks.change import change_from_baseline, is_grid, pooled
from online_analysis.blocks.population import counts_after_infusion
from online_analysis.blocks.poses import SAMPLE_NS
from online_analysis.blocks.spans import ALWAYS, Span
from online_analysis.live.history import History
from online_analysis.live.looks import next_look_s
from online_analysis.spatial.cell import Observation, Tests
from online_analysis.spatial.dynamic import WINDOWS_S
from online_analysis.spatial.lfp import Theta
from online_analysis.spatial.scores import picture_of, scores_of
from online_analysis.spatial.steps import Steps
from online_analysis.spatial.survey import Survey
from rig.runtime.messages.analysis import Change, Picture, Scores

SAMPLE_S = SAMPLE_NS / 1e9
SHARED_FOR_S = 2.0  # units that are tested within this time share one prepared path

# A block, and a unit or None for all units together.
Job = tuple[int, str | None]


@dataclass
class UnitState:
    """One unit in one block. `baseline_grid_score` is set if it was a grid cell at baseline."""

    shown: tuple[Scores, Picture] | None = None
    change: Change = field(default_factory=Change)
    baseline_grid_score: float | None = None
    baseline_rate_hz: float = 0.0
    counts_after_infusion: np.ndarray | None = None


@dataclass
class BlockState:
    units: dict[str, UnitState] = field(default_factory=dict)
    theta: Theta = field(default_factory=Theta)
    phase_correlation: float | None = None

    def of(self, unit: str) -> UnitState:
        return self.units.setdefault(unit, UnitState())


class Background:
    """A job is due when its block has grown enough, and once more when the block stands still."""

    def __init__(self, history: History) -> None:
        self._history = history
        self._blocks: dict[int, BlockState] = {}
        self._tests: dict[tuple[str, tuple[int, ...]], Tests] = {}
        self._begun: dict[Job, tuple[float, Hashable]] = {}
        self._queue: dict[Job, Steps[None]] = {}

    def state(self, block: int) -> BlockState:
        return self._blocks.setdefault(block, BlockState())

    def tests(self, block: int, unit: str) -> Tests:
        """The newest there are."""
        return self._tests.get((unit, (block,)), Tests())

    def find_work(self) -> None:
        history, baselines = self._history, self._history.baselines()
        for block in reversed(history.blocks):
            baseline = baselines[block]
            settled = baseline, tuple(len(history.path(b)) for b in baseline if history.is_still(b))
            spans = {unit: history.spans.of(unit) for unit in history.trains}
            paths = {span: history.path(block).between(*span) for span in {ALWAYS, *spans.values()}}
            still = {
                span: len(path) and history.is_still(block, span) for span, path in paths.items()
            }
            for unit, span in [*spans.items(), (None, ALWAYS)]:
                job, samples = (block, unit), len(paths[span])
                inputs = (samples, settled, history.time_zero_s) if still[span] else None
                tested_s, tested_inputs = self._begun.get(job, (0.0, None))
                has_grown = samples * SAMPLE_S >= next_look_s(tested_s) + SHARED_FOR_S
                if (inputs != tested_inputs if inputs else has_grown) and job not in self._queue:
                    self._queue[job] = self._job(block, unit, baseline, inputs)

    def work(self, selected: str | None, goes_on: Callable[[], bool]) -> None:
        """Take steps while `goes_on`: the selected unit's jobs first, then the oldest."""
        while self._queue and goes_on():
            own = (job for job in self._queue if selected and job[1] == selected)
            job = next(own, next(iter(self._queue)))
            try:
                next(self._queue[job])
            except StopIteration:
                del self._queue[job]

    def _job(
        self, block: int, unit: str | None, baseline: tuple[int, ...], inputs: Hashable
    ) -> Steps[None]:
        survey = self._survey(block, ALWAYS if unit is None else self._history.spans.of(unit))
        self._begun[block, unit] = len(survey.trajectory) * SAMPLE_S, inputs
        if unit is None:
            self.state(block).theta = self._history.lfp.theta(survey.trajectory)
            yield from self._compare_pairs(block, baseline)
        else:
            yield from self._analyze(unit, block, baseline, is_final=inputs is not None)

    def _analyze(
        self, unit: str, block: int, baseline: tuple[int, ...], *, is_final: bool
    ) -> Steps[None]:
        seen = {b: one for b in {block, *baseline} if (one := self._observe(b, unit))}
        if block not in seen:
            return
        state, totals = self.state(block).of(unit), seen[block].totals
        if (zero_s := self._history.time_zero_s) is not None:
            path, spike_times_s = seen[block].survey.trajectory, seen[block].spike_times_s
            state.counts_after_infusion = counts_after_infusion(path, spike_times_s, zero_s)
        tests = yield from self._test(unit, (block,), seen[block])
        if is_final:
            state.shown = (
                scores_of(totals, tests, self._history.settings),
                picture_of(totals.rate_map),
            )
        if not (baseline := tuple(b for b in baseline if b in seen)):
            return
        parts = [seen[b] for b in baseline]
        whole = pooled(parts)
        whole_tests = yield from self._test(unit, baseline, whole)
        was_grid = is_grid(whole_tests, whole)
        state.baseline_grid_score = whole_tests.map.observed if was_grid else None
        state.baseline_rate_hz = whole.totals.mean_rate_hz
        state.change = yield from change_from_baseline(seen[block], tests, parts, was_grid=was_grid)

    def _test(self, unit: str, blocks: tuple[int, ...], observation: Observation) -> Steps[Tests]:
        kept, totals = self._tests.get((unit, blocks), Tests()), observation.totals
        if (kept.spikes, kept.duration_s) != (totals.spikes, totals.duration_s):
            self._tests[unit, blocks] = kept = yield from observation.tests()
        return kept

    def _compare_pairs(self, block: int, baseline: tuple[int, ...]) -> Steps[None]:
        scores = {unit: one.baseline_grid_score for unit, one in self.state(block).units.items()}
        names = pairs.best_cells(
            {unit: score for unit, score in scores.items() if score is not None}
        )
        if not baseline:
            return
        both = [
            {n: one for n in names if (one := self._observe(b, n))} for b in (block, baseline[0])
        ]
        now = yield from pairs.cross_maps(both[0], WINDOWS_S[:1])
        before = yield from pairs.cross_maps(both[1], WINDOWS_S[:1])
        self.state(block).phase_correlation = pairs.phase_correlation(
            pairs.pair_scores(now, before)
        )

    def _survey(self, block: int, span: Span) -> Survey:
        is_still = self._history.is_still(block, span)
        return self._history.survey(block, span, may_lack_s=0.0 if is_still else SHARED_FOR_S)

    def _observe(self, block: int, unit: str) -> Observation | None:
        survey = self._survey(block, self._history.spans.of(unit))
        train_s = self._history.trains[unit].times_s
        return Observation(survey, train_s) if len(survey.trajectory) else None
