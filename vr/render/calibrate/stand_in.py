"""What a simulated rig has in place of a screen, a person before it, and a photodiode."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from rig.runtime.messages.base import Message
from vr.render.warp.surface import Floats


class StandIn(Protocol):
    """It is shown the very pixels that would go to the projector."""

    def keys(self, picture: NDArray[np.uint8], mark_deg: Floats) -> list[str]:
        """What the person presses, when asked to put the cross on this mark."""

    def light(self, picture: NDArray[np.uint8], sent_ns: int) -> list[Message]:
        """What the photodiode tells the simulated board."""
