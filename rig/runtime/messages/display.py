"""Messages from the renderer."""

import numpy as np

from rig.runtime.messages.base import Message


class Frames(Message):
    """A block of frames: when each began, which pose it drew, and when it was on the screen.

    A frame is `late` if it came over 1.5 refresh periods after the one before. `patch_lit` is its
    turn in the photodiode's pattern, whether or not the display has a patch.
    """

    times_ns: np.ndarray
    pose_step: np.ndarray
    pose_ns: np.ndarray
    shown_ns: np.ndarray
    late: np.ndarray
    patch_lit: np.ndarray
