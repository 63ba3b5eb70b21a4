"""Each fault is planted in an otherwise good session, and must turn its own check."""

import math

import numpy as np
import pytest
from msgspec.structs import replace

from online_analysis.report.quality import checks_of, verdict_of
from online_analysis.report.sensors import measure_yaws
from rig.runtime.messages.behaviour import MouseReports, TreadmillGap
from rig.runtime.messages.display import Frames
from rig.runtime.messages.ephys import Spikes
from rig.runtime.messages.system import Alarm, Heartbeat, Restart
from rig.session.ephys import SessionEphys
from rig.session.reader import Session
from rig.session.summary import summarize
from tests.rig.session.export.made import (
    START_NS,
    in_order,
    make_session,
    ns,
    reward,
    steady_run,
    training_rig,
)


def frames(late=0):
    times_ns, is_late = START_NS + np.arange(600) * 16_666_667, np.arange(600) < late
    return [Frames(ns(10), times_ns, np.arange(600), times_ns, times_ns, is_late, is_late)]


def mice(askew_deg=0.0, rate_hz=1000):
    """20 cm/s forwards while weaving, at 2000 counts per cm. The front mouse may sit askew."""
    t_s = np.arange(10 * rate_hz) / rate_hz
    yaw, pitch = 2 * np.sin(t_s) * 2000 / rate_hz, 20 * 2000 / rate_hz
    front = (yaw + 1j * pitch) * np.exp(1j * math.radians(askew_deg))
    times_ns = START_NS + np.rint(t_s * 1e9).astype(np.int64)
    return [
        MouseReports(ns(10), name, times_ns, *np.rint([counts.real, counts.imag]).astype("i4"))
        for name, counts in (("front", front), ("left", yaw + 0j))
    ]


def judged(folder, *, extra=(), options=None, **parts):
    parts = {"path": steady_run(), "frames": frames(), "mice": mice()} | parts
    messages = in_order(*parts.values(), reward(1, 10), extra)
    session = Session(make_session(folder, messages, virtual=False, **options or {}))
    checks = checks_of(
        session, summarize(session), SessionEphys(session).gaps_s, measure_yaws(session)
    )
    bad = {check.name: check.level for check in checks if check.is_bad}
    return bad, verdict_of(checks, "", complete=session.complete)


def test_a_good_session_is_called_good(tmp_path):
    bad, verdict = judged(tmp_path, extra=[Alarm(ns(1), "cap", "No more rewards.", "warning")])
    assert (bad, verdict.level) == ({}, "good")


LOST = Heartbeat(ns(10), "task", 0, {"poses": 23}, 0, 0, 0, True)
SILENCE = Spikes(ns(10), (), *np.empty((3, 0), int), since_ns=START_NS)


@pytest.mark.parametrize(
    ("fault", "expected", "headline"),
    [
        ({"path": list(steady_run(latency_ms=8))}, {"Loop latency": "caution"}, "Usable"),
        ({"frames": frames(late=30)}, {"Late frames": "caution"}, "Usable"),
        ({"frames": frames(late=300)}, {"Late frames": "problem"}, "has problems"),
        ({"frames": []}, {"Late frames": "caution"}, "Usable"),
        ({"mice": mice(askew_deg=10)}, {"Sensor disagreement": "caution"}, "Usable"),
        ({"mice": mice(rate_hz=125)}, {"Treadmill": "caution"}, "Usable"),
        ({"mice": mice()[:1]}, {"Treadmill": "caution"}, "Usable"),
        ({"extra": [TreadmillGap(ns(3), "left", ns(2), "")]}, {"Treadmill": "caution"}, "Usable"),
        ({"extra": [Restart(ns(3), "task", "It froze.")]}, {"Restarts": "caution"}, "Usable"),
        ({"extra": [Alarm(ns(3), "disk", "It is full.")]}, {"Alarms": "caution"}, "Usable"),
        ({"extra": list(reward(3, 10, "unknown"))}, {"Board": "caution"}, "Usable"),
        ({"extra": [LOST]}, {"Recording": "problem", "Losses": "problem"}, "Incomplete"),
        ({"options": {"ended": False}}, {"Recording": "problem"}, "Incomplete"),
        (
            {"options": {"rig": training_rig(ephys=True)}},
            {"Sync residual": "problem", "Open Ephys": "problem"},
            "has problems",
        ),
        (
            {"options": {"rig": training_rig(ephys=True)}, "extra": [SILENCE]},
            {"Sync residual": "problem", "Open Ephys": "caution"},
            "has problems",
        ),
    ],
)
def test_a_fault_is_named_in_the_verdict(tmp_path, fault, expected, headline):
    bad, verdict = judged(tmp_path, **fault)
    assert bad == expected
    assert headline in verdict.headline
    assert {reason.partition(":")[0] for reason in verdict.reasons} == set(expected)


@pytest.mark.parametrize(("askew_deg", "calibrated_deg"), [(0, 0), (6, 0), (20, 0), (20, 20)])
def test_disagreement_is_the_sine_of_the_uncalibrated_angle(tmp_path, askew_deg, calibrated_deg):
    rig = training_rig()
    front = replace(rig.treadmill.front, angle_deg=calibrated_deg)
    rig = replace(rig, treadmill=replace(rig.treadmill, front=front))
    yaws = measure_yaws(Session(make_session(tmp_path, mice(askew_deg), rig=rig)))
    expected = math.sin(math.radians(askew_deg - calibrated_deg))
    assert yaws.disagreement == pytest.approx(expected, abs=0.01)
    # On a ball of 10 cm radius, 20 cm/s is 2 radians a second.
    assert yaws.difference_deg_s == pytest.approx(math.degrees(2 * expected), abs=1)
