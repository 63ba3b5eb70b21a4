import numpy as np
import pytest
from msgspec.structs import replace

from hardware_configs.errors import InputError
from hardware_configs.loader import load_experiment, load_rig, to_toml
from rig.runtime.messages.behaviour import Scene, TaskEvent
from rig.runtime.messages.board import Actuate
from rig.session.summary import summarize
from tests.vr.task.driving import experiment_of
from vr.task.fit import fitted
from vr.task.rerun import rerun

PRESETS = [
    "track", "short-track", "open-field", "large-circle", "cue-rotation", "darkness",
    "location-memory", "gain-change",
]  # fmt: skip


@pytest.fixture(scope="module")
def training_rig(tmp_path_factory):
    def write(kind="ball"):
        path = tmp_path_factory.getbasetemp() / f"{kind}.toml"
        path.write_text(
            f'treadmill = {{ simulated = true, kind = "{kind}" }}\narduino.simulated = true'
        )
        return path

    return write


@pytest.fixture(scope="module")
def shortened(simulated, training_rig, tmp_path_factory):
    """A preset's whole protocol, squeezed into a minute of running."""

    def run(name):
        preset, path = load_experiment(name), tmp_path_factory.getbasetemp() / f"{name}.toml"
        runs = sum(block.kind == "run" for block in preset.blocks)
        blocks = tuple(
            replace(block, minutes=1 / runs if block.kind == "run" else 0.05)
            for block in preset.blocks
        )
        path.write_text(to_toml(replace(preset, blocks=blocks), lambda _, file: file))
        return simulated(path, rig=training_rig())

    return run


@pytest.mark.parametrize("name", PRESETS)
def test_the_simulated_animal_performs_the_preset_and_a_rerun_is_exact(shortened, name):
    session = shortened(name)
    summary, poses = summarize(session), session.arrays("poses")
    assert (summary["complete"], summary["ended"]) == (True, "The protocol is finished.")
    assert summary["rewards"] >= 1
    assert summary["distance_cm"] > 400
    assert set(poses["block"]) == set(range(len(session.experiment.blocks)))

    steps = list(rerun(session))
    recorded = np.c_[poses["x_cm"], poses["y_cm"], poses["heading_deg"]]
    assert np.array_equal([step[:3] for step in steps], recorded)
    again = [(m.t_ns, m.id, m.output) for s in steps for m in s.happened if isinstance(m, Actuate)]
    assert again == [(m.t_ns, m.id, m.output) for m in session.messages(Actuate)]


@pytest.mark.parametrize(
    ("name", "field", "values"),
    [
        ("cue-rotation", "cue_rotation_deg", [0, 0, 90, 0, 0]),
        ("darkness", "dark", [False, True, False]),
        ("gain-change", "gain", [1, 0.5, 1]),
    ],
)
def test_each_block_has_its_manipulation(shortened, name, field, values):
    by_block = {scene.block: getattr(scene, field) for scene in shortened(name).messages(Scene)}
    assert list(by_block.values()) == values


@pytest.mark.parametrize("kind", ["wheel", "fictrac"])
def test_other_treadmills_run_the_track_there_and_back(simulated, training_rig, kind):
    session = simulated("track", minutes=1, rig=training_rig(kind))
    assert sum(event.kind == "lap" for event in session.messages(TaskEvent)) >= 2
    assert summarize(session)["rewards"] >= 8


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("world.start_cm = [5, 13]", "world.start_cm"),
        ("zones.goal = { x_cm = [100, 500], length_cm = 5 }", "zones.goal: .500, 0."),
        ("zones.goal = { x_cm = 100, y_cm = 30 }", "zones.goal"),
        ('rules = [{ when = "lap", do = ["teleport"], to_cm = [-5, 0] }]', r"rules\[1\].to_cm"),
        (
            'world = { shape = "polygon", corners_cm = [[0,0],[50,50],[50,0],[0,50]] }',
            "sides cross",
        ),
        ('world.shape = "circle"', "a wheel cannot steer"),
    ],
)
def test_what_does_not_fit_is_refused(training_rig, text, words):
    with pytest.raises(InputError, match=f"^mine.toml: .*{words}"):
        fitted(experiment_of(text), load_rig(training_rig("wheel")), "mine.toml")
