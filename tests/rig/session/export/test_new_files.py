"""An export never takes a user's file, and leaves nothing behind when it fails."""

import os
import resource
import signal
import subprocess
import sys

import numpy as np
import pytest

from hardware_configs.errors import InputError
from rig.runtime.messages.ephys import Signal
from rig.session.export.commands import export
from rig.session.export.new_files import new_files
from tests.conftest import PROJECT
from tests.rig.session.export.made import make_session, ns, steady_run


@pytest.fixture(scope="module")
def session(tmp_path_factory):
    noise = Signal(ns(0), "lfp", 1000, np.random.default_rng(1).random(500_000, "f4"))
    return make_session(tmp_path_factory.mktemp("m12") / "s", [noise, *steady_run()], seconds=500)


def listing(folder):
    return sorted(str(path.relative_to(folder)) for path in folder.rglob("*"))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"nwb": "mine/file"}, "never overwritten"),
        ({"nwb": "mine"}, "never overwritten"),
        ({"nwb": "dangling"}, "never overwritten"),
        ({"csv": "mine"}, "never overwritten"),
        ({"csv": "mine/file"}, "never overwritten"),
        ({"nwb": "new.nwb", "csv": "mine"}, "never overwritten"),
        ({"nwb": "mine/file/new.nwb"}, "no folder"),
        ({"nwb": "x" * 300}, "too long"),
        ({"nwb": "both", "csv": "both"}, "both a file and a folder"),
        ({"nwb": "new.nwb", "subject": "missing.toml"}, "No such file"),
        ({}, "--nwb FILE, --csv DIR"),
    ],
)
def test_a_bad_request_changes_nothing(session, tmp_path, options, words):
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine" / "file").write_text("precious")
    (tmp_path / "dangling").symlink_to(tmp_path / "nowhere")
    with pytest.raises(InputError, match=words):
        export(session, **{name: tmp_path / place for name, place in options.items()})
    assert listing(tmp_path) == ["dangling", "mine", "mine/file"]
    assert (tmp_path / "mine" / "file").read_text() == "precious"


@pytest.mark.parametrize("place", [".", "new/deeper"])
def test_both_formats_can_share_an_empty_or_new_folder(session, tmp_path, place):
    before = listing(session)
    export(session, nwb=tmp_path / place / "s.nwb", csv=tmp_path / place)
    names = listing(tmp_path / place)
    assert {"s.nwb", "position.csv", "export.json"} < set(names)
    assert not list(tmp_path.rglob(".*"))
    assert listing(session) == before


def test_a_file_that_appears_meanwhile_is_kept(tmp_path):
    with pytest.raises(InputError, match="b exists"), new_files(tmp_path, "--csv") as scratch:
        (scratch / "a").write_text("ours")
        (scratch / "b").write_text("ours")
        (tmp_path / "b").write_text("precious")
    assert listing(tmp_path) == ["b"]
    assert (tmp_path / "b").read_text() == "precious"


def test_being_ended_leaves_nothing(tmp_path):
    with pytest.raises(SystemExit), new_files(tmp_path / "new", "--csv") as scratch:
        (scratch / "a").write_text("half")
        os.kill(os.getpid(), signal.SIGTERM)
    assert listing(tmp_path) == []
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL


@pytest.mark.parametrize("option", ["--nwb", "--csv"])
def test_running_out_of_room_leaves_nothing(session, tmp_path, option):
    result = subprocess.run(
        [sys.executable, "-B", PROJECT / "main.py", "export", session, option, tmp_path / "o.nwb"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (900_000, 900_000)),
        capture_output=True,
        text=True,
        check=False,
    )
    assert (result.returncode, result.stderr.count("\n")) == (1, 1), result.stderr
    assert "File too large. Nothing was written." in result.stderr
    assert listing(tmp_path) == []
