import numpy as np
import pytest
from msgspec.structs import replace

from hardware_configs.experiment import Experiment
from hardware_configs.loader import load_rig
from hardware_configs.patch import Patch
from hardware_configs.task import Block
from hardware_configs.world import World
from online_analysis.patch import node as patch_node
from online_analysis.patch.feed import Feed
from online_analysis.patch.figure import cell_figure
from online_analysis.patch.summary import summarize
from rig.runtime.messages.base import decoder, encode
from rig.runtime.messages.behaviour import Poses
from rig.runtime.messages.ephys import Signal, Spikes
from rig.runtime.messages.patch import PatchCell, PatchResults, PatchTraces
from rig.runtime.messages.system import Alarm, Operator
from rig.runtime.node import Replay, Setup
from rig.runtime.wires import MemoryWires
from tests.online_analysis.patch.runs import blocks_of, shuttle, simulated_signals

START_NS = 7_000_000_000_000
RIG = load_rig("simulated")
EXPERIMENT = Experiment(patch=Patch())


def ns(t_s):
    return START_NS + np.rint(np.multiply(t_s, 1e9)).astype(np.int64)


def inputs(seconds, marks=(), second_block_s=np.inf, **simulated):
    """What the rig would send, in order of time."""
    signals, _ = simulated_signals(seconds, **simulated)
    messages = [Operator(int(ns(t_s)), action) for t_s, action in marks]
    for t_s, x_cm, speed in zip(*(v[:-1].reshape(-1, 20) for v in shuttle(seconds)), strict=True):
        zeros = np.zeros(20, int)
        unused = dict.fromkeys(Poses.__struct_fields__[1:], zeros)
        used = {"times_ns": ns(t_s), "x_cm": x_cm, "speed_cm_s": speed, "active": zeros == 0}
        used["block"] = (t_s >= second_block_s).astype(int)
        messages.append(Poses(int(ns(t_s[0])), **unused | used))
    messages += [Signal(int(ns(t_s)), kind, *rest) for kind, t_s, *rest in blocks_of(signals, 0.1)]
    return sorted(messages, key=lambda message: message.t_ns)


def run(messages, recorded=None, *, stop=True, experiment=EXPERIMENT, **options):
    """The node, and all that it sent. With `recorded`, it has been restarted."""
    options = {"rig": RIG, "life": int(recorded is not None), **options}
    setup = Setup(experiment=experiment, wires=MemoryWires(), folder=None, **options)
    node = patch_node.build(setup)
    setup.start_ns = START_NS
    for message in recorded or ():
        if isinstance(message, node.recalls):
            node.recall(message)
    sent = list(node.start(START_NS))
    for message in messages:
        sent += [*node.handle(message, message.t_ns), *node.tick(message.t_ns)]
    sent += node.stop(0) if stop else []
    return node, [decoder(type(message)).decode(encode(message)) for message in sent]


def only(kind, messages):
    return [message for message in messages if isinstance(message, kind)]


def spike_times(messages):
    return np.concatenate([block.times_ns for block in only(Spikes, messages)])


def offline(messages, experiment=EXPERIMENT):
    feed = Feed(experiment, START_NS)
    for message in sorted(messages, key=lambda message: isinstance(message, Signal)):
        feed.take(message)
    return feed


@pytest.fixture(scope="module")
def session():
    messages = inputs(40)
    return messages, run(messages)[1]


def test_live_results_equal_those_made_afterwards(session):
    messages, sent = session
    live = only(PatchResults, sent)[-1]
    feed = offline(message for message in messages if message.t_ns < live.t_ns + 0.1e9)
    assert len(live.cell.fields) >= 6
    assert summarize([live.cell]) == summarize([feed.results(feed.recording.tracker.cells[0])])


def test_traces_come_unbroken_with_their_true_times(session):
    messages, sent = session
    blocks = only(PatchTraces, sent)
    times_ns = np.concatenate([block.times_ns for block in blocks])
    assert np.array_equal(times_ns, ns(np.arange(len(times_ns)) / 200))
    assert times_ns[-1] > ns(38)
    raw_mv = np.concatenate([m.values for m in only(Signal, messages) if m.kind == "vm"])[::50]
    drawn_mv = np.concatenate([block.slow_mv + block.theta_mv for block in blocks])
    errors = [np.nanmedian(np.abs(np.roll(raw_mv, n)[:7000] - drawn_mv[:7000])) for n in (-1, 0, 1)]
    assert np.argmin(errors) == 1


def test_a_healthy_cell_is_one_unit_and_raises_no_alarm(session):
    messages, sent = session
    feed = offline(messages)
    feed.finish()
    assert np.array_equal(spike_times(sent), ns(feed.recording.spikes.between(0, 40)[0]))
    assert {block.names for block in only(Spikes, sent)} == {("patch-1",)}
    assert only(PatchCell, sent) == [
        PatchCell(START_NS, "patch-1", START_NS, START_NS, None, False)
    ]
    assert only(Alarm, sent) == []


def test_a_restart_loses_nothing_and_repeats_nothing(session):
    messages, unbroken = session
    killed, back = (sum(m.t_ns < ns(t_s) for m in messages) for t_s in (20, 27))
    _, before = run(messages[:killed], stop=False)
    _, after = run(messages[back:], [*messages[:killed], *before, *messages[killed:back]])
    assert np.array_equal(spike_times(before + after), spike_times(unbroken))
    assert only(PatchCell, after) == []
    assert not any(alarm.active for alarm in only(Alarm, after))
    assert only(PatchResults, after)[-1].cell.health.sag_ratio == pytest.approx(0.61, abs=0.05)


def test_a_replay_does_not_repeat_what_was_recorded(session):
    _, sent = run(session[0][:800], replay=Replay("", 1))
    assert {type(message) for message in sent} == {PatchTraces, PatchResults}


def test_alarms_follow_a_clogged_pipette_a_lost_cell_and_the_next_one():
    faults = {20: "clog", 35: "lose_cell", 50: "break_in"}
    _, sent = run(inputs(58, [(47, "cell_lost"), (50, "new_cell")], faults=faults))
    alarms = only(Alarm, sent)

    def first_s(words):
        return next((a.t_ns - START_NS) / 1e9 for a in alarms if a.active and words in a.text)

    assert 24 < first_s("Access resistance is 1") < 27
    assert 35 < first_s("being lost") < 40 < first_s("was lost") < 45
    assert {a.key: a.active for a in alarms} == {"patch.access": False, "patch.losing": False}
    cells = {cell.name: cell for cell in only(PatchCell, sent)}
    assert cells["patch-1"].lost_ns == pytest.approx(ns(40.7), abs=1e9)
    assert (cells["patch-2"].break_in_ns, cells["patch-2"].marked) == (ns(50), True)
    last = {results.newest: results.cell for results in only(PatchResults, sent)}
    assert (last[False].name, last[True].name) == ("patch-1", "patch-2")
    assert last[False].ramp_mv < 6
    assert last[True].health.access_resistance_mohm == pytest.approx(40, abs=4)


def test_old_traces_are_forgotten_but_not_the_cells_health(session, monkeypatch):
    monkeypatch.setattr(patch_node, "HISTORY_S", 10.0)
    again = [
        Signal(signal.t_ns + lap * 40 * 10**9, signal.kind, signal.rate_hz, signal.values)
        for lap in range(3)
        for signal in only(Signal, session[0])
    ]
    node, sent = run(again, virtual=True)
    cell = only(PatchResults, sent)[-1].cell
    assert cell.analyzed_s <= 10
    assert len(cell.health.history.t_s) == 24
    assert np.isnan(node._recording.vm_mv.between(0, 40)).all()


def test_maps_are_of_one_track_and_a_box_has_none():
    worlds = {"long": World(length_cm=500), "box": World("rectangle")}
    messages = inputs(30, second_block_s=18)

    def cell_in(first, second):
        blocks = Block("first", world=first), Block("second", world=second)
        feed = offline(messages, Experiment(patch=Patch(), worlds=worlds, blocks=blocks))
        return feed.results(feed.recording.tracker.cells[0])

    cell = cell_in(None, "long")
    assert (cell.world, len(cell.maps.x_cm)) == ("long", 1000)
    assert np.isnan(cell.maps.vm_mv[cell.maps.x_cm < 80]).all()
    cell = cell_in("box", "box")
    assert (cell.maps, cell.fields, cell.health.suggested_type) == (None, [], "stellate")
    assert len(cell_figure(cell).axes) == 6


def test_a_rig_without_open_ephys_is_told_so():
    (alarm,) = run([], rig=replace(RIG, ephys=None))[1]
    assert "records no Vm" in alarm.text
