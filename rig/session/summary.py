"""A session in figures: what `gridrig info` shows."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np

from rig.runtime.messages.behaviour import (
    FictracFrames,
    MouseReports,
    Poses,
    Scene,
    TaskEvent,
    TreadmillGap,
)
from rig.runtime.messages.board import Actuate, Actuated
from rig.runtime.messages.display import Frames
from rig.runtime.messages.system import Alarm, Operator, Restart
from rig.session.ephys import SessionEphys
from rig.session.reader import Session

# A longer silence is a ball at rest.
_TURNING_GAP_NS = 50_000_000


def summarize(session: Session, ephys: SessionEphys | None = None) -> dict[str, Any]:
    """Plain values, ready for JSON. Those that a session cannot give are None."""
    ephys = ephys or SessionEphys(session)
    events = Counter(event.kind for event in session.messages(TaskEvent))
    late = session.arrays(Frames, "late")["late"]
    rates_hz = _sensor_rates_hz(session)
    return {
        "complete": session.complete,
        "ended": session.ended.reason if session.ended else "It was cut off.",
        "failed": session.ended is None or session.ended.failed,
        "animal": session.animal,
        "experiment": session.experiment.name,
        "rig": session.rig.name,
        "seed": session.experiment.seed,
        "started": session.description.started,
        "software_version": session.description.software_version,
        "virtual_clock": session.description.virtual_clock,
        "duration_s": session.duration_s,
        "distance_cm": max((scene.distance_cm for scene in session.messages(Scene)), default=0.0),
        "laps": events["lap"],
        "licks": events["lick"],
        **_given(session),
        "frames": len(late),
        "late_frames": int(late.sum()),
        "treadmill_rate_hz": min(rates_hz.values(), default=None),
        "sensor_rates_hz": rates_hz,
        "treadmill_gaps": [
            {"sensor": gap.sensor, "cause": gap.cause}
            | {"from_s": session.seconds(gap.since_ns), "to_s": session.seconds(gap.t_ns)}
            for gap in session.messages(TreadmillGap)
        ],
        "lost_messages": sum(loss.messages for loss in session.losses),
        "losses": [loss._asdict() for loss in session.losses],
        "sync_residual_ms": ephys.sync_residual_ms,
        "loop_latency_ms": percentiles_ms(loop_latencies_ns(session)),
        "units": [{"name": unit.name, "spikes": len(unit.times_s)} for unit in ephys.units],
        "restarts": _timed(session, session.messages(Restart), "process", "cause"),
        "alarms": _timed(session, _raised(session.messages(Alarm)), "level", "text"),
        "notes": _timed(
            session, (m for m in session.messages(Operator) if m.action == "note"), "text"
        ),
    }


def loop_latencies_ns(session: Session) -> np.ndarray:
    """From each mouse report to its pose having been sent. A virtual clock has none."""
    blocks = () if session.description.virtual_clock else session.messages(Poses)
    delays = [(b.sent_ns - b.report_ns)[b.report_ns > 0].astype(np.float32) for b in blocks]
    return np.concatenate([np.empty(0, np.float32), *delays])


def percentiles_ms(delays_ns: np.ndarray) -> dict[str, float | None]:
    if not len(delays_ns):
        return dict.fromkeys(("p50", "p99", "max"))
    p50, p99, most = np.percentile(delays_ns, [50, 99, 100]) / 1e6
    return {"p50": round(float(p50), 4), "p99": round(float(p99), 4), "max": round(float(most), 4)}


def _given(session: Session) -> dict[str, Any]:
    """What the board confirmed, rather than what the task asked for."""
    asked_ns = {command.id: command.t_ns for command in session.messages(Actuate)}
    done = {pulse.id: pulse for pulse in session.messages(Actuated) if pulse.status == "done"}
    drops = [pulse.volume_ul for pulse in done.values() if pulse.output == "valve"]
    # A puff on both sides is one puff.
    puffs = {asked_ns.get(p.id, p.t_ns) for p in done.values() if p.output.startswith("puff")}
    return {
        "rewards": len(drops),
        "water_ul": round(float(sum(drops)), 3),
        "air_puffs": len(puffs),
        "unconfirmed_commands": len(asked_ns.keys() - done.keys()),
    }


def _sensor_rates_hz(session: Session) -> dict[str, float]:
    """Each sensor's reports a second while the ball turns."""
    times: defaultdict[str, list[np.ndarray]] = defaultdict(list)
    for reports in session.messages(MouseReports):
        times[reports.mouse].append(reports.times_ns)
    for frames in session.messages(FictracFrames):
        times["fictrac"].append(frames.times_ns)
    rates = {}
    for name in list(times):
        intervals = np.diff(np.concatenate(times.pop(name)))
        turning = intervals[intervals < _TURNING_GAP_NS]
        if turning.sum() > 0:
            rates[name] = round(len(turning) * 1e9 / float(turning.sum()), 1)
    return rates


def _raised(alarms: Iterable[Alarm]) -> Iterable[Alarm]:
    """Each alarm as it goes up, but not each time that it is repeated."""
    standing: dict[str, str] = {}
    for alarm in alarms:
        if not alarm.active:
            standing.pop(alarm.key, None)
        elif standing.get(alarm.key) != alarm.level:
            standing[alarm.key] = alarm.level
            yield alarm


def _timed(session: Session, messages: Iterable[Any], *fields: str) -> list[dict[str, Any]]:
    return [
        {"t_s": session.seconds(message.t_ns)} | {name: getattr(message, name) for name in fields}
        for message in messages
    ]
