import json
import shutil

import numpy as np
import pytest

from acquisition.align.camera import align_camera
from acquisition.align.open_ephys import align_open_ephys, unbroken_runs
from acquisition.commands import align
from hardware_configs.errors import InputError
from rig.runtime.messages.board import SyncPulse
from rig.session.alignment import read_alignments
from rig.session.ephys import SessionEphys
from rig.session.reader import Session
from tests.acquisition.harness import START_NS, Bench

PULSES_S = np.cumsum(np.random.default_rng(0).uniform(1, 3, 60))


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    """A session of 30 s, of which Open Ephys recorded from 5 to 25 s."""
    bench = Bench(tmp_path_factory.mktemp("day [1]"), simulated_rate_hz=10_000.0).run(5)
    bench.gui.gui.set_mode("RECORD")
    bench.run(20).gui.gui.set_mode("ACQUIRE")
    bench.run(5).session()
    return bench


@pytest.fixture
def day(recorded, tmp_path):
    return shutil.copytree(recorded.setup.folder, tmp_path / "day [2]")


def find(day, name):
    return next(path for path in sorted(day.rglob(name)) if "spikes" not in path.parts)


def true_s(bench, samples):
    return (bench.true_ns(samples) - START_NS) / 1e9


def test_a_recording_is_aligned_and_the_mapping_kept(recorded, day, capsys):
    for source in (day / "open-ephys", find(day, "Record Node*"), find(day, "continuous.dat")):
        align(day / "session", source, as_json=True)
        printed = json.loads(capsys.readouterr().out)
    assert [path.name for path in (day / "session").glob("align*")] == ["alignment-1.json"]
    (alignment,) = read_alignments(day / "session")
    assert printed["residual_ms"] == alignment.residual_ms < 0.1
    assert alignment.drift_ppm == pytest.approx(recorded.gui.board.clock.drift_ppm, abs=8)
    samples = np.load(find(day, "sample_numbers.npy"))[::1000]
    placed_s = alignment.to_session_s(samples / 10_000)
    np.testing.assert_allclose(placed_s, true_s(recorded, samples), atol=0.0005, rtol=0)


def test_an_inverted_line_aligns_alike(day):
    pulses_s = Session(day / "session").arrays(SyncPulse)["t_s"]
    before = align_open_ephys(day, pulses_s)
    np.save(find(day, "states.npy"), -np.load(find(day, "states.npy")))
    assert align_open_ephys(day, pulses_s) == before


def test_another_days_recording_is_refused(day):
    with pytest.raises(InputError, match=r"lines \(1\) do not match"):
        align_open_ephys(day, PULSES_S)
    with pytest.raises(InputError, match=r"holds no structure\.oebin"):
        align_open_ephys(day / "session", PULSES_S)


@pytest.mark.parametrize("name", ["structure.oebin", "states.npy", "sample_numbers.npy"])
@pytest.mark.parametrize(
    "content", [None, b"", b"{}", b"[1]", b"\x93NUMPY\1\0\x09\0{'a': (((", b"\xff"]
)
def test_a_damaged_recording_is_named(day, name, content):
    path = find(day, name)
    path.unlink() if content is None else path.write_bytes(content)
    with pytest.raises(InputError, match="day"):
        align(day / "session", day / "open-ephys")
    assert not read_alignments(day / "session")


def test_holes_in_the_sample_numbers_are_found():
    samples = np.r_[100:150, 170:171, 200:1000]
    assert list(unbroken_runs(samples)) == [(0, 100, 50), (50, 170, 1), (51, 200, 800)]


@pytest.fixture
def phy(day):
    folder = day / "sorted"
    folder.mkdir()
    np.save(folder / "spike_times.npy", np.array([[0], [50], [90_000], [190_000], [7]], np.uint64))
    np.save(folder / "spike_clusters.npy", np.array([3, 3, 8, 3, 9], np.int32))
    (folder / "cluster_KSLabel.tsv").write_text("cluster_id\tKSLabel\n3\tmua\n8\tmua\n9\tgood\n")
    (folder / "cluster_group.tsv").write_text("cluster_id\tgroup\r\n3\tgood\r\n9\tnoise\r\n")
    (folder / "params.py").write_text("raise SystemExit\nsample_rate = 10000.\n")
    return folder


def test_spikes_sorted_offline_are_placed_through_the_alignment(recorded, day, phy):
    session = Session(day / "session")
    with pytest.raises(InputError, match="gridrig align"):
        SessionEphys(session, phy)
    align(day / "session", day / "open-ephys")
    ephys = SessionEphys(session, phy)
    assert [unit.name for unit in ephys.units] == ["cluster-3", "mua-8"]
    samples = np.load(find(day, "sample_numbers.npy"))[[0, 50, 190_000]]
    np.testing.assert_allclose(
        ephys.units[0].times_s, true_s(recorded, samples), atol=0.0005, rtol=0
    )
    np.testing.assert_allclose(ephys.gaps_s, [[0, 5], [25, 30]], atol=0.3)


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("spike_times.npy", None, "is missing"),
        ("spike_times.npy", b"junk", "not a NumPy array"),
        ("spike_times.npy", np.arange(5.0), "whole number"),
        ("spike_times.npy", np.array([{}] * 5), "not a NumPy array"),
        ("spike_times.npy", np.arange(4), "4 spike times, but 5"),
        ("spike_times.npy", np.arange(5) * 10**6, "lasts 20 s"),
        ("params.py", b"sample_rate = 3e4", "30000 Hz"),
        ("../session/alignment-1.json", b'{"format": 1}', "align again"),
    ],
)
def test_a_wrong_phy_folder_is_refused_in_words(day, phy, name, content, words):
    align(day / "session", day / "open-ephys")
    (phy / name).unlink()
    if isinstance(content, np.ndarray):
        np.save(phy / name, content)
    elif content:
        (phy / name).write_bytes(content)
    with pytest.raises(InputError, match=words):
        SessionEphys(Session(day / "session"), phy)


def film(fps, pulses_s=PULSES_S):
    """Each frame's true middle, and its brightness, while the room's light changes."""
    middles_s = np.arange(-20, pulses_s[-1] - 10, 1 / fps / 1.0003)
    edges_s = np.column_stack([pulses_s, pulses_s + 0.05]).ravel()
    lit_s = np.repeat(np.arange(len(pulses_s) + 1), 2)[1:-1] * 0.05
    exposed = np.diff(
        np.interp(middles_s + np.array([[-0.5], [0.5]]) / fps, edges_s, lit_s), axis=0
    )
    noise = np.random.default_rng(1).normal(0, 3, len(middles_s))
    return middles_s, 20 + 150 * fps * exposed[0] + 120 * (middles_s > 50) + noise


LAYOUTS = {
    "t,brightness": lambda n, fps, value: f"{1.7e9 + n / fps:.4f},{value:.1f}",
    "Timestamp;LED": lambda n, fps, value: f"{1000 * n / fps:.1f};{value:.1f}".replace(".", ","),
    "frame,brightness": lambda n, fps, value: f"{n + 1},{value:.1f}",
    "": lambda n, fps, value: f"{value:.1f}",
}


@pytest.mark.parametrize(
    ("header", "fps"),
    [*((header, 30) for header in LAYOUTS), ("", 47.3), ("frame,brightness", 120)],
)
def test_a_cameras_frames_are_placed_within_a_fraction_of_one(tmp_path, header, fps):
    middles_s, brightness = film(fps)
    kept = [n for n in range(len(middles_s)) if not header or n % 500 > 8]  # dropped frames
    path = tmp_path / "led.csv"
    path.write_text("\n".join([header, *(LAYOUTS[header](n, fps, brightness[n]) for n in kept)]))
    alignment = align_camera(path, PULSES_S, None)
    frames = np.arange(len(middles_s))
    source_s = {
        "t,brightness": 1.7e9 + frames / fps,
        "Timestamp;LED": frames / fps,
        "frame,brightness": (frames + 1) / alignment.rate_hz,
        "": frames / alignment.rate_hz,
    }[header]
    assert np.abs(alignment.to_session_s(source_s) - middles_s).max() < 0.3 / fps
    assert alignment.rate_hz == pytest.approx(fps, rel=0.002)
    assert alignment.matched_pulses >= 50


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("brightness\n" + "7\n" * 500, "flashes 0 times"),
        ("brightness\n1\n", "too few"),
        ("t,brightness\n1,1\n2,1\n0,1\n", "line 4: it goes back"),
        ("x,y\n1,2\n", "brightness"),
        ("\n".join(map(str, film(30, np.cumsum(np.diff(PULSES_S)[::-1]))[1])), "do not match"),
    ],
    ids=range(5),
)
def test_a_useless_film_is_refused_in_words(tmp_path, content, words):
    (tmp_path / "led.csv").write_text(content)
    with pytest.raises(InputError, match=words):
        align_camera(tmp_path / "led.csv", PULSES_S, None)
