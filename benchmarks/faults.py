"""How soon each process is back after it is killed or frozen, and what starts and stops leave.

    python -m benchmarks.faults [--starts 50]

The baseline is the time that Python takes to start and import ZeroMQ and NumPy.
"""

import argparse
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

from rig.session.reader import Session
from tests.hil.live import LiveRig

NAMES = "treadmill task arduino renderer recorder ephys infusion analysis monitor".split()  # noqa: SIM905


def recovery(folder: Path) -> None:
    began = time.monotonic()
    subprocess.run([sys.executable, "-c", "import numpy, zmq"], check=True)
    bare_s = time.monotonic() - began
    print(f"A bare Python starts in {bare_s:.2f} s. Seconds until back, and times that:")
    with LiveRig(folder / "strikes") as live:
        for name in NAMES:
            killed, frozen = (
                live.strike([name], s)[name] for s in (signal.SIGKILL, signal.SIGSTOP)
            )
            print(
                f"{name:<10} killed {killed:5.2f} ({killed / bare_s:4.1f})   frozen {frozen:5.2f}"
            )
        began = time.monotonic()
        session = live.stop(signal.SIGKILL)
        print(f"With the supervisor killed, all had exited in {time.monotonic() - began:.2f} s.")
        print(f"Complete: {session.complete}; losses: {session.losses}")
    with LiveRig(folder / "power cut") as live:
        live.wait_for_reward()
        everything, cut_ns = [*live.processes().values(), live.supervisor], time.monotonic_ns()
        for process in everything:
            process.kill()
        lost_s = (cut_ns - live.ended().arrays("poses")["times_ns"][-1]) / 1e9
        print(f"With everything killed at once, the last {lost_s:.2f} s of the path was lost.")


def starts_and_stops(folder: Path, count: int) -> None:
    complete = left = 0
    for number in range(count):
        with LiveRig(folder / str(number)) as live:
            live.stop()
            left += len(list(live.runtime.iterdir())) + len(psutil.Process().children())
        complete += Session(live.out).complete
    print(f"{count} starts and stops: {complete} complete; {left} processes or sockets left.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--starts", type=int, default=0, help="do this many instead")
    starts = parser.parse_args().starts
    with tempfile.TemporaryDirectory() as scratch:
        starts_and_stops(Path(scratch), starts) if starts else recovery(Path(scratch))
