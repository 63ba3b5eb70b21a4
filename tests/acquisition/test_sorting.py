import numpy as np
import pytest
from scipy import signal

from acquisition.detection import Detector
from acquisition.filters import SpikeFilter
from acquisition.quality import Unit, isolation
from acquisition.sorting import Sorter
from rig.runtime.messages.ephys import EphysState, SortingModel, UnitQuality
from rig.runtime.messages.system import Operator
from rig.session.ephys import SessionEphys
from tests.acquisition.harness import Bench, played

RATE_HZ = 30_000
SIZES_UV = np.array([[150, 60, 30, 20], [40, 140, 70, 20], [90, 90, 20, 110]])


@pytest.fixture(scope="module")
def tetrode():
    """Three units that sometimes overlap, on a large slow wave."""
    random, count = np.random.default_rng(0), 8 * RATE_HZ
    signal_uv = random.normal(0, 8, (4, count)) + 400 * np.sin(np.arange(count) / 600)
    t = np.arange(-30, 60)
    shape = 0.4 * np.exp(-(((t - 14) / 10) ** 2)) - np.exp(-((t / 5) ** 2))
    trains = [np.cumsum(100 + random.geometric(1 / 1500, 200)) for _ in SIZES_UV]
    trains = [train[train < count - 300] for train in trains]
    for sizes_uv, train in zip(SIZES_UV, trains, strict=True):
        for sample in train:
            signal_uv[:, sample + t] += sizes_uv[:, None] * shape
    return signal_uv.astype(np.float32), trains


def sort(signal_uv, cuts):
    sorter, found = Sorter([[0, 1, 2, 3]], RATE_HZ, learn_s=4), []
    for first, block in zip([0, *cuts], np.split(signal_uv, cuts, axis=1), strict=True):
        sorter.push(first, block)
        found += sorter.take()
    return sorted((s, c) for f in found for s, c in zip(f.sample, f.cluster, strict=True)), sorter


def accuracy(true, found, slack):
    hits = np.sum(found.searchsorted(true + slack) > found.searchsorted(true - slack))
    return hits / (len(true) + len(found) - hits)


def best_accuracies(trains, spikes):
    samples, clusters = np.array(spikes).T
    ours = [samples[clusters == cluster] for cluster in set(clusters)]
    return [max(accuracy(train, found, 4) for found in ours) for train in trains]


def test_the_filter_is_scipys_zero_phase_band_pass():
    noise = np.random.default_rng(0).normal(0, 1, (1, 30_000))
    ours = SpikeFilter(RATE_HZ)(noise)[0, 500:-500]
    band = signal.butter(2, [600, 6000], "bandpass", fs=RATE_HZ, output="sos")
    assert np.corrcoef(ours, signal.sosfiltfilt(band, noise[0])[500:][: len(ours)])[0, 1] > 0.98


def test_units_are_found_however_the_blocks_fall(tetrode):
    signal_uv, trains = tetrode
    count = signal_uv.shape[1]
    even, sorter = sort(signal_uv, np.arange(1024, count, 1024))
    ragged = np.cumsum(np.random.default_rng(1).choice([1, 7, 333, 697, 5000], 1000))
    assert sort(signal_uv, ragged[ragged < count])[0] == even
    assert sorter.models[0].clusters == [1, 2, 3]
    assert min(best_accuracies(trains, even)) > 0.97


@pytest.mark.parametrize("noise_uv", [0, 300])
def test_a_flat_or_roaring_channel_is_left_out(tetrode, noise_uv):
    signal_uv, trains = tetrode
    signal_uv = signal_uv.copy()
    signal_uv[2] = np.random.default_rng(2).normal(0, noise_uv, signal_uv.shape[1])
    spikes, sorter = sort(signal_uv, np.arange(9000, signal_uv.shape[1], 9000))
    assert sorter.detector.dead_rows == [2]
    assert min(best_accuracies(trains, spikes)) > 0.95


def test_spikes_do_not_raise_the_threshold(tetrode):
    noise = np.random.default_rng(3).normal(0, 8, (4, 90_000)).astype(np.float32)
    quiet, busy = (Detector([[0, 1], [2], [3]], RATE_HZ, 5.0) for _ in range(2))
    assert sum(len(events.sample) for events in quiet.detect(0, noise)) <= 1
    busy.detect(0, tetrode[0])
    np.testing.assert_allclose(busy.noise_uv, quiet.noise_uv, rtol=0.15)


def test_isolation_tells_two_units_from_one_cut_in_half():
    noise = np.random.default_rng(4).normal(0, 1, (3, 100, 4, 40))
    assert isolation([noise[0], noise[1] + 2]) == [1.0, 1.0]
    assert max(isolation([noise[0] + 5, noise[2] + 5])) < 0.8


def test_refractory_violations_are_intervals_under_2_ms():
    unit = Unit("a-1", 0, False)
    for sample in (0, 59, 120, 5000):
        unit.add(sample, np.zeros((1, 1)), RATE_HZ)
    assert unit.violations == 1


def poisson_trains(spans_s):
    random = np.random.default_rng(5)
    trains = {name: np.cumsum(0.004 + random.exponential(0.08, 800)) for name in spans_s}
    return {n: t[(t > spans_s[n][0]) & (t < spans_s[n][1])] for n, t in trains.items()}


def test_raw_signal_becomes_units_that_survive_a_restart_and_relearning(tmp_path):
    trains = poisson_trains({"a": (0, 60), "b": (0, 60), "c": (0, 20), "late": (22, 60)})
    files = played(tmp_path, trains, 60)
    bench = Bench(tmp_path, recording=files, units="sort", tetrodes=2, learn_s=8.0)
    assert 0.3 < bench.run(5).heard[EphysState][-1].learnt_share < 0.7
    bench.run(10).kill_and_restart(down_s=1)
    bench.run(17).send(Operator(bench.now_ns, "relearn_units"))
    ephys = SessionEphys(bench.run(8).session())
    assert len(bench.heard[SortingModel]) == 4
    assert sorted(unit.name for unit in ephys.units) == ["TT1-1", "TT1-2", "TT2-1", "TT2-2"]
    spans_s = {}
    for name, train in trains.items():
        scores = {}
        for unit in ephys.units:
            true_s = train[(train + 2 > unit.span_s[0]) & (train + 2 < unit.span_s[1])] + 2
            true_s = true_s[ephys.gaps_s.ravel().searchsorted(true_s) % 2 == 0]
            scores[accuracy(true_s, unit.times_s, 0.0005)] = unit.span_s
        assert max(scores) > 0.95, name
        spans_s[name] = tuple(np.round(scores[max(scores)]))
    assert spans_s == {"a": (0, 41), "b": (0, 41), "c": (0, 33), "late": (33, 41)}
    assert all(each.snr > 8 for each in bench.heard[UnitQuality])


def test_a_session_shorter_than_the_learning_keeps_its_spikes(tmp_path):
    trains = poisson_trains({"a": (0, 5)})
    bench = Bench(
        tmp_path,
        recording=played(tmp_path, trains, 10),
        units="sort",
        electrodes={"wire": ("ch7",)},
    )
    (unit,) = SessionEphys(bench.run(8).session()).units
    assert unit.name == "wire-1"
    assert accuracy(trains["a"] + 2, unit.times_s, 0.0005) > 0.95
