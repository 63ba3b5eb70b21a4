"""A session's infusions and its time zero, with every correction applied."""

from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import Any

import msgspec

from rig.runtime.messages.infusion import InfusionEntry, InfusionRecord
from rig.session.infusion_log import last_end, read_entries, records_of
from rig.session.reader import Session

_SAME_INFUSION_S = 3600


class SessionInfusions:
    """`records` has each infusion that began, and `log` every entry as it was written.

    >>> infusions = SessionInfusions(session)
    >>> minutes_since_infusion = (t_s - infusions.time_zero_s()) / 60
    """

    def __init__(self, session: Session) -> None:
        self._session = session
        self.log: list[InfusionEntry] = read_entries(
            session.folder, session.messages(InfusionEntry)
        )
        self.records: list[InfusionRecord] = list(records_of(self.log, session.end_ns).values())

    def time_zero_s(self, others: Iterable[Session] = ()) -> float | None:
        """The end of the last infusion, in seconds from this session's start; None without one.

        It is negative if that infusion was in an earlier session. A session with no infusion of
        its own takes it from `others`, the animal's other sessions, where they have one: the last
        before it, or else the first after it.
        """
        own = last_end(self.log)
        if own is None or own.kind == "earlier":
            ends = [last_end(SessionInfusions(other).log) for other in others]
            times_s = [self._seconds(end) for end in ends if end and end.kind == "end"]
            before_s = [t_s for t_s in times_s if t_s <= 0]
            # The other session's own log is better than our copy: it may have been corrected.
            if before_s and (own is None or max(before_s) > self._seconds(own) - _SAME_INFUSION_S):
                return max(before_s)
            if times_s and own is None:
                return min(times_s)
        return self._session.seconds(own.at_ns) if own else None

    def summary(self) -> list[dict[str, Any]]:
        """Each infusion as plain values, with times in seconds from the session's start."""
        return [self._plain(record) for record in self.records]

    def _seconds(self, entry: InfusionEntry) -> float:
        return (datetime.fromisoformat(entry.wall_time) - self._session.started).total_seconds()

    def _plain(self, record: InfusionRecord) -> dict[str, Any]:
        def seconds(t_ns: int | None) -> float | None:
            return None if t_ns is None else round(self._session.seconds(t_ns), 3)

        end_s = seconds(record.end_ns)
        ended = None if end_s is None else self._session.started + timedelta(seconds=end_s)
        return {
            "number": record.number,
            **msgspec.structs.asdict(record.details),
            "delivered_ul": record.delivered_ul,
            "delivered_by": record.delivered_by,
            "dose_ug": record.dose_ug,
            "start_s": seconds(record.start_ns),
            "pauses_s": [[seconds(since), seconds(to)] for since, to in record.pauses_ns],
            "end_s": end_s,
            "retracted_s": seconds(record.retracted_ns),
            "ended": ended and ended.isoformat(timespec="seconds"),
            "faults": list(record.faults),
        }
