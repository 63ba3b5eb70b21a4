import json
import tempfile
from pathlib import Path

import numpy as np
import psutil
from PIL import Image

from hardware_configs.loader import load_experiment, load_rig
from main import processes
from rig.runtime.messages.system import Operator
from rig.session.launch import Request, launch
from rig.session.reader import Session
from rig.simulated.plug import plug
from tests.hil.checks import assert_outputs_were_safe
from tests.hil.live import LiveRig
from vr.task.rerun import rerun


def test_the_demo_gives_a_complete_session_with_pictures(tmp_path, gridrig):
    demo = gridrig("demo", "--seconds", 8, "--seed", 1, cwd=tmp_path)
    assert demo.returncode == 0, demo.stderr
    assert "rewards" in demo.stdout
    (folder,) = (tmp_path / "sessions" / "simulated").iterdir()
    info = json.loads(gridrig("info", folder, "--json").stdout)
    assert (info["complete"], info["duration_s"], info["lost_messages"]) == (True, 8, 0)
    assert info["rewards"] >= 1
    assert info["frames"] > 0
    assert info["sync_residual_ms"] is not None
    assert sum(unit["spikes"] for unit in info["units"]) > 0
    assert 0 < info["loop_latency_ms"]["p50"] <= info["loop_latency_ms"]["p99"]
    assert (folder / "log.txt").read_text() == ""
    for picture in ("dome.png", "monitor.png"):
        assert np.asarray(Image.open(folder / picture).convert("L")).std() > 10

    session = Session(folder)
    poses, front = session.arrays("poses"), session.arrays("mouse_reports", mouse="front")
    assert poses["forward_cm"][-1] == np.float64(front["dy"].sum() * (1 / 2000))
    assert np.array_equal([step.y_cm for step in rerun(session)], poses["y_cm"])


def test_the_operators_keys_act_and_stop_ends_the_session_in_order(tmp_path):
    with LiveRig(tmp_path) as live:
        for action, text in (("pause", ""), ("note", "good seal"), ("puff", ""), ("stop", "")):
            live.send(Operator(live.scene().t_ns, action, text))
        session = live.ended()
        assert not list(live.runtime.iterdir())
    assert (live.supervisor.returncode, session.complete) == (0, True)
    assert session.ended.reason == "The operator stopped it."
    assert list(session.arrays("task_input")["kind"])[-2:] == ["pause", "puff"]
    assert list(session.arrays("operator", action="note")["text"]) == ["good seal"]
    assert_outputs_were_safe(session)


def test_fifty_starts_and_stops_leave_nothing_behind(tmp_path, monkeypatch):
    """With a device and the recorder. benchmarks/faults.py does it with every process."""
    rig, experiment, me = load_rig("simulated"), load_experiment("track"), psutil.Process()
    few = [s for s in processes(rig, experiment) if s.name in ("board", "recorder")]
    with tempfile.TemporaryDirectory(dir="/tmp") as runtime:
        monkeypatch.setenv("XDG_RUNTIME_DIR", runtime)
        held = []
        for number in range(50):
            request = Request("track", "simulated", None, 0.02, tmp_path / str(number))
            folder, _ = launch(request, rig, experiment, few, plug)
            assert Session(folder).complete
            held.append((me.num_fds(), me.num_threads(), me.children()))
        assert not list(Path(runtime).iterdir())
    assert held == [held[0]] * 50
    assert not any("rig.runtime.process" in child.cmdline() for child in me.children())
