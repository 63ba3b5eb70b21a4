"""The manual names only what exists."""

import importlib
import re
from pathlib import Path

import pytest

PROJECT = Path(__file__).resolve().parents[2]
INTERFACE = (PROJECT / "docs/python.md").read_text("utf-8")
PAGES = [PROJECT / "README.md", *sorted((PROJECT / "docs").glob("*.md"))]


def test_every_public_name_can_be_imported():
    rows = re.findall(r"^\| `([\w.]+)` \| (.+?) \|", INTERFACE, re.MULTILINE)
    assert len(rows) > 20
    for module, names in rows:
        assert set(re.findall(r"`(\w+)`", names)) <= set(dir(importlib.import_module(module)))


def test_the_example_finds_the_simulated_grid_cell(simulated, tmp_path, capsys):
    experiment = tmp_path / "one.toml"
    experiment.write_text(
        'based_on = "open-field"\n'
        "simulated_cells = { grid = 1, conjunctive = 0, head_direction = 0, untuned = 0 }"
    )
    folder = simulated(experiment, minutes=3).folder
    example = re.search(r"```python\n(.*?)```", INTERFACE, re.DOTALL)[1]
    exec(re.sub(r'"sessions/.*"', repr(str(folder)), example), {})
    assert re.search(r"^grid\S+ grid ", capsys.readouterr().out, re.MULTILINE)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.+)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
