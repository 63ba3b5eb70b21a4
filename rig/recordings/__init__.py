"""Other rigs' recordings: a path and spike times, from MATLAB, CSV, Trodes or Axona files."""

from rig.recordings.merge import read_recording
from rig.recordings.model import FileUnits, Recording

__all__ = ["FileUnits", "Recording", "read_recording"]
