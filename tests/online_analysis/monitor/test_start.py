import json

import pytest
from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QDialog

from online_analysis.monitor.start import StartDialog


@pytest.fixture
def dialog(qtbot, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    monkeypatch.chdir(tmp_path)

    def open_dialog():
        result = StartDialog()
        qtbot.addWidget(result)
        result.show()
        return result

    return open_dialog


def test_the_last_choices_come_back_with_a_files_whole_path(dialog, qtbot, tmp_path):
    (tmp_path / "mine.toml").write_text('based_on = "open-field"')
    first = dialog()
    assert not first.start.isEnabled()
    qtbot.keyClicks(first.animal, " m12 ")
    first.experiment.setCurrentText("mine.toml")
    qtbot.keyClick(first.animal, Qt.Key_Return)
    assert first.result() == QDialog.Accepted
    second = dialog()
    assert second.choice == first.choice == ("m12", str(tmp_path / "mine.toml"), "simulated")
    second.animal.clearEditText()
    qtbot.keyClicks(second.animal, "m1")
    assert second.choice[0] == "m1"
    assert "A new animal" in second.remarks[second.animal].text()
    assert not (tmp_path / "sessions").exists()


@pytest.mark.parametrize(
    ("name", "problem"),
    [
        ("trak", 'Did you mean "track"'),
        ("bad.toml", "wrold"),
        ("", "no such"),
        ("x" * 300, "xxx"),
        ("~nobody-here/x", ""),
    ],
)
def test_a_bad_choice_is_explained_and_cannot_start(dialog, tmp_path, name, problem):
    (tmp_path / "bad.toml").write_text("[wrold]")
    asked = dialog()
    asked.animal.setCurrentText("m1")
    asked.experiment.setCurrentText(name)
    asked.accept()
    assert asked.isVisible()
    assert not asked.start.isEnabled()
    assert problem in asked.remarks[asked.experiment].text()


@pytest.mark.parametrize("content", [b"", b"\xff\xfe{", b'{"animals": 3}', b"[1]"])
def test_damaged_choices_are_replaced(dialog, tmp_path, content):
    path = tmp_path / "gridrig" / "choices.json"
    path.parent.mkdir()
    path.write_bytes(content)
    asked = dialog()
    asked.animal.setCurrentText("Müller 3")
    asked.accept()
    assert json.loads(path.read_bytes())["animals"] == ["Müller 3"]
