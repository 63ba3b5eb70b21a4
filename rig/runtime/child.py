"""The supervisor's hold on one process."""

import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

from rig.runtime.lifeline import Build, Built, Failed, Keep, Lifeline, Ready, Start
from rig.runtime.plan import Plan, ProcessSpec

_PACKAGES = Path(__file__).parents[2]
_BUILD_LIMIT_S = 60.0


class Child:
    """Starts a process, hears what it says, and starts it again when asked."""

    def __init__(self, spec: ProcessSpec, plan: Plan) -> None:
        self.spec = spec
        self._plan = plan
        self._log = Path(plan.private_folder, f"{spec.name}.log")
        self._checkpoint: bytes | None = None
        self.life = -1
        self.spawn()

    def spawn(self) -> None:
        self.life += 1
        self.built = self.ready = self.started = False
        self.failure = ""
        self._heard = time.monotonic()
        self.lifeline, far_end = Lifeline.pair()
        arguments = [self._plan.private_folder, self.spec.name, self.life, far_end.fileno()]
        with far_end, self._log.open("wb") as log:
            self._process = subprocess.Popen(
                # -P: a `rig` folder where the user stands must not shadow ours.
                [sys.executable, "-P", "-m", "rig.runtime.process", *map(str, arguments)],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                pass_fds=[far_end.fileno()],
                env=python_environment(),
                # Ctrl-C is for the supervisor, which stops the others in order.
                start_new_session=True,
            )

    def build(self) -> None:
        self.lifeline.send(Build(self._checkpoint))

    def start(self, start: Start) -> None:
        self.started = True
        self.give_time()
        self.lifeline.send(start)

    def listen(self) -> None:
        for note in self.lifeline.notes():
            self._heard = time.monotonic()
            match note:
                case Built():
                    self.built = True
                case Ready():
                    self.ready = True
                case Keep(checkpoint):
                    self._checkpoint = checkpoint
                case Failed(text):
                    self.failure = text

    def give_time(self) -> None:
        """Count its silence from now."""
        self._heard = time.monotonic()

    def has_exited(self) -> bool:
        return self._process.poll() is not None

    def trouble(self) -> str | None:
        """What is wrong with it, in a sentence."""
        exited = self.has_exited()
        self.listen()
        name, silence_s = self.spec.name, time.monotonic() - self._heard
        if self.failure:
            return self.failure
        if exited:
            status = self._process.returncode
            how = f"was killed ({signal.strsignal(-status)})" if status < 0 else "exited"
            last_lines = [] if self.started else self._log.read_text(errors="replace").splitlines()
            return " ".join([f"The {name} process {how}.", *last_lines[-6:]]).strip()
        if silence_s > (self.spec.frozen_after_s if self.started else _BUILD_LIMIT_S):
            return f"The {name} process froze."
        return None

    def kill(self) -> None:
        """End it now, with any workers of its own."""
        if not self.has_exited():
            with suppress(ProcessLookupError):
                os.killpg(self._process.pid, signal.SIGKILL)
            self._process.wait()
        self.listen()
        self.lifeline.close()


def python_environment() -> dict[str, str]:
    """For a Python that is to import these packages, installed or not, and use one thread."""
    environment = dict(os.environ, OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    if "site-packages" not in _PACKAGES.parts:
        known = [str(_PACKAGES), *filter(None, [os.environ.get("PYTHONPATH")])]
        environment["PYTHONPATH"] = os.pathsep.join(known)
    return environment
