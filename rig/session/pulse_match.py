"""Find which pulses of two records are the same pulses, from their random intervals alone.

Both records are sorted times in seconds, each on its own clock. Either may miss pulses, hold
spurious ones, or cover only a part of the other.
"""

import math
from collections import deque

import numpy as np

MAX_RATE_ERROR = 0.012  # between the clocks: a ceramic resonator, or a camera's nominal rate
_MIN_PULSES = 5
_SEED_PULSES = 16
_MAX_FALSE_MATCH = 1e-4  # expected number of equally good matches between unrelated records
_FOLLOWED_PULSES = 16
_LOST_AFTER_PULSES = 12


class Follower:
    """A straight line through the newest matched pulses, which predicts the next one."""

    def __init__(self, device_s: np.ndarray, rig_s: np.ndarray, tolerance_s: float) -> None:
        self._pairs = deque(zip(device_s.tolist(), rig_s.tolist(), strict=True), _FOLLOWED_PULSES)
        self._tolerance_s = tolerance_s
        self._fit()

    def rig_s(self, device_s: float) -> float:
        return self._rig_mean + self.slope * (device_s - self._device_mean)

    def partner(self, device_s: float, rig_s: np.ndarray) -> int | None:
        """The index of the rig's pulse that this one is, if any. The line then follows it."""
        expected = self.rig_s(device_s)
        after = int(rig_s.searchsorted(expected))
        near = [i for i in (after - 1, after) if 0 <= i < len(rig_s)]
        if not near:
            return None
        index = min(near, key=lambda i: abs(rig_s[i] - expected))
        newest_device_s, newest_rig_s = self._pairs[-1]
        # The further the line is carried beyond its pulses, the less it is trusted.
        reach = abs(device_s - newest_device_s) / self.span_s
        allowed_s = self._tolerance_s * (1 + 2 * reach)
        if abs(rig_s[index] - expected) > allowed_s or rig_s[index] == newest_rig_s:
            return None
        self._pairs.append((device_s, float(rig_s[index])))
        self._fit()
        return index

    @property
    def span_s(self) -> float:
        return abs(self._pairs[-1][0] - self._pairs[0][0])

    @property
    def residual_s(self) -> float:
        return math.sqrt(sum((r - self.rig_s(d)) ** 2 for d, r in self._pairs) / len(self._pairs))

    def _fit(self) -> None:
        self._device_mean = device = sum(d for d, _ in self._pairs) / len(self._pairs)
        self._rig_mean = rig = sum(r for _, r in self._pairs) / len(self._pairs)
        spread = sum((d - device) ** 2 for d, _ in self._pairs)
        self.slope = sum((d - device) * (r - rig) for d, r in self._pairs) / spread


def find_seed(device_s: np.ndarray, rig_s: np.ndarray, tolerance_s: float) -> np.ndarray | None:
    """Place a short run of the device's pulses among the rig's: rows of (device, rig) indices.

    Every guess at the partners of two pulses fixes a line, and the pulses between them vote.
    There is no answer unless the best guess is beyond chance and has no close rival, so that
    regular pulses, or those of another day, never match.
    """
    count = len(device_s)
    if min(count, len(rig_s)) < _MIN_PULSES:
        return None
    ends = [
        (first, last)
        for first in range(count // 3 + 1)
        for last in range(max(first + _MIN_PULSES - 1, count - count // 3 - 1), count)
    ]
    guesses = np.concatenate([_guesses(device_s, rig_s, *pair, tolerance_s) for pair in ends])
    if not len(guesses):
        return None
    nearest = _nearest(rig_s, guesses)
    agrees = np.abs(rig_s[nearest] - guesses) <= tolerance_s
    agrees[:, 1:] &= ~(agrees[:, :-1] & (nearest[:, 1:] == nearest[:, :-1]))  # a bounce votes once
    votes = agrees.sum(axis=1)
    best = int(votes.argmax())
    matched = int(votes[best])
    rivals = np.abs(guesses - guesses[best]).min(axis=1) > 10 * tolerance_s
    if matched < _MIN_PULSES or votes[rivals].max(initial=0) > matched - 2:
        return None
    partners = nearest[best, agrees[best]]
    density_hz = (partners[-1] - partners[0]) / (rig_s[partners[-1]] - rig_s[partners[0]])
    chance = math.comb(count - 2, matched - 2) * (2 * tolerance_s * density_hz) ** (matched - 2)
    if len(guesses) * chance > _MAX_FALSE_MATCH:
        return None
    return np.column_stack([np.flatnonzero(agrees[best]), partners])


def _guesses(
    device_s: np.ndarray, rig_s: np.ndarray, first: int, last: int, tolerance_s: float
) -> np.ndarray:
    """Where the device's pulses would fall, for each two rig pulses as far apart as these two."""
    span_s = device_s[last] - device_s[first]
    slack_s = MAX_RATE_ERROR * span_s + tolerance_s
    if span_s <= 2 * slack_s:
        return np.empty((0, len(device_s)))
    stop = rig_s.searchsorted(rig_s + span_s - slack_s)
    beyond = rig_s.searchsorted(rig_s + span_s + slack_s)
    start = np.repeat(np.arange(len(rig_s)), beyond - stop)
    stop = stop[start] + np.arange(len(start)) - start.searchsorted(start)
    share = (device_s - device_s[first]) / span_s
    return rig_s[start, None] + (rig_s[stop] - rig_s[start])[:, None] * share


def _nearest(times: np.ndarray, targets: np.ndarray) -> np.ndarray:
    return ((times[1:] + times[:-1]) / 2).searchsorted(targets)


def match_pulses(device_s: np.ndarray, rig_s: np.ndarray, tolerance_s: float) -> list[np.ndarray]:
    """All matches of two whole records, as runs of (device, rig) index rows.

    There is one run, or more where the device's clock jumped; none if the records are unrelated.
    """
    runs: list[np.ndarray] = []
    device_done = rig_done = at = 0
    while at <= len(device_s) - _MIN_PULSES:
        seed = find_seed(device_s[at : at + _SEED_PULSES], rig_s[rig_done:], tolerance_s)
        if seed is None:
            # Strides grow with each failure, so that unrelated records are refused quickly.
            at += max(_SEED_PULSES // 4, (at - device_done) // 8)
            continue
        seed += (at, rig_done)
        later = _follow(seed, range(seed[-1, 0] + 1, len(device_s)), device_s, rig_s, tolerance_s)
        backwards = range(seed[0, 0] - 1, device_done - 1, -1)
        run = _follow(later[::-1], backwards, device_s, rig_s, tolerance_s)[::-1]
        runs.append(run[run[:, 1] >= rig_done])
        device_done = at = int(run[-1, 0]) + 1
        rig_done = int(run[-1, 1]) + 1
    return runs


def _follow(
    run: np.ndarray, onward: range, device_s: np.ndarray, rig_s: np.ndarray, tolerance_s: float
) -> np.ndarray:
    """Extend a run of matches pulse by pulse, until the device's pulses stop fitting."""
    follower = Follower(device_s[run[:, 0]], rig_s[run[:, 1]], tolerance_s)
    pairs = run.tolist()
    for index in onward:
        partner = follower.partner(float(device_s[index]), rig_s)
        if partner is not None:
            pairs.append([index, partner])
            continue
        passed = abs(int(rig_s.searchsorted(follower.rig_s(device_s[index]))) - pairs[-1][1])
        if min(passed, abs(index - pairs[-1][0])) > _LOST_AFTER_PULSES:
            break
    return np.array(pairs)
