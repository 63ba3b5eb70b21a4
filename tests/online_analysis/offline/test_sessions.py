import numpy as np
import pytest

from hardware_configs.errors import InputError
from hardware_configs.task import Block
from hardware_configs.world import World
from online_analysis.offline import saving
from online_analysis.offline.as_text import result_lines
from online_analysis.offline.results import analyze_sessions
from rig.runtime.messages.ephys import SortingModel
from rig.runtime.messages.patch import PatchCell
from rig.session.alignment import Alignment, save_alignment
from tests.online_analysis.offline import inactivation
from tests.online_analysis.offline.made_up import experiment_of, messages_of, ns, write_session
from tests.online_analysis.spatial.synthetic import forage, shuttle


@pytest.fixture(scope="module")
def muscimol(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sessions") / "muscimol"
    return write_session(folder, inactivation.EXPERIMENT, inactivation.messages())


@pytest.fixture(scope="module")
def course(muscimol, analyze, tmp_path_factory):
    """With a recovery session six hours later, named first."""
    walk, experiment = forage(minutes=3, seed=5), experiment_of([Block("recovery", 3)])
    messages = messages_of(experiment, walk, {"grid-1": walk.fire(1.5 * walk.grid_hz(40))})
    folder = tmp_path_factory.mktemp("sessions") / "recovery"
    write_session(folder, experiment, messages, started="2026-03-02T16:00:00+00:00")
    found = analyze(folder, muscimol.folder)
    return found | {cell["name"]: cell for cell in found["cells"]}


def column(rows, key):
    return [row[key] for row in rows]


def test_the_grid_is_there_then_lost_then_back(course):
    cell, blocks = course["grid-1"], course["grid-1"]["blocks"]
    assert (cell["verdict"], cell["analyzed_blocks"]) == ("grid", ["before-1", "before-2"])
    assert column(blocks, "name") == ["before-1", "before-2", "after", "recovery"]
    assert column(blocks, "minutes_since_infusion") == pytest.approx([-5, -2, 1.5, 355], abs=0.01)
    assert column(blocks, "grid_state") == ["present", "present", "lost", "present"]
    assert column(blocks, "verdict") == ["grid", "grid", "head direction", "grid"]
    assert [r > 0.7 for r in column(blocks, "baseline_correlation")] == [True, True, False, True]
    assert blocks[2]["rate_share"] == pytest.approx(1.5 / cell["mean_rate_hz"], rel=0.15)
    assert blocks[2]["downsampled_grid_score"] > 1 > 0.5 > blocks[2]["grid_score"]
    assert column(blocks, "theta_frequency_hz") == pytest.approx([8] * 4, abs=0.02)
    assert column(blocks, "theta_power") == pytest.approx([5000] * 4, rel=0.01)


def test_the_population_follows_and_the_hippocampus_was_silenced(course):
    population = course["population"]
    assert column(population, "share_passing") == [1, 1, 0, 1]
    assert population[1]["phase_correlation"] > 0.4 > population[2]["phase_correlation"]
    assert column(population[2]["pairs"], "window_s") == [1, 10, 60]
    assert population[2]["hippocampal_rate_share"] < 0.05
    assert (course["inactivation"]["passed"], course["inactivation"]["units"]) == (True, 1)
    assert column(course["infusions"], "end_s") == [inactivation.ZERO_S]


def test_a_dropout_does_not_look_like_a_silent_cell(course):
    blocks = course["steady-1"]["blocks"]
    assert column(blocks, "duration_s") == pytest.approx([180, 150, 180], abs=0.1)
    assert column(blocks, "mean_rate_hz") == pytest.approx([20] * 3, rel=0.05)
    assert any("not heard for 30 s" in note for note in course["notes"])


@pytest.mark.filterwarnings("error")
def test_a_vehicle_changes_nothing_and_is_drawn(tmp_path):
    session = write_session(tmp_path, inactivation.EXPERIMENT, inactivation.messages(vehicle=True))
    steps = []
    results = analyze_sessions([session], lambda done, total: steps.append(done / total))
    assert steps == sorted(steps)
    assert steps[-1] == 1
    after = results.population[-1]
    assert (after.share_passing, after.grid_cells) == (1, 2)
    assert after.mean_vector_length < 0.2 < 0.7 < after.baseline_correlation
    assert results.inactivation.passed is None  # the 30 minutes are not over
    assert "Means over the 2 grid cells of the baseline" in result_lines(results)
    drawings = dict(saving.drawings_of(results))
    strip = drawings["grid-1-blocks"]().axes[2]
    assert strip.get_title().endswith("grid present")
    assert list(drawings["population"]().axes[0].lines[-1].get_ydata()) == [1, 1, 1]


def test_worlds_and_conditions_are_kept_apart(tmp_path, analyze):
    blocks = [
        Block("a", 1.5),
        Block("b", 1.5, world="wide"),
        Block("turned", 1.5, cue_rotation_deg=90),
    ]
    experiment = experiment_of([*blocks, Block("a-again", 1.5)], worlds={"wide": World("circle")})
    walk = forage(minutes=6)
    x_cm, y_cm = np.array([(25, 0), (-25, 0), (0, 25), (25, 0)])[(walk.t_s // 90).astype(int)].T
    messages = messages_of(experiment, walk, {"cell": walk.fire(30 * walk.bump(x_cm, y_cm, 12))})
    (cell,) = analyze(write_session(tmp_path, experiment, messages).folder)["cells"]
    blocks = cell["blocks"]
    assert cell["analyzed_blocks"] == ["a"]
    assert column(blocks, "world") == ["world", "wide", "world", "world"]
    assert column(blocks, "is_baseline") == [True, True, False, False]
    assert column(blocks, "minutes_since_infusion") == [None] * 4
    assert [b["fields"][0]["x_cm"] for b in blocks] == pytest.approx([25, -25, 0, 25], abs=9)
    assert blocks[2]["baseline_correlation"] < 0.3 < 0.8 < blocks[3]["baseline_correlation"]


def test_a_unit_has_only_the_time_in_which_it_could_be_heard(tmp_path, analyze):
    walk, experiment = forage(minutes=1), experiment_of([Block("run", 1)])
    spikes_s = np.arange(0.05, 60, 0.1)
    trains = {"TT1-1": spikes_s[:200], "TT1-2": spikes_s[200:], "patch-1": spikes_s[100:400]}
    spans = [
        SortingModel(int(ns(t_s)), "TT1", 3e4, np.empty(0), np.empty(0), (cluster,), 3)
        for t_s, cluster in ((5, 1), (20, 2))
    ]
    spans.append(PatchCell(int(ns(41)), "patch-1", int(ns(10)), int(ns(10)), int(ns(40)), True))
    write_session(tmp_path, experiment, [*messages_of(experiment, walk, trains), *spans])
    cells = analyze(tmp_path)["cells"]
    assert column(cells, "duration_s") == pytest.approx([20, 40, 30], abs=0.1)
    assert column(cells, "mean_rate_hz") == pytest.approx([10] * 3, rel=0.01)


def test_a_track_has_fields_and_precession_but_no_grid_score(tmp_path, analyze):
    runs, experiment = (
        shuttle(runs=12),
        experiment_of([Block("run", 2, world="t")], worlds={"t": World()}),
    )
    # At 9 Hz against an LFP of 8 Hz, the phase falls by 360° in the second that 40 cm take.
    spikes_s = np.sort([10 * run + 5 + k / 9 for run in range(12) for k in range(-4, 5)])
    write_session(tmp_path / "s", experiment, messages_of(experiment, runs, {"cell": spikes_s}))
    (cell,) = analyze(tmp_path / "s", "--figures", tmp_path / "figures")["cells"]
    assert (cell["grid_score"], cell["is_grid"], cell["mean_vector_length"]) == (None, None, None)
    assert column(cell["fields"], "x_cm") == pytest.approx([200, 200], abs=1)
    assert cell["information_bits_per_spike"] > 3
    expected = -360 * cell["fields"][0]["size_cm"] / 40
    assert cell["precession"]["slope_deg_per_field"] == pytest.approx(expected, rel=0.05)
    assert (tmp_path / "figures" / "cell.png").stat().st_size > 10_000


def test_spikes_can_come_from_a_phy_folder(tmp_path, analyze):
    walk, experiment = forage(minutes=4), experiment_of([Block("run", 4)])
    session = write_session(
        tmp_path / "s", experiment, messages_of(experiment, walk, {"live": walk.t_s[:9]})
    )
    # The sorted file begins 30 s into the session, and lasts 200 s.
    alignment = Alignment(
        kind="open-ephys", source="raw", rate_hz=3e4, matched_pulses=99, residual_ms=0.1,
        drift_ppm=0, source_s=(0, 200), session_s=(30, 230), runs=((0, 0, 6_000_000),),
    )  # fmt: skip
    save_alignment(session.folder, alignment)
    spikes_s = walk.fire(walk.grid_hz(40))
    rows = ((spikes_s[(spikes_s > 30) & (spikes_s < 230)] - 30) * 3e4).astype(np.uint64)
    np.save(tmp_path / "spike_times.npy", rows)
    np.save(tmp_path / "spike_clusters.npy", np.full(len(rows), 7))
    (cell,) = analyze(session.folder, "--phy", tmp_path)["cells"]
    assert (cell["name"], cell["spikes"], cell["is_grid"]) == ("cluster-7", len(rows), True)
    assert cell["duration_s"] == pytest.approx(200, abs=0.1)


def test_an_empty_session_gives_no_cells(tmp_path, analyze):
    write_session(tmp_path, inactivation.EXPERIMENT, [])
    assert analyze(tmp_path)["cells"] == []
    assert "has no units" in analyze(tmp_path, text=True)


def test_sessions_that_do_not_belong_together_are_refused(muscimol, tmp_path, analyze):
    write_session(tmp_path, inactivation.EXPERIMENT, [], animal="m2")
    for words, message in [
        ((muscimol.folder, tmp_path), "one animal at a time"),
        ((muscimol.folder, muscimol.folder), "the same session"),
        ((muscimol.folder, tmp_path / "session.json"), "sessions or files"),
        ((muscimol.folder, "--time-unit", "ms"), "options for files"),
        ((tmp_path.parent,), "not a session"),
    ]:
        with pytest.raises(InputError, match=message):
            analyze(*words)
