import contextlib

import pytest

from vr.render.pipeline import Pipeline
from vr.render.stage import Stage
from vr.render.window import Window


@pytest.fixture
def staged():
    """Opens a display off screen, and shows the first of some worlds on it."""
    with contextlib.ExitStack() as windows:

        def stage_of(display, *worlds, views=None):
            window = windows.enter_context(Window(display, headless=True))
            stage = Stage(Pipeline(window, display, views), worlds)
            stage.show(worlds[0])
            return stage

        yield stage_of
