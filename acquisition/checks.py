"""Open Ephys's items in `gridrig check`. Nothing in the GUI is changed."""

from collections.abc import Callable, Sequence

from acquisition.probe import Probe, probe
from hardware_configs.ephys import Channel, Ephys
from hardware_configs.errors import InputError
from rig.bringup.findings import Finding, Listening, failure

_STREAM, _CHANNELS, _CONTROL = "Open Ephys", "channels", "Open Ephys control"
_MOST_NAMES = 8


def listen(settings: Ephys, meanwhile: Callable[[], object]) -> Listening:
    try:
        found = probe(settings, meanwhile=meanwhile)
    except InputError as error:
        return Listening([failure(_STREAM, error)], None)
    return judge(settings, found)


def judge(settings: Ephys, found: Probe) -> Listening:
    # An Event Broadcaster sends nothing between events, so only HTTP tells that it is running.
    heard = found.streaming or bool(found.rising_edges or found.spikes)
    running = heard or (not settings.zmq_interface and found.mode in ("ACQUIRE", "RECORD"))
    # One plugin may stream while the other is missing.
    if running and not (found.streaming and found.problem):
        source = f"{found.stream} streams at {found.rate_hz:g} Hz" if found.rate_hz else "It runs"
        stream = Finding(_STREAM, "pass", f"{source} on {settings.host}.")
    else:
        silent = f"Nothing comes from {settings.host}. Start acquisition, and check [ephys]."
        stream = failure(_STREAM, found.problem or silent)
    findings = [stream, _channels(settings, found), _control(settings, found)]
    return Listening(findings, dict(found.rising_edges) if running else None)


def _channels(settings: Ephys, found: Probe) -> Finding:
    if not found.channels:
        fix = "Fix the stream first." if settings.zmq_interface else "Add a ZMQ Interface."
        return Finding(_CHANNELS, "skip", "Not tried: no continuous signal comes.", fix)
    if not found.missing_channels:
        message = f"All that the rig file names are among the {len(found.channels)} sent."
        return Finding(_CHANNELS, "pass", message)
    return Finding(
        _CHANNELS,
        "fail",
        f"Not sent: {_some(found.missing_channels)}. Sent: {_some(found.channels)}.",
        "Select them in the ZMQ Interface, or correct their names in [ephys].",
    )


def _control(settings: Ephys, found: Probe) -> Finding:
    if not found.reachable:
        return Finding(
            _CONTROL,
            "fail" if settings.record else "warn",
            f"No answer on HTTP port {settings.http_port}, so gridrig cannot start its recording.",
            "Turn on the HTTP server in the GUI's File menu, and check ephys.http_port.",
        )
    if settings.record and not found.can_record:
        message = "The signal chain has no Record Node, so the raw signal would be lost."
        return Finding(_CONTROL, "fail", message, "Add one, or set ephys.record = false.")
    version = f" {found.version}" if found.version else ""
    return Finding(_CONTROL, "pass", f"The GUI{version} answers, in mode {found.mode}.")


def _some(channels: Sequence[Channel]) -> str:
    more = len(channels) - _MOST_NAMES
    return ", ".join(map(str, channels[:_MOST_NAMES])) + (f" and {more} more" if more > 0 else "")
