"""A real `gridrig` in its own processes, with a tap on its bus and a hand on its plugs."""

import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from contextlib import suppress
from pathlib import Path

import psutil
import zmq

from rig.runtime.bus import GUEST, Publisher, Subscriber
from rig.runtime.messages.base import TOPICS
from rig.runtime.messages.behaviour import Scene
from rig.runtime.messages.simulated import SimulatedFault, SimulatedPin
from rig.runtime.messages.system import Alarm, Health, Heartbeat
from rig.runtime.plan import Plan
from rig.session.reader import Session
from tests.conftest import PROJECT

# Only a limit on waiting. How quick things are is for the benchmarks.
PATIENCE_S = 60
# The track, with a reward every 16 cm, too small to stop for.
BUSY_TRACK = f"""
based_on = "track"
task.reward_ul = 0.9
zones.reward = {{ x_cm = {list(range(23, 408, 16))}, length_cm = 2 }}
"""
SMALL_PICTURE = """
based_on = "simulated"
display = { width_px = 160, height_px = 100, frame_rate_hz = 20 }
"""


class LiveRig:
    def __init__(self, folder, *, rig="", environment=None):
        folder.mkdir(exist_ok=True)
        self.out, self._output = folder / "session", folder / "output.txt"
        (folder / "busy.toml").write_text(BUSY_TRACK)
        (folder / "rig.toml").write_text(SMALL_PICTURE + rig)
        self.runtime = Path(tempfile.mkdtemp(prefix="rig-test-", dir="/tmp"))
        command = "run busy.toml --rig rig.toml --animal m1 --seed 1 --headless --seconds 600"
        with self._output.open("w") as output:
            self.supervisor = subprocess.Popen(
                [sys.executable, PROJECT / "main.py", *command.split(), "--out", self.out],
                cwd=folder,
                env=os.environ | {"XDG_RUNTIME_DIR": str(self.runtime)} | (environment or {}),
                stdout=output,
                stderr=output,
            )
        self._context, self._tap, self._hand = zmq.Context(), None, None
        self._seen = {}
        self.heard = defaultdict(list)

    def __enter__(self):
        try:
            self.wait(lambda: (self.out / "session.json").exists() or self.supervisor.poll())
            assert self.supervisor.poll() is None, self.output()
            (self.private,) = self.runtime.iterdir()
            self.plan = Plan.load(self.private)
            kinds = [kind for kind in TOPICS.values() if kind.topic not in ("ball", "pose")]
            self._tap = Subscriber(self._context, self.private, self.plan.senders(), kinds)
            self._hand = Publisher(self._context, self.private, GUEST, 0)
            while self._hand.wait_for(self.plan.listeners(GUEST), timeout_s=1):
                assert self.supervisor.poll() is None, self.output()
            self.processes()
            self.wait_for_reward()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        for process in self._seen.values():
            with suppress(psutil.NoSuchProcess):
                process.kill()
        self.supervisor.kill()
        self.supervisor.wait()
        self._context.destroy(linger=0)
        shutil.rmtree(self.runtime)

    def processes(self):
        """The supervisor's living children, by name."""
        found = {}
        with suppress(psutil.NoSuchProcess):
            for child in psutil.Process(self.supervisor.pid).children():
                with suppress(psutil.NoSuchProcess, ValueError):
                    words = child.cmdline()
                    found[words[words.index("rig.runtime.process") + 2]] = child
                    self._seen[child.pid] = child
        return found

    def survivors(self):
        def is_alive(process):
            with suppress(psutil.NoSuchProcess):
                return process.is_running() and process.status() != psutil.STATUS_ZOMBIE

        return [process for process in self._seen.values() if is_alive(process)]

    def output(self):
        return self._output.read_text()

    def wait(self, done):
        deadline = time.monotonic() + PATIENCE_S
        while not done():
            assert time.monotonic() < deadline, f"waited in vain:\n{self.output()}"
            time.sleep(0.02)
            for message in self._tap.messages() if self._tap else ():
                self.heard[type(message)].append(message)

    def wait_for(self, kind, wanted=lambda _: True):
        """The first such message from now on."""
        now_ns = time.monotonic_ns()

        def first():
            return next((m for m in self.heard[kind] if m.t_ns > now_ns and wanted(m)), None)

        self.wait(first)
        return first()

    def wait_for_reward(self):
        self.wait_for(SimulatedPin, lambda pin: pin.pin == "valve" and not pin.high)

    def wait_for_alarm(self, words):
        self.wait(lambda: any(words in alarm.text for alarm in self.heard[Alarm] if alarm.active))

    def scene(self):
        return self.wait_for(Scene)

    def fault(self, device, fault, seconds):
        self._hand.publish(SimulatedFault(time.monotonic_ns(), device, fault, seconds))

    def send(self, message):
        self._hand.publish(message)

    def strike(self, names, how):
        """Signal these processes, and wait until they are back. Returns each one's seconds."""
        lives = dict(self.wait_for(Health).restarts)
        processes, struck_ns = self.processes(), time.monotonic_ns()
        for name in names:
            processes[name].send_signal(how)

        def back_ns(name):
            beats = (b for b in self.heard[Heartbeat] if b.process == name and b.life > lives[name])
            return next((beat.t_ns for beat in beats), None)

        self.wait(lambda: all(map(back_ns, names)))
        self.processes()
        return {name: (back_ns(name) - struck_ns) / 1e9 for name in names}

    def stop(self, how=signal.SIGINT):
        self.processes()
        self.supervisor.send_signal(how)
        return self.ended()

    def ended(self):
        self.wait(lambda: self.supervisor.poll() is not None and not self.survivors())
        return Session(self.out)
