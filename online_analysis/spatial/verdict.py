"""What kind of cell a unit is, and what that rests on."""

import math

import numpy as np

from online_analysis.spatial.cell import Tests
from online_analysis.spatial.shuffle import MIN_DURATION_S, ShuffleTest
from online_analysis.spatial.theta import rebounds
from rig.runtime.messages.analysis import ThetaVerdict, Verdict

MIN_SPIKES = 100  # Bonnevie et al.
MIN_COVERAGE = 0.4
# With many spikes even a trace of tuning beats the shuffles, and it should not name the cell.
MIN_VECTOR_LENGTH = 0.2
# Pairs of spikes within 0.5 s: enough to trust a rhythm that is seen, and to expect to see one.
PAIRS_TO_FIND_THETA, PAIRS_TO_RULE_OUT_THETA = 200, 4000


def passed(test: ShuffleTest, tests: Tests) -> bool | None:
    """None if the test could not be made, or had too few spikes."""
    return test.passed if tests.spikes >= MIN_SPIKES and not math.isnan(test.p_value) else None


def verdict(tests: Tests, *, is_track: bool) -> tuple[Verdict, str]:
    if needs := lacking(tests):
        return "not enough data yet", f"Needs {needs}."
    is_grid = tests.map.passed and not is_track
    is_tuned = tests.direction.passed and tests.direction.observed >= MIN_VECTOR_LENGTH
    facts = [_against("Information" if is_track else "Grid score", tests.map)]
    if is_track:
        facts.append(f"{'tuned' if tests.map.passed else 'not tuned'} to place")
        if tests.map.passed:
            facts[-1] += ", but a track cannot prove a grid"
    else:
        facts.append(_against("vector length", tests.direction))
        if tests.direction.passed and not is_tuned:
            facts[-1] += f", but under {MIN_VECTOR_LENGTH}"
    if not math.isnan(tests.stability):
        facts.append(f"halves correlate at {tests.stability:.2f}")
    minutes = tests.duration_s / 60
    facts.append(
        f"{tests.spikes} spikes in {minutes:.1f} min over {tests.coverage:.0%} of the floor"
    )
    reason = "; ".join(facts) + "."
    if is_grid:
        return "conjunctive" if is_tuned else "grid", reason
    return "head direction" if is_tuned and not is_track else "other", reason


def lacking(tests: Tests) -> str:
    """What a verdict still needs, in words; empty if there is enough."""
    if tests.duration_s < MIN_DURATION_S:
        return f"a shuffle test, which takes {MIN_DURATION_S:.0f} s of recording"
    needs = []
    if tests.spikes < MIN_SPIKES:
        needs.append(f"{MIN_SPIKES} spikes (has {tests.spikes})")
    if tests.coverage < MIN_COVERAGE:
        needs.append(f"{MIN_COVERAGE:.0%} of the floor covered (has {tests.coverage:.0%})")
    return " and ".join(needs)


def _against(name: str, test: ShuffleTest) -> str:
    if math.isnan(test.p_value):
        return f"{name} undefined"
    side = "above" if test.passed else "below"
    chance = f"its shuffles' {test.threshold:.2f} (p = {test.p_value:.2g})"
    return f"{name} {test.observed:.2f}, {side} {chance}"


def theta_verdict(test: ShuffleTest, pairs: np.ndarray) -> ThetaVerdict:
    """A low rate hides theta (Barry et al.), so only many spikes can rule it out."""
    if test.passed and pairs.sum() >= PAIRS_TO_FIND_THETA and rebounds(pairs):
        return "modulated"
    if pairs.sum() >= PAIRS_TO_RULE_OUT_THETA and not math.isnan(test.p_value):
        return "not modulated"
    return "too few spikes to tell"
