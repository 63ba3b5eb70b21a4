"""A bench session's delays, as figures and as a table."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from rig.runtime.messages.board import Actuate, Actuated
from rig.runtime.messages.system import Heartbeat
from rig.runtime.priority import WITHOUT_REALTIME
from rig.session.reader import Session
from rig.session.summary import percentiles_ms

_LABELS = {
    "floor_ms": "Floor: pipe and ZeroMQ",
    "report_to_pose_ms": "Mouse report to pose",
    "zone_to_valve_ms": "Zone entry to valve command",
    "spike_to_ttl_ms": "Spike message to TTL command",
    "pose_age_ms": "Pose's age as a frame starts",
}


def timings(session: Session, floor_stamps: Sequence[int], asked_ns: int) -> dict[str, Any]:
    """`asked_ns` is when the command was given."""
    poses = session.arrays("poses", "step", "report_ns", "sent_ns")
    frames = session.arrays("frames", "pose_step", "pose_ns", "late")
    sent_ns, received_ns = np.array(floor_stamps, np.int64).reshape(-1, 2).T
    moved = poses["report_ns"] > 0
    causes_ns = {command.id: command.cause_ns for command in session.messages(Actuate)}
    done = [pulse for pulse in session.messages(Actuated) if pulse.status == "done"]

    def to_the_wire(output: str) -> np.ndarray:
        return np.array([p.written_ns - causes_ns[p.id] for p in done if p.output == output])

    during = (session.start_ns <= sent_ns) & (sent_ns <= session.end_ns)
    # While the ball is still, an old pose is the right one.
    running = np.isin(frames["pose_step"], poses["step"][moved])
    delays_ns = {
        "floor_ms": (received_ns - sent_ns)[during],
        "report_to_pose_ms": (poses["sent_ns"] - poses["report_ns"])[moved],
        "zone_to_valve_ms": to_the_wire("valve"),
        "spike_to_ttl_ms": to_the_wire("ttl"),
        "pose_age_ms": (frames["times_ns"] - frames["pose_ns"])[running],
    }
    return {
        **{key: percentiles_ms(delays) | {"n": len(delays)} for key, delays in delays_ns.items()},
        "realtime": any(b.realtime for b in session.messages(Heartbeat) if b.process == "task"),
        "ready_s": round((session.start_ns - asked_ns) / 1e9, 2),
        "frames": len(frames["late"]),
        "late_frames": int(frames["late"].sum()),
        "lost_messages": sum(loss.messages for loss in session.losses),
    }


def table(found: dict[str, Any]) -> Iterator[str]:
    floor = found["floor_ms"]
    yield f"{'ms':<30}{'median':>8}{'99th':>8}{'most':>8}{'count':>8}   times the floor"
    for key, label in _LABELS.items():
        row = found[key]
        if not row["n"]:
            yield f"{label:<30}none happened; give more --seconds"
            continue
        line = f"{label:<30}{row['p50']:>8.3f}{row['p99']:>8.3f}{row['max']:>8.3f}{row['n']:>8}"
        if floor["n"] and key not in ("floor_ms", "pose_age_ms"):
            line += f"   {row['p50'] / floor['p50']:.1f} and {row['p99'] / floor['p99']:.1f}"
        yield line
    yield ""
    yield (
        f"Ready in {found['ready_s']:.1f} s; {found['late_frames']} of {found['frames']} frames "
        f"late; {found['lost_messages']} messages lost."
    )
    yield "The loop had real-time priority." if found["realtime"] else WITHOUT_REALTIME
    yield "Devices were simulated: USB, the projector and Open Ephys's own buffer come on top."
