"""From the simulator's hidden truth, through its bytes, to a session's spikes."""

import numpy as np
import pytest

from hardware_configs.ephys import Lfp, SimulatedCells
from hardware_configs.experiment import Experiment
from rig.runtime.messages.board import SyncBurst, SyncPulse
from rig.runtime.messages.ephys import (
    EphysEpoch,
    EphysGap,
    EphysState,
    Spikes,
    SyncState,
    UnitQuality,
)
from rig.runtime.messages.simulated import SimulatedPin
from rig.session.ephys import SessionEphys
from tests.acquisition.harness import START_NS, Bench, played

METRONOME_S = np.arange(0.0137, 400, 0.05)
PLUGINS = {
    "zmq-interface": {},
    "both": {"broadcaster_port": 5559},
    "broadcaster": {"broadcaster_port": 5559, "zmq_interface": False},
}


@pytest.fixture
def metronome(tmp_path):
    def bench(**options):
        return Bench(tmp_path, recording=played(tmp_path, {"a": METRONOME_S}, 400), **options)

    return bench


def assert_exactly_the_spikes_outside_gaps(ephys, duration_s):
    true_s = METRONOME_S[duration_s - 2 > METRONOME_S] + 2
    in_gap = ((true_s[:, None] > ephys.gaps_s[:, 0]) & (true_s[:, None] < ephys.gaps_s[:, 1])).any(
        1
    )
    (unit,) = ephys.units
    assert unit.name == "a-1"
    np.testing.assert_allclose(unit.times_s, true_s[~in_gap], atol=0.0005, rtol=0)


def long_gaps_s(ephys):
    return ephys.gaps_s[np.diff(ephys.gaps_s)[:, 0] > 0.6]


@pytest.mark.parametrize("plugins", PLUGINS)
def test_every_spike_arrives_on_the_rigs_clock(metronome, plugins):
    # The board's timer is 0.5 % fast, and wraps after 20 s.
    bench = metronome(**PLUGINS[plugins]).run(40)
    assert np.abs(bench.spikes("times_ns") - bench.true_ns(bench.spikes("sample"))).max() < 2e6
    assert bench.standing() == {}
    ephys = SessionEphys(bench.session())
    assert_exactly_the_spikes_outside_gaps(ephys, 40)
    assert np.diff(ephys.gaps_s).sum() < 1
    assert 0 < ephys.sync_residual_ms < 0.1


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_rare_pulses_lock_at_once_and_stay_within_2_ms(metronome, seed):
    bench = metronome(arduino={"sync_interval_s": (20.0, 60.0)}, seed=seed).run(200)
    assert next(s.t_ns for s in bench.heard[SyncState] if s.locked) - START_NS < 5e9
    assert np.abs(bench.spikes("times_ns") - bench.true_ns(bench.spikes("sample"))).max() < 2e6
    assert len(bench.heard[SyncBurst]) <= 5
    assert bench.standing() == {}
    assert_exactly_the_spikes_outside_gaps(SessionEphys(bench.session()), 200)


def test_a_session_of_three_seconds_has_its_spikes(tmp_path):
    ephys = SessionEphys(Bench(tmp_path).run(3).session())
    assert ephys.sync_residual_ms < 0.1
    assert min(unit.times_s[0] for unit in ephys.units) < 0.8  # from before the lock


def test_a_seed_gives_the_same_spikes_again(tmp_path):
    first, again, other = (Bench(tmp_path, seed=s).run(5).spikes("times_ns") for s in (1, 1, 2))
    assert first.tolist() == again.tolist() != other.tolist()


@pytest.mark.parametrize(("fault", "epochs"), [("drop", 1), ("stop", 2)])
@pytest.mark.parametrize("plugins", ["zmq-interface", "both"])
def test_a_dropout_is_a_gap_and_not_a_silent_cell(metronome, fault, epochs, plugins):
    bench = metronome(**PLUGINS[plugins]).run(10)
    bench.fault(fault, 5)
    assert "sends nothing" in bench.run(4).standing()["stream"]
    assert bench.heard[EphysGap][-1].t_ns > START_NS + 11e9  # told while it lasts
    assert bench.run(20).standing() == {}
    assert len(bench.heard[EphysEpoch]) == epochs
    live = bench.heard[EphysGap][-1]
    ephys = SessionEphys(bench.session())
    np.testing.assert_allclose(long_gaps_s(ephys), [[10, 15]], atol=0.5)
    live_s = (np.array([live.since_ns, live.t_ns]) - START_NS) / 1e9
    np.testing.assert_allclose(live_s, long_gaps_s(ephys)[0], atol=0.002)
    assert_exactly_the_spikes_outside_gaps(ephys, 34)


def test_a_restart_that_is_hidden_in_a_dropout_is_noticed(metronome):
    bench = metronome().run(6)
    bench.fault("drop", 3)
    bench.gui.board.clock.zero_ns -= 77 * 10**9
    ephys = SessionEphys(bench.run(14).session())
    assert len(bench.heard[EphysEpoch]) == 2
    assert_exactly_the_spikes_outside_gaps(ephys, 20)


def test_a_gui_that_starts_late_is_waited_for(metronome):
    bench = metronome(arduino={"sync_interval_s": (20.0, 60.0)})
    bench.fault("stop", 10)
    assert "stream" in bench.run(8).standing()
    assert bench.run(7).heard[SyncState][-1].locked
    ephys = SessionEphys(bench.session())
    np.testing.assert_allclose(long_gaps_s(ephys), [[0, 10]], atol=0.5)
    assert_exactly_the_spikes_outside_gaps(ephys, 15)


@pytest.mark.parametrize("plugins", PLUGINS)
def test_garbage_is_counted_and_costs_no_spike(metronome, plugins):
    bench = metronome(**PLUGINS[plugins]).run(3)
    bench.fault("garbage", 5)
    assert "garbled" in bench.run(7).standing()["loss"]
    assert bench.heard[EphysState][-1].malformed_messages >= 19
    ephys = SessionEphys(bench.session())
    assert not len(long_gaps_s(ephys))
    assert_exactly_the_spikes_outside_gaps(ephys, 10)


def test_with_no_pulses_the_line_is_named_and_spikes_are_placed_afterwards(metronome):
    bench = metronome(sync_line=3)
    bench.fault("no_sync", 25)
    assert "sees no sync pulses on TTL line 3" in bench.run(12).standing()["sync"]
    assert len(bench.run(8).spikes("unit")) > 300  # by their arrival, until then
    assert bench.run(20).standing() == {}
    assert_exactly_the_spikes_outside_gaps(SessionEphys(bench.session()), 40)


def test_a_wire_that_falls_out_raises_the_alarm(metronome):
    bench = metronome(arduino={"sync_interval_s": (20.0, 30.0)}).run(20)
    bench.fault("no_sync", 100)
    assert "TTL line 1" in bench.run(36).standing()["sync"]
    assert not bench.heard[SyncState][-1].locked


def test_pulses_on_another_line_are_pointed_out(tmp_path):
    bench = Bench(tmp_path)
    bench.fault("no_sync", 100)
    bench.run(1).gui.board.edge(bench.now_ns, 5, True)
    assert "does see pulses on line 5" in bench.run(11).standing()["sync"]
    edges = SessionEphys(bench.session()).ttl_edges
    assert edges["line"].tolist() == [5]
    assert edges["t_s"] == pytest.approx([1.0], abs=0.02)


def test_an_inverted_line_raises_the_alarm(tmp_path):
    bench = Bench(tmp_path)
    edge = bench.gui.board.edge
    bench.gui.board.edge = lambda t_ns, line, high: edge(t_ns, line, not high)
    assert "inverted" in bench.run(10).standing()["sync"]


def test_missed_and_spurious_edges_do_no_harm(metronome):
    bench, random = metronome(), np.random.default_rng(0)
    for _ in range(120):
        bench.run(0.5)
        if random.random() < 0.25:
            bench.fault("no_sync", 0.3)
        elif random.random() < 0.3:
            for high, delay_ns in ((True, 0), (False, 10**5)):
                bench.send(SimulatedPin(bench.now_ns + delay_ns, "sync", high))
    assert np.abs(bench.spikes("times_ns") - bench.true_ns(bench.spikes("sample"))).max() < 2e6
    assert bench.heard[SyncState][-1].matched_pulses < len(bench.heard[SyncPulse])
    assert_exactly_the_spikes_outside_gaps(SessionEphys(bench.session()), 60)


def test_a_backlog_is_reported_as_such_and_costs_nothing(metronome):
    bench, queue = metronome().run(5), []
    port = bench.gui._data
    send, port.send = port.send, queue.append
    for _ in range(40):  # at half the pace
        send(bench.run(0.5) and queue.pop(0))
        assert set(bench.standing()) <= {"late"}
    assert "late" in bench.standing()
    port.send = send
    send([frames for messages in queue for frames in messages])
    assert bench.run(2).standing() == {}
    ephys = SessionEphys(bench.session())
    assert not len(long_gaps_s(ephys))
    assert_exactly_the_spikes_outside_gaps(ephys, 27)


def test_a_killed_process_catches_up(metronome):
    bench = metronome()
    bench.fault("garbage", 9)
    assert "loss" in bench.run(10).standing()
    bench.kill_and_restart(down_s=3)
    assert bench.run(10).standing() == {}
    assert bench.heard[EphysGap][-1].cause == "the ephys process restarted"
    ephys = SessionEphys(bench.session())
    np.testing.assert_allclose(long_gaps_s(ephys), [[10, 13]], atol=0.6)
    assert_exactly_the_spikes_outside_gaps(ephys, 23)


def test_units_have_their_quality_and_tag(tmp_path):
    experiment = Experiment(simulated_cells=SimulatedCells(grid=2, place=2))
    bench = Bench(tmp_path, experiment, hippocampal=("Place",)).run(60)
    quality = {each.name: each for each in bench.heard[UnitQuality]}
    assert quality["untuned-1"].isolation is None
    assert quality["grid-1"].isolation > 0.95
    assert quality["grid-1"].waveform_uv.shape == (4, 40)
    assert 130 / 12 < quality["grid-1"].snr < 220 / 8  # its depth, over 9 µV of noise
    assert quality["grid-1"].refractory_violations == 0
    units = SessionEphys(bench.session()).units
    assert {unit.name for unit in units if unit.hippocampal} == {"place-1", "place-2"}


def test_a_channel_that_is_not_sent_is_named(tmp_path):
    bench = Bench(tmp_path, lfp=Lfp("CH99x")).run(3)
    assert "does not send channel CH99x" in bench.standing()["channels"]
    assert SessionEphys(bench.session()).signal("lfp") == []


def test_a_gui_that_detects_no_spikes_gets_a_hint_and_still_vouches(tmp_path):
    bench = Bench(tmp_path, Experiment(simulated_cells=SimulatedCells(0, 0, 0, 0))).run(23)
    assert "Spike Detector" in bench.standing()["no spikes"]
    assert bench.heard[Spikes][-1].t_ns > START_NS + 22e9
