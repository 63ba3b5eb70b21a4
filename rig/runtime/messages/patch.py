"""Patched cells, and the results for each. Only `PatchCell` is recorded: `analyze` does the rest.

A cell's times are seconds since its break-in. What is unknown is None, or NaN in an array.
"""

from typing import Literal

import msgspec
import numpy as np

from rig.runtime.messages.base import Message

CellType = Literal["stellate", "fast-spiking", "pyramidal", "unclassified"]


class StepResponse(msgspec.Struct):
    """One current step. `steady_mv` and `peak_mv` count from the baseline, if it gave no spike.

    `unbalanced_mohm` is the electrode's resistance less the bridge balance. `adaptation` is the
    last interval between its spikes over the first.
    """

    start_s: float
    duration_s: float
    step_pa: float
    spikes: int
    baseline_mv: float | None
    steady_mv: float | None
    peak_mv: float | None
    unbalanced_mohm: float | None
    adaptation: float | None
    at_rest: bool = True


class StepProperties(msgspec.Struct):
    """What current steps show. The sag ratio is steady state over peak, so 1 means no sag."""

    input_resistance_mohm: float | None
    sag_ratio: float | None
    access_resistance_mohm: float | None
    suggested_type: CellType | None


class HealthHistory(msgspec.Struct):
    """Medians over each 5 s."""

    t_s: np.ndarray
    baseline_mv: np.ndarray
    spike_height_mv: np.ndarray


class CellHealth(StepProperties):
    """`resting_mv` is from the recording's start; `baseline_mv` and spike height are latest."""

    resting_mv: float | None
    baseline_mv: float | None
    drift_mv_per_min: float | None
    first_spike_height_mv: float | None
    spike_height_mv: float | None
    spontaneous_rate_hz: float | None
    history: HealthHistory


class TrackMaps(msgspec.Struct):
    """Rate, subthreshold Vm and theta amplitude at each bin's centre; NaN where unvisited."""

    x_cm: np.ndarray
    rate_hz: np.ndarray
    vm_mv: np.ndarray
    theta_mv: np.ndarray


class FieldCrossing(msgspec.Struct):
    """One run through a field, entered at `t_s`. `direction` is 1 towards +x, or -1."""

    t_s: float
    direction: int
    spikes: int
    ramp_mv: float | None
    theta_change_mv: float | None


class PatchField(msgspec.Struct):
    """A firing field. Its changes are from the approach to its centre, averaged over crossings."""

    start_cm: float
    end_cm: float
    peak_rate_hz: float
    ramp_mv: float | None
    theta_change_mv: float | None
    crossings: list[FieldCrossing]


class FieldAverage(msgspec.Struct):
    """The mean of all fields, against a position that is 0 at the entry and 1 at the exit."""

    position: np.ndarray
    rate_hz: np.ndarray
    ramp_mv: np.ndarray
    theta_change_mv: np.ndarray


class Precession(msgspec.Struct):
    """`n` points, and the line phase = offset + slope × position. 0° is a peak of theta."""

    slope_deg_per_field: float | None
    offset_deg: float | None
    r: float | None
    p: float | None
    n: int
    position: np.ndarray
    phase_deg: np.ndarray


class Precessions(msgspec.Struct):
    spikes_vs_lfp: Precession
    vm_theta_vs_lfp: Precession
    spikes_vs_vm_theta: Precession


class Spectra(msgspec.Struct):
    """Power density at rest and when running, and the mean spectrogram around `onsets` of running.

    `spectrogram` is indexed [time, frequency], and scaled to a peak of 1.
    """

    onsets: int
    frequency_hz: np.ndarray
    resting: np.ndarray
    running: np.ndarray
    t_s: np.ndarray
    spectrogram: np.ndarray


class ThetaPeak(msgspec.Struct):
    """The share of 2 s windows with a Lomb-Scargle peak at 5-12 Hz, and its frequency."""

    windows: int
    significant_share: float | None
    frequency_hz: float | None


class RateDependence(msgspec.Struct):
    """Firing rate over its mean, in eight bins of a signal's change; `r` is over all intervals."""

    change_mv: np.ndarray
    relative_rate: np.ndarray
    r: float | None


class Rhythm(msgspec.Struct):
    vm_spectra: Spectra
    lfp_spectra: Spectra
    theta_peak_resting: ThetaPeak
    theta_peak_running: ThetaPeak
    rate_vs_slow_vm: RateDependence
    rate_vs_theta: RateDependence


class CellResults(msgspec.Struct):
    """One cell. `break_in_s` and `lost_s` alone count from the session's start.

    `marked` is false if the break-in was read from Vm. `spikes` leaves out those that injected
    current evoked. The maps are of the track that the animal ran on longest: `world` is its name
    among the experiment's `worlds`, if it has one. Without a track they are None.
    """

    name: str
    break_in_s: float
    lost_s: float | None
    marked: bool
    duration_s: float
    analyzed_s: float
    running_s: float
    spikes: int
    evoked_spikes: int
    health: CellHealth
    problems: dict[str, str]
    steps: list[StepResponse]
    world: str | None
    maps: TrackMaps | None
    fields: list[PatchField]
    ramp_mv: float | None
    theta_change_mv: float | None
    field_average: FieldAverage | None
    precession: Precessions
    rhythm: Rhythm


class PatchCell(Message):
    """A cell began, was marked or was lost. The last message with its `name` holds.

    Its unit in `Spikes` has the same name, and was observed only from `start_ns` to `lost_ns`.
    """

    name: str
    start_ns: int
    break_in_ns: int
    lost_ns: int | None
    marked: bool


class PatchResults(Message):
    """All that is known of one cell. `newest` is false when an earlier cell's are repeated."""

    recorded = False

    cell: CellResults
    break_in_ns: int
    newest: bool


class PatchTraces(Message):
    """A block of filtered Vm at 200 Hz. It comes up to 2 s late, with its true times.

    `subthreshold_mv` has the action potentials cut out. `slow_mv` is its part below 5 Hz with the
    baseline left in, so that it lies on Vm; `theta_mv` is its part at 5-10 Hz.
    """

    recorded = False

    times_ns: np.ndarray
    subthreshold_mv: np.ndarray
    slow_mv: np.ndarray
    theta_mv: np.ndarray
    envelope_mv: np.ndarray
