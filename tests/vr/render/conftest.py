import contextlib
import os
import shutil
import subprocess

import pytest

from vr.render.pipeline import Pipeline
from vr.render.stage import Stage
from vr.render.window import Window


@pytest.fixture
def staged():
    """Opens a display off screen, in place of the last, and shows the first of some worlds."""
    with contextlib.ExitStack() as windows:

        def stage_of(display, *worlds, views=None):
            windows.close()
            window = windows.enter_context(Window(display, headless=True))
            stage = Stage(Pipeline(window, display, views), worlds)
            stage.show(worlds[0])
            return stage

        yield stage_of


@pytest.fixture(scope="session")
def desktop():
    """The environment of a private desktop with one screen of 1280 × 800."""
    if not (shutil.which("Xvfb") and shutil.which("xdotool")):
        pytest.skip("Xvfb and xdotool are not installed")
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1280x800x24", "-nolisten", "tcp"]
    with subprocess.Popen([*command, "-noreset"], stdout=subprocess.PIPE, text=True) as server:
        try:
            number = server.stdout.readline().strip()
            yield os.environ | {"DISPLAY": f":{number}", "PYTHONUNBUFFERED": "1"}
        finally:
            server.terminate()
