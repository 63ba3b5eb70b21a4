"""Checks of the Arduino. They only listen: no output is switched."""

import statistics
from collections.abc import Iterator, Sequence

from hardware_configs.arduino import Arduino
from rig.bringup.findings import Finding
from rig.devices.arduino.board import Board
from rig.devices.arduino.events import Connected, Edge, Event, Lost

FIRMWARE = "firmware version"
_PINGS, _PING_S = 60, 0.01
_FINE_ROUND_TRIP_MS, _WORST_ROUND_TRIP_MS = 5.0, 10.0


def check_board(board: Board, settings: Arduino) -> Iterator[Finding]:
    """Raises DeviceError if the right firmware does not answer."""
    events = board.connect()
    what = "The simulated board" if settings.simulated else settings.port
    yield Finding(FIRMWARE, "pass", f"{what} has firmware {board.link.version}.")
    # The bootloader's last bytes may look like a damaged frame.
    damaged_before, trips_ns = board.link.bad_frames, []
    for _ in range(_PINGS):
        events += board.wait(_PING_S)
        trips_ns.append(board.link.round_trip_ns)
    yield _round_trip(statistics.median(trips_ns) / 1e6, settings)
    yield _line(board.link.bad_frames - damaged_before, events)
    yield _lick_sensor(events, settings)


def _round_trip(median_ms: float, settings: Arduino) -> Finding:
    message = f"The board answers in {median_ms:.2f} ms (median)."
    if not median_ms:
        return Finding("round trip", "fail", "The board stopped answering.", "Check its cable.")
    if median_ms <= _FINE_ROUND_TRIP_MS:
        return Finding("round trip", "pass", message)
    if settings.simulated:
        return Finding("round trip", "warn", message, "Close other programs.")
    return Finding(
        "round trip",
        "fail" if median_ms > _WORST_ROUND_TRIP_MS else "warn",
        message,
        "Plug it in without a hub. An FTDI adapter needs the rule that `gridrig devices` prints.",
    )


def _line(damaged: int, events: Sequence[Event]) -> Finding:
    breaks = [f"The link broke: {event.reason}." for event in events if isinstance(event, Lost)]
    if not damaged and not breaks:
        return Finding("serial line", "pass", "Every frame arrived whole.")
    message = breaks[0] if breaks else f"Damaged frames: {damaged}."
    fix = "Use a short, shielded USB cable, away from the valve's wires."
    return Finding("serial line", "fail", message, fix)


def _lick_sensor(events: Sequence[Event], settings: Arduino) -> Finding:
    high = next("lick" in e.high_inputs for e in events if isinstance(e, Connected))
    changed = any(isinstance(event, Edge) and event.line == "lick" for event in events)
    if changed:
        fix = "If nothing is touching the spout, lower the sensor's sensitivity and earth it."
        return Finding("lick sensor", "warn", "It reports licks.", fix)
    if high == settings.lick_active_low:
        return Finding("lick sensor", "pass", "It reads no contact.")
    other = str(not settings.lick_active_low).lower()
    return Finding(
        "lick sensor",
        "fail",
        "It reads as touched all the time, so no lick would be seen.",
        f"Dry the spout. If its line rests {'high, as with no sensor' if high else 'low'}, "
        f"set arduino.lick_active_low = {other}.",
    )
