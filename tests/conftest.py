import os
import subprocess
import sys
from functools import cache
from pathlib import Path

os.environ["QT_QPA_PLATFORM"] = "offscreen"
os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")

PROJECT = Path(__file__).resolve().parents[1]
REAL_DATA = PROJECT.parent / "shared" / "data"


@pytest.fixture(scope="session")
def real_data():
    """Other labs' recordings, which are not part of the repository."""
    if not REAL_DATA.is_dir():
        pytest.skip("the real recordings are not in ../shared/data")
    return REAL_DATA


@pytest.fixture(scope="session")
def gridrig():
    """Runs the command line in a process of its own, with no desktop."""

    def run(*arguments, cwd=None, timeout=600):
        return subprocess.run(
            [sys.executable, str(PROJECT / "main.py"), *map(str, arguments)],
            cwd=cwd,
            env={k: v for k, v in os.environ.items() if k not in ("DISPLAY", "WAYLAND_DISPLAY")},
            capture_output=True,
            text=True,
            timeout=timeout,
            check=False,
        )

    return run


@pytest.fixture(scope="session")
def simulated(gridrig, tmp_path_factory):
    """Gives the session of a `gridrig simulate`. Tests share it, so they must not change it."""
    from rig.session.reader import Session

    @cache
    def simulate(experiment, *, minutes=None, seed=1, rig="simulated", recording=()):
        out = tmp_path_factory.mktemp("simulated") / "session"
        options = ["--seed", seed, "--rig", rig, "--out", out]
        options += ["--minutes", minutes] if minutes else []
        options += [word for file in recording for word in ("--recording", file)]
        result = gridrig("simulate", experiment, *options)
        assert result.returncode == 0, result.stderr
        return Session(out)

    return simulate
