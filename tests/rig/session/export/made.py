"""Sessions written message by message, so that everything in them is known."""

import numpy as np
from msgspec.structs import replace

from hardware_configs.loader import load_experiment, load_rig
from rig.runtime.messages.behaviour import Poses, Scene, TaskEvent
from rig.runtime.messages.board import Actuate, Actuated
from rig.runtime.messages.system import Ended
from rig.session import folder as folders
from rig.session.writer import LogWriter, next_data_file

START_NS = 5_000_000_000_000
STARTED = "2026-03-02T10:15:00+01:00"


def ns(t_s):
    return START_NS + round(t_s * 1e9)


def training_rig(*, ephys=False, real_board=False):
    rig = load_rig("simulated")
    if real_board:
        rig = replace(rig, arduino=replace(rig.arduino, simulated=False, port="no-such-port"))
    return rig if ephys else replace(rig, ephys=None)


def make_session(
    folder, messages=(), *, seconds=10, experiment="track", rig=None, animal="m12",
    started=STARTED, virtual=True, ended=True,
):  # fmt: skip
    """`messages` are in order of time. Without `ended`, the file stops as in a power cut."""
    description = folders.Description(folders.FORMAT, "0.1.0", animal, started, START_NS, virtual)
    folders.create(folder, description, rig or training_rig(), load_experiment(experiment))
    with next_data_file(folder).open("wb") as file:
        log = LogWriter(file)
        for message in messages:
            log.add("task", message, message.t_ns)
        if ended:
            log.add("supervisor", Ended(ns(seconds), "The set time was reached."), ns(seconds))
            log.finish()
        else:
            log.flush()
    return folder


def in_order(*groups):
    return sorted((message for group in groups for message in group), key=lambda m: m.t_ns)


def poses(t_s, x_cm, speed_cm_s, *, latency_ms=0.2, rows=50):
    """Blocks of a path along a track, with y = 1 and a heading of 90."""
    times_ns = START_NS + np.rint(np.asarray(t_s) * 1e9).astype(np.int64)
    ones = np.ones(len(times_ns))
    columns = (
        times_ns, np.arange(len(ones)), ones * x_cm, ones, ones * 90,
        (ones * speed_cm_s).astype("f4"), ones.astype("i4"), (0 * ones).astype("i2"), ones > 0,
        times_ns + round(latency_ms * 1e6), times_ns, ones * x_cm, 0 * ones,
    )  # fmt: skip
    for first in range(0, len(ones), rows):
        block = [column[first : first + rows] for column in columns]
        yield Poses(int(block[0][-1]), *block)


def scene(t_s, distance_cm, trial=1, kind="standard"):
    return Scene(ns(t_s), 0, START_NS, None, False, False, 1, 0, (), trial, kind, distance_cm, 0, 0)


def event(t_s, kind, name="", value=0.0, x_cm=0.0, trial=1):
    return TaskEvent(ns(t_s), kind, name, value, x_cm, 0.0, 0, trial)


def reward(t_s, volume_ul, status="done", x_cm=0.0, trial=1):
    """The task's command and event, and 2 ms later the board's answer, if `status` is one."""
    key = f"task-{t_s}"
    yield Actuate(ns(t_s), key, "valve", volume_ul=volume_ul, cause="enter")
    yield event(t_s, "reward", "enter", volume_ul, x_cm, trial)
    if status:
        given_ul = 0 if status == "refused" else volume_ul
        yield Actuated(ns(t_s + 0.002), key, "valve", status, 50, given_ul, ns(t_s), 0)


def steady_run(seconds=10, speed_cm_s=20.0, rate_hz=100, **options):
    t_s = np.arange(seconds * rate_hz) / rate_hz
    yield scene(0, 0)
    yield from poses(t_s, speed_cm_s * t_s % 430, speed_cm_s, **options)
    yield scene(seconds, speed_cm_s * seconds)
