"""Theta at rest and when running, and whether firing follows slow Vm or theta."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from online_analysis.patch import filters
from online_analysis.patch.arrays import mean_of_known, median_of, runs_of
from rig.runtime.messages.patch import RateDependence, Spectra, ThetaPeak

HIGHEST_HZ = 70.0  # the traces' anti-aliasing filter is flat to here
SHORTEST_RUN_S = 3.0
AROUND_ONSET_S = 2.0
STILLEST_S, REST_EDGE_S = 5.0, 0.5
MOST_WINDOWS = 150  # of a long recording, this many are taken, evenly spread
LOMB_HZ, LOMB_WINDOW_S, LOMB_OVERSAMPLING, LOMB_P = 100.0, 2.0, 4, 0.01
THETA_PEAK_HZ = (5.0, 12.0)
DEPENDENCE_BINS = 8


def settled_rest(speed_cm_s: NDArray, rate_hz: float, resting_cm_s: float) -> NDArray:
    """Rest, less its edges, where theta lingers after a run or comes ahead of the next."""
    rest, edge = np.zeros(len(speed_cm_s), bool), round(REST_EDGE_S * rate_hz)
    for start, stop in runs_of(speed_cm_s < resting_cm_s):
        rest[start + edge : max(stop - edge, 0)] = True
    return rest


def movement_onsets(
    speed_cm_s: NDArray, rate_hz: float, resting_cm_s: float, running_cm_s: float
) -> NDArray:
    """The samples at which a run of over 3 s follows 2 s of rest.

    The threshold is the mean plus one s.d. of the stillest 5 s without running, if there are any
    and that is more than `resting_cm_s`.
    """
    length = round(STILLEST_S * rate_hz)
    spells = _windows(speed_cm_s, _window_starts(speed_cm_s < running_cm_s, length), length)
    fidget_cm_s = min(spells.mean(axis=1) + spells.std(axis=1), default=0.0)
    moving = ~(speed_cm_s <= max(fidget_cm_s, resting_cm_s))  # a gap in the path is no rest
    starts, stops = runs_of(moving).T
    rest = starts - np.append(0, stops)[:-1]
    runs = (stops - starts > SHORTEST_RUN_S * rate_hz) & np.isfinite(speed_cm_s[starts])
    return starts[runs & (rest >= AROUND_ONSET_S * rate_hz)]


def spectra(
    values: NDArray,
    rate_hz: float,
    *,
    onsets: NDArray,
    resting: NDArray,
    running: NDArray,
    window_s: float,
) -> Spectra:
    """Spectra of the 2 s before and after the onsets; without any, of all rest and all running."""
    length = round(window_s * rate_hz)
    t_s = np.linspace(-AROUND_ONSET_S, AROUND_ONSET_S, 21)
    starts = _thinned(onsets, MOST_WINDOWS // 5)[:, None] + np.rint(
        t_s * rate_hz - length / 2
    ).astype(int)
    starts = starts[(starts[:, 0] >= 0) & (starts[:, -1] + length <= len(values))]
    frequency_hz, power = _power(_windows(values, starts, length), rate_hz)
    power = power[np.isfinite(power).all(axis=(1, 2))]
    spectrogram = mean_of_known(power)
    if len(power):
        before, after = spectrogram[t_s <= -window_s / 2], spectrogram[t_s >= window_s / 2]
    else:
        before, after = (
            _power(
                _windows(values, _window_starts(mask & np.isfinite(values), length), length),
                rate_hz,
            )[1]
            for mask in (resting, running)
        )
    scaled = spectrogram / (spectrogram.max() or np.nan)
    return Spectra(
        len(power), frequency_hz, mean_of_known(before), mean_of_known(after), t_s, scaled
    )


def lomb_scargle(windows: NDArray) -> tuple[NDArray, NDArray]:
    """Frequencies, and each row's periodogram in units of its variance. Rows are at 100 Hz."""
    frequency_hz, basis = _lomb_basis(windows.shape[1])
    centred = windows - windows.mean(axis=1, keepdims=True)
    cosine, sine = np.split(centred @ basis, 2, axis=1)
    variance = centred.var(axis=1, ddof=1, keepdims=True)
    return frequency_hz, (cosine**2 + sine**2) / (2 * np.maximum(variance, 1e-12))


def theta_peak(vm_mv: NDArray, rate_hz: float, mask: NDArray) -> ThetaPeak:
    """Test 2 s windows within `mask` for a theta peak, against white noise."""
    length, factor = round(LOMB_WINDOW_S * rate_hz), round(rate_hz / LOMB_HZ)
    windows = _windows(vm_mv, _window_starts(mask & np.isfinite(vm_mv), length), length)
    if not len(windows):
        return ThetaPeak(0, None, None)
    centred = windows - windows.mean(axis=1, keepdims=True)
    frequency_hz, power = lomb_scargle(
        filters.decimate(centred.ravel(), factor).reshape(len(windows), -1)
    )
    is_peak = (power[:, 1:-1] > power[:, :-2]) & (power[:, 1:-1] >= power[:, 2:])
    frequency_hz, power = frequency_hz[1:-1], power[:, 1:-1]
    in_band = (frequency_hz >= THETA_PEAK_HZ[0]) & (frequency_hz <= THETA_PEAK_HZ[1])
    peaks = np.where(is_peak & in_band, power, 0)
    # Press et al. count as many independent frequencies as there are samples.
    significant = 1 - (1 - np.exp(-peaks.max(axis=1))) ** (length / factor) < LOMB_P
    found_hz = frequency_hz[peaks.argmax(axis=1)[significant]]
    return ThetaPeak(len(windows), float(significant.mean()), median_of(found_hz))


def rate_dependence(
    values_mv: NDArray, rate_hz: float, spikes_s: NDArray, running: NDArray
) -> RateDependence:
    """One over each interval between spikes, against the mean of `values_mv` in that interval.

    `spikes_s` count from the first sample. Only intervals wholly within `running` are used.
    """
    usable = running & np.isfinite(values_mv)
    rows = np.clip((spikes_s * rate_hz).astype(int), 0, len(values_mv) - 1)
    first, last = rows[:-1], rows[1:] + 1
    unusable = np.append(0, np.cumsum(~usable))
    whole = unusable[first] == unusable[last]
    if whole.sum() < DEPENDENCE_BINS:
        return RateDependence(np.empty(0), np.empty(0), None)
    total = np.append(
        0, np.cumsum(np.where(usable, values_mv - values_mv[usable].mean(), 0), dtype=float)
    )
    change_mv = ((total[last] - total[first]) / (last - first))[whole]
    mean_rate_hz = usable[rows].sum() / usable.sum() * rate_hz
    relative = 1 / np.diff(spikes_s)[whole] / mean_rate_hz
    counts, edges = np.histogram(change_mv, DEPENDENCE_BINS)
    binned_mv, binned_rate = (
        np.histogram(change_mv, edges, weights=values)[0] / np.where(counts, counts, np.nan)
        for values in (change_mv, relative)
    )
    varies = np.ptp(change_mv) > 0 and np.ptp(relative) > 0
    return RateDependence(
        binned_mv, binned_rate, float(np.corrcoef(change_mv, relative)[0, 1]) if varies else None
    )


def _window_starts(mask: NDArray, length: int) -> NDArray:
    """Of windows that lie end to end within the mask."""
    runs = runs_of(mask)
    starts = [np.arange(a, b - length + 1, length) for a, b in runs[np.diff(runs)[:, 0] >= length]]
    return _thinned(np.concatenate([np.empty(0, int), *starts]), MOST_WINDOWS)


def _thinned(starts: NDArray, most: int) -> NDArray:
    return (
        starts if len(starts) <= most else starts[np.linspace(0, len(starts) - 1, most, dtype=int)]
    )


def _windows(values: NDArray, starts: NDArray, length: int) -> NDArray:
    return values[starts[..., None] + np.arange(length)]


def _power(windows: NDArray, rate_hz: float) -> tuple[NDArray, NDArray]:
    """Power density along the last axis, padded to steps of 1 Hz or finer."""
    taper = np.hanning(windows.shape[-1])
    points = max(len(taper), round(rate_hz))
    frequency_hz = np.fft.rfftfreq(points, 1 / rate_hz)
    kept = frequency_hz <= HIGHEST_HZ
    spectrum = np.fft.rfft((windows - windows.mean(axis=-1, keepdims=True)) * taper, points)[
        ..., kept
    ]
    return frequency_hz[kept], 2 * np.abs(spectrum) ** 2 / (rate_hz * np.sum(taper**2))


@cache
def _lomb_basis(length: int) -> tuple[NDArray, NDArray]:
    """Unit cosines, then sines. For even samples, Lomb's offset puts time zero in the middle."""
    frequency_hz = (
        np.arange(1, length * LOMB_OVERSAMPLING // 2) * LOMB_HZ / (length * LOMB_OVERSAMPLING)
    )
    angle = 2 * np.pi * np.outer(np.arange(length) - (length - 1) / 2, frequency_hz) / LOMB_HZ
    basis = np.hstack([np.cos(angle), np.sin(angle)])
    return frequency_hz, basis / np.linalg.norm(basis, axis=0)
