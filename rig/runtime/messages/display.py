"""Messages from the renderer."""

import numpy as np

from rig.runtime.messages.base import Message


class Frames(Message):
    """A block of frames: when each began, which pose it drew, and when it was handed over."""

    times_ns: np.ndarray
    pose_step: np.ndarray
    pose_ns: np.ndarray
    shown_ns: np.ndarray
    late: np.ndarray
