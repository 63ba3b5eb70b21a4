"""An infusion in real processes, through pseudo-terminals, while things go wrong."""

import signal
import time

from pytest import approx

from rig.runtime.messages.infusion import InfusionCommand, InfusionState
from rig.session.infusions import SessionInfusions
from tests.hil import live as harness

INFUSIONS = """
infusions = [
    { drug = "muscimol", side = "left", volume_ul = 2, rate_ul_min = 0.2 },
    { drug = "muscimol", side = "right", volume_ul = 2, rate_ul_min = 0.2 },
]
"""


def test_a_killed_process_and_a_stall_give_no_second_dose(tmp_path, monkeypatch):
    monkeypatch.setattr(harness, "BUSY_TRACK", harness.BUSY_TRACK + INFUSIONS)
    with harness.LiveRig(tmp_path) as live:

        def wait_for_stages(*stages):
            live.wait_for(InfusionState, lambda s: tuple(i.stage for i in s.infusions) == stages)

        wait_for_stages("running", "running")
        live.fault("left", "stall", 0)
        live.wait_for_alarm("has stalled")
        live.strike(["infusion"], signal.SIGKILL)
        wait_for_stages("paused", "running")
        live.send(InfusionCommand(time.monotonic_ns(), "confirm"))
        wait_for_stages("running", "running")
        session = live.stop()
    found = SessionInfusions(session)
    assert session.complete
    kinds = {1: ["start", "stall", "resume", "end"], 2: ["start", "end"]}
    for infusion in found.summary():
        entries = [e for e in found.log if e.infusion == infusion["number"] and e.kind != "silence"]
        assert [entry.kind for entry in entries] == kinds[infusion["number"]]
        paused_s = sum(to_s - since_s for since_s, to_s in infusion["pauses_s"])
        ran_s = infusion["end_s"] - infusion["start_s"] - paused_s
        assert infusion["delivered_ul"] == approx(0.2 * ran_s / 60, abs=0.005)
