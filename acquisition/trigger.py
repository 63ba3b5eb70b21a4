"""Closing the loop on the brain: a TTL pulse for a chosen unit's spike."""

import math
from collections.abc import Iterator

from hardware_configs.ephys import SpikeTrigger
from rig.runtime.messages.base import Message
from rig.runtime.messages.behaviour import PlacedZone, Poses, Scene
from rig.runtime.messages.board import Actuate, Actuated
from rig.runtime.messages.ephys import TriggeredPulse
from rig.runtime.messages.system import Operator

_CAUSE = "spike"
_POSITION_KEEPS_NS = 500_000_000


class Trigger:
    """Fires only while the task is active and, with a zone, the animal is known to be in it."""

    listens_to = (Poses, Scene, Actuated)

    def __init__(self, settings: SpikeTrigger) -> None:
        self._settings = settings
        self.unit = settings.unit
        self._pulses = 0
        self._fired_ns = -(2**62)
        self._zones: list[PlacedZone] = []
        self._path: Poses | None = None
        self._awaited: dict[str, tuple[str, int, int]] = {}
        self._refused = False

    def recall(self, message: Message) -> None:
        """The cap, the refractory time and the operator's choice hold across a restart."""
        if isinstance(message, Actuate) and message.cause == _CAUSE:
            self._pulses += 1
            self._fired_ns = message.t_ns
        elif isinstance(message, Operator):
            self._select(message)

    def _select(self, message: Operator) -> None:
        if message.action == "select_unit" and not self._settings.unit:
            self.unit = message.text

    def handle(self, message: Message) -> Iterator[Message]:
        if isinstance(message, Poses) and len(message.times_ns):
            self._path = message
        elif isinstance(message, Scene):
            self._zones = [zone for zone in message.zones if zone.name == self._settings.zone]
        elif isinstance(message, Operator):
            self._select(message)
        elif isinstance(message, Actuated) and message.id in self._awaited:
            unit, spike_ns, arrived_ns = self._awaited.pop(message.id)
            self._refused = message.status != "done"
            if not self._refused:
                delay_ms = (message.t_ns - spike_ns) / 1e6
                written_ns = message.written_ns
                yield TriggeredPulse(message.t_ns, unit, spike_ns, arrived_ns, written_ns, delay_ms)

    def spike(self, spike_ns: int, now_ns: int) -> Iterator[Actuate]:
        settings = self._settings
        if (
            self._pulses < settings.max_pulses
            and now_ns - self._fired_ns >= settings.refractory_ms * 1e6
            and now_ns - spike_ns <= settings.max_delay_ms * 1e6
            and self._is_allowed_here(now_ns)
        ):
            self._pulses += 1
            self._fired_ns = now_ns
            name = f"spike-{now_ns}"
            self._awaited[name] = self.unit, spike_ns, now_ns
            yield Actuate(now_ns, name, "ttl", settings.pulse_ms, cause=_CAUSE, cause_ns=now_ns)

    def _is_allowed_here(self, now_ns: int) -> bool:
        path = self._path
        if path is None or now_ns - path.times_ns[-1] > _POSITION_KEEPS_NS or not path.active[-1]:
            return False
        x_cm, y_cm = path.x_cm[-1], path.y_cm[-1]
        return self._settings.zone is None or any(
            math.hypot(x_cm - zone.x_cm, y_cm - zone.y_cm) <= zone.radius_cm
            if zone.length_cm is None
            else abs(x_cm - zone.x_cm) <= zone.length_cm / 2
            for zone in self._zones
        )

    def problem(self, names: tuple[str, ...]) -> str | None:
        if self._pulses >= self._settings.max_pulses:
            return f"The spike trigger has given its {self._pulses} pulses, and gives no more."
        if self._refused:
            return "The Arduino did not confirm the last spike-triggered pulse."
        if not self.unit:
            return "The spike trigger is waiting: select its unit."
        if names and self.unit not in names:
            return f'The spike trigger\'s unit "{self.unit}" has not fired. Check its name.'
        return None
