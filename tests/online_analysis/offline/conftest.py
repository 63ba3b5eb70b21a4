import json

import pytest
import typer
from typer.testing import CliRunner

from online_analysis.commands import analyze as command


@pytest.fixture(scope="session")
def analyze():
    """Runs the command in this process. Gives its JSON, or with `text` what it printed."""
    app = typer.Typer()
    app.command()(command)

    def run(*words, text=False):
        words = [*map(str, words), *([] if text else ["--json"])]
        result = CliRunner().invoke(app, words, catch_exceptions=False)
        assert result.exit_code == 0, result.output
        return result.stdout if text else json.loads(result.stdout, parse_constant=pytest.fail)

    return run
