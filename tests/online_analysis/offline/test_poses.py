import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hardware_configs.task import Block
from online_analysis.blocks.plan import plan_blocks
from online_analysis.blocks.poses import Paths
from online_analysis.spatial.trajectory import join
from rig.runtime.messages.behaviour import Poses
from tests.online_analysis.offline.made_up import START_NS, experiment_of, ns

EXPERIMENT = experiment_of([Block("run")])


def poses_at(t_s, active=True, segment=0):
    zeros = np.zeros(len(t_s), int)
    x_cm, y_cm = 40 * np.cos(t_s / 2), 40 * np.sin(t_s / 3)
    columns = zeros, x_cm, y_cm, t_s, zeros, zeros + segment, zeros, (zeros + active).astype(bool)
    return Poses(0, ns(t_s), *columns, *[zeros] * 4)


def new_paths():
    return Paths(plan_blocks(EXPERIMENT, EXPERIMENT.analysis), EXPERIMENT.analysis, START_NS)


def test_2000_poses_a_second_become_50_and_a_pause_none():
    paths = new_paths()
    for second in range(10):
        paths.add(poses_at(second + np.arange(2000) / 2000, second not in (4, 5), second // 6))
    ((_, path),) = paths.take_all()
    assert (len(path), path.duration_s) == (400, pytest.approx(8, abs=0.05))
    assert not len(path.tracked(np.array([4.01, 5.0, 5.99])))


@settings(max_examples=15)
@given(st.integers(0, 9999))
def test_a_path_built_in_parts_equals_one_built_at_once(seed):
    random = np.random.default_rng(seed)
    t_s = np.cumsum(
        random.choice([0.001, 0.01, 0.3, 0.49, 0.7], 1500, p=[0.5, 0.48, 0.01, 0.005, 0.005])
    )
    parts = np.split(t_s, np.sort(random.integers(0, 1500, 30)))
    messages = [poses_at(part, random.random() > 0.1, n // 7) for n, part in enumerate(parts)]
    whole, growing, pieces = new_paths(), new_paths(), []
    for poses in messages:
        whole.add(poses)
        growing.add(poses)
        pieces += [path for _, path in growing.take_settled(random.uniform(0, 2 * t_s[-1]))]
    found = join([*pieces, *(path for _, path in growing.take_all())])
    ((_, expected),) = whole.take_all()
    np.testing.assert_equal(vars(found), vars(expected))
