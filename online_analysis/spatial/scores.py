"""A unit's results as the structs that the monitor, the figures and the JSON all show."""

import math

import numpy as np

from hardware_configs.analysis import Analysis
from online_analysis.spatial import direction, measures, theta, track, verdict
from online_analysis.spatial.arena import Arena
from online_analysis.spatial.cell import Observation, Tests, Totals
from online_analysis.spatial.fields import find_fields
from online_analysis.spatial.grid import grid_score
from online_analysis.spatial.maps import Binning, RateMap
from online_analysis.spatial.shuffle import ShuffleTest
from online_analysis.spatial.steps import finish
from online_analysis.spatial.survey import Survey
from online_analysis.spatial.trajectory import Trajectory
from rig.runtime.messages.analysis import Picture, Plots, Scores

MAX_PATH_POINTS = 15_000


def analyze_cell(
    trajectory: Trajectory,
    spike_times_s: np.ndarray,
    arena: Arena | None = None,
    settings: Analysis | None = None,
) -> Scores:
    """Every score and test of one unit in an open field. Give the arena if it is known."""
    settings = settings or Analysis()
    binning = Binning(arena or Arena.around(trajectory), settings.map_method, settings.bin_cm)
    survey = Survey(trajectory, binning, settings.grid_method, settings.shuffles)
    observation = Observation(survey, np.sort(spike_times_s))
    return scores_of(observation.totals, finish(observation.tests()), settings)


def known(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def scores_of(totals: Totals, tests: Tests, settings: Analysis) -> Scores:
    cell_map, is_track = totals.rate_map, totals.rate_map.binning.is_track
    if is_track:
        fields = track.track_fields(cell_map)
        score, spacing_cm = math.nan, track.field_spacing_cm(fields)
        grid_test, information_test = ShuffleTest(), tests.map
    else:
        fields = find_fields(cell_map, settings.field_method)
        score, spacing_cm = grid_score(cell_map, settings.grid_method), totals.geometry.spacing_cm
        grid_test, information_test = tests.map, ShuffleTest()
    kind, reason = verdict.verdict(tests, is_track=is_track)
    has_pairs = totals.pairs.sum() >= verdict.PAIRS_TO_FIND_THETA
    return Scores(
        spikes=totals.spikes,
        duration_s=totals.duration_s,
        coverage=cell_map.coverage,
        mean_rate_hz=known(totals.mean_rate_hz),
        peak_rate_hz=known(cell_map.peak_rate_hz),
        information_bits_per_spike=known(measures.spatial_information(cell_map)),
        information_threshold=known(information_test.threshold),
        coherence=known(measures.coherence(cell_map)),
        stability=known(tests.stability),
        grid_score=known(score),
        grid_threshold=known(grid_test.threshold),
        grid_p=known(grid_test.p_value),
        is_grid=verdict.passed(grid_test, tests),
        spacing_cm=known(spacing_cm),
        orientation_deg=known(totals.geometry.orientation_deg),
        mean_vector_length=known(totals.tuning.mean_vector_length),
        vector_threshold=known(tests.direction.threshold),
        is_directional=verdict.passed(tests.direction, tests),
        preferred_deg=known(totals.tuning.preferred_deg),
        theta_index=known(theta.theta_index(totals.pairs)),
        theta_threshold=known(tests.theta.threshold),
        has_theta_peak=theta.has_theta_peak(totals.pairs) if has_pairs else None,
        theta_verdict=verdict.theta_verdict(tests.theta, totals.pairs),
        verdict=kind,
        reason=reason,
        tested_s=tests.duration_s,
        fields=tuple(fields),
    )


def picture_of(cell_map: RateMap) -> Picture:
    return Picture(cell_map.rate_hz.astype(np.float32), cell_map.binning.extent_cm)


def plots_of(totals: Totals, tests: Tests, path: Trajectory, spike_times_s: np.ndarray) -> Plots:
    """`path` and `spike_times_s` are the part that is to be drawn."""
    cell_map, is_track = totals.rate_map, totals.rate_map.binning.is_track
    fired = path.samples_of(spike_times_s)
    path_x_cm, path_y_cm = path.line_cm(MAX_PATH_POINTS)
    correlogram = None
    if not is_track:
        y_cm, x_cm = (bins * cell_map.bin_cm / 2 for bins in totals.autocorrelogram.shape)
        correlogram = Picture(totals.autocorrelogram.astype(np.float32), (-x_cm, x_cm, -y_cm, y_cm))
    return Plots(
        path_x_cm=path_x_cm.astype(np.float32),
        path_y_cm=path_y_cm.astype(np.float32),
        spike_x_cm=path.x_cm[fired].astype(np.float32),
        spike_y_cm=path.y_cm[fired].astype(np.float32),
        rate_map=picture_of(cell_map),
        autocorrelogram=correlogram,
        peaks_cm=totals.geometry.peaks_cm,
        raster=track.raster(path, spike_times_s) if is_track else None,
        shuffled_scores=tests.map.shuffled[np.isfinite(tests.map.shuffled)],
        direction_deg=direction.BIN_CENTRES_DEG,
        tuning_hz=totals.tuning.rate_hz,
        lag_ms=np.r_[-theta.LAG_CENTRES_MS[::-1], theta.LAG_CENTRES_MS],
        pairs=np.r_[totals.pairs[::-1], totals.pairs],
    )
