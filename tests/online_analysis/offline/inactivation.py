"""One short muscimol experiment, shared by the offline and the live tests."""

from functools import cache

import numpy as np

from hardware_configs.task import Block
from tests.online_analysis.offline.made_up import experiment_of, messages_of
from tests.online_analysis.spatial.synthetic import forage

BLOCKS = [
    Block("before-1", 3),
    Block("before-2", 3),
    Block("infusion", 0.5, "infusion"),
    Block("after", 3),
    Block("rest", 0.2, "rest"),
]
EXPERIMENT = experiment_of(BLOCKS)
ZERO_S, GAP_S = 390.0, (200.0, 230.0)


@cache
def messages(*, vehicle=False):
    walk = forage(minutes=10, rate_hz=200)
    drugged = (walk.t_s > ZERO_S) & (not vehicle)
    rates_hz = {
        "grid-1": np.where(drugged, 1.5 * walk.facing(90), 1.5 * walk.grid_hz(40)),
        "grid-2": np.where(drugged, 1.5 * walk.facing(200), 1.5 * walk.grid_hz(40, shift_cm=12)),
        "place-1": np.where(drugged, 0.02, 20 * walk.bump(0, 10, 14)),
        "steady-1": 20.0,
    }
    trains = {name: walk.fire(hz, seed) for seed, (name, hz) in enumerate(rates_hz.items())}
    return list(messages_of(EXPERIMENT, walk, trains, gaps_s=[GAP_S], infusion_ends_s=ZERO_S))
