"""Whole simulated sessions through the command line, as a user has them."""

import json
import shutil

import pytest
from pytest import approx
from typer.testing import CliRunner

from hardware_configs.errors import InputError
from hardware_configs.loader import load_experiment
from main import app
from rig.session.infusions import SessionInfusions
from rig.session.reader import Session

BRIEF = """
based_on = "open-field"
blocks = [
    { name = "baseline", minutes = 2.5 },
    { name = "infusion", kind = "infusion" },
    { name = "after", minutes = 1.5 },
]
simulated_cells = { grid = 2, conjunctive = 0, head_direction = 0, untuned = 0, place = 1 }

[[infusions]]
drug = "muscimol"
concentration_ug_ul = 1
side = "left"
volume_ul = 0.3
rate_ul_min = 1
retract_after_minutes = 0.01
simulated_onset_minutes = 0.5
"""


def gridrig(*words):
    return CliRunner().invoke(app, [str(word) for word in words], catch_exceptions=False).stdout


@pytest.fixture(scope="module")
def infused(tmp_path_factory):
    folder = tmp_path_factory.mktemp("animal")
    (folder / "brief.toml").write_text(BRIEF)
    began = ["--seed", 1, "--started", "2026-03-02T23:58:00"]
    gridrig("simulate", folder / "brief.toml", *began, "--out", folder / "drug")
    return folder / "drug"


@pytest.fixture
def session(infused, tmp_path):
    return shutil.copytree(infused, tmp_path / "drug")


def test_the_grid_is_there_at_baseline_and_gives_way_to_direction(session):
    cells = json.loads(gridrig("analyze", session, "--json"))["cells"]
    grids = [cell["blocks"] for cell in cells if cell["name"].startswith("grid")]
    assert len(grids) == 2
    for before, after in grids:
        assert before["minutes_since_infusion"] < 0 < after["minutes_since_infusion"]
        assert before["is_grid"] and not after["is_grid"]
        assert after["mean_vector_length"] > before["mean_vector_length"] + 0.2


def test_the_log_is_shown_and_survives_the_loss_of_its_file(session):
    assert "delivered 0.3 µl = 0.3 µg, by the pump" in gridrig("infusions", session)
    (session / "infusions.jsonl").unlink()
    found = json.loads(gridrig("infusions", session, "--json"))
    [infusion] = found["infusions"]
    assert infusion["end_s"] - infusion["start_s"] == approx(18, abs=0.1)
    assert found["time_zero_s"] == approx(infusion["end_s"], abs=0.001)
    assert [entry["kind"] for entry in found["log"]] == ["start", "end", "retract"]


def test_a_correction_afterwards_reaches_a_recovery_session(session):
    recovery = session.with_name("recovery")
    began = ["--started", "2026-03-03T06:00:00", "--minutes", 0.02]
    gridrig("simulate", "recovery", *began, "--out", recovery)
    later = SessionInfusions(Session(recovery))
    assert later.time_zero_s() == approx(-6 * 3600 + 48.5, abs=0.5)
    gridrig("infusions", session, "--correct", 2, "--at", "0:00:40")  # past midnight
    assert SessionInfusions(Session(session)).time_zero_s() == 160
    assert later.time_zero_s([Session(session)]) == -6 * 3600 + 40


def test_a_forgotten_infusion_is_added_afterwards(session):
    gridrig("infusions", session, "--mark", "start", "--at", "00:01", "--drug", "saline")
    assert "its end was never logged" in gridrig("infusions", session)
    gridrig("infusions", session, "--mark", "end", "--at", "2026-03-03T00:02")
    gridrig("infusions", session, "--correct", 4, "--rate-ul-min", 0.1)
    added = SessionInfusions(Session(session)).summary()[1]
    assert (added["drug"], added["delivered_ul"], added["end_s"]) == ("saline", 0.1, 240)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--correct 2 --at noon", "is no time"),
        ("--correct 2 --at 23:59", "would come before"),
        ("--correct 9 --at 00:01", "cannot be changed"),
        ("--withdraw 1", "cannot be withdrawn"),
        ("--mark end", "needs --at"),
        ("--at 00:01", "Give one of"),
    ],
)
def test_a_bad_amendment_changes_nothing(session, words, message):
    before = (session / "infusions.jsonl").read_bytes()
    with pytest.raises(InputError, match=message):
        gridrig("infusions", session, *words.split())
    assert (session / "infusions.jsonl").read_bytes() == before


def test_the_muscimol_preset_is_the_papers_protocol():
    experiment = load_experiment("muscimol")
    minutes = [block.minutes for block in experiment.blocks]
    assert minutes[:3] == [10, 10, None] and sum(minutes[3:]) == 160
    for index, block in enumerate(experiment.blocks[3:], start=3):
        if block.kind == "run":
            assert (block.name, block.minutes) == (f"after-{sum(minutes[3:index]):g}", 10)
    assert [infusion.side for infusion in experiment.infusions] == ["left", "right"]
    for infusion in experiment.infusions:
        assert 0.24 <= infusion.volume_ul <= 0.3
        assert (infusion.rate_ul_min, infusion.concentration_ug_ul) == (0.08, 0.5)
