"""`gridrig calibrate latency`: a session's own renderer, watched by a photodiode on the Arduino."""

import math
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np
from msgspec.structs import replace

from hardware_configs.calibration import dated
from hardware_configs.experiment import Experiment
from hardware_configs.rig import Rig
from rig.bringup.bench import Bench
from rig.bringup.board import opened_board
from rig.devices.arduino.board import Board
from rig.devices.arduino.events import Edge, Event, Lost
from rig.runtime.messages.base import Message
from rig.runtime.messages.behaviour import Pose
from rig.runtime.messages.display import Frames
from rig.runtime.node import Setup
from rig.runtime.wires import DeviceError
from vr.render import node
from vr.render.calibrate.latency_fit import fit_latency
from vr.render.calibrate.stand_in import StandIn
from vr.task.course import first_scene

# While a frame is awaited, the board's answers lie unread. Rests keep its clock exact.
_BURST_S, _REST_S = 1.0, 0.3


def with_patch(rig: Rig) -> Rig:
    """A rig that shows no patch in sessions gets one for the measurement."""
    display, patch = rig.display, rig.display.photodiode
    if patch.corner != "none":
        return rig
    return replace(rig, display=replace(display, photodiode=replace(patch, corner="top-left")))


def calibrate(
    bench: Bench, seconds: float, say: Callable[[str], None], stand_in: StandIn | None = None
) -> dict[str, Any]:
    """The keys for the rig file. Raises InputError if the light does not follow the frames."""
    display, experiment = bench.rig.display, Experiment()
    setup = Setup(bench.rig, experiment, bench.wires, Path(), clock=bench.clock)
    setup.headless = bool(stand_in)
    with opened_board(bench) as board, closing(node.build(setup)) as renderer:
        if not (stand_in or renderer.pipeline.window.on_screen):
            raise DeviceError('display.mode: the patch needs a desktop, and mode = "fullscreen".')
        say(f"The patch flashes at the picture's {display.photodiode.corner} corner.")
        board.connect()
        board.wait(1.0)
        # Darkness costs as much to draw, and keeps other light off the photodiode.
        renderer.handle(replace(first_scene(experiment), dark=True), bench.clock())
        messages: list[Message] = []
        events: list[Event] = []
        for _ in range(math.ceil(seconds / _BURST_S)):
            _burst(bench, board, renderer, stand_in, messages, events)
            events += board.wait(_REST_S)
        messages += renderer.stop(bench.clock())
    if lost := next((event for event in events if isinstance(event, Lost)), None):
        raise DeviceError(f"arduino.port: the link broke ({lost.reason}). Check it, and try again.")

    blocks = [message for message in messages if isinstance(message, Frames)]
    pose_ns, shown_ns, lit = (
        np.concatenate([getattr(block, column) for block in blocks])
        for column in ("pose_ns", "shown_ns", "patch_lit")
    )
    rises_ns = [e.t_ns for e in events if isinstance(e, Edge) and e.line == "photodiode" and e.high]
    fit = fit_latency(pose_ns, shown_ns, lit, np.sort(rises_ns), 1000 / display.frame_rate_hz)
    low_ms, median_ms, high_ms = np.percentile(fit.delays_ms, (5, 50, 95)).tolist()
    say(
        f"From pose to light: {median_ms:.1f} ms (5th to 95th percentile {low_ms:.1f} to "
        f"{high_ms:.1f}), in {len(fit.delays_ms)} of {fit.flashes} flashes. Drawing and waiting "
        f"for the refresh take {fit.drawing_ms:.1f} ms of it."
    )
    return {
        "display.photodiode.latency_ms": round(median_ms, 1),
        "display.photodiode.calibrated": dated(simulated=bool(stand_in)),
    }


def _burst(
    bench: Bench,
    board: Board,
    renderer: node.Renderer,
    stand_in: StandIn | None,
    messages: list[Message],
    events: list[Event],
) -> None:
    until_ns = bench.clock() + _BURST_S * 1e9
    while (now_ns := bench.clock()) < until_ns:
        renderer.handle(Pose(now_ns, 0, 0, 100.0, 0.0, 0.0), now_ns)
        messages += renderer.tick(now_ns)
        if stand_in:
            for change in stand_in.light(renderer.pipeline.window.pixels(), bench.clock()):
                bench.send(change)
        events += board.poll() + board.tick(bench.clock())
        events += board.wait(renderer.tick_s - (bench.clock() - now_ns) / 1e9)
