"""Puts the board's microsecond timer on the rig's clock.

The board stamps each ping after it was sent and before its answer came. So, plotted against the
stamps, all sending times lie under the true line and all answering times over it. Delays only push
points away from that line: the fit runs midway between the two envelopes, and ignores the rest.
"""

from collections import deque
from collections.abc import Iterable

_WRAP_US = 2**32  # 71.6 minutes
_NOMINAL_NS_PER_US = 1000.0
_WORST_RATE_ERROR = 0.02
# A ceramic resonator wanders with temperature, so only the last half minute is fitted.
_BUCKETS, _LONGEST_BUCKET_US = 30, 1_000_000
_SHORTEST_FIT_US = 100_000

Point = tuple[int, int]  # board µs, rig ns


class BoardClock:
    """Valid from one reset of the board to the next."""

    def __init__(self) -> None:
        self.ns_per_us = _NOMINAL_NS_PER_US
        self.uncertainty_ns = 0  # half the gap between the envelopes
        self._anchor: Point = (0, 0)
        self._first_us = self._latest_us = self._bucket_end_us = 0
        # The quickest trip out and the quickest trip back of each bucket of time.
        self._sent: deque[Point] = deque(maxlen=_BUCKETS)
        self._answered: deque[Point] = deque(maxlen=_BUCKETS)

    def unwrap(self, stamp_us: int) -> int:
        """The timer's reading as if it never wrapped, within half an hour of the last ping."""
        half = _WRAP_US // 2
        return self._latest_us + (stamp_us - self._latest_us + half) % _WRAP_US - half

    def to_rig_ns(self, board_us: int) -> int:
        anchor_us, anchor_ns = self._anchor
        return anchor_ns + round((board_us - anchor_us) * self.ns_per_us)

    def add_round_trip(self, sent_ns: int, stamp_us: int, answered_ns: int) -> None:
        if not self._sent:
            self._first_us = self._latest_us = self._bucket_end_us = stamp_us
        board_us = self._latest_us = self.unwrap(stamp_us)
        sent, answered = (board_us, sent_ns), (board_us, answered_ns)
        if board_us < self._bucket_end_us:
            self._sent[-1] = max(self._sent[-1], sent, key=self._above_line_ns)
            self._answered[-1] = min(self._answered[-1], answered, key=self._above_line_ns)
            return
        self._sent.append(sent)
        self._answered.append(answered)
        age_us = board_us - self._first_us
        self._bucket_end_us = board_us + min(age_us // 10, _LONGEST_BUCKET_US)
        self._fit(fit_rate=age_us >= _SHORTEST_FIT_US)

    def _above_line_ns(self, point: Point) -> int:
        return point[1] - self.to_rig_ns(point[0])

    def _fit(self, fit_rate: bool) -> None:
        if fit_rate:
            mirrored = ((board_us, -rig_ns) for board_us, rig_ns in self._sent)
            rate = (_floor_slope(self._answered) - _floor_slope(mirrored)) / 2
            if abs(rate / _NOMINAL_NS_PER_US - 1) < _WORST_RATE_ERROR:
                self.ns_per_us = rate
        under_ns = max(map(self._above_line_ns, self._sent))
        over_ns = min(map(self._above_line_ns, self._answered))
        middle_ns = self.to_rig_ns(self._latest_us) + (under_ns + over_ns) // 2
        self._anchor = (self._latest_us, middle_ns)
        self.uncertainty_ns = abs(over_ns - under_ns) // 2


def _floor_slope(points: Iterable[Point]) -> float:
    """The slope of the line under the points that is nearest to them: their hull, at its middle."""
    hull: list[Point] = []
    for x, y in points:
        while len(hull) >= 2:
            (x0, y0), (x1, y1) = hull[-2:]
            if (y1 - y0) * (x - x0) < (y - y0) * (x1 - x0):
                break
            hull.pop()
        hull.append((x, y))
    middle = (hull[0][0] + hull[-1][0]) / 2
    right = next(index for index, (x, _) in enumerate(hull) if x > middle)
    (x0, y0), (x1, y1) = hull[right - 1 : right + 1]
    return (y1 - y0) / (x1 - x0)
