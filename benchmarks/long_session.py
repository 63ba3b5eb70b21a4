"""How the commands that read a session grow with its length, beside reading its poses.

    python benchmarks/long_session.py [--minutes N] [--times N]

A simulated minute of `track` is given 2,000 poses a second, as two real mice give, and repeated.
Each job runs in a process of its own on a session of N minutes, and on one several times as long.
A growth of at most that factor, in CPU time and in peak memory, is linear or better.
"""

import argparse
import os
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from msgspec.structs import asdict, replace

from rig.runtime.messages.base import TOPICS, Message
from rig.runtime.messages.behaviour import Poses, Scene, TaskEvent
from rig.runtime.messages.board import Actuate, Actuated
from rig.runtime.messages.system import Ended
from rig.session.reader import Session
from rig.session.writer import LogWriter, next_data_file

GRIDRIG = [sys.executable, str(Path(__file__).parents[1] / "main.py")]
OPEN = "import sys; from rig.session.reader import Session; Session(sys.argv[1])"
STREAMS = "poses mouse_reports scene task_event actuate actuated input_edge spikes signal"
POSES_HZ = 2000
MINUTE_NS = 60 * 10**9


def dense(poses: Poses) -> Poses:
    """Poses in between those of a virtual clock, which has 100 a second."""
    count, columns = len(poses.times_ns), asdict(poses)
    index = np.linspace(0, count - 1, count * POSES_HZ // 100)
    for name in columns.keys() - {"t_ns"}:
        first = columns[name][0]
        between = np.interp(index, np.arange(count), columns[name].astype(float) - first)
        columns[name] = (between.astype(first.dtype) + first).astype(first.dtype)
    return Poses(**columns)


def later(message: Message, minutes: int) -> Message:
    fields = asdict(message)
    changes = {
        name: fields[name] + minutes * (MINUTE_NS if name.endswith("_ns") else 60 * 30_000)
        for name in fields
        if name.endswith(("_ns", "sample")) and fields[name] is not None and "block" not in name
    }
    if isinstance(message, Actuate | Actuated):
        changes["id"] = f"{message.id}-{minutes}"
    if isinstance(message, Scene | TaskEvent):
        changes["trial"] = message.trial + 3 * minutes
    return replace(message, **changes)


def repeated(minute: Session, folder: Path, minutes: int) -> Path:
    shutil.copytree(minute.folder, folder, ignore=shutil.ignore_patterns("*.mcap"))
    messages = [m for stream in STREAMS.split() for m in minute.messages(TOPICS[stream])]
    messages = [dense(m) if isinstance(m, Poses) else m for m in messages]
    messages.sort(key=lambda message: message.t_ns)
    with next_data_file(folder).open("wb") as file:
        log = LogWriter(file)
        for number in range(minutes):
            for message in messages:
                log.add("benchmark", later(message, number), message.t_ns + number * MINUTE_NS)
        end_ns = minute.start_ns + minutes * MINUTE_NS
        log.add("benchmark", Ended(end_ns, "The set time was reached."), end_ns)
        log.finish()
    return folder


def cost(*command: str | Path) -> tuple[float, float]:
    """CPU seconds and peak megabytes."""
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"failed: {command}")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--minutes", type=int, default=5)
    parser.add_argument("--times", type=int, default=4)
    options = parser.parse_args()
    lengths = options.minutes, options.minutes * options.times
    with TemporaryDirectory() as scratch:
        home = Path(scratch)
        cost(*GRIDRIG, "simulate", "track", "--minutes=1", "--seed=1", "--out", home / "minute")
        costs: dict[str, list[tuple[float, float]]] = {}
        for minutes in lengths:
            session = repeated(Session(home / "minute"), home / f"{minutes}-minutes", minutes)
            jobs = {
                "open": [sys.executable, "-c", OPEN, session],
                "read the poses": [sys.executable, "-c", f"{OPEN}.table('poses')", session],
                "info": [*GRIDRIG, "info", session],
                "analyze": [*GRIDRIG, "analyze", session],
                "export --nwb": [*GRIDRIG, "export", session, "--nwb", f"{session}.nwb"],
                "export --csv": [*GRIDRIG, "export", session, "--csv", f"{session}-csv"],
                "report": [*GRIDRIG, "report", session],
            }
            for name, command in jobs.items():
                costs.setdefault(name, []).append(cost(*command))
    print(f"{lengths[0]} and {lengths[1]} minutes: {options.times} times as long")
    for name, ((short_s, short_mb), (long_s, long_mb)) in costs.items():
        print(
            f"{name:<16}{short_s:6.1f} and {long_s:6.1f} s ({long_s / short_s:.1f}×), "
            f"{short_mb:5.0f} and {long_mb:5.0f} MB ({long_mb / short_mb:.1f}×); "
            f"{long_s / costs['read the poses'][1][0]:.1f}× the time to read the poses"
        )


if __name__ == "__main__":
    main()
