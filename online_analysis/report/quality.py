"""The checks that a session's verdict rests on."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from online_analysis.report.page import Level, Verdict, counted
from online_analysis.report.sensors import Yaws
from rig.session.reader import Session
from rig.session.status import clock_text

Summary = dict[str, Any]

# Above the first of each pair, a check asks for a look; above the second, it is a problem.
LATENCY_P99_MS = 5.0, 50.0
LATE_SHARE = 0.01, 0.2
SYNC_RESIDUAL_MS = 0.5, 2.0
DISAGREEMENT = 0.1, 0.3
UNHEARD_SHARE = 0.0, 0.2
UNHEARD_ALLOWED_S = 2.0
SLOWEST_MOUSE_HZ = 400.0
LEAST_RUN_CM = 10.0


class Check(NamedTuple):
    """`advice` says what a bad result means, or what to do about it."""

    name: str
    level: Level
    result: str
    advice: str = ""

    @property
    def is_bad(self) -> bool:
        return self.level in ("caution", "problem")

    @property
    def text(self) -> str:
        return f"{self.result} {self.advice}".strip() if self.is_bad else self.result


def checks_of(session: Session, s: Summary, gaps_s: np.ndarray, yaws: Yaws | None) -> list[Check]:
    return [
        *_recording(s),
        *_timing(s),
        *_ephys(session, s, gaps_s),
        *_treadmill(session, s, yaws),
        *_processes(s),
    ]


def verdict_of(checks: Sequence[Check], findings: str, *, complete: bool) -> Verdict:
    bad = sorted((c for c in checks if c.is_bad), key=lambda check: check.level != "problem")
    reasons = [f"{check.name}: {check.text}" for check in bad]
    if not bad:
        return Verdict("good", "Good session: it is complete, and no check failed.", findings)
    if not complete:
        headline = "Incomplete session: some of it was not saved."
    elif bad[0].level == "problem":
        headline = "This session has problems: read them before using its data."
    else:
        headline = f"Usable session: it is complete, with {counted(len(bad), 'thing')} to check."
    return Verdict(bad[0].level, headline, findings, reasons)


def _graded(value: float, limits: tuple[float, float]) -> Level:
    return "problem" if value > limits[1] else "caution" if value > limits[0] else "good"


def _recording(s: Summary) -> Iterator[Check]:
    whole = s["complete"] and not s["failed"]
    result = f"{'Complete' if s['complete'] else 'Incomplete'}. {s['ended']}"
    advice = "" if s["complete"] else "This report shows all that could be read."
    yield Check("Recording", "good" if whole else "problem", result, advice)
    if lost := s["lost_messages"]:
        streams = ", ".join(dict.fromkeys(loss["stream"] for loss in s["losses"]))
        yield Check("Losses", "problem", f"{counted(lost, 'message')} lost, of {streams}.")
    else:
        yield Check("Losses", "good", "No stream has a gap.")


def _timing(s: Summary) -> Iterator[Check]:
    if s["virtual_clock"]:
        yield Check("Loop latency", "unknown", "A virtual clock has none.")
        yield Check("Late frames", "unknown", "Nothing is drawn on a virtual clock.")
        return
    if (ms := s["loop_latency_ms"])["p99"] is None:
        yield Check("Loop latency", "unknown", "The treadmill sent no report.")
    else:
        result = (
            f"Median {ms['p50']:.2f} ms, 99th percentile {ms['p99']:.2f} ms, "
            f"longest {ms['max']:.1f} ms, from report to pose."
        )
        advice = "Close other programs, and run gridrig check."
        yield Check("Loop latency", _graded(ms["p99"], LATENCY_P99_MS), result, advice)
    if not s["frames"]:
        yield Check("Late frames", "caution", "No frame was recorded.", "Was the display on?")
    else:
        share = s["late_frames"] / s["frames"]
        result = f"{s['late_frames']:,} of {s['frames']:,} ({share:.1%})."
        advice = "The picture stuttered. Lower the display's size or rate."
        yield Check("Late frames", _graded(share, LATE_SHARE), result, advice)


def _ephys(session: Session, s: Summary, gaps_s: np.ndarray) -> Iterator[Check]:
    if session.rig.ephys is None:
        yield Check("Sync residual", "unknown", "This rig has no Open Ephys.")
        return
    advice = "Spike times may be off. Check the sync wire and ephys.sync_line."
    if (residual_ms := s["sync_residual_ms"]) is None:
        yield Check("Sync residual", "problem", "The clocks were never matched.", advice)
    else:
        result = f"{residual_ms:.3f} ms, root mean square."
        yield Check("Sync residual", _graded(residual_ms, SYNC_RESIDUAL_MS), result, advice)
    unheard_s = float(np.diff(gaps_s).sum())
    share = unheard_s / s["duration_s"] if unheard_s > UNHEARD_ALLOWED_S else 0.0
    result = f"Not heard for {unheard_s:.1f} s of {clock_text(s['duration_s'])}."
    if share:
        advice = "That time is left out of the maps."
        yield Check("Open Ephys", _graded(share, UNHEARD_SHARE), result, advice)
    elif not s["units"] and session.rig.ephys.units != "none" and not session.experiment.patch:
        advice = 'If none was expected, set ephys.units = "none" in the rig file.'
        yield Check("Open Ephys", "caution", "It was heard, but gave no unit.", advice)
    else:
        yield Check("Open Ephys", "good", result if unheard_s >= 0.1 else "Heard throughout.")


def _treadmill(session: Session, s: Summary, yaws: Yaws | None) -> Iterator[Check]:
    treadmill, rates_hz = session.rig.treadmill, s["sensor_rates_hz"]
    if yaws:
        result = (
            f"The two mice's yaw differs by {yaws.difference_deg_s:.1f} °/s, "
            f"{yaws.disagreement:.1%} of the ball's rotation."
        )
        advice = "Clean the mice, check their gap to the ball, and run gridrig calibrate ball."
        yield Check("Sensor disagreement", _graded(yaws.disagreement, DISAGREEMENT), result, advice)
    else:
        why = "The ball hardly turned." if treadmill.kind == "ball" else "There is only one sensor."
        yield Check("Sensor disagreement", "unknown", why)
    result = ", ".join(f"{name} {rate_hz:.0f} Hz" for name, rate_hz in rates_hz.items())
    if s["distance_cm"] < LEAST_RUN_CM:
        advice = "If the animal did run, check the sensors with gridrig check."
        yield Check("Treadmill", "caution", "The animal hardly moved, if at all.", advice)
    elif gaps := s["treadmill_gaps"]:
        lost_s = sum(gap["to_s"] - gap["from_s"] for gap in gaps)
        result = f"{counted(len(gaps), 'gap')}, {lost_s:.1f} s in all."
        yield Check("Treadmill", "caution", result, "Motion in that time was lost.")
    else:
        slow = any(rates_hz.get(name, 0) < SLOWEST_MOUSE_HZ for name in treadmill.mice())
        advice = "A mouse reported slowly. Check its polling rate with gridrig check."
        yield Check("Treadmill", "caution" if slow else "good", f"No gaps; {result}.", advice)


def _processes(s: Summary) -> Iterator[Check]:
    if missed := s["unconfirmed_commands"]:
        result = f"{counted(missed, 'command')} refused or not confirmed."
        yield Check("Board", "caution", result, "The water shown is what it confirmed.")
    else:
        yield Check("Board", "good", "It confirmed every command.")
    names = ", ".join(dict.fromkeys(restart["process"] for restart in s["restarts"]))
    result = f"{counted(len(s['restarts']), 'restart')}: {names}." if names else "None."
    yield Check("Restarts", "caution" if names else "good", result)
    alarms = [alarm for alarm in s["alarms"] if alarm["level"] == "alarm"]
    warnings = counted(len(s["alarms"]) - len(alarms), "warning")
    result = f"{counted(len(alarms), 'alarm')} and {warnings}." if s["alarms"] else "None."
    first = f"The first alarm: {alarms[0]['text']}" if alarms else ""
    yield Check("Alarms", "caution" if alarms else "good", result, first)
