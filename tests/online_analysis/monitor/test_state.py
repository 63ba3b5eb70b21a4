import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hardware_configs.loader import load_experiment
from online_analysis.monitor.state.behaviour import Behaviour
from online_analysis.monitor.state.ground import LAPS_KEPT
from online_analysis.monitor.state.trace import Trace
from rig.runtime.messages.behaviour import Poses, Scene, TaskEvent


@given(st.integers(0, 2**32 - 1), st.integers(1, 3000), st.integers(20, 900))
def test_a_thinned_trace_keeps_every_peak_however_the_samples_are_cut(seed, block, columns):
    t_s = np.arange(30_000) / 10_000
    values = np.random.default_rng(seed).normal(size=len(t_s)).astype(np.float32)
    values[[15_000, 22_222]] = 90, -70
    trace, block = Trace(bin_s=0.001, span_s=2.5), max(block, 200)
    for first in range(0, len(t_s), block):
        trace.add(t_s[first : first + block], values[first : first + block])
    ago_s, line = trace.line(3.0, 2.0, columns)
    assert (np.nanmax(line), np.nanmin(line)) == (90, -70)
    assert ago_s[np.nanargmax(line)] == pytest.approx(-1.5, abs=3 / columns)
    assert len(line) <= 3 * columns + 2


def test_a_trace_shows_a_gap_and_never_an_older_turn_of_its_ring():
    trace = Trace(bin_s=0.01, span_s=1)
    trace.add(np.arange(0, 1, 0.001), np.full(1000, 7.0))
    trace.add(np.arange(1.5, 2, 0.001), np.full(500, 1.0))
    trace.add(np.array([0.7]), np.array([99.0]))
    ago_s, line = trace.line(2.0, 1.0, 100)
    assert np.isnan(line[ago_s < -0.52]).all()
    assert (line[(ago_s > -0.48) & (ago_s < -0.02)] == 1).all()


def run_laps(behaviour, laps):
    """Each lap takes 10 s, and its speed is its number."""
    for lap in laps:
        t_s = 10 * lap + np.arange(200) / 20
        times_ns, zeros = (t_s * 1e9).astype(np.int64), np.zeros(200, int)
        x_cm, speed = np.linspace(0, 430, 200), zeros + float(lap)
        columns = zeros, x_cm, zeros, zeros, speed, zeros, zeros, zeros == 0, *[zeros] * 4
        end_ns = 10**10 * (lap + 1)
        behaviour.take(Poses(int(times_ns[-1]), times_ns, *columns))
        behaviour.take(TaskEvent(end_ns, "lap", "", lap + 1, 430, 0, 0, lap))
        behaviour.take(
            Scene(end_ns, 0, 0, None, False, False, 1, 0, (), 1, "", 430 * lap, 2 * lap, 0)
        )


def test_hours_of_laps_take_no_more_memory_and_keep_their_rows():
    behaviour = Behaviour(load_experiment("track"), lambda t_ns: t_ns / 1e9)

    def size():
        return len(pickle.dumps({k: v for k, v in vars(behaviour).items() if k != "_seconds"}))

    run_laps(behaviour, range(1000))
    early = size()
    run_laps(behaviour, range(1000, 3000))
    assert size() < 1.02 * early
    speeds = behaviour.ground.lap_speeds_cm_s()
    assert behaviour.ground.first_lap == 3001 - LAPS_KEPT
    assert np.allclose(speeds[:-1], np.arange(3001 - LAPS_KEPT, 3000)[:, None])
    assert np.isnan(speeds[-1]).all()
    assert behaviour.ground.dwell_s.sum() == pytest.approx(30_000, abs=0.1)
    assert np.allclose(behaviour.rewards_per_metre()[1], 2 / 4.3)
