"""NWB files are judged by pynwb's validator, nwbinspector and pynapple."""

import json
import shutil
from datetime import date

import numpy as np
import pynapple
import pynwb
import pytest
from nwbinspector import Importance, inspect_nwbfile

from rig.runtime.messages.board import SyncPulse
from rig.runtime.messages.ephys import EphysEpoch, Signal, Spikes, TtlEdges
from rig.runtime.messages.infusion import InfusionDetails, InfusionEntry
from rig.runtime.messages.patch import PatchCell
from rig.runtime.messages.system import Operator
from rig.session.ephys import SessionEphys
from rig.session.export.commands import export
from rig.session.reader import Session
from rig.session.summary import summarize
from tests.rig.session.export.made import (
    STARTED,
    in_order,
    make_session,
    ns,
    poses,
    reward,
    scene,
    steady_run,
    training_rig,
)

pytestmark = pytest.mark.filterwarnings("ignore:Some starts and ends are equal")


@pytest.fixture
def exported(tmp_path):
    """Exports a session, checks the file, and opens it and all that it holds in pynapple."""
    opened = []

    def run(folder, *, worst=Importance.CRITICAL):
        path = tmp_path / "out.nwb"
        export(folder, nwb=path)
        assert pynwb.validate(path=path) == []
        assert list(inspect_nwbfile(path, importance_threshold=worst, skip_validate=True)) == []
        opened.append(data := pynapple.load_file(str(path)))
        assert all(len(data[key]) for key in data)
        return data

    yield run
    for data in opened:
        data.close()


def spikes(since_s, until_s, name, times_s):
    times_ns = np.array([ns(t_s) for t_s in times_s], np.int64)
    samples = np.rint(np.multiply(times_s, 30_000)).astype(np.int64)
    unit = np.zeros(len(samples), np.int32)
    span = round(since_s * 30_000), round(until_s * 30_000)
    return Spikes(ns(until_s), (name,), times_ns, unit, samples, ns(since_s), 0, *span)


def test_a_patch_session_comes_back_as_it_was_recorded(simulated, exported, tmp_path):
    source = simulated("patch", minutes=0.5)
    session = Session(shutil.copytree(source.folder, tmp_path / "animal" / "session"))
    (tmp_path / "animal" / "animal.toml").write_text('species = "Mus musculus"\nlfp_site = "ENTm"')
    data = exported(session.folder, worst=Importance.BEST_PRACTICE_VIOLATION)
    path, ephys, info = session.arrays("poses"), SessionEphys(session), summarize(session)
    np.testing.assert_allclose(data["position"].t, path["t_s"], atol=1e-9)
    np.testing.assert_allclose(data["position"][:], np.c_[path["x_cm"], path["y_cm"]], atol=1e-4)
    np.testing.assert_allclose(data["heading"][:], path["heading_deg"], atol=1e-4)
    np.testing.assert_array_equal(data["speed"][:], path["speed_cm_s"])
    assert len(data["rewards"]) == data["trials"].rewards.sum() == info["rewards"] > 0
    assert len(data["licks"]) == info["licks"] > 0
    assert data["epochs"].distance_cm.sum() == pytest.approx(info["distance_cm"])
    assert "patch-1" in list(data["units"].unit_name)
    for number, unit in enumerate(ephys.units):
        assert data.nwb.units["unit_name"][number] == unit.name
        np.testing.assert_array_equal(data.nwb.units["spike_times"][number], unit.times_s)
    for kind in ("vm", "current", "lfp"):
        (stretch,) = ephys.signal(kind)
        np.testing.assert_array_equal(data[kind][:], stretch.values)
        np.testing.assert_allclose(data[kind].t, stretch.times_s(), atol=0.5 / stretch.rate_hz)
    assert -0.08 < np.median(data.nwb.acquisition["vm"].get_data_in_units()) < -0.05
    assert data.nwb.stimulus["current"].get_data_in_units().min() == pytest.approx(-150e-12, 0.1)
    assert "SIMULATED" in data.nwb.session_description


def test_with_no_details_none_is_invented(exported, tmp_path, capsys):
    subject = exported(make_session(tmp_path / "s", steady_run())).nwb.subject
    assert (subject.subject_id, subject.sex, subject.age) == ("m12", "U", "P0D/")
    assert subject.species is subject.date_of_birth is subject.weight is None
    assert str(tmp_path / "animal.toml") in capsys.readouterr().out


def test_details_and_odd_text_arrive(exported, tmp_path, capsys):
    (tmp_path / "animal.toml").write_text(
        'species = "mus Musculus"\nsex = "male"\ndate_of_birth = 2025-12-08\nlab = "Grids"\n'
        "weighings = [{ day = 2026-03-02, weight_g = 22.1 }]"
    )
    notes = [Operator(ns(2), "note", "=1+1 <b>5 µl</b>\n鼠"), Operator(ns(3), "note", "a\0b")]
    nwb = exported(make_session(tmp_path / "s", in_order(steady_run(), notes))).nwb
    subject = nwb.subject
    assert (subject.species, subject.sex, subject.age) == ("Mus musculus", "M", "P84D")
    assert (subject.date_of_birth.date(), subject.weight) == (date(2025, 12, 8), "22.1 g")
    assert (nwb.lab, nwb.session_start_time.isoformat()) == ("Grids", STARTED)
    assert list(nwb.events["notes"]["annotation"][:]) == [notes[0].text, "a b"]
    assert "unknown" not in capsys.readouterr().out


@pytest.mark.parametrize("messages", [[], [scene(0, 0), *poses([0], 5, 0)]])
def test_a_session_cut_off_at_its_start(exported, tmp_path, messages):
    folder = make_session(tmp_path / "s", messages, rig=training_rig(ephys=True), ended=False)
    assert "INCOMPLETE" in exported(folder).nwb.session_description


def test_a_file_cut_in_the_middle_gives_what_came_before(exported, tmp_path):
    folder = make_session(tmp_path / "s", steady_run(100, rate_hz=1000), seconds=100)
    file = folder / "data-000.mcap"
    file.write_bytes(file.read_bytes()[: file.stat().st_size * 9 // 10])
    data = exported(folder)
    count = len(data["position"])
    assert 70_000 < count < 100_000
    np.testing.assert_allclose(data["position"][:, 0], np.arange(count) / 50 % 430, atol=1e-4)
    assert json.loads(data.nwb.notes)["info"]["complete"] is False


def test_infusions_that_start_together_and_one_that_never_ends(exported, tmp_path):
    def entry(number, kind, infusion, t_s, **more):
        at_ns = ns(t_s)
        return InfusionEntry(
            at_ns, number, kind, infusion, at_ns, STARTED, "operator", kind, **more
        )

    log = [
        entry(1, "start", 1, 2, details=InfusionDetails("muscimol", 0.5, "CA1", "left", 0.3)),
        entry(2, "start", 2, 2, details=InfusionDetails("muscimol", 0.5, "CA1", "right", 0.3)),
        entry(3, "end", 1, 8, delivered_ul=0.2),
    ]
    messages = in_order(steady_run(), log, reward(1, 10, None))
    nwb = exported(make_session(tmp_path / "s", messages)).nwb
    infusions = nwb.events["infusions"].to_dataframe()
    assert list(infusions["side"]) == ["left", "right"]
    np.testing.assert_array_equal(infusions["duration"], [6, np.nan])
    assert infusions["dose_ug"][0] == 0.1
    assert "muscimol" in nwb.pharmacology
    assert "rewards" not in nwb.events


def test_gaps_and_lost_cells_are_not_observed_time(exported, tmp_path):
    values = np.arange(2000, dtype="f4")
    messages = in_order(
        steady_run(),
        [spikes(1, 3, "TT1-1", [1.5, 2.25]), spikes(6, 8, "patch-1", [6.5, 6.75])],
        [PatchCell(ns(7), "patch-1", ns(2), ns(2), ns(7), True)],
        [Signal(ns(t_s), "lfp", 1000, values, continues=False) for t_s in (1, 6)],
    )
    data = exported(make_session(tmp_path / "s", messages, rig=training_rig(ephys=True)))
    assert data.nwb.units["obs_intervals"][0].tolist() == [[1, 3], [6, 8]]
    assert data.nwb.units["obs_intervals"][1].tolist() == [[2, 3], [6, 7]]
    assert data["ephys_gaps"].values.tolist() == [[0, 1], [3, 6], [8, 10]]
    np.testing.assert_allclose(data["lfp"].t, np.r_[1 + values / 1000, 6 + values / 1000], 1e-6)


def test_a_wandering_clock_keeps_each_samples_own_time(exported, tmp_path):
    def rig_s(device_s):
        return device_s + 0.002 * np.sin(np.pi * device_s / 1200)

    pulses_s = np.cumsum(np.random.default_rng(1).uniform(0.5, 1.5, 1150))
    times_ns, ones = np.array([ns(t_s) for t_s in rig_s(pulses_s)]), np.ones(len(pulses_s), int)
    samples = np.rint(pulses_s * 30_000).astype(np.int64)
    messages = [
        EphysEpoch(ns(0), 0, "stream", 30_000, 0),
        Signal(ns(0), "lfp", 1000, np.zeros(1_100_000, "f4")),
        *(SyncPulse(int(t_ns), 0) for t_ns in times_ns),
        TtlEdges(ns(1200), 0, times_ns, ones, ones > 0, samples),
    ]
    folder = make_session(tmp_path / "s", messages, seconds=1200, rig=training_rig(ephys=True))
    np.testing.assert_allclose(
        exported(folder)["lfp"].t, rig_s(np.arange(1_100_000) / 1000), atol=1e-4, rtol=0
    )
