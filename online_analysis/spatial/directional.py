"""Gerlei et al.'s question: does firing depend on heading, beyond what place alone explains?"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats

from online_analysis.spatial.direction import direction_labels, mean_vectors, tuning_curves
from online_analysis.spatial.maps import RateMap, count
from online_analysis.spatial.measures import pearson
from online_analysis.spatial.trajectory import Trajectory

SHUFFLES = 1000
TESTED_BINS = 20
CURVE_BINS, CURVE_WINDOW_BINS = 360, 23
ALPHA = 0.05
MIN_SPIKES = 20


@dataclass(frozen=True)
class Directional:
    """The arena, or one field. Of 20 bins of 18°, `outside_bins` leave the shuffles' central 95 %.

    `significant_bins` are left after Benjamini-Hochberg, and `chance_bins` is that number's 95th
    percentile among the shuffles themselves.
    """

    spikes: int
    head_direction_score: float = math.nan
    watson_u2: float = math.nan
    watson_p: float = math.nan
    outside_bins: int | None = None
    significant_bins: int | None = None
    chance_bins: float = math.nan
    is_directional: bool | None = None


@dataclass(frozen=True)
class FieldPair:
    """The correlation of two fields' tuning curves. Fields are numbered from 0."""

    first: int
    second: int
    r: float


@dataclass(frozen=True)
class DirectionalAnalysis:
    arena: Directional
    fields: list[Directional]
    field_correlations: list[FieldPair]


def directional_analysis(
    trajectory: Trajectory,
    spike_times_s: np.ndarray,
    cell_map: RateMap,
    masks: Sequence[np.ndarray],
) -> DirectionalAnalysis:
    """Test the whole arena and each field of `masks`, over the samples that are in the map."""
    place = cell_map.binning.bins(trajectory)
    used = (place >= 0) & np.isfinite(trajectory.heading_deg)
    trajectory, place = trajectory[used], place[used]
    rate_hz = np.nan_to_num(cell_map.rate_hz).ravel()[place]
    results, curves = [], []
    for mask in [np.ones(cell_map.rate_hz.shape, bool), *masks]:
        inside = mask.ravel()[place]
        part = trajectory[inside]
        fired = part.samples_of(spike_times_s)
        curves.append(_curve(part, fired))
        results.append(_test(part, fired, rate_hz[inside], curves[-1]))
    firing = [np.where(curve > 0, curve, np.nan) for curve in curves[1:]]
    pairs = itertools.combinations(range(len(masks)), 2)
    correlations = [FieldPair(a, b, pearson(firing[a], firing[b])) for a, b in pairs]
    return DirectionalAnalysis(results[0], results[1:], correlations)


def _curve(part: Trajectory, fired: np.ndarray) -> np.ndarray:
    facing = direction_labels(part, CURVE_BINS)
    spike_counts, time_s = count(facing[fired], CURVE_BINS), count(facing, CURVE_BINS, part.dwell_s)
    return tuning_curves(spike_counts[:, None], time_s, CURVE_WINDOW_BINS)[:, 0]


def _test(
    part: Trajectory, fired: np.ndarray, rate_hz: np.ndarray, curve: np.ndarray
) -> Directional:
    if len(fired) < MIN_SPIKES:
        return Directional(len(fired))
    facing = direction_labels(part, TESTED_BINS)
    # Drawing samples by their place's rate, and then binning their headings, is one multinomial.
    weights = count(facing, TESTED_BINS, rate_hz * part.dwell_s)
    shuffled = np.random.default_rng(0).multinomial(len(fired), weights / weights.sum(), SHUFFLES)
    observed = count(facing[fired], TESTED_BINS)
    low, high = np.percentile(shuffled, [2.5, 97.5], axis=0)
    significant, *by_chance = _significant_bins(np.vstack([observed, shuffled]))
    chance_bins = float(np.percentile(by_chance, 95))
    u2 = watson_u2(part.heading_deg[fired], part.heading_deg)
    return Directional(
        spikes=len(fired),
        head_direction_score=abs(complex(mean_vectors(curve[:, None])[0])),
        watson_u2=u2,
        watson_p=watson_p(u2),
        outside_bins=int(np.sum((observed < low) | (observed > high))),
        significant_bins=int(significant),
        chance_bins=chance_bins,
        is_directional=bool(significant > chance_bins),
    )


def _significant_bins(counts: np.ndarray) -> np.ndarray:
    """For each row of (row, bin), how many bins stand out from all the rows."""
    as_low, as_high = (stats.rankdata(side, "max", axis=0) for side in (counts, -counts))
    p = np.minimum(2 * np.minimum(as_low, as_high) / len(counts), 1)
    return np.sum(stats.false_discovery_control(p, axis=1) < ALPHA, axis=1)


def watson_u2(a_deg: np.ndarray, b_deg: np.ndarray) -> float:
    """Watson's two-sample statistic for angles, with ties."""
    a_deg, b_deg = np.sort(a_deg % 360), np.sort(b_deg % 360)
    every = np.concatenate([a_deg, b_deg])
    a_share, b_share = (np.searchsorted(one, every, "right") / len(one) for one in (a_deg, b_deg))
    return float(len(a_deg) * len(b_deg) / len(every) * np.var(a_share - b_share))


def watson_p(u2: float) -> float:
    """For large samples, π√U² has Kolmogorov's distribution."""
    return float(stats.kstwobign.sf(math.pi * math.sqrt(u2)))
