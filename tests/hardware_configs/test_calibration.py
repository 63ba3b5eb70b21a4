import os
from datetime import date
from pathlib import Path

import pytest

import hardware_configs
from hardware_configs.calibration import dated, is_measured, save_calibration, writable_rig_file
from hardware_configs.errors import InputError
from hardware_configs.loader import find, load_rig
from hardware_configs.rig import Rig

BEFORE = """\
# Søren's rig: 10 µl a drop
[treadmill]
simulated = true   # for now

[arduino]
simulated = true

[arduino.valve]
ul_per_ms = 0.2  # µl: a guess

# The projector.
[display]
mode = 'window'
"""
AFTER = BEFORE.replace("0.2  # µl: a guess\n", "0.15  # µl: a guess\ndead_ms = 7.5\n")
VALUES = {"arduino.valve.ul_per_ms": 0.15, "arduino.valve.dead_ms": 7.5}


@pytest.fixture
def path(tmp_path):
    (tmp_path / "rig.toml").write_text(BEFORE)
    return tmp_path / "rig.toml"


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("encoding", "mark"),
    [("utf-8", ""), ("cp1252", ""), ("utf-16-le", "")]
    + [(e, "\ufeff") for e in ("utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be")],
)
def test_every_other_byte_stays(path, encoding, mark, end):
    path.write_bytes((mark + BEFORE.replace("\n", end)).encode(encoding))
    save_calibration(path, VALUES)
    assert path.read_bytes() == (mark + AFTER.replace("\n", end)).encode(encoding)


def test_mixed_line_ends_stay_mixed(path):
    path.write_bytes(BEFORE.replace("\n", "\r\n", 2).encode())
    save_calibration(path, VALUES)
    assert path.read_bytes() == AFTER.replace("\n", "\r\n", 2).encode()


def test_pasted_lines_stay_as_they_were_pasted(path):
    pasted = "name =\xa0'Žofie'\n".encode()
    path.write_bytes(pasted + BEFORE.encode("cp1252"))
    save_calibration(path, VALUES)
    assert path.read_bytes() == pasted + AFTER.encode("cp1252")


def test_a_new_table_does_not_part_a_comment_from_its_own(path):
    save_calibration(path, {"treadmill.front.angle_deg": 3.0})
    assert path.read_text() == BEFORE.replace(
        "now\n", "now\n\n[treadmill.front]\nangle_deg = 3.0\n"
    )


@pytest.mark.parametrize(
    "text",
    [
        'based_on = "simulated"',
        'based_on = "simulated"\n# the end\n',
        'Based_On = "simulated"\n[ARDUINO.Valve]\n"µl-per-ms" = 1',
        "treadmill = {simulated = true}\narduino = {simulated = true}",
        "treadmill = {simulated = true}\narduino = {simulated = true, valve = {dead_ms = 1}}",
        "treadmill.simulated = true\narduino.simulated = true\narduino.valve.dead_ms = 1\n",
        "treadmill.simulated = true\narduino.simulated = true\n[display]\ngamma = 2\n",
        "[arduino.valve]\ndead_ms = 1\n[treadmill]\nsimulated = true\n[arduino]\nsimulated = true",
        'based_on = "simulated"\ndescription = """\n# no comment\n\n"""\n[[pumps]]\nname = "a"\n',
    ],
)
def test_every_layout_takes_the_values(path, text):
    path.write_text(text)
    before = load_rig(path)
    save_calibration(path, VALUES)
    after = load_rig(path)
    assert (after.arduino.valve.ul_per_ms, after.arduino.valve.dead_ms) == (0.15, 7.5)
    assert (after.description, after.display, after.pumps) == (
        before.description, before.display, before.pumps,
    )  # fmt: skip


def test_the_template_keeps_all_its_lines(path):
    template = (Path(hardware_configs.__file__).parent / "templates/rig.toml").read_text()
    path.write_text(template)
    save_calibration(path, {"treadmill.calibrated": "today"})
    assert path.read_text().replace('calibrated = "today"\n', "", 1) == template


@pytest.mark.parametrize("bad", [-1.0, 11.0, float("nan"), float("inf"), "fast"])
def test_a_bad_value_changes_nothing_and_is_shown(path, bad):
    with pytest.raises(InputError, match=r"(?s)ul_per_ms.*unchanged.*dead_ms = 7.5"):
        save_calibration(path, VALUES | {"arduino.valve.ul_per_ms": bad})
    assert path.read_text() == BEFORE


def test_a_full_disk_leaves_the_old_file_and_no_litter(path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match=r"(?s)No space.*ul_per_ms = 0.15"):
        save_calibration(path, VALUES)
    assert path.read_text() == BEFORE
    assert list(path.parent.iterdir()) == [path]


def test_a_link_stays_a_link_and_the_mode_stays(path):
    link = path.with_name("link.toml")
    link.symlink_to(path)
    path.chmod(0o664)
    save_calibration(link, VALUES)
    assert link.is_symlink()
    assert (path.read_text(), path.stat().st_mode & 0o777) == (AFTER, 0o664)


def test_a_read_only_file_is_refused_before_measuring(path):
    path.chmod(0o444)
    with pytest.raises(InputError, match="read-only"):
        writable_rig_file(path)


def test_a_preset_is_never_changed_by_any_name(tmp_path):
    preset = find("simulated", Rig)
    before = preset.read_bytes()
    (tmp_path / "link.toml").symlink_to(preset)
    for name in ("Simulated", preset, tmp_path / "link.toml"):
        assert save_calibration(name, VALUES).startswith("Not saved")
    assert preset.read_bytes() == before


def test_a_simulated_calibration_is_dated_but_not_measured():
    assert dated(simulated=True).startswith(dated(simulated=False))
    assert date.fromisoformat(dated(simulated=False))
    verdicts = [is_measured(d) for d in (dated(simulated=False), dated(simulated=True), "")]
    assert verdicts == [True, False, False]
