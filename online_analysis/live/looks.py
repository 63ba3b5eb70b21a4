"""When the slow tests are worth making again."""

from online_analysis.spatial.shuffle import MIN_DURATION_S

# Each look is another chance for an untuned cell to pass, so they grow rarer as data pile up.
GROWTH, LEAST_GROWTH_S = 1.2, 20.0
# A grid that beats all 400 shuffles is rarely chance, however often it has been looked at.
FIRM_P = 0.003


def next_look_s(tested_s: float) -> float:
    """How much recording there must be, after a test of `tested_s`."""
    if tested_s < MIN_DURATION_S:
        return min(tested_s + LEAST_GROWTH_S, MIN_DURATION_S)
    return max(GROWTH * tested_s, tested_s + LEAST_GROWTH_S)
