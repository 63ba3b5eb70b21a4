"""Live results for units, for the monitor. They are not recorded: `analyze` recomputes them.

Each message is a whole snapshot, and is sent again within a few seconds. `gridrig analyze` builds
its results from the same structs. A number that is undefined is None; in an array it is NaN.
Maps are indexed [y, x], with row 0 at the lowest y. A track's map has two rows: running towards
+x, and back.
"""

from typing import Literal

import msgspec
import numpy as np

from rig.runtime.messages.base import Message

Verdict = Literal["grid", "conjunctive", "head direction", "other", "not enough data yet"]
ThetaVerdict = Literal["modulated", "not modulated", "too few spikes to tell"]


class Field(msgspec.Struct, frozen=True):
    """A firing field. `outline_cm` is a closed line, and `size_cm` the equivalent diameter.

    On a track it has a `direction`, runs from `start_cm` to `end_cm`, and `size_cm` is its width.
    """

    x_cm: float
    y_cm: float | None
    size_cm: float
    peak_rate_hz: float
    area_cm2: float | None = None
    outline_cm: tuple[tuple[float, float], ...] = ()
    direction: Literal["outbound", "inbound"] | None = None
    start_cm: float | None = None
    end_cm: float | None = None


class Scores(msgspec.Struct, frozen=True, kw_only=True):
    """One unit in one block. `reason` is a sentence that says what `verdict` rests on.

    Thresholds, and all that follows from them, come from the newest shuffle test, which covered
    `tested_s` of the block's `duration_s`. A track has no grid score: its information is tested.
    """

    spikes: int
    duration_s: float
    coverage: float
    mean_rate_hz: float | None
    peak_rate_hz: float | None
    information_bits_per_spike: float | None
    information_threshold: float | None
    coherence: float | None
    stability: float | None
    grid_score: float | None
    grid_threshold: float | None
    grid_p: float | None
    is_grid: bool | None
    spacing_cm: float | None
    orientation_deg: float | None
    mean_vector_length: float | None
    vector_threshold: float | None
    is_directional: bool | None
    preferred_deg: float | None
    theta_index: float | None
    theta_threshold: float | None
    has_theta_peak: bool | None
    theta_verdict: ThetaVerdict
    verdict: Verdict
    reason: str
    tested_s: float
    fields: tuple[Field, ...]


class Picture(msgspec.Struct, frozen=True):
    """A map. `extent_cm` is its left, right, bottom and top edge."""

    values: np.ndarray
    extent_cm: tuple[float, float, float, float]


class Raster(msgspec.Struct, frozen=True):
    """Each spike's place along a track, and its run from 0. A turn or a teleport begins a run."""

    x_cm: np.ndarray
    run: np.ndarray
    outbound: np.ndarray


class Plots(msgspec.Struct, frozen=True, kw_only=True):
    """All that is drawn of one unit in one block.

    The path has a NaN wherever its line breaks. Live, the path, its spikes and the raster cover
    the last 20 minutes. On a track there is a `raster` and no `autocorrelogram`, and
    `shuffled_scores` are the information; elsewhere they are grid scores. `peaks_cm` is (6, 2)
    or empty. `tuning_hz` is the rate at `direction_deg`, anticlockwise from +x. `pairs` is the
    spike autocorrelogram at `lag_ms`.
    """

    path_x_cm: np.ndarray
    path_y_cm: np.ndarray
    spike_x_cm: np.ndarray
    spike_y_cm: np.ndarray
    rate_map: Picture
    autocorrelogram: Picture | None
    peaks_cm: np.ndarray
    raster: Raster | None
    shuffled_scores: np.ndarray
    direction_deg: np.ndarray
    tuning_hz: np.ndarray
    lag_ms: np.ndarray
    pairs: np.ndarray


class DynamicScore(msgspec.Struct, frozen=True):
    """The grid score of the spike-triggered autocorrelogram with one window."""

    window_s: float
    grid_score: float | None
    grid_threshold: float | None = None


class Change(msgspec.Struct, frozen=True, kw_only=True):
    """One unit in one block, against its baseline in the same world.

    The `downsampled` scores are the baseline's, thinned to this block's rate. `grid_state` is
    given for units that were grid cells at baseline.
    """

    rate_share: float | None = None
    baseline_correlation: float | None = None
    downsampled_grid_score: float | None = None
    downsampled_vector_length: float | None = None
    dynamic: tuple[DynamicScore, ...] = ()
    grid_state: Literal["present", "drifting", "lost"] | None = None


class BlockInfo(msgspec.Struct, frozen=True, kw_only=True):
    """A block that is analysed, and the LFP's theta while the animal ran in it.

    Times are those of its middle; `minutes_since_infusion` is negative before an infusion.
    """

    index: int
    name: str
    world: str
    is_baseline: bool
    minutes_since_start: float
    minutes_since_infusion: float | None
    theta_power: float | None
    theta_frequency_hz: float | None


class BlockPoint(msgspec.Struct, frozen=True):
    """One step of one unit's time course."""

    block: BlockInfo
    scores: Scores
    change: Change
    rate_map: Picture


class PopulationPoint(msgspec.Struct, frozen=True, kw_only=True):
    """One block: means over the `grid_cells` of its baseline, and over the hippocampal units.

    `share_passing` of those grid cells pass the shuffle test in this block. `phase_correlation`
    is how like baseline their spike-triggered cross-correlograms are, with the 1 s window.
    """

    block: BlockInfo
    grid_cells: int
    share_passing: float | None
    rate_share: float | None
    grid_score: float | None
    grid_threshold: float | None
    mean_vector_length: float | None
    coherence: float | None
    baseline_correlation: float | None
    phase_correlation: float | None
    hippocampal_rate_share: float | None


class Inactivation(msgspec.Struct, frozen=True):
    """Whether the hippocampal units' rate fell to 10 % within 30 minutes; None until known."""

    units: int
    passed: bool | None
    rate_share: float | None
    text: str


class UnitList(Message):
    """Once a second: the units there are, the one in `UnitDetail`, and the block on show.

    That is the newest block in which the animal ran. Operator's `select_unit` chooses the unit.
    """

    recorded = False

    names: tuple[str, ...]
    selected: str | None
    block: int
    block_name: str
    is_track: bool


class UnitSummary(Message):
    """One row of the table, and one picture of the gallery. Its verdict is provisional."""

    recorded = False

    name: str
    block: int
    scores: Scores
    rate_map: Picture


class UnitDetail(Message):
    """The selected unit, five times a second. Its verdict is provisional."""

    recorded = False
    newest_only = True

    name: str
    block: int
    scores: Scores
    plots: Plots


class TimeCourse(Message):
    """The blocks so far: `points` for the selected unit, and `population` for all together."""

    recorded = False
    newest_only = True

    name: str
    points: tuple[BlockPoint, ...]
    population: tuple[PopulationPoint, ...]
    inactivation: Inactivation | None
