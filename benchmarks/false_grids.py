"""How often an untuned cell is called a grid cell: at the end of 20 minutes, and at any live look.

Poisson cells of 1 to 8 Hz, each on a path of its own through a 1 m box, are tested whenever the
live process would test them. A look stops early once the cell can no longer pass.
"""

import argparse
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import numpy as np
from threadpoolctl import threadpool_limits

from online_analysis.live.looks import FIRM_P, next_look_s
from online_analysis.spatial.cell import Observation, Tests
from online_analysis.spatial.maps import Binning
from online_analysis.spatial.shuffle import MIN_DURATION_S, SHUFFLES
from online_analysis.spatial.steps import finish
from online_analysis.spatial.survey import Survey
from online_analysis.spatial.verdict import verdict
from tests.online_analysis.spatial.synthetic import BOX, forage


def grid_p(path, spikes_s):
    """Its p if it is called a grid cell, and otherwise 1."""
    for shuffles in (40, 120, SHUFFLES):  # each begins with the same shifts
        unit = Observation(Survey(path, Binning(BOX), shuffles=shuffles), spikes_s)
        test, totals = finish(unit.survey.map_test(unit.spike_times_s)), unit.totals
        if np.sum(test.shuffled >= test.observed) > 0.05 * SHUFFLES:
            return 1.0
    tests = Tests(totals.spikes, totals.duration_s, totals.rate_map.coverage, test)
    return test.p_value if verdict(tests, is_track=False)[0] == "grid" else 1.0


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cells", type=int, default=25)
    parser.add_argument("--minutes", type=float, default=20)
    options = parser.parse_args()
    looks_s = [0.0]
    while looks_s[-1] < options.minutes * 60:
        looks_s.append(min(next_look_s(looks_s[-1]), options.minutes * 60))
    looks_s, p = [t_s for t_s in looks_s if t_s >= MIN_DURATION_S], []
    for seed, rate_hz in enumerate(np.geomspace(1, 8, options.cells)):
        walk = forage(options.minutes, seed)
        path, spikes_s = walk.path(), walk.fire(rate_hz, seed)
        p.append([grid_p(path.between(0, t_s + 0.1), spikes_s) for t_s in looks_s])
    called, firmly = np.array(p) < 1, np.array(p) <= FIRM_P
    print(f"{options.cells} untuned cells, {len(looks_s)} looks each. Called a grid cell:")
    print(f"at the end              {called[:, -1].mean():6.1%}")
    print(f"at any look             {called.any(axis=1).mean():6.1%}")
    print(f"firmly, at any look     {firmly.any(axis=1).mean():6.1%}")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
