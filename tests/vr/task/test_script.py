import re

import pytest

from hardware_configs.errors import InputError
from hardware_configs.loader import load_experiment
from rig.runtime.messages.behaviour import TaskEvent
from rig.runtime.messages.simulated import SimulatedPin
from rig.runtime.messages.system import Finish
from rig.session.reader import Session
from rig.session.summary import summarize
from tests.conftest import PROJECT
from tests.vr.task.driving import Drive


def write_task(folder, source):
    (folder / "task.py").write_text(source)
    (folder / "e.toml").write_text('based_on = "track"\ntask.python_file = "task.py"')
    return folder / "e.toml"


def test_a_python_task_has_timers_and_a_memory(tmp_path):
    source = """
def on_event(event, rig):
    if event.kind == "lick":
        rig.memory["licks"] = rig.memory.get("licks", 0) + 1
        if rig.memory["licks"] == 3:
            rig.after(2, "pay")
    if event.kind == "timer":
        rig.reward(3)
"""
    drive = Drive(load_experiment(write_task(tmp_path, source)))
    drive.press("lick").press("lick").press("lick").wait(5)
    assert [(p.t_ns, p.volume_ul) for p in drive.pulses("valve")] == [(2_030_000_000, 3)]


@pytest.mark.parametrize(
    "call",
    ["rig.reward(5000)", "rig.reward(float('nan'))", "rig.teleport((0, 99))", "rig.move('x')",
     "rig.memory['x'] = rig", "exit()"],
)  # fmt: skip
def test_a_bad_call_ends_the_session_and_gives_nothing(tmp_path, call):
    source = f"def on_event(event, rig):\n  if event.kind == 'lick':\n    rig.reward()\n    {call}"
    drive = Drive(load_experiment(write_task(tmp_path, source))).press("lick").press("reward")
    (finish,) = drive.messages(Finish)
    assert finish.failed
    assert "task.py" in finish.reason
    assert not drive.pulses("valve")


@pytest.mark.parametrize(
    ("source", "words"), [("x = 1", "no on_event"), ("\ndef on_event(:", "line 2: SyntaxError")]
)
def test_a_file_that_is_no_task_is_refused(tmp_path, source, words):
    with pytest.raises(InputError, match=words):
        Drive(load_experiment(write_task(tmp_path, source)))


def test_a_task_that_raises_keeps_its_data_and_opening_the_session_does_not_run_it(
    tmp_path, gridrig
):
    ran = tmp_path / "ran"
    source = f"open({str(ran)!r}, 'w')\ndef on_event(event, rig):\n    1 / (event.kind != 'lap')\n"
    result = gridrig("simulate", write_task(tmp_path, source), "--out", tmp_path / "s", "--seed", 1)
    assert result.returncode == 1
    assert "task.py, line 3: ZeroDivisionError" in result.stderr
    assert "Traceback" not in result.stderr
    ran.unlink()
    (tmp_path / "task.py").unlink()
    session = Session(tmp_path / "s")
    assert summarize(session)["rewards"] == 4
    assert session.complete
    assert not any(
        {p.pin: p.high for p in session.messages(SimulatedPin) if p.pin != "lick"}.values()
    )
    assert (session.folder / "files" / "1-task.py").read_text() == source
    assert not ran.exists()


def test_the_examples_in_the_docs_run(tmp_path, simulated):
    page = (PROJECT / "docs" / "tasks.md").read_text()
    files = re.findall(r"```\w+\n# (\S+\.(?:toml|py))\n(.*?)```", page, re.DOTALL)
    for name, text in files:
        (tmp_path / name).write_text(text)
    experiments = [name for name, _ in files if name.endswith(".toml")]
    assert len(experiments) >= 3
    for name in experiments:
        session = simulated(tmp_path / name, minutes=0.7)
        assert any(event.kind == "reward" for event in session.messages(TaskEvent)), name
