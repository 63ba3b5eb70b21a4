import numpy as np
import pytest

from hardware_configs.ephys import SpikeTrigger
from hardware_configs.experiment import Experiment
from hardware_configs.task import Zone
from rig.runtime.messages.behaviour import PlacedZone, Scene
from rig.runtime.messages.ephys import TriggeredPulse
from rig.runtime.messages.simulated import SimulatedPin
from rig.runtime.messages.system import Operator
from tests.acquisition.harness import START_NS, Bench, played

SPIKES_S = np.arange(1.003, 30, 0.15)


def bench_with(tmp_path, ephys=None, **trigger):
    experiment = Experiment(spike_trigger=SpikeTrigger(**trigger), zones={"here": Zone()})
    trains = {"a": SPIKES_S} if ephys else {"a": SPIKES_S, "b": SPIKES_S + 0.07}
    return Bench(tmp_path, experiment, recording=played(tmp_path, trains, 30), **(ephys or {}))


def pulses_s(bench):
    rises = [pin.t_ns for pin in bench.heard[SimulatedPin] if pin.pin == "ttl" and pin.high]
    return (np.array(rises) - START_NS) / 1e9


@pytest.mark.parametrize(
    ("unit", "ephys"),
    [
        ("a-1", None),
        ("a-1", {"broadcaster_port": 5559}),
        ("TT1-1", {"units": "sort", "tetrodes": 1, "learn_s": 6.0}),
    ],
)
def test_each_spike_gives_a_pulse_and_its_true_delay_is_logged(tmp_path, unit, ephys):
    bench = bench_with(tmp_path, ephys, unit=unit).run(10)
    pins_s, spikes_s = pulses_s(bench), SPIKES_S + 2
    delays_ms = (pins_s - spikes_s[spikes_s.searchsorted(pins_s) - 1]) * 1e3
    assert np.sum(pins_s > 7) == 20
    assert delays_ms[pins_s > 7].max() < 55
    logged_ms = [pulse.delay_ms for pulse in bench.heard[TriggeredPulse]]
    np.testing.assert_allclose(logged_ms, delays_ms[: len(logged_ms)], atol=0.5)
    assert len(logged_ms) >= len(pins_s) - 1


def test_the_refractory_time_and_the_cap_hold_across_a_restart(tmp_path):
    bench = bench_with(tmp_path, unit="a-1", refractory_ms=400.0, max_pulses=10).run(5)
    assert 0 < len(pulses_s(bench)) < 10
    bench.kill_and_restart(down_s=0.1)
    assert "10 pulses" in bench.run(10).standing()["trigger"]
    assert len(pulses_s(bench)) == 10
    assert np.diff(pulses_s(bench)).min() >= 0.399


def test_it_fires_only_inside_its_zone(tmp_path):
    bench = bench_with(tmp_path, unit="a-1", zone="here")
    assert not len(pulses_s(bench.run(5)))  # the zone's place is not known yet
    fields = dict.fromkeys(Scene.__struct_fields__, 0)
    bench.send(Scene(**fields | {"zones": (PlacedZone("here", 50, 0, 0, 20, True),)}))
    x_cm = 20 * pulses_s(bench.run(10)) % 100
    assert 12 <= len(x_cm) <= 14
    assert 40 <= x_cm.min() < x_cm.max() < 62


def test_without_a_unit_it_waits_for_the_operator(tmp_path):
    bench = bench_with(tmp_path).run(5)
    assert "select its unit" in bench.standing()["trigger"]
    assert not len(pulses_s(bench))
    bench.send(Operator(bench.now_ns, "select_unit", "b-1"))
    assert {pulse.unit for pulse in bench.run(2).heard[TriggeredPulse]} == {"b-1"}


def test_an_unknown_unit_is_reported(tmp_path):
    assert '"c-1" has not fired' in bench_with(tmp_path, unit="c-1").run(5).standing()["trigger"]
