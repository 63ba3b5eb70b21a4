import csv
import json

import numpy as np
import pandas as pd
import pytest

from rig.recordings import read_recording
from rig.runtime.messages.board import InputEdge
from rig.runtime.messages.ephys import Signal
from rig.runtime.messages.system import Operator
from rig.session.alignment import Alignment, save_alignment
from rig.session.ephys import SessionEphys
from rig.session.export.commands import export
from rig.session.summary import summarize
from tests.rig.session.export.made import (
    in_order,
    make_session,
    ns,
    reward,
    scene,
    steady_run,
    training_rig,
)

WORLDS = """
based_on = "track"
blocks = [
    { name = "track", minutes = 0.2 },
    { name = "rest", kind = "rest", minutes = 0.05 },
    { name = "box", world = "box", minutes = 0.1, gain = 2 },
]
[worlds.box]
shape = "circle"
[zones.reward]
x_cm = [23, 60]
"""


def tables_of(folder, out, **options):
    export(folder, csv=out, **options)
    return {path.stem: pd.read_csv(path) for path in out.glob("*.csv")}


def test_several_worlds_agree_with_info_and_describe_themselves(simulated, tmp_path):
    (tmp_path / "worlds.toml").write_text(WORLDS)
    session, out = simulated(tmp_path / "worlds.toml"), tmp_path / "csv"
    tables, info = tables_of(session.folder, out), summarize(session)
    blocks, position = tables["blocks"], tables["position"]
    assert list(blocks["world_shape"]) == ["track", "track", "circle"]
    np.testing.assert_allclose(blocks["stop_s"], [12, 15, 21], atol=0.2)
    for total in ("distance_cm", "rewards", "water_ul", "licks"):
        assert blocks[total].sum() == pytest.approx(info[total]) == tables["trials"][total].sum()
        assert info[total] > 0
    steps_cm = np.hypot(position["x_cm"].diff(), position["y_cm"].diff())
    walked_cm = steps_cm.where(position["segment"].diff() == 0).groupby(position["block"]).sum()
    np.testing.assert_allclose(blocks["distance_cm"], walked_cm, atol=1)
    assert list(tables["trials"]["finished"]) == [False, False]
    assert list(tables["zones"]["x_cm"][:2]) == [23, 60]

    about = json.loads((out / "export.json").read_text())
    assert about["format"] == 1
    assert {
        name: (file["rows"], list(file["columns"])) for name, file in about["files"].items()
    } == {f"{name}.csv": (len(rows), list(rows)) for name, rows in tables.items()}
    again = read_recording([out / "position.csv", out / "spikes.csv"])
    np.testing.assert_allclose(again.x_cm, session.arrays("poses")["x_cm"], atol=1e-4)
    for unit in SessionEphys(session).units:
        np.testing.assert_allclose(again.spikes.get(unit.name, []), unit.times_s, atol=1e-9)


def test_only_confirmed_drops_are_rewards_and_belong_to_the_trial_that_earned_them(tmp_path):
    messages = in_order(
        steady_run(),
        reward(4, 10, x_cm=80),
        [scene(4, 80, 2, "probe")],
        reward(5, 5, "refused", trial=2),
        reward(6, 5, "unknown", trial=2),
        reward(7, 5, None, trial=2),
        [
            InputEdge(ns(t_s), "lick", high, 0)
            for t_s, high in [(1, True), (1.04, False), (9, True)]
        ],
        [InputEdge(ns(2), "pump", True, 0)],
    )
    tables = tables_of(make_session(tmp_path / "s", messages), tmp_path / "csv")
    assert tables["rewards"][["t_s", "volume_ul", "x_cm"]].values.tolist() == [[4.002, 10, 80]]
    assert list(tables["pulses"]["status"]) == ["done", "refused", "unknown", "unknown"]
    np.testing.assert_allclose(tables["licks"], [[1, 0.04], [9, np.nan]])
    assert tables["trials"].values.tolist() == [
        [0, 4, 1, "standard", 0, True, 80, 1, 10, 1],
        [4, 10, 2, "probe", 0, False, 120, 0, 0, 1],
    ]


def test_text_stays_text_in_a_spreadsheet(tmp_path):
    formulas = ["=1+1", "+1", "-65 mV", "@SUM(A1)", " \t=1", "\r=1"]
    plain = ['5 µl, "slowly"\nthen rest', "a = b"]
    notes = [Operator(ns(1), "note", text) for text in formulas + plain]
    export(make_session(tmp_path / "s", notes, animal="=m12"), csv=tmp_path / "csv")
    with (tmp_path / "csv" / "notes.csv").open(encoding="utf-8-sig", newline="") as file:
        assert [row["text"] for row in csv.DictReader(file)] == [f"'{f}" for f in formulas] + plain
    assert (tmp_path / "csv" / "notes.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    assert "\n'=m12,,U," in (tmp_path / "csv" / "subject.csv").read_text()


def test_every_sample_is_written_across_batches(tmp_path, capsys):
    values = np.random.default_rng(1).normal(0, 50, 1_050_000).astype("f4")
    values[[0, 5, 6, -1]] = np.nan, 1e-7, -0.0, np.nan
    messages = [Signal(ns(0), "vm", 10_000, values), *steady_run(70, rate_hz=1000)]
    folder = make_session(tmp_path / "s", messages, seconds=105, rig=training_rig(ephys=True))
    tables = tables_of(folder, tmp_path / "csv")
    np.testing.assert_allclose(tables["vm"]["vm_mv"], values, atol=6e-5)
    np.testing.assert_allclose(tables["vm"]["t_s"], np.arange(len(values)) / 10_000, atol=1e-9)
    np.testing.assert_allclose(tables["position"]["t_s"], np.arange(70_000) / 1000, atol=1e-9)
    assert "Too long for a spreadsheet: vm.csv." in capsys.readouterr().out


def test_a_session_with_no_data_file_gives_empty_tables(tmp_path):
    folder = make_session(tmp_path / "s")
    (folder / "data-000.mcap").unlink()
    tables = tables_of(folder, tmp_path / "csv")
    assert [name for name, rows in tables.items() if len(rows)] == ["subject"]
    assert {"position", "events", "trials", "blocks"} < set(tables)


def test_curated_units_take_the_place_of_live_ones(tmp_path):
    folder, phy = make_session(tmp_path / "s", steady_run()), tmp_path / "phy"
    alignment = Alignment(
        kind="open-ephys", source="raw", rate_hz=30_000, matched_pulses=9, residual_ms=0,
        drift_ppm=0, source_s=(0, 8), session_s=(1, 9), runs=((0, 0, 240_000),),
    )  # fmt: skip
    save_alignment(folder, alignment)
    phy.mkdir()
    np.save(phy / "spike_times.npy", [15_000, 45_000, 60_000])
    np.save(phy / "spike_clusters.npy", [7, 3, 7])
    tables = tables_of(folder, tmp_path / "csv", phy=phy)
    assert tables["spikes"].values.tolist() == [
        [1.5, "cluster-7"], [2.5, "cluster-3"], [3, "cluster-7"],
    ]  # fmt: skip
    assert list(tables["units"]["observed_s"]) == [8, 8]
    assert tables["ephys_gaps"].values.tolist() == [[0, 1], [9, 10]]
