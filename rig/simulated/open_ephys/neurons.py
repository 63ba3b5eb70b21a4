"""The simulated brain: cells that follow the animal, or a real recording's, and theta."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hardware_configs.experiment import Experiment
from rig.runtime.messages.behaviour import Poses
from rig.runtime.node import RECORDING_DELAY_S
from rig.simulated.open_ephys import tuning
from rig.simulated.open_ephys.tuning import Steps

STEP_S = 0.005
_REFRACTORY_S = 0.0025
_FULL_THETA_CM_S = 40.0
_VELOCITY_OVER_S, _LONGEST_GUESS_S, _TELEPORT_CM_S = 0.05, 0.1, 300.0


class Cell(NamedTuple):
    kind: str
    number: int  # from 1


class Activity(NamedTuple):
    """Times are seconds since the session's start. The LFP is known at the edges of the steps."""

    spikes: list[tuple[float, int]]  # time, cell
    edges_s: np.ndarray
    lfp_uv: np.ndarray


class Brain:
    def __init__(self, experiment: Experiment, recording: Sequence[Path], seed: int) -> None:
        self._random = np.random.default_rng([seed, 1])
        self.drive = 1.0
        self.cue_rotation_deg = 0.0
        self._poses: list[Poses] = []
        self._step = 0
        self._theta_rad = self._lfp_uv = 0.0
        self._played: np.ndarray | None = None
        self.cells: list[Cell] = []
        self._rates: list[Callable[[Steps], np.ndarray]] = []
        if recording:
            self._play(recording)
        else:
            self._grow(experiment, seed)
        self._last_spike_s = [-1.0] * len(self.cells)

    def _grow(self, experiment: Experiment, seed: int) -> None:
        counts, random = experiment.simulated_cells, self._random
        groups: dict[str, Callable[[Steps], np.ndarray]] = {
            "grid": tuning.GridCells(counts.grid, random, conjunctive=False).rates_hz,
            "conjunctive": tuning.GridCells(counts.conjunctive, random, conjunctive=True).rates_hz,
            "head_direction": tuning.HeadDirectionCells(counts.head_direction, random).rates_hz,
            "untuned": tuning.UntunedCells(counts.untuned, random).rates_hz,
            "place": tuning.PlaceCells(counts.place, random, experiment.world).rates_hz,
        }
        if counts.grid_source == "attractor" and counts.grid:
            groups["grid"] = tuning.NetworkCells(counts.grid, seed).rates_hz
        for kind, rates_hz in groups.items():
            if count := getattr(counts, kind):
                self.cells += [Cell(kind.replace("_", "-"), n + 1) for n in range(count)]
                self._rates.append(rates_hz)

    def _play(self, files: Sequence[Path]) -> None:
        from rig.recordings import read_recording

        recording = read_recording(files)
        self.cells = [Cell(name, 1) for name in recording.spikes]
        trains = list(recording.spikes.values())
        times_s = np.concatenate([[], *trains]) - recording.t_s[0] + RECORDING_DELAY_S
        cells = np.repeat(np.arange(len(trains)), [len(train) for train in trains])
        self._played = np.array([times_s, cells])[:, times_s.argsort()]

    def begin(self, start_ns: int) -> None:
        self._start_ns = start_ns

    def follow(self, poses: Poses) -> None:
        if len(poses.times_ns):
            self._poses.append(poses)

    @property
    def position_cm(self) -> tuple[float, float]:
        return (self._poses[-1].x_cm[-1], self._poses[-1].y_cm[-1]) if self._poses else (0.0, 0.0)

    def skip_to(self, t_s: float) -> None:
        self._step = max(self._step, int(t_s / STEP_S))
        del self._poses[:-1]

    def advance(self, until_s: float) -> Activity:
        """Live on to this time, or up to a step beyond."""
        first, self._step = self._step, max(self._step + 1, int(until_s / STEP_S) + 1)
        edges_s = np.arange(first, self._step + 1) * STEP_S
        x_cm, y_cm, heading_rad, speed_cm_s = self._animal(edges_s[1:])
        pace = np.minimum(speed_cm_s / _FULL_THETA_CM_S, 1.0)
        theta_rad = self._theta_rad + np.cumsum(7.0 + 2.0 * pace) * (2 * np.pi * STEP_S)
        self._theta_rad = theta_rad[-1] % (2 * np.pi)
        lfp_uv = np.empty(len(edges_s))
        lfp_uv[0] = self._lfp_uv
        lfp_uv[1:] = self._random.normal((60 + 200 * pace) * np.cos(theta_rad), 25)
        self._lfp_uv = lfp_uv[-1]
        if self._played is not None:
            start, stop = self._played[0].searchsorted(edges_s[[0, -1]])
            spikes = [(t_s, int(cell)) for t_s, cell in self._played[:, start:stop].T.tolist()]
        else:
            running = np.minimum(0.4 + 4 * pace, 1.0)
            t_s = edges_s[:-1]
            spikes = self._fire(Steps(t_s, x_cm, y_cm, heading_rad, running, theta_rad, self.drive))
        return Activity(spikes, edges_s, lfp_uv)

    def _animal(self, t_s: np.ndarray) -> tuple[np.ndarray, ...]:
        """Where it is at each time, turned back by any rotation of the cues."""
        poses, self._poses = self._poses, self._poses[-2:]
        if not poses:
            return tuple(np.zeros((4, len(t_s))))
        times_ns, x_cm, y_cm, heading_deg, speed_cm_s = (
            np.concatenate([getattr(block, column) for block in poses])
            for column in ("times_ns", "x_cm", "y_cm", "heading_deg", "speed_cm_s")
        )
        times_s, place_cm = (times_ns - self._start_ns) / 1e9, x_cm + 1j * y_cm
        rows = times_s[1:].searchsorted(t_s, "right")
        # Poses come in blocks, and late. The animal is taken to go on, not to stop and then jump.
        before = times_s.searchsorted(times_s[rows] - _VELOCITY_OVER_S)
        velocity = (place_cm[rows] - place_cm[before]) / (times_s[rows] - times_s[before] + 1e-9)
        velocity[np.abs(velocity) > _TELEPORT_CM_S] = 0
        place_cm = place_cm[rows] + velocity * np.minimum(t_s - times_s[rows], _LONGEST_GUESS_S)
        place_cm *= np.exp(-1j * np.radians(self.cue_rotation_deg))
        heading_rad = np.radians(heading_deg[rows] - self.cue_rotation_deg)
        return place_cm.real, place_cm.imag, heading_rad, np.abs(speed_cm_s[rows])

    def _fire(self, steps: Steps) -> list[tuple[float, int]]:
        if not self._rates:
            return []
        chance = np.concatenate([rates_hz(steps) for rates_hz in self._rates], axis=1) * STEP_S
        step, cells = np.nonzero(self._random.random(chance.shape) < chance)
        times_s = steps.t_s[step] + STEP_S * self._random.random(len(step))
        spikes = []
        for t_s, cell in zip(times_s.tolist(), cells.tolist(), strict=True):
            if t_s - self._last_spike_s[cell] > _REFRACTORY_S:
                self._last_spike_s[cell] = t_s
                spikes.append((t_s, cell))
        return spikes
