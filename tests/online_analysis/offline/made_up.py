"""The messages of a session whose path and cells are known, and a session that holds them."""

import numpy as np

from hardware_configs.analysis import Analysis
from hardware_configs.experiment import Experiment
from hardware_configs.loader import load_rig
from hardware_configs.world import World
from rig.runtime.messages.behaviour import Poses
from rig.runtime.messages.ephys import EphysGap, Signal, Spikes
from rig.runtime.messages.infusion import InfusionEntry, InfusionState
from rig.runtime.messages.system import Ended
from rig.session.folder import FORMAT, Description, create
from rig.session.reader import Session
from rig.session.writer import LogWriter, next_data_file

START_NS = 7_000_000_000
BOX = World("rectangle", 100, 100)


def ns(t_s):
    return START_NS + np.rint(np.asarray(t_s) * 1e9).astype(np.int64)


def experiment_of(blocks, shuffles=40, **settings):
    return Experiment(
        world=BOX, blocks=tuple(blocks), analysis=Analysis(shuffles=shuffles), **settings
    )


def messages_of(experiment, walk, trains, *, gaps_s=(), infusion_ends_s=None, step_s=1.0):
    """In the order of their sending. Each block of the experiment must have its `minutes`."""
    ends_s = np.cumsum([60 * block.minutes for block in experiment.blocks])
    block = np.searchsorted(ends_s[:-1], walk.t_s, side="right")
    active = np.array([one.kind == "run" for one in experiment.blocks])[block]
    for number in range(round(ends_s[-1] / step_s)):
        since_s, until_s = number * step_s, (number + 1) * step_s
        since_ns, now_ns = int(ns(since_s)), int(ns(until_s))
        rows = slice(*np.searchsorted(walk.t_s, [since_s, until_s]))
        unused = np.zeros(len(walk.t_s[rows]))
        yield Poses(
            now_ns, ns(walk.t_s[rows]), unused, walk.x_cm[rows], walk.y_cm[rows],
            walk.heading_deg[rows], unused, block[rows], block[rows], active[rows], *[unused] * 4,
        )  # fmt: skip
        if until_s == infusion_ends_s:
            yield from _infusion(now_ns)
        if any(start_s <= since_s < end_s for start_s, end_s in gaps_s):
            yield EphysGap(now_ns, since_ns, "silent")
            continue
        parts = [
            train[slice(*np.searchsorted(train, [since_s, until_s]))] for train in trains.values()
        ]
        unit = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
        times_ns = ns(np.concatenate(parts))
        yield Spikes(
            now_ns, tuple(trains), times_ns, unit, 0 * unit, since_ns, 0, number, number + 1
        )
        lfp_uv = 100 * np.sin(2 * np.pi * 8 * np.arange(since_s, until_s - 1e-6, 0.01))
        yield Signal(
            since_ns, "lfp", 100.0, lfp_uv, continues=all(since_s != end for _, end in gaps_s)
        )


def _infusion(now_ns):
    minutes, seconds = divmod((now_ns - START_NS) // 10**9, 60)
    wall = f"2026-03-02T10:{minutes:02}:{seconds:02}+00:00"
    yield InfusionEntry(now_ns, 1, "start", 1, now_ns - 10**9, wall, "operator", "Began.")
    yield InfusionEntry(now_ns, 2, "end", 1, now_ns, wall, "operator", "Ended.")
    yield InfusionState(now_ns, now_ns)


def write_session(
    folder, experiment, messages, *, animal="m1", started="2026-03-02T10:00:00+00:00"
):
    create(
        folder,
        Description(FORMAT, "0", animal, started, START_NS, True),
        load_rig("simulated"),
        experiment,
    )
    with next_data_file(folder).open("wb") as stream:
        writer, now_ns = LogWriter(stream), START_NS
        for message in messages:
            now_ns = max(now_ns, message.t_ns)
            writer.add("test", message, now_ns)
        writer.add("test", Ended(now_ns, "Done."), now_ns)
        writer.finish()
    return Session(folder)
