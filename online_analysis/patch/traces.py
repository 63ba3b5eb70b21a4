"""One cell's share of a `Recording`, on the cell's own clock."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from online_analysis.patch import filters
from online_analysis.patch.cells import INSIDE_MV, Cell
from online_analysis.patch.recording import CHUNK_S, TRACE_HZ, Recording

DYING_ABOVE_MV = 5.0  # above its usual baseline


class Traces(NamedTuple):
    """Signals at 200 Hz, and the spikes that current did not evoke. Times count from break-in.

    `vm_mv` has the action potentials cut out. `vm_theta` and `lfp_theta` are analytic signals:
    the real part is the oscillation, the size its envelope, and the angle its phase. A sample is
    `undisturbed` if the pipette is in the cell and injects nothing but holding current.
    """

    t_s: NDArray
    spikes_s: NDArray
    vm_mv: NDArray
    below_theta_mv: NDArray
    vm_theta: NDArray
    lfp_uv: NDArray
    lfp_theta: NDArray
    x_cm: NDArray
    speed_cm_s: NDArray
    track: NDArray
    undisturbed: NDArray

    @property
    def slow_mv(self) -> NDArray:
        """The 0.1-5 Hz band of Vm."""
        return filters.slow_vm(np.where(self.undisturbed, self.below_theta_mv, np.nan), TRACE_HZ)


def cell_traces(recording: Recording, cell: Cell, history_s: float = np.inf) -> Traces:
    """The cell's last `history_s`, up to where its seal began to fail."""
    stop_s = max(min(_sound_until_s(recording, cell), recording.done_s), cell.start_s)
    start_s = max(cell.start_s, stop_s - history_s)
    start, stop = recording.vm_mv.index(start_s), recording.vm_mv.index(stop_s)
    below_theta_mv = recording.below_theta_mv.read(start, stop)
    return Traces(
        t_s=np.arange(start, stop) / TRACE_HZ - cell.break_in_s,
        spikes_s=recording.spikes.between(start / TRACE_HZ, stop / TRACE_HZ)[0] - cell.break_in_s,
        vm_mv=recording.vm_mv.read(start, stop),
        below_theta_mv=below_theta_mv,
        vm_theta=recording.vm_theta.read(start, stop),
        lfp_uv=recording.lfp_uv.read(start, stop),
        lfp_theta=recording.lfp_theta.read(start, stop),
        x_cm=recording.x_cm.read(start, stop),
        speed_cm_s=recording.speed_cm_s.read(start, stop),
        track=recording.track.read(start, stop),
        undisturbed=below_theta_mv < INSIDE_MV,
    )


def _sound_until_s(recording: Recording, cell: Cell) -> float:
    """A dying cell's last climb would stand in the maps as the largest ramp of all."""
    if cell.lost_s is None:
        return np.inf
    first = recording.baseline_mv.index(cell.start_s)
    baseline_mv = recording.baseline_mv.between(cell.start_s, cell.lost_s)
    if np.isnan(baseline_mv).all():
        return cell.lost_s
    sound = np.flatnonzero(baseline_mv <= np.nanmedian(baseline_mv) + DYING_ABOVE_MV)
    return min((first + int(sound[-1]) + 1) * CHUNK_S, cell.lost_s)
