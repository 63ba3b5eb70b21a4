"""Real processes, a real X server and real key presses."""

import os
import shutil
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import psutil
import pytest
from PIL import ImageGrab

from rig.runtime.messages.behaviour import TaskEvent
from rig.runtime.messages.system import Heartbeat, Operator
from rig.session.reader import Session

PROJECT = Path(__file__).parents[3]
# The task needs no device, so these three make a session that costs little.
SMALL_RIG = """
import sys
from pathlib import Path
from hardware_configs.loader import load_experiment, load_rig
from rig.runtime.plan import ProcessSpec
from rig.session.launch import Request, launch

names = "task", "monitor", "recorder"
modules = "vr.task.node", "online_analysis.monitor.node", "rig.session.recorder"
specs = [ProcessSpec(names[i], modules[i], i, frozen_after_s=120) for i in range(3)]
request = Request("track", "simulated", None, None, Path(sys.argv[1]))
settings = load_rig("simulated"), load_experiment("track")
print(launch(request, *settings, specs, lambda rig, _: rig)[1].reason)
"""


def until(condition, what):
    deadline = time.monotonic() + 120
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.3)
    return result


class Desktop:
    def __init__(self, stack, runtime_folder):
        self._stack = stack
        self.environment = dict(os.environ, XDG_RUNTIME_DIR=str(runtime_folder))
        self.environment["QT_QPA_PLATFORM"] = "xcb"
        server = self.launch(
            "Xvfb", "-displayfd", "1", "-screen", "0", "1366x768x24", "-nolisten", "tcp"
        )
        self.environment["DISPLAY"] = f":{server.stdout.readline().strip()}"

    def launch(self, *command):
        process = subprocess.Popen(
            list(map(str, command)), env=self.environment, cwd=PROJECT, text=True,
            stdout=subprocess.PIPE, stderr=subprocess.STDOUT if command[0] != "Xvfb" else None,
        )  # fmt: skip
        self._stack.enter_context(process)
        self._stack.callback(process.terminate)
        return process

    def xdotool(self, *words):
        return self.launch("xdotool", *words).communicate(timeout=60)[0].split()

    def window_of(self, pid):
        search = "search", "--all", "--onlyvisible", "--pid", pid, "--name", "^gridrig: "
        return until(lambda: self.xdotool(*search), "a window")[0]

    def press(self, window, *keys):
        self.xdotool("windowraise", window, "windowfocus", "--sync", window, "key", *keys)


@pytest.fixture
def desktop(tmp_path_factory):
    if not (shutil.which("Xvfb") and shutil.which("xdotool")):
        pytest.skip("Xvfb and xdotool are not installed")
    with ExitStack() as stack:
        yield Desktop(stack, tmp_path_factory.mktemp("x"))


def test_keys_reach_the_session_from_its_own_window_and_from_attached_ones(desktop, tmp_path):
    folder = tmp_path / "session"

    def logged():
        return [(m.action, m.text) for m in Session(folder).messages(Operator)]

    def attach():
        return desktop.launch(sys.executable, "main.py", "monitor", folder)

    rig = desktop.launch(sys.executable, "-c", SMALL_RIG, folder)
    until(lambda: (folder / "session.json").exists() or rig.poll() is not None, "the session")
    assert rig.poll() is None, rig.stdout.read()
    (own,) = (p for p in psutil.Process(rig.pid).children() if "monitor" in p.cmdline())
    desktop.press(desktop.window_of(own.pid), "r", "n", "q", "r", "Return")
    until(lambda: len(logged()) == 2, "the first keys")
    screen = np.asarray(ImageGrab.grab(xdisplay=desktop.environment["DISPLAY"]).convert("L"))
    assert np.median(screen) < 40
    assert (screen[:90] > 200).sum() > 300

    guest = attach()
    desktop.press(desktop.window_of(guest.pid), "a")
    until(lambda: len(logged()) == 3, "the guest's key")
    assert "already attached" in attach().communicate(timeout=120)[0]
    guest.terminate()
    assert guest.communicate(timeout=120)[0].endswith("The session goes on.\n")

    guest = attach()
    desktop.press(desktop.window_of(guest.pid), "q", "Escape", "c", "q", "Return")
    assert rig.communicate(timeout=120)[0].endswith("The operator stopped it.\n")
    assert "The operator stopped it." in guest.communicate(timeout=120)[0]
    assert logged() == [
        ("reward", ""),
        ("note", "qr"),
        ("puff", ""),
        ("new_cell", ""),
        ("stop", ""),
    ]
    session = Session(folder)
    assert {"reward", "puff"} <= {event.kind for event in session.messages(TaskEvent)}
    assert session.complete
    assert not session.losses
    assert {beat.life for beat in session.messages(Heartbeat) if beat.process == "guest"} == {1, 2}
    assert "it is not running" in attach().communicate(timeout=120)[0]
