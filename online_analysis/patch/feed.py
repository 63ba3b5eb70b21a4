"""Turns the rig's messages into a `Recording`, for the live process and for sessions alike."""

import math

import numpy as np

from hardware_configs.experiment import Experiment
from hardware_configs.patch import Patch
from online_analysis.patch.cells import Cell
from online_analysis.patch.recording import Recording
from online_analysis.patch.results import Track, cell_results
from rig.runtime.messages.base import Message
from rig.runtime.messages.behaviour import Poses
from rig.runtime.messages.ephys import Signal
from rig.runtime.messages.patch import CellResults
from rig.runtime.messages.system import Operator

INPUTS: tuple[type[Message], ...] = (Operator, Poses, Signal)


class Feed:
    """Marks and poses must come no later than the signals of their time."""

    def __init__(self, experiment: Experiment, start_ns: int) -> None:
        self.recording = Recording()
        self.settings = experiment.patch or Patch()
        self.start_ns = start_ns
        self._tracks: list[Track] = []
        self._track_of_block = np.full(len(experiment.blocks), np.nan)
        for index, block in enumerate(experiment.blocks):
            world = experiment.world_of(index)
            if world.shape == "track" and block.kind == "run":
                if (track := Track(block.world, world.length_cm)) not in self._tracks:
                    self._tracks.append(track)
                self._track_of_block[index] = self._tracks.index(track)

    def take(self, message: Message) -> None:
        t_s = (message.t_ns - self.start_ns) / 1e9
        if isinstance(message, Signal):
            self.recording.add_signal(
                message.kind, t_s, message.rate_hz, message.values, message.continues
            )
        elif isinstance(message, Poses):
            track = np.where(message.active, self._track_of_block[message.block], np.nan)
            times_s = (message.times_ns - self.start_ns) / 1e9
            self.recording.add_path(times_s, message.x_cm, np.abs(message.speed_cm_s), track)
        elif isinstance(message, Operator) and (
            message.action == "new_cell" or message.action == "cell_lost"
        ):
            self.recording.tracker.mark(t_s, message.action)

    def finish(self) -> None:
        self.recording.flush()
        self.recording.tracker.apply_marks()

    def results(self, cell: Cell, history_s: float = math.inf) -> CellResults:
        return cell_results(self.recording, cell, self.settings, self._tracks, history_s)
