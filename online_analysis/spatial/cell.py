"""Everything about one unit along one path: what adds up over time, and the slow tests."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from online_analysis.spatial import theta
from online_analysis.spatial.correlograms import autocorrelogram
from online_analysis.spatial.direction import DirectionTuning
from online_analysis.spatial.grid import GridGeometry, grid_geometry
from online_analysis.spatial.maps import RateMap
from online_analysis.spatial.measures import half_session_stability
from online_analysis.spatial.shuffle import ShuffleTest
from online_analysis.spatial.steps import Steps
from online_analysis.spatial.survey import Survey


@dataclass(frozen=True)
class Totals:
    """What can be kept up to date at a fixed cost. `pairs` is the spike autocorrelogram."""

    spikes: int
    duration_s: float
    rate_map: RateMap
    tuning: DirectionTuning
    pairs: np.ndarray

    @property
    def mean_rate_hz(self) -> float:
        return self.spikes / self.duration_s if self.duration_s else np.nan

    @cached_property
    def autocorrelogram(self) -> np.ndarray:
        return autocorrelogram(self.rate_map.rate_hz)

    @cached_property
    def geometry(self) -> GridGeometry:
        if self.rate_map.binning.is_track:
            return GridGeometry()
        return grid_geometry(self.autocorrelogram, self.rate_map.bin_cm)


@dataclass(frozen=True)
class Tests:
    """What needs the whole history, and how much of it there was. `Tests()` is none yet."""

    spikes: int = 0
    duration_s: float = 0.0
    coverage: float = 0.0
    map: ShuffleTest = field(default_factory=ShuffleTest)
    direction: ShuffleTest = field(default_factory=ShuffleTest)
    theta: ShuffleTest = field(default_factory=ShuffleTest)
    stability: float = np.nan


class Observation:
    """One unit's sorted spikes along one path. Those that fall outside the path are dropped."""

    def __init__(self, survey: Survey, spike_times_s: np.ndarray):
        self.survey = survey
        first = last = 0
        if len(path := survey.trajectory):
            first, last = np.searchsorted(spike_times_s, [path.start_s[0], path.end_s[-1]])
        self.spike_times_s = path.tracked(spike_times_s[first:last])

    @cached_property
    def totals(self) -> Totals:
        survey, spike_times_s = self.survey, self.spike_times_s
        return Totals(
            len(spike_times_s),
            survey.trajectory.duration_s,
            survey.rate_map(spike_times_s),
            survey.tuning(spike_times_s),
            theta.spike_autocorrelogram(spike_times_s),
        )

    def tests(self) -> Steps[Tests]:
        survey, spike_times_s = self.survey, self.spike_times_s
        coverage = self.totals.rate_map.coverage
        yield
        map_test = yield from survey.map_test(spike_times_s)
        direction_test = yield from survey.direction_test(spike_times_s)
        theta_test = yield from theta.theta_test(spike_times_s, survey.shuffles)
        return Tests(
            len(spike_times_s),
            self.totals.duration_s,
            coverage,
            map_test,
            direction_test,
            theta_test,
            half_session_stability(survey.trajectory, spike_times_s, survey.binning),
        )
