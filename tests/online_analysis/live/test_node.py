import itertools
from pathlib import Path

import msgspec
import numpy as np
import pytest

from hardware_configs.loader import load_rig
from hardware_configs.task import Block
from hardware_configs.world import World
from online_analysis.live import node as live
from online_analysis.live import tally
from online_analysis.offline.results import analyze_sessions
from rig.runtime.messages.analysis import TimeCourse, UnitDetail, UnitList, UnitSummary
from rig.runtime.messages.base import decoder, encode
from rig.runtime.messages.behaviour import Poses
from rig.runtime.messages.ephys import Spikes
from rig.runtime.messages.patch import PatchCell
from rig.runtime.messages.system import Operator
from rig.runtime.node import Setup
from tests.online_analysis.offline import inactivation
from tests.online_analysis.offline.made_up import (
    START_NS,
    experiment_of,
    messages_of,
    ns,
    write_session,
)
from tests.online_analysis.spatial.synthetic import forage, shuttle


class Watcher:
    """A node, and the newest of all that it sent. A reading of its clock takes `reading_ms`."""

    def __init__(self, experiment, reading_ms=0):
        clock = itertools.count(0, reading_ms * 10**6).__next__
        setup = Setup(load_rig("simulated"), experiment, None, Path(), clock=clock)
        self.node, self.now_ns = live.build(setup), 0
        setup.start_ns = START_NS
        self.sent, self.newest, self.rows = [], {}, {}

    def hear(self, messages):
        for message in messages:
            if isinstance(message, self.node.subscribes):
                self.node.handle(message, self.now_ns)
        return self

    def wait(self, seconds):
        for _ in range(round(seconds * 10)):
            self.now_ns += 10**8
            for message in self.node.tick(self.now_ns):
                message = decoder(type(message)).decode(encode(message))
                self.sent.append(message)
                self.newest[type(message)] = message
                if isinstance(message, UnitSummary):
                    self.rows[message.name] = message.scores
        return self


def plain(value):
    """Equal only if every array has the same bytes."""
    return msgspec.msgpack.decode(encode(value))


@pytest.fixture(scope="module")
def offline(tmp_path_factory):
    folder = tmp_path_factory.mktemp("session")
    return analyze_sessions(
        [write_session(folder, inactivation.EXPERIMENT, inactivation.messages())]
    )


@pytest.mark.parametrize("restarted", [False, True])
def test_live_results_equal_offline_ones(offline, restarted):
    watcher, messages = Watcher(inactivation.EXPERIMENT, reading_ms=30), inactivation.messages()
    if restarted:
        for message in messages:
            if isinstance(message, watcher.node.recalls):
                watcher.node.recall(message)
    else:
        for first in range(0, len(messages), 11):
            watcher.hear(messages[first : first + 11]).wait(0.1)
    watcher.node._setup.clock = lambda: 0  # time enough for all that is due
    watcher.hear([Operator(0, "select_unit", "grid-1")]).wait(4.2)
    course = watcher.newest[TimeCourse]
    assert (course.name, len(course.points)) == ("grid-1", 3)
    assert plain(course.points) == plain(offline.cells[0].blocks)
    assert course.population == offline.population
    assert course.inactivation == offline.inactivation
    assert watcher.rows == {cell.name: cell.blocks[-1].scores for cell in offline.cells}


def untuned(units, minutes):
    walk, experiment = forage(minutes), experiment_of([Block("run", minutes)])
    trains = {f"u-{number}": walk.fire(3.0, number) for number in range(1, units + 1)}
    return experiment, list(messages_of(experiment, walk, trains))


def test_a_slow_computer_still_serves_the_selected_unit_first_and_repeats_everything():
    experiment, messages = untuned(30, 1.5)
    watcher = Watcher(experiment, reading_ms=10).hear(
        [*messages, Operator(0, "select_unit", "u-17")]
    )
    watcher.wait(5)
    details = [message for message in watcher.sent if isinstance(message, UnitDetail)]
    assert len(details) >= 20
    assert {detail.name for detail in details} == {"u-17"}
    assert details[-1].scores.grid_threshold is not None
    assert watcher.rows["u-30"].grid_threshold is None
    assert watcher.newest[UnitList].names == tuple(f"u-{n}" for n in range(1, 31))
    watcher.rows.clear()
    assert len(watcher.wait(3).rows) == 30  # with nothing new, for a window that joins late


def test_an_update_counts_only_what_is_new(monkeypatch):
    experiment, messages = untuned(1, 5)
    watcher = Watcher(experiment, reading_ms=100).hear(messages[:-3]).wait(0.2)
    counted, count = [], tally.count
    monkeypatch.setattr(
        tally, "count", lambda labels, *a: counted.append(len(labels)) or count(labels, *a)
    )
    watcher.hear(messages[-3:]).wait(0.2)
    assert 45 < max(counted) < 55


def test_spikes_that_are_held_back_or_out_of_order_are_counted_in_the_end():
    experiment, messages = untuned(1, 1)
    spikes = [message for message in messages if isinstance(message, Spikes)]
    held = Watcher(experiment).hear(m for m in messages if isinstance(m, Poses)).wait(1)
    assert not held.rows
    held.hear(spikes[:20] + spikes[21:]).wait(0.5).hear(spikes[20:21]).wait(3)
    late, prompt = (
        held.newest[UnitDetail],
        Watcher(experiment).hear(messages).wait(1).newest[UnitDetail],
    )
    assert late.scores.spikes == prompt.scores.spikes > 150
    assert plain(late.plots) == plain(prompt.plots)


def test_a_patched_cell_is_selected_and_has_only_its_own_time_on_the_track():
    experiment = experiment_of([Block("run", 1, world="t")], worlds={"t": World()})
    watcher = Watcher(experiment).hear(messages_of(experiment, shuttle(6), {"other": np.empty(0)}))
    spikes_ns, unit = ns(np.arange(20.05, 40, 0.1)), np.zeros(200, int)
    cell = PatchCell(0, "patch-1", int(ns(20)), int(ns(20)), None, True)
    watcher.hear([cell, Spikes(int(ns(40)), ("patch-1",), spikes_ns, unit, unit, epoch=-1)]).wait(
        0.3
    )
    assert watcher.newest[UnitDetail].scores.mean_rate_hz == pytest.approx(5, rel=0.03)
    watcher.hear([msgspec.structs.replace(cell, lost_ns=int(ns(40)))]).wait(0.3)
    detail = watcher.newest[UnitDetail]
    assert (detail.name, detail.scores.mean_rate_hz) == ("patch-1", pytest.approx(10, rel=0.01))
    assert set(detail.plots.raster.run) == {0, 1}
    assert watcher.newest[UnitList].is_track
