"""All units together: the grid cells' means in a block, and the check that the drug worked."""

from collections.abc import Sequence

import numpy as np

from online_analysis.blocks.change import mean_of_known
from online_analysis.spatial.shuffle import MIN_DURATION_S
from online_analysis.spatial.trajectory import Trajectory
from rig.runtime.messages.analysis import BlockInfo, Change, Inactivation, PopulationPoint, Scores

SILENCED_SHARE, SILENCED_WITHIN_S = 0.1, 1800.0
WINDOW_S, LEAST_HEARD_S = 120.0, 30.0


def population_point(
    block: BlockInfo,
    grid_cells: Sequence[tuple[Scores, Change]],
    hippocampal: Sequence[Change],
    phase_correlation: float | None,
) -> PopulationPoint:
    """`grid_cells` are this block's results for the units that were grid cells at baseline."""
    scores, changes = [one for one, _ in grid_cells], [one for _, one in grid_cells]
    # A unit that fell silent has stopped passing; a block too short to test says nothing.
    passing = [float(bool(one.is_grid)) for one in scores if one.tested_s >= MIN_DURATION_S]
    return PopulationPoint(
        block=block,
        grid_cells=len(grid_cells),
        share_passing=mean_of_known(passing),
        rate_share=mean_of_known([one.rate_share for one in changes]),
        grid_score=mean_of_known([one.grid_score for one in scores]),
        grid_threshold=mean_of_known([one.grid_threshold for one in scores]),
        mean_vector_length=mean_of_known([one.mean_vector_length for one in scores]),
        coherence=mean_of_known([one.coherence for one in scores]),
        baseline_correlation=mean_of_known([one.baseline_correlation for one in changes]),
        phase_correlation=phase_correlation,
        hippocampal_rate_share=mean_of_known([one.rate_share for one in hippocampal]),
    )


def counts_after_infusion(
    path: Trajectory, spike_times_s: np.ndarray, time_zero_s: float
) -> np.ndarray:
    """Spikes and seconds heard, as two rows, in each 2 minutes of the 30 after the infusion."""
    path = path.between(time_zero_s, time_zero_s + SILENCED_WITHIN_S)
    edges_s = time_zero_s + np.arange(0, SILENCED_WITHIN_S + 1, WINDOW_S)
    spikes, _ = np.histogram(path.tracked(spike_times_s), edges_s)
    return np.array([spikes, np.histogram(path.t_s, edges_s, weights=path.dwell_s)[0]])


def inactivation(
    units: Sequence[tuple[float, np.ndarray]], minutes_since_infusion: float
) -> Inactivation | None:
    """Bonnevie's check, from each hippocampal unit's baseline rate and its counts afterwards.

    `minutes_since_infusion` is how far the recording has got. None if no such unit fired.
    """
    units = [(rate_hz, counts) for rate_hz, counts in units if rate_hz > 0]
    if not units:
        return None
    spikes = np.sum([counts[0] for _, counts in units], axis=0)
    expected = np.sum([rate_hz * counts[1] for rate_hz, counts in units], axis=0)
    heard = np.max([counts[1] for _, counts in units], axis=0) >= LEAST_HEARD_S
    who = f"Hippocampal firing ({len(units)} unit{'s' * (len(units) > 1)})"
    if not heard.any():
        text = f"{who} has not been recorded in the 30 minutes after the infusion."
        return Inactivation(len(units), None, None, text)
    shares = spikes[heard] / expected[heard]
    minutes = (np.flatnonzero(heard) + 1) * WINDOW_S / 60
    share = float(shares.min())
    if share <= SILENCED_SHARE:
        by = minutes[np.argmax(shares <= SILENCED_SHARE)]
        text = f"{who} was under 10% of baseline by {by:.0f} minutes; its lowest was {share:.0%}."
        return Inactivation(len(units), True, share, text)
    if minutes_since_infusion < SILENCED_WITHIN_S / 60:
        text = f"{who} has been no lower than {share:.0%} of baseline; 10% is due by 30 minutes."
        return Inactivation(len(units), None, share, text)
    text = f"{who} did NOT fall to 10% of baseline within 30 minutes: its lowest was {share:.0%}."
    return Inactivation(len(units), False, share, text)
