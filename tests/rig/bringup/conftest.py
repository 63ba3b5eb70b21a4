import pytest
from typer.testing import CliRunner

import main
from hardware_configs.commands import init


@pytest.fixture
def rig_file(tmp_path, capsys):
    """The file that a new user starts from."""
    init(tmp_path)
    capsys.readouterr()
    return tmp_path / "rig.toml"


@pytest.fixture
def command():
    """The command line in this process, where a test can choose the truth."""

    def run(*words, workshop=main.WORKSHOP):
        words = [str(word) for word in words]
        return CliRunner().invoke(main.app, words, obj=workshop, catch_exceptions=False)

    return run
