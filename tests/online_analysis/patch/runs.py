"""A mouse that runs up and down the track, and a cell recorded while it does."""

import numpy as np

from hardware_configs.patch import Patch, SimulatedPatch
from online_analysis.patch.recording import Recording
from online_analysis.patch.results import Track, cell_results
from rig.simulated.patch.cell import PatchedCell

TRACK = Track(None, 430.0)


def shuttle(seconds, rest_s=14.0, rate_hz=200):
    """Times, positions and speeds: a rest, then lengths at 14-26 cm/s with a pause at each end."""
    t_s = np.arange(round(seconds * rate_hz) + 1) / rate_hz
    in_length_s = (t_s - rest_s) % 23
    moving = (t_s >= rest_s) & (in_length_s < 20)
    speed = np.where(moving, 20 + 6 * np.sin(2 * np.pi * in_length_s / 5), 0.0)
    heading = np.where((t_s - rest_s) // 23 % 2, -1, 1)
    return t_s, 15 + np.cumsum(speed * heading) / rate_hz, speed


def simulated_signals(seconds, seed=1, faults=None, **settings):
    """The signals of a simulated cell, and the cell. `faults` are by whole seconds."""
    cell = PatchedCell(SimulatedPatch(**settings), 10_000, seed)
    blocks = []
    for tenth, x_cm in enumerate(shuttle(seconds)[1][20::20]):
        if tenth / 10 in (faults or {}):
            cell.fault(faults[tenth / 10])
        blocks.append(cell.generate(1000, x_cm, 0.0))
    vm_mv, current_pa, lfp_uv = np.concatenate(blocks, axis=1)
    return {"vm": vm_mv, "current": current_pa, "lfp": lfp_uv[::10]}, cell


def blocks_of(signals, block_s):
    """The kind, start, rate and samples of each block, side by side as the rig sends them."""
    for start_s in np.arange(0, len(signals["vm"]) / 10_000, block_s):
        for kind, values in signals.items():
            rate_hz = 1000 if kind == "lfp" else 10_000
            start, stop = round(start_s * rate_hz), round((start_s + block_s) * rate_hz)
            yield kind, start / rate_hz, rate_hz, values[start:stop]


def record(signals, path=None, marks=(), block_s=0.5, missing=(0, 0)):
    """Feed a Recording. Blocks that start within `missing` are lost."""
    recording = Recording()
    for t_s, mark in marks:
        recording.tracker.mark(t_s, mark)
    t_s, x_cm, speed = path or shuttle(len(signals["vm"]) / 10_000)
    recording.add_path(t_s, x_cm, speed, np.zeros(len(t_s)))
    for block in blocks_of(signals, block_s):
        if not missing[0] <= block[1] < missing[1]:
            recording.add_signal(*block)
    recording.flush()
    recording.tracker.apply_marks()
    return recording


def results_of(recording, **settings):
    return [
        cell_results(recording, cell, Patch(**settings), [TRACK])
        for cell in recording.tracker.cells
    ]


def with_spikes(vm_mv, spikes_s, rate_hz=10_000, height_mv=80.0):
    """Vm with a Gaussian of 0.4 ms added at each time."""
    vm_mv = np.array(vm_mv, float)
    lags = np.arange(-round(0.003 * rate_hz), round(0.003 * rate_hz) + 1)
    for t_s, height in np.broadcast(spikes_s, height_mv):
        vm_mv[round(t_s * rate_hz) + lags] += height * np.exp(-0.5 * (lags / rate_hz / 4e-4) ** 2)
    return vm_mv


def held(*spans):
    """A Vm that holds each (seconds, mV) in turn."""
    return np.concatenate([np.full(round(seconds * 10_000), float(mv)) for seconds, mv in spans])
