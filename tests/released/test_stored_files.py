"""Files as each released format stored them. Add a folder for a new format; never change one."""

import json
import shutil
import tomllib
from collections import Counter
from pathlib import Path

import msgspec
import pytest
from mcap.reader import make_reader

from hardware_configs.loader import load_experiment, load_rig, to_toml
from rig.runtime.messages.base import TOPICS
from rig.session.folder import FORMAT
from rig.session.infusions import SessionInfusions
from rig.session.reader import Session
from rig.session.summary import summarize


@pytest.fixture(params=range(1, FORMAT + 1))
def stored(request):
    return Path(__file__).with_name(f"format-{request.param}")


def assert_holds(now, then):
    """Everything of `then` is in `now`, which may have more keys."""
    if isinstance(then, dict):
        for key, value in then.items():
            assert_holds(now[key], value)
    elif isinstance(then, list):
        for pair in zip(now, then, strict=True):
            assert_holds(*pair)
    else:
        assert now == (pytest.approx(then) if isinstance(then, float) else then)


@pytest.mark.parametrize("folder", ["lab", "m1/session"])
@pytest.mark.parametrize(("name", "load"), [("rig", load_rig), ("experiment", load_experiment)])
def test_every_setting_keeps_its_value(stored, folder, name, load):
    path = stored / folder / f"{name}.toml"
    then = tomllib.loads(path.read_text("utf-8"))
    then.pop("based_on", None)
    assert_holds(tomllib.loads(to_toml(load(path), lambda _, file: file)), then)


def test_every_message_and_field_of_the_session_is_read(stored):
    session, counts = Session(stored / "m1/session"), Counter()
    with (session.folder / "data-000.mcap").open("rb") as file:
        for _, channel, message in make_reader(file).iter_messages():
            counts[channel.topic] += 1
            fields = msgspec.msgpack.decode(message.data)
            assert set(fields) <= set(TOPICS[channel.topic].__struct_fields__)
    assert counts.total() > 500
    assert {name: len(list(session.messages(TOPICS[name]))) for name in session.streams} == counts


def test_its_summary_and_its_infusion_stay_the_same(stored):
    session = Session(stored / "m1/session")
    now = json.loads(json.dumps(summarize(session)))
    assert_holds(now, json.loads((stored / "info.json").read_text()))
    assert SessionInfusions(session).time_zero_s() == pytest.approx(4.4, abs=0.3)


def test_it_is_analysed_and_exported(stored, gridrig, tmp_path):
    session = shutil.copytree(stored / "m1", tmp_path / "m1") / "session"
    cells = json.loads(gridrig("analyze", session, "--json").stdout)["cells"]
    assert {cell["name"]: cell["spikes"] for cell in cells} == {"patch-1": 11, "untuned-1": 19}
    assert gridrig("export", session, "--csv", tmp_path / "csv").returncode == 0
    assert "Mus musculus" in (tmp_path / "csv/subject.csv").read_text()
