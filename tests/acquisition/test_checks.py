import dataclasses

import pytest

from acquisition.checks import judge
from acquisition.probe import Probe
from hardware_configs.ephys import Ephys

SOUND = Probe(True, "1.0.1", "ACQUIRE", True, True, "board", 30_000.0, ["CH1"])
QUIET = {"streaming": False, "rate_hz": None, "channels": [], "problem": "It sends nothing. Start."}
EVENTS_ONLY = Ephys(zmq_interface=False, broadcaster_port=5558)


@pytest.mark.parametrize(
    ("settings", "trouble", "statuses"),
    [
        (Ephys(), {}, "pass pass pass"),
        (Ephys(), QUIET, "fail skip pass"),
        (Ephys(), {"problem": "No Event Broadcaster answers. Add it."}, "fail pass pass"),
        (Ephys(), {"missing_channels": list(range(300))}, "pass fail pass"),
        (Ephys(), {"can_record": False}, "pass pass fail"),
        (Ephys(), {"reachable": False}, "pass pass fail"),
        (Ephys(record=False), {"reachable": False}, "pass pass warn"),
        (EVENTS_ONLY, QUIET, "pass skip pass"),
        (EVENTS_ONLY, QUIET | {"mode": "IDLE"}, "fail skip pass"),
    ],
)
def test_stream_channels_and_control(settings, trouble, statuses):
    findings, _ = judge(settings, dataclasses.replace(SOUND, **trouble))
    assert [finding.status for finding in findings] == statuses.split()
    assert all(len(finding.message) < 200 for finding in findings)
