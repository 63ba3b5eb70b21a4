"""What must hold after any fault."""

from collections import defaultdict

import numpy as np

from rig.runtime.messages.behaviour import TaskEvent
from rig.runtime.messages.board import Actuate
from rig.runtime.messages.simulated import SimulatedPin


def pulses_ms(session, pin):
    """The widths of the pulses on one of the simulated board's pins. None may be left high."""
    edges = defaultdict(list)
    for edge in session.messages(SimulatedPin):
        edges[edge.pin, edge.high].append(edge.t_ns)
    assert len(edges[pin, True]) == len(edges[pin, False]), f"{pin} was left on"
    return (np.array(edges[pin, False]) - np.array(edges[pin, True])) / 1e6


def assert_outputs_were_safe(session):
    for pin in ("puff_left", "puff_right", "tone", "ttl"):
        assert pulses_ms(session, pin).max(initial=0) < 205
    drops = pulses_ms(session, "valve")
    asked = [command.id for command in session.messages(Actuate) if command.output == "valve"]
    assert 0 < len(drops) <= len(asked) == len(set(asked))
    assert drops.max() < session.rig.arduino.valve.open_ms(session.experiment.task.reward_ul) + 1


def assert_no_jump(session):
    """No step is longer than the animal could run in the half second that the simulator buffers."""
    poses = session.arrays("poses")
    steps_cm = np.hypot(np.diff(poses["x_cm"]), np.diff(poses["y_cm"]))
    across_a_gap = np.diff(poses["segment"]) != 0
    assert steps_cm[across_a_gap].max(initial=0) < 2.5
    assert steps_cm.max() < 15


def assert_rewards_in_order(session):
    places = session.experiment.zones["reward"].x_cm
    order = [*places, *places[-2:0:-1]] * 50
    paid = [event.x_cm for event in session.messages(TaskEvent) if event.kind == "reward"]
    assert len(paid) > 1
    assert np.abs(np.array(paid) - order[: len(paid)]).max() < 5
