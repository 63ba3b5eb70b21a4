"""One cell's 400-shuffle grid test on one thread, beside spatial-maps and opexebo.

Each package goes from the same path and spikes to 400 grid scores of a 40 × 40 map, by its own
functions. The peers' occupancy is computed once, as ours is. They are timed on fewer shuffles and
scaled up, since each of their shuffles costs the same. Needs `pip install .[benchmark]`.
"""

import argparse
import sys
import time
import warnings
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import numpy as np
import opexebo
import spatial_maps
from threadpoolctl import threadpool_limits

from online_analysis.spatial.steps import finish
from tests.online_analysis.spatial.synthetic import forage

SHUFFLES, DURATION_S = 400, 600


def ours(walk, spikes_s, shuffles):
    return finish(walk.survey(shuffles).map_test(spikes_s)).shuffled


def shifted(spikes_s, shuffles):
    for shift_s in np.random.default_rng(0).uniform(20, DURATION_S - 20, shuffles):
        yield np.sort((spikes_s + shift_s) % (DURATION_S - 0.02))


def with_spatial_maps(walk, spikes_s, shuffles):
    x_m, y_m = (walk.x_cm + 50) / 100, (walk.y_cm + 50) / 100
    maps = spatial_maps.SpatialMap(smoothing=0.03, box_size=[1.0, 1.0], bin_size=0.025)
    time_s = maps.occupancy_map(x_m, y_m, walk.t_s, mask_zero_occupancy=False)
    return [
        spatial_maps.gridness(
            maps.spike_map(x_m, y_m, walk.t_s, train, mask_zero_occupancy=False) / time_s
        )
        for train in shifted(spikes_s, shuffles)
    ]


def with_opexebo(walk, spikes_s, shuffles):
    analysis, place = opexebo.analysis, np.array([walk.x_cm, walk.y_cm])
    box = {"arena_size": 100, "bin_width": 2.5, "limits": (-50, 50, -50, 50)}
    time_s, _, _ = analysis.spatial_occupancy(walk.t_s, place, **box)
    scores = []
    for train in shifted(spikes_s, shuffles):
        fired = np.array([train, *(np.interp(train, walk.t_s, cm) for cm in place)])
        rate_hz = opexebo.general.smooth(analysis.rate_map(time_s, fired, **box), 1.2)
        scores.append(analysis.grid_score(analysis.autocorrelation(rate_hz))[0])
    return scores


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peer-shuffles", type=int, default=60)
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    walk = forage(DURATION_S / 60)
    spikes_s = walk.fire(walk.grid_hz(peak_hz=27))
    print(f"{len(spikes_s)} spikes in 10 minutes; CPU seconds for {SHUFFLES} shuffles, at best")
    took_s = {}
    for name, test, shuffles in [
        ("gridrig", ours, SHUFFLES),
        ("spatial-maps", with_spatial_maps, options.peer_shuffles),
        ("opexebo", with_opexebo, options.peer_shuffles),
    ]:
        times_s = []
        for _ in range(options.repeats):
            began_s = time.process_time()
            scores = test(walk, spikes_s, shuffles)
            times_s.append((time.process_time() - began_s) * SHUFFLES / shuffles)
        took_s[name] = min(times_s)
        ratio, chance = took_s[name] / took_s["gridrig"], np.nanpercentile(scores, 95)
        print(f"{name:<13}{took_s[name]:8.3f} s {ratio:7.1f} x   95th percentile {chance:.2f}")


if __name__ == "__main__":
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        main()
