"""Whether a long real-time session lost anything, and whether its processes' memory stayed flat.

    gridrig demo benchmarks/long_run.toml --rig simulated-raw --out long
    python -m benchmarks.long_run long

Each process's memory at the end is given beside its own after the first five minutes.
"""

import sys

from rig.devices.treadmill.geometry import per_count
from rig.session.reader import Session
from rig.session.summary import summarize

SETTLED_S = 300


def main(folder: str) -> None:
    session = Session(folder)
    summary = summarize(session)
    for key in ("complete", "duration_s", "lost_messages", "loop_latency_ms", "treadmill_gaps"):
        print(f"{key}: {summary[key]}")
    for key in ("sensor_rates_hz", "unconfirmed_commands", "frames", "late_frames", "restarts"):
        print(f"{key}: {summary[key]}")
    front = session.arrays("mouse_reports", "dy", mouse="front")
    count_cm = per_count(session.rig.treadmill, "front").forward_cm_y
    reached = round(session.arrays("poses", "forward_cm")["forward_cm"][-1] / count_cm)
    print(f"forward counts: {front['dy'].sum()} recorded, {reached} reached the task")
    print(f"{'process':<12}{'MB settled':>11}{'MB at end':>11}{'ratio':>7}{'core':>7}{'missed':>8}")
    for name, beats in session.table("heartbeat").groupby("process"):
        settled = beats[beats["t_s"].between(SETTLED_S, SETTLED_S + 60)]["memory_mb"].median()
        end = beats[beats["t_s"] > session.duration_s - 60]["memory_mb"].median()
        figures = f"{settled:>11.0f}{end:>11.0f}{end / settled:>7.2f}"
        print(f"{name:<12}{figures}{beats['cpu_share'].mean():>7.0%}{beats['missed'].max():>8}")


if __name__ == "__main__":
    main(sys.argv[1])
