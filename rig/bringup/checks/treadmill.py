"""Checks of the ball's sensors."""

import math
import statistics
from collections.abc import Iterator, Sequence
from contextlib import closing
from itertools import pairwise

from hardware_configs.treadmill import Treadmill
from rig.bringup.bench import Bench
from rig.bringup.findings import Finding, failure
from rig.bringup.mice import key_of, mice_of
from rig.bringup.person import DIRECTIONS, Axis, Request
from rig.devices.treadmill.fictrac import parse_line
from rig.devices.treadmill.geometry import surface_cm
from rig.devices.treadmill.reports import Report
from rig.runtime.wires import DeviceError

_POLLING, _AGREEMENT = "polling rate", "mouse agreement"
# Rates that pass, and that only warn.
_MOUSE_HZ, _FICTRAC_HZ = (900, 450), (90, 45)
_FEWEST_REPORTS = 20
_LEAST_YAW_CM = 5.0
_FINE_DISAGREEMENT, _MOST_DISAGREEMENT = 0.1, 0.5


def check_treadmill(bench: Bench) -> Iterator[Finding]:
    try:
        yield from _fictrac(bench) if bench.rig.treadmill.kind == "fictrac" else _mice(bench)
    except DeviceError as error:
        yield failure(_POLLING, error)


def _mice(bench: Bench) -> Iterator[Finding]:
    treadmill = bench.rig.treadmill
    axis: Axis = "yaw" if treadmill.kind == "ball" else "pitch"
    request = Request(f"Keep turning the {treadmill.kind} {DIRECTIONS[axis]}...", "spin", axis)
    with mice_of(bench) as mice:
        moved = mice.watch(request)
    if not moved and not bench.person.present:
        fix = f"Run this in a terminal, and turn the {treadmill.kind} when asked."
        yield Finding(_POLLING, "warn", "Not measured: a mouse that is still sends nothing.", fix)
        return
    polling = _polling({name: mice.reports[key_of(name)] for name in treadmill.mice()})
    yield polling
    if treadmill.kind == "ball" and polling.status != "fail":
        yield _agreement(treadmill, {name: mice.counts[key_of(name)] for name in treadmill.mice()})


def polling_hz(reports: Sequence[Report]) -> float | None:
    """A mouse skips polls when it moves under a count in each, so those reports are left out."""
    intervals_ns = [
        report.t_ns - before.t_ns
        for before, report in pairwise(reports)
        if math.hypot(report.dx, report.dy) >= 2 and report.t_ns > before.t_ns
    ]
    return 1e9 / statistics.median(intervals_ns) if len(intervals_ns) >= _FEWEST_REPORTS else None


def _polling(reports: dict[str, list[Report]]) -> Finding:
    rates_hz = {name: polling_hz(its) or 0.0 for name, its in reports.items()}
    if still := [name for name, rate_hz in rates_hz.items() if not rate_hz]:
        message = f"Too little motion came from the {' and the '.join(still)} mouse."
        fix = "Keep turning when asked. Move the mouse closer to the surface, and check its device."
        return Finding(_POLLING, "fail", message, fix)
    listing = ", ".join(f"{name} {rate_hz:.0f} Hz" for name, rate_hz in rates_hz.items())
    fix = "Set 1000 Hz in the mouse's own settings, or boot with usbhid.mousepoll=1."
    return _rated(min(rates_hz.values()), _MOUSE_HZ, f"The mice report at: {listing}.", fix)


def _agreement(treadmill: Treadmill, counts: dict[str, complex]) -> Finding:
    """Both mice are on the equator, so they see the same yaw however the ball is turned."""
    front_cm, left_cm = (
        surface_cm(mouse, counts[name].real, counts[name].imag)[0]
        for name, mouse in treadmill.mice().items()
    )
    larger_cm = max(abs(front_cm), abs(left_cm))
    fix = "Check each mouse's distance from the ball, and run `gridrig calibrate ball`."
    if larger_cm < _LEAST_YAW_CM:
        message = f"The mice saw only {larger_cm:.1f} cm of yaw: too little to compare."
        return Finding(_AGREEMENT, "warn", message, f"Turn it faster, like a top. {fix}")
    disagreement = abs(front_cm - left_cm) / larger_cm
    message = f"Of the same yaw, the front mouse saw {front_cm:.1f} cm and the left {left_cm:.1f}."
    if disagreement <= _FINE_DISAGREEMENT:
        return Finding(_AGREEMENT, "pass", message)
    return Finding(
        _AGREEMENT, "fail" if disagreement > _MOST_DISAGREEMENT else "warn", message, fix
    )


def _fictrac(bench: Bench) -> Iterator[Finding]:
    port, frames = bench.rig.treadmill.fictrac_port, 0
    with closing(bench.wires.udp_in(port, "treadmill.fictrac_port")) as wire:
        until_ns = bench.clock() + 1e9
        while bench.clock() < until_ns:
            bench.pause([wire])
            frames += sum(parse_line(line) is not None for line in wire.read().splitlines())
    fix = "Raise the camera's frame rate, or lower FicTrac's q_factor."
    if not frames:
        fix = f"Start FicTrac, with sock_host 127.0.0.1 and sock_port {port}."
    yield _rated(frames, _FICTRAC_HZ, f"FicTrac sends {frames} frames a second.", fix)


def _rated(rate_hz: float, limits_hz: tuple[int, int], message: str, fix: str) -> Finding:
    if rate_hz >= limits_hz[0]:
        return Finding(_POLLING, "pass", message)
    return Finding(_POLLING, "warn" if rate_hz >= limits_hz[1] else "fail", message, fix)
