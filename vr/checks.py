"""The display's items in `gridrig check`."""

from hardware_configs.display import Display
from hardware_configs.errors import InputError
from hardware_configs.rig import Rig
from rig.bringup.findings import Finding, Status, failure
from vr.render.measure import Measurement, measure
from vr.render.screens import list_screens

_RATE, _VSYNC = "display rate", "vsync"
_MOST_LATE_SHARE = 0.05


def check_display(rig: Rig) -> list[Finding]:
    """The screen stays black."""
    try:
        return judge(rig, measure(rig.display, headless=not list_screens()))
    except InputError as error:
        untried = Finding(_VSYNC, "skip", "Not tried: no picture.", "Fix the display first.")
        return [failure(_RATE, error), untried]


def judge(rig: Rig, measured: Measurement) -> list[Finding]:
    display = rig.display
    # Only a picture that fills a screen is for an animal. A poor one in a window is a nuisance.
    poor: Status = "fail" if display.mode == "fullscreen" else "warn"
    in_a_real_rigs_window = display.mode == "window" and not rig.treadmill.simulated
    if not measured.on_screen and (display.mode == "fullscreen" or in_a_real_rigs_window):
        message = "There is no desktop, so the animal would see nothing."
        rate = Finding(_RATE, "fail", message, "Log in to an X11 desktop, or set DISPLAY.")
    else:
        rate = _rate(display, measured, poor)
    return [rate, _vsync(display, measured, poor)]


def _rate(display: Display, measured: Measurement, poor: Status) -> Finding:
    message = (
        f"{measured.frame_rate_hz:.0f} frames a second, for {display.frame_rate_hz:g} wanted; "
        f"{measured.late_share:.0%} late. Drawn by {measured.driver}."
    )
    fast_enough = measured.frame_rate_hz >= (1 - _MOST_LATE_SHARE) * display.frame_rate_hz
    if fast_enough and measured.late_share <= _MOST_LATE_SHARE:
        return Finding(_RATE, "pass", message)
    fix = "Install the graphics card's driver" if measured.software else "Close other programs"
    lighter = "set display.antialias = false" if display.antialias else "draw a smaller picture"
    return Finding(_RATE, poor, message, f"{fix}, or {lighter}.")


def _vsync(display: Display, measured: Measurement, poor: Status) -> Finding:
    if not measured.on_screen:
        return Finding(_VSYNC, "skip", "The picture is drawn off screen.", "Check on the desktop.")
    if not display.vsync:
        message = "The rig file turns it off, so the picture may tear."
        return Finding(_VSYNC, "warn", message, "Set display.vsync = true.")
    if measured.vsync:
        return Finding(
            _VSYNC, "pass", f"Frames wait for the screen, at {measured.refresh_hz:.1f} Hz."
        )
    return Finding(
        _VSYNC,
        poor,
        f"Empty frames come at {measured.refresh_hz:.1f} Hz, not {display.frame_rate_hz:g}.",
        "If that is the screen's rate, put it in display.frame_rate_hz. Otherwise turn on vsync "
        "in the graphics driver, for this screen.",
    )
