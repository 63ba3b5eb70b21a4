"""Turns a device's problems into alarms, each sent when its words change."""

from collections.abc import Iterator
from typing import Literal

from rig.runtime.messages.system import Alarm

_PASSING_NS = 30_000_000_000


class Alarms:
    def __init__(self) -> None:
        self._standing: dict[str, str] = {}
        self._until_ns: dict[str, int] = {}

    def set(
        self, key: str, text: str, now_ns: int, level: Literal["warning", "alarm"] = "alarm"
    ) -> Iterator[Alarm]:
        """Raise or reword an alarm. An empty text clears it."""
        self._until_ns.pop(key, None)
        if text != self._standing.get(key, ""):
            self._standing[key] = text
            yield Alarm(now_ns, key, text, level, active=bool(text))

    def passing(self, key: str, text: str, now_ns: int) -> Iterator[Alarm]:
        """A warning about something that is over. It stays up long enough to be read."""
        yield from self.set(key, text, now_ns, "warning")
        self._until_ns[key] = now_ns + _PASSING_NS

    def expire(self, now_ns: int) -> Iterator[Alarm]:
        for key in [key for key, until_ns in self._until_ns.items() if now_ns >= until_ns]:
            yield from self.set(key, "", now_ns)

    def inherit(self, key: str, now_ns: int) -> None:
        """An alarm may stand from before a restart. Clear it in a while, unless it is set anew."""
        self._standing[key] = "?"
        self._until_ns[key] = now_ns + _PASSING_NS
