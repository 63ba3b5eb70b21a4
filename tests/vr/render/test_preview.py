import numpy as np
import pytest
from PIL import Image

from hardware_configs.display import Display
from hardware_configs.errors import InputError
from hardware_configs.experiment import Experiment
from hardware_configs.loader import load_experiment, presets
from hardware_configs.world import Card, Segment, World
from rig.runtime.messages.behaviour import PlacedZone
from vr.render.preview import sheet
from vr.render.preview.command import run
from vr.render.preview.plan import Plan
from vr.render.preview.visit import Visit


def preview(experiment="track", **options):
    absent = dict.fromkeys(("rig", "mesh", "png", "block", "at"))
    run(experiment, **absent | options, say=print)


def test_the_command_saves_a_sheet_through_a_mesh(gridrig, tmp_path):
    # Only the picture's left half is lit.
    nodes = [f"{x} {y} {0.5 + x / 4} {0.5 + y / 4} 1" for y in (-1, 1) for x in (-1.6, 0)]
    (tmp_path / "half.data").write_text("\n".join(["2", "2 2", *nodes]))
    options = ("--mesh", "half.data", "--png", "new/sheet.png", "--at", 100, -3, 10)
    result = gridrig("preview", "track", *options, cwd=tmp_path)
    assert result.returncode == 0, result.stderr
    page = np.asarray(Image.open(tmp_path / "new" / "sheet.png"))
    assert page.shape[1] == 1920
    assert page[60:480, 30:380].std() > 40
    assert not page[60:480, 400:750].any()
    assert page[60:480, 800:1900].std() > 40
    assert page[600:].std() > 20


def test_only_an_earlier_preview_is_replaced(tmp_path):
    earlier, texture = tmp_path / "earlier.png", tmp_path / "wall.png"
    sheet.save(Image.new("RGB", (4, 4)), earlier)
    sheet.check_free(earlier)
    Image.new("RGB", (4, 4)).save(texture)
    before = texture.read_bytes()
    for taken in (texture, tmp_path):
        with pytest.raises(InputError, match="not an earlier preview"):
            preview(png=taken)
    assert texture.read_bytes() == before


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "no desktop.*--png"),
        ({"at": (100, 20, 0)}, "--at.*y -13.5 to 13.5"),
        ({"at": (100, 0, float("nan"))}, "--at"),
        ({"block": "rest 1", "experiment": "cue-rotation"}, "standard, rotated, standard again"),
        ({"mesh": "absent.data", "png": "x.png"}, "absent.data: No such file"),
    ],
)
def test_bad_options_are_refused_with_the_fix(monkeypatch, tmp_path, options, message):
    monkeypatch.delenv("DISPLAY", raising=False)
    files = {key: tmp_path / options[key] for key in ("mesh", "png") if key in options}
    with pytest.raises(InputError, match=message):
        preview(**options | files)
    assert not any(tmp_path.iterdir())


def test_a_visit_goes_round_the_running_blocks_and_never_runs_out():
    visit, seen = Visit(load_experiment("cue-rotation"), "rotated"), []
    for _ in range(4):
        visit.step(3600, 0, 0)
        seen.append((visit.block_name, visit.scene().cue_rotation_deg))
        visit.next_block()
    assert seen == [("rotated", 90), ("standard again", 0), ("standard", 0), ("rotated", 90)]


def test_the_plan_has_x_to_the_right_and_y_upwards():
    plain = (Segment(colour="black"),)
    card = Card(colour="#0000ff", x_cm=50, width_cm=20)
    world = World("circle", diameter_cm=100, walls=plain, floors=plain, cards=(card,))
    zone = PlacedZone("", 25, -25, 5, None, False)
    plan = np.asarray(Plan(world, (516, 516), rotation_deg=90).image([zone])).astype(int)
    blue, green = (plan[..., 2] - plan[..., 1] > 200), (plan[..., 1] - plan[..., 0] > 100)
    assert np.argwhere(green).mean(0) == pytest.approx((358, 358), abs=2)
    assert np.argwhere(blue).mean(0) == pytest.approx((42, 258), abs=3)


# One name for each world, since many presets share theirs.
LOOKS = {load_experiment(name).world: name for name in presets(Experiment)}


@pytest.mark.parametrize("name", LOOKS.values())
def test_every_preset_is_rich_in_contrast_for_an_eye_blind_to_red(staged, name):
    visit = Visit(load_experiment(name))
    stage = staged(Display(256, 160, antialias=False), visit.world)
    stage.follow(visit.world, visit.scene())
    left, right, _, _ = visit.world.bounds_cm()
    for heading_deg in (0, 180):
        stage.place(0.6 * left + 0.4 * right, 0, heading_deg)
        light = stage.pipeline.picture()[70:125, 50:206, 1:].max(-1)
        assert np.ptp(np.percentile(light, (10, 95))) > 150
