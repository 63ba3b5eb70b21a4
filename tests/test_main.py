import json
import subprocess
import sys
import zipfile

import numpy as np
import pytest
from scipy.io import loadmat
from scipy.ndimage import gaussian_filter

from rig.session.ephys import SessionEphys
from rig.session.reader import Session
from tests.conftest import PROJECT


def test_help_imports_nothing_heavy():
    heavy = "{'numpy', 'zmq', 'PyQt5', 'panda3d', 'scipy', 'pandas', 'matplotlib'}"
    code = f"import sys, main; print(sorted({heavy} & set(sys.modules)))"
    found = subprocess.run(
        [sys.executable, "-c", code], cwd=PROJECT, capture_output=True, text=True
    )
    assert found.stdout == "[]\n"


def test_the_wheel_has_every_file_that_the_command_needs(tmp_path):
    from hatchling.builders.wheel import WheelBuilder

    (wheel,) = WheelBuilder(str(PROJECT)).build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "installed")
        assert any(name.endswith(".ino") for name in archive.namelist())
    command = [sys.executable, tmp_path / "installed" / "main.py"]
    for words in ("init lab", "simulate lab/experiment.toml --rig lab/rig.toml --minutes 0.1"):
        subprocess.run([*command, *words.split()], cwd=tmp_path, check=True)
    (folder,) = (tmp_path / "sessions" / "simulated").iterdir()
    assert Session(folder).complete


def test_presets_are_listed_and_init_overwrites_nothing(tmp_path, gridrig):
    assert "location-memory" in gridrig("presets").stdout
    (tmp_path / "experiment.toml").write_text("mine")
    result = gridrig("init", tmp_path)
    assert (result.returncode, "never overwritten" in result.stderr) == (1, True)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("demo trak", 'Did you mean "track"'),
        ("demo --seconds -1", "--seconds"),
        ("simulate track --minutes nan", "--minutes"),
        ("simulate track --recording gone.mat", "gone.mat"),
        ("simulate track --out .", "never overwritten"),
        ("simulate track --out real.toml/s", "real.toml"),
        ("run track --rig real.toml --animal m1", "no display"),
        (
            "run track --rig real.toml --animal m1 --headless",
            "real.toml: arduino.port: gone is not",
        ),
        ("info .", "not a session"),
    ],
)
def test_bad_input_is_reported_before_a_session_exists(tmp_path, gridrig, command, words):
    real = "treadmill = { kind = 'fictrac', simulated = %s }\narduino.port = 'gone'"
    (tmp_path / "real.toml").write_text(real % str("headless" in command).lower())
    result = gridrig(*command.split(), cwd=tmp_path)
    assert result.returncode != 0
    assert words in result.stderr
    assert "Traceback" not in result.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["real.toml"]


def test_a_seed_gives_the_same_session(simulated, gridrig, tmp_path):
    def digest(session):
        summary = json.loads(gridrig("info", session, "--json").stdout)
        return summary | {"started": None}, Session(session).arrays("poses")["y_cm"].tolist()

    gridrig("simulate", "track", "--minutes", 0.5, "--seed", 1, "--out", tmp_path)
    assert digest(tmp_path) == digest(simulated("track", minutes=0.5).folder)
    assert digest(tmp_path)[1] != digest(simulated("track", minutes=0.5, seed=2).folder)[1]


def test_a_real_cells_grid_comes_through_the_whole_rig(real_data, gridrig, tmp_path):
    position, cell = sorted(
        (real_data / "sargolini2006").glob("10704*"), key=lambda f: "POS" not in f.name
    )
    result = gridrig("simulate", "open-field", "--recording", position, cell, "--out", tmp_path)
    assert result.returncode == 0, result.stderr

    def rate_map(t_s, x_cm, y_cm, spikes_s):
        edges = [np.linspace(-50, 50, 41)] * 2
        dwell = np.histogram2d(x_cm, y_cm, edges, weights=np.gradient(t_s))[0]
        at = np.interp(spikes_s, t_s, x_cm), np.interp(spikes_s, t_s, y_cm)
        return gaussian_filter(np.histogram2d(*at, edges)[0], 1.5) / gaussian_filter(dwell, 1.5)

    path, spikes_s = loadmat(position, squeeze_me=True), loadmat(cell, squeeze_me=True)["cellTS"]
    tracked = np.isfinite(path["posx"])
    direct = rate_map(*(path[key][tracked] for key in ("post", "posx", "posy")), spikes_s)
    session = Session(tmp_path)
    poses, (unit,) = session.arrays("poses"), SessionEphys(session).units
    assert len(unit.times_s) == len(spikes_s)
    through = rate_map(poses["t_s"], poses["x_cm"], poses["y_cm"], unit.times_s)
    assert np.corrcoef(direct.ravel(), through.ravel())[0, 1] > 0.9
