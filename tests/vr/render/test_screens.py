"""Choosing a screen, and real windows on a private desktop."""

import subprocess
import sys
import textwrap
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from PIL import ImageGrab

from hardware_configs.display import Display
from hardware_configs.errors import InputError
from vr.render.measure import measure
from vr.render.screens import Screen, screens_filled
from vr.render.window import Window

PROJECT = Path(__file__).parents[3]
LAPTOP = Screen("eDP-1", 0, 0, 1280, 800, primary=True)
ROW = [LAPTOP, *(Screen(f"DP-{n}", 1280 * n, 0, 1280, 800) for n in (1, 2, 3))]


@pytest.mark.parametrize(
    ("display", "screens", "names"),
    [
        (Display(), ROW, ["DP-1"]),
        (Display(), [LAPTOP], ["eDP-1"]),
        (Display(screen="dp-3"), ROW, ["DP-3"]),
        (Display(width_px=3840), ROW, ["DP-1", "DP-2", "DP-3"]),
    ],
)
def test_the_picture_fills_the_chosen_screens_and_spares_the_operators(display, screens, names):
    assert [screen.name for screen in screens_filled(display, screens)] == names


@pytest.mark.parametrize(
    ("display", "message"),
    [
        (Display(screen="HDMI-1"), r"display\.screen.*HDMI-1.*DP-2 \(1280 × 800\)"),
        (Display(1920, 1080), r"width_px.*1920 × 1080 does not fill"),
        (Display(width_px=3840, screen="DP-2"), "does not fill DP-2"),
    ],
)
def test_a_screen_that_is_missing_or_of_another_size_is_refused(display, message):
    with pytest.raises(InputError, match=message):
        screens_filled(display, ROW)


def test_full_screen_without_a_desktop_is_refused(monkeypatch):
    monkeypatch.delenv("DISPLAY", raising=False)
    with pytest.raises(InputError, match=r"display\.mode.*no desktop"):
        Window(Display())


def test_a_display_that_cannot_keep_up_is_measured_as_late():
    measured = measure(Display(640, 400, frame_rate_hz=500), headless=True, seconds=0.05)
    if measured.software:
        assert measured.late_share == 1
        assert measured.frame_rate_hz < 330
    assert not measured.on_screen
    assert not measured.vsync


@contextmanager
def running(desktop, *arguments):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    command = [sys.executable, *map(str, arguments)]
    with subprocess.Popen(command, cwd=PROJECT, env=desktop, text=True, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def read_until(process, words):
    lines = []
    for line in process.stdout:
        lines.append(line)
        if words in line:
            return line
    raise AssertionError("".join(lines))


def press(desktop, *words):
    subprocess.run(["xdotool", "mousemove", "600", "300", *words], env=desktop, check=True)


FULL_SCREEN = """
    import ctypes, time
    from hardware_configs.display import Display, Photodiode
    from hardware_configs.world import World
    from vr.render import pipeline, screens, stage, window

    display = Display(antialias=False, photodiode=Photodiode("bottom-right"))
    shown = window.Window(display)
    view = stage.Stage(pipeline.Pipeline(shown, display), [World()])
    view.show(World())
    view.place(50, 0, 0)
    for _ in range(3):
        view.pipeline.draw(patch_lit=True)
    print("shown on", *screens.list_screens(), repr(shown.tend()))
    input()
    # A screen saver that has started is put off.
    x11, handle = shown._desktop._x11, shown._desktop._handle
    x11.XSetScreenSaver(handle, 600, 0, 0, 1)
    x11.XActivateScreenSaver(handle)
    x11.XSync(handle, False)
    print("asleep")
    input()
    shown.tend()
    for _ in range(3):
        view.pipeline.draw(patch_lit=True)
    print("awake")
    input()
    screens.Desktop.screens = lambda _: []
    print("unplugged:", shown.tend())
"""


def test_full_screen_fills_the_desktop_keeps_it_awake_and_notices_a_lost_screen(desktop):
    def lit(process, words):
        line = read_until(process, words)
        screen = np.asarray(ImageGrab.grab(xdisplay=desktop["DISPLAY"]))
        print(file=process.stdin, flush=True)
        return line, (screen[-48:, -48:] == 255).all() and screen[300:600, 200:1000].std() > 50

    with running(desktop, "-c", textwrap.dedent(FULL_SCREEN)) as process:
        assert lit(process, "shown") == ("shown on screen (1280 × 800) ''\n", True)
        assert not lit(process, "asleep")[1]
        assert lit(process, "awake")[1]
        assert "has gone or changed" in read_until(process, "unplugged")


def test_the_preview_is_walked_by_keyboard_under_the_tasks_rules(desktop):
    with running(desktop, "main.py", "preview", "track", "--rig", "simulated") as process:
        read_until(process, "Esc: leave")
        press(desktop, "key", "Tab", "keydown", "Up")
        reward = read_until(process, "reward 10 µl").split()
        press(desktop, "keyup", "Up", "key", "Escape")
        assert process.wait(60) == 0
    assert 19 <= float(reward[1]) <= 27


def test_the_dome_calibration_takes_real_keys_and_saves_nothing_unfinished(desktop, tmp_path):
    rig = tmp_path / "rig.toml"
    text = (
        'based_on = "simulated"\n[display]\nmode = "fullscreen"\nwidth_px = 1280\nheight_px = 800\n'
    )
    rig.write_text(text)

    def cross_column():
        screen = np.asarray(ImageGrab.grab(xdisplay=desktop["DISPLAY"]))
        return np.nonzero((screen[..., 0] > 200) & (screen[..., 1] < 60))[1].mean()

    with running(desktop, "main.py", "calibrate", "dome", "--rig", rig) as process:
        read_until(process, "Mark 1 of 12")
        press(desktop, "key", "shift+Left", "shift+Left", "shift+Left", "s")
        read_until(process, "Not saved")
        press(desktop, "key", "s")
        read_until(process, "Not saved")
        # Six degrees to the animal's left is, by way of the mirror, to the picture's right.
        assert 660 < cross_column() < 690
        press(desktop, "key", "Return")
        read_until(process, "Mark 2 of 12")
        press(desktop, "key", "Escape")
        assert "has been on 1 marks" in read_until(process, "Nothing was saved")
        assert process.wait(60) == 1
    assert rig.read_text() == text
