import codecs
import re
from functools import cache

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hardware_configs.errors import InputError
from hardware_configs.experiment import Experiment
from hardware_configs.loader import load_experiment, load_rig, presets, to_toml
from hardware_configs.reference import reference
from hardware_configs.rig import Rig
from tests.conftest import PROJECT

TEXT = '# 10 µl, as in Häusser\ndescription = "café, 5 µl"\n[task]\nreward_ul = 5\n'


@pytest.mark.parametrize(
    "data",
    [
        codecs.BOM_UTF8 + TEXT.encode(),
        TEXT.encode("utf-16"),
        TEXT.encode("utf-16-be"),
        TEXT.encode("utf-32"),
        TEXT.encode("cp1252"),
        "# 5 µl\n".encode("cp1252") + TEXT.encode(),
        TEXT.replace(" = ", "\xa0=\xa0").encode(),
        TEXT.replace("\n", "\r\n").encode(),
        TEXT.replace("\n", "\r").encode(),
        TEXT.replace("[task]", "[Task]").replace("reward_ul", "REWARD_UL").encode(),
    ],
    ids=range(10),
)
def test_a_file_is_the_same_however_it_was_saved(tmp_path, data):
    (tmp_path / "e.toml").write_bytes(data)
    experiment = load_experiment(tmp_path / "e.toml")
    assert (experiment.description, experiment.task.reward_ul) == ("café, 5 µl", 5)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("task.rewrad_ul = 5", 'task.rewrad_ul: unknown key. Did you mean "reward_ul"?'),
        ("task.reward_ul = 5000", "task.reward_ul: 5000 is not allowed. Give a number above 0 and"),
        ("task.reward_ul = nan", "task.reward_ul: nan is not allowed"),
        ('task.reward_ul = "ten"', 'task.reward_ul: "ten" is not allowed'),
        ("task.reward_ul = 2,5", "not valid TOML"),
        ('world.shape = "circel"', 'world.shape: "circel" is not a choice. Did you mean "circle"'),
        ("zones.a.x_cm = 1\nzones.b.radius_cm = -1", "zones.b.radius_cm: -1 is not allowed"),
        ('rules = [{ when = "lap", do = "tone" }, { do = "tone" }]', "rules[2].when is missing"),
        ('rules = [{ when = "enter", zone = "x", do = "tone" }]', 'rules[1].zone: there is no "x"'),
        ('task.python_file = "gone.py"', "task.python_file: there is no file"),
        ('based_on = "trak"', "based_on: trak: no such experiment file or preset. Did you mean"),
        ('task.python_file = "~no-one/\\u0000"', "task.python_file: there is no file"),
        ('based_on = "e.toml"', "based_on leads back to this file"),
        ("format = 2", "format: this gridrig reads format 1, not 2. Upgrade gridrig."),
        ("# nothing", "it holds no settings"),
        ("#" * 1_000_001, "larger than the limit of 1 MB"),
    ],
    ids=lambda value: value[:24],
)
def test_an_error_names_the_file_the_key_and_the_fix(tmp_path, text, words):
    (tmp_path / "e.toml").write_text(text)
    with pytest.raises(InputError, match=f"e.toml: {re.escape(words)}"):
        load_experiment(tmp_path / "e.toml")


def test_a_code_page_that_cannot_be_told_is_not_guessed(tmp_path):
    (tmp_path / "e.toml").write_bytes('description = "Мышь"'.encode("cp1251"))
    with pytest.raises(InputError, match="Save it as UTF-8"):
        load_experiment(tmp_path / "e.toml")


def test_a_real_device_needs_its_address(tmp_path):
    (tmp_path / "r.toml").write_text('based_on = "simulated"\ntreadmill.simulated = false')
    with pytest.raises(InputError, match=r"r\.toml: treadmill: front\.device is missing"):
        load_rig(tmp_path / "r.toml")


def test_tables_are_merged_and_lists_replaced(tmp_path):
    (tmp_path / "e.toml").write_text('based_on = "track"\nrules = []\nworld.width_cm = 30')
    mine = load_experiment(tmp_path / "e.toml")
    assert (mine.name, mine.rules, mine.world.width_cm, mine.world.length_cm) == ("e", (), 30, 430)


PRESETS = [(load_rig, path) for path in presets(Rig).values()]
PRESETS += [(load_experiment, path) for path in presets(Experiment).values()]


@pytest.mark.parametrize(("load", "path"), PRESETS, ids=[path.stem for _, path in PRESETS])
def test_a_preset_is_described_and_is_the_same_once_saved(tmp_path, load, path):
    preset = load(path)
    (tmp_path / "saved.toml").write_text(to_toml(preset, lambda _, name: name))
    assert load(tmp_path / "saved.toml") == preset
    assert preset.description


VALUES = ["-1", "0", "1e300", "9" * 30, '""', '"x"', "[]", "[[]]", "[1, 2]", "[{}]", "{}", "true"]
VALUES += ["{ a = 1 }", "{ a = {} }", "2026-03-02", "10:00:00", "inf", '"\\u0000"', '"~nobody/x"']


@given(st.sampled_from(PRESETS), st.data())
@settings(max_examples=400)
def test_any_value_under_any_key_loads_or_is_refused_in_words(tmp_path_factory, preset, data):
    load, path = preset
    lines = saved_lines(load, path)
    at = data.draw(st.sampled_from([i for i, line in enumerate(lines) if " = " in line]))
    line = f"{lines[at].split(' = ')[0]} = {data.draw(st.sampled_from(VALUES))}"
    file = tmp_path_factory.getbasetemp() / "garbled.toml"
    file.write_text("\n".join([*lines[:at], line, *lines[at + 1 :]]))
    assert_loads_or_is_refused(load, file)


@given(st.binary(max_size=60))
def test_garbage_is_refused_in_words(tmp_path_factory, data):
    file = tmp_path_factory.getbasetemp() / "garbage.toml"
    file.write_bytes(data)
    assert_loads_or_is_refused(load_rig, file)


@cache
def saved_lines(load, path):
    return to_toml(load(path), lambda _, name: name).splitlines()


def assert_loads_or_is_refused(load, file):
    try:
        assert load(file).format == 1
    except InputError as error:
        assert str(error).startswith(str(file))


def test_the_settings_reference_is_true_to_the_models():
    page = (PROJECT / "docs" / "settings.md").read_text()
    assert page == reference(), "run: python -m hardware_configs.reference > docs/settings.md"
    assert "|  |\n" not in page, "a setting has no description"
