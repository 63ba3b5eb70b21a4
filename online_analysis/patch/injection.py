"""When current is being injected, so that what it does to Vm is not taken for the cell's own."""

from collections import deque

import numpy as np
from numpy.typing import NDArray

from online_analysis.patch.steps import SMALLEST_STEP_PA

REBOUND_S = 0.3
HUM_S = 0.02  # averaging over this long cancels the mains
LEVELS_KEPT = 40


class Injections:
    """A current that has lasted for three quarters of the last 40 stretches is holding current."""

    def __init__(self, rate_hz: float) -> None:
        self._hum, self._rebound = round(HUM_S * rate_hz), round(REBOUND_S * rate_hz)
        self._levels_pa: deque[float] = deque(maxlen=LEVELS_KEPT)
        self._rebound_left = 0

    def find(self, current_pa: NDArray, core: slice) -> NDArray:
        """For the `core` of the next stretch, whether each sample is in a step or its rebound."""
        smooth_pa = np.convolve(current_pa, np.ones(self._hum) / self._hum, "same")
        if np.isfinite(level_pa := float(np.median(smooth_pa[core]))):
            self._levels_pa.append(level_pa)
        levels_pa = sorted(self._levels_pa) or [0.0]
        holding_pa = min((levels_pa[len(levels_pa) * i // 4] for i in (1, 2, 3)), key=abs)
        off = np.abs(smooth_pa - holding_pa) > SMALLEST_STEP_PA
        # A sample early, so that a spike at a step's very edge counts as evoked.
        off = (off | np.roll(off, -1))[core]
        sample = np.arange(len(off))
        until = np.maximum.accumulate(np.where(off, sample + self._rebound, self._rebound_left))
        self._rebound_left = max(int(until[-1]) - len(off), 0)
        return sample < until
