"""Redraws a second of the operator's window with 100 units, beside stock pyqtgraph.

The window is 1366 × 768 and is painted in software, off screen. Twenty minutes into a session, it
gets messages at their live rates: poses, the chosen unit five times a second, every unit's map
each 2 s, and Vm at 10 kHz. A frame is all that `tick` does, with the messages since the last one.
`worst case` has every map and the chosen unit new in every frame. The baseline draws that same
worst case with an ImageItem for each unit, a PlotDataItem and a ScatterPlotItem. Times are CPU.
"""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
os.environ["QT_QPA_PLATFORM"] = "offscreen"

import argparse
import json
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import pyqtgraph as pg
from msgspec.structs import replace

from hardware_configs.loader import load_experiment, load_rig
from hardware_configs.patch import Patch
from online_analysis.live.node import LiveAnalysis
from online_analysis.monitor.node import Monitor
from online_analysis.monitor.widgets.theme import application
from online_analysis.monitor.window import SIZE_PX
from rig.runtime.messages.analysis import UnitDetail, UnitList, UnitSummary
from rig.runtime.messages.behaviour import Poses, Scene
from rig.runtime.messages.ephys import Signal, Spikes
from rig.runtime.node import Setup
from rig.runtime.wires import MemoryWires

FRAME_NS, PAST_NS = 33_333_334, 1200 * 10**9


def poses(from_ns, to_ns, step_ns):
    times_ns = np.arange(from_ns, to_ns, step_ns)
    t, zeros = times_ns / 1e9, np.zeros(len(times_ns), int)
    x, y = 48 * np.sin(0.37 * t + np.sin(t)), 48 * np.sin(0.29 * t + np.sin(0.7 * t))
    speed = 20 + 10 * np.sin(t)
    return Poses(
        to_ns, times_ns, zeros, x, y, 40 * t % 360, speed, zeros, zeros, zeros == 0, *[zeros] * 4
    )


def analyzed_unit(setup):
    """What the real analysis sends of a grid cell after twenty minutes."""
    path, analysis = poses(0, PAST_NS, 10**7), LiveAnalysis(setup)
    angles = np.radians([0, 60, 120])[:, None]
    waves = np.cos(0.17 * (path.x_cm * np.cos(angles) + path.y_cm * np.sin(angles))).sum(axis=0)
    fires = np.random.default_rng(1).random(len(waves)) < 0.09 * np.maximum(0, waves)
    zeros = np.zeros(fires.sum(), int)
    analysis.handle(path, PAST_NS)
    analysis.handle(Spikes(PAST_NS, ("unit-0",), path.times_ns[fires], zeros, zeros), PAST_NS)
    sent = [message for i in range(30) for message in analysis.tick(PAST_NS + i * 10**8)]
    return next(message for message in reversed(sent) if isinstance(message, UnitDetail))


def frame_messages(frame, detail, names, *, worst):
    now_ns = PAST_NS + frame * FRAME_NS
    yield poses(now_ns - FRAME_NS, now_ns, 500_000)
    if frame % 15 == 0:
        yield Scene(now_ns, 0, 0, None, False, False, 1, 0, (), 1, "", frame, frame // 90, 0)
    if frame % 30 == 0:
        yield UnitList(now_ns, names, names[0], 0, "run", False)
    if frame % 3 == 0:
        noise = np.random.default_rng(frame).normal(size=1000).astype(np.float32)
        for kind, values in {"vm": noise - 60, "current": noise, "lfp": 50 * noise[::10]}.items():
            yield Signal(now_ns - 3 * FRAME_NS, kind, 10.0 * len(values), values)
    if worst or frame % 6 == 0:
        yield replace(detail, t_ns=now_ns)
    for name in names if worst or frame == 0 else names[frame % 60 :: 60]:
        yield UnitSummary(now_ns, name, 0, detail.scores, replace(detail.plots.rate_map))


def time_view(setup, detail, names, frames, view, *, zoom=0, worst=False):
    with closing(Monitor(setup)) as node:
        node.start(PAST_NS)
        node.window.show_view(view)
        if zoom:
            node.window.view.zoom(zoom)
        spent_ms = []
        # The first 5 s fill the scrolling traces, and only their last frames are drawn.
        for frame in range(150 + frames):
            now_ns = PAST_NS + frame * FRAME_NS
            messages = list(frame_messages(frame, detail, names, worst=worst))
            began = time.process_time()
            for message in messages:
                node.handle(message, now_ns)
            if frame >= 147:
                node.state.real_ns = now_ns
                if worst:
                    node.window.view.forget()
                node.window.redraw()
                application().processEvents()
            spent_ms.append(1000 * (time.process_time() - began))
        assert not node.state.outbox, node.state.outbox
        return spent_ms[150:]


def time_stock(detail, units, frames):
    window, plots = pg.GraphicsLayoutWidget(size=SIZE_PX, show=True), detail.plots
    images, curve, dots = (
        [pg.ImageItem() for _ in range(units)],
        pg.PlotDataItem(),
        pg.ScatterPlotItem(),
    )
    for i, image in enumerate(images):
        window.addViewBox(i // 10, i % 10).addItem(image)
    box = window.addViewBox(0, 10, rowspan=10)
    box.addItem(curve)
    box.addItem(dots)
    spent_ms = []
    for _ in range(3 + frames):
        began = time.process_time()
        for image in images:
            image.setImage(plots.rate_map.values.copy())
        curve.setData(plots.path_x_cm, plots.path_y_cm, connect="finite")
        dots.setData(plots.spike_x_cm, plots.spike_y_cm, size=3, pen=None)
        application().processEvents()
        spent_ms.append(1000 * (time.process_time() - began))
    window.close()
    return spent_ms[3:]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--units", type=int, default=100)
    parser.add_argument("--frames", type=int, default=180)
    parser.add_argument("--json", action="store_true")
    options = parser.parse_args()
    experiment = replace(load_experiment("open-field"), patch=Patch())
    setup = Setup(load_rig("simulated"), experiment, MemoryWires(), Path(), headless=False)
    detail, names = analyzed_unit(setup), tuple(f"unit-{i}" for i in range(options.units))
    common, few = (setup, detail, names), max(2, options.frames // 6)
    spent_ms = {
        "cells": time_view(*common, options.frames, "Cells"),
        "all units": time_view(*common, options.frames, "Cells", zoom=-1),
        "behaviour": time_view(*common, options.frames, "Behaviour"),
        "patch": time_view(*common, options.frames, "Patch"),
        "cells, worst case": time_view(*common, few, "Cells", worst=True),
        "stock pyqtgraph": time_stock(detail, options.units, few),
    }
    results = {
        name: {
            "redraws_per_s": round(1000 / np.mean(ms), 1),
            "longest_frame_ms": round(max(ms), 1),
            "times_stock": round(np.mean(spent_ms["stock pyqtgraph"]) / np.mean(ms), 1),
        }
        for name, ms in spent_ms.items()
    }
    if options.json:
        print(json.dumps(results, indent=2))
        return
    print(f"{options.units} units, {len(detail.plots.spike_x_cm)} spikes on the chosen one's path")
    print(f"{'':20}{'redraws/s':>10}{'longest, ms':>13}{'× stock':>9}")
    for name, row in results.items():
        print(f"{name:20}" + "{:10.1f}{:13.1f}{:9.1f}".format(*row.values()))


if __name__ == "__main__":
    main()
