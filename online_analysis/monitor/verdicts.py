"""A live verdict's words and colour."""

from online_analysis.live.looks import FIRM_P
from online_analysis.monitor.widgets import theme
from rig.runtime.messages.analysis import Scores

# In the order in which the table sorts them.
COLOURS = {
    "grid": theme.GOOD,
    "conjunctive": theme.GOOD,
    "grid?": theme.WARNING,
    "conjunctive?": theme.WARNING,
    "head direction": theme.THETA,
    "other": theme.TEXT,
    "not enough data yet": theme.DIM,
}


def shown(scores: Scores) -> str:
    """A grid that passed narrowly gets a question mark: with so many looks, chance does that."""
    narrow = scores.verdict in ("grid", "conjunctive") and (scores.grid_p or 1) > FIRM_P
    return scores.verdict + "?" * narrow
