"""All that the window knows, and what the operator has asked it to send."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

from online_analysis.monitor.state.behaviour import Behaviour
from online_analysis.monitor.state.cells import Patch, Units
from online_analysis.monitor.state.system import System
from rig.runtime.messages.base import Message
from rig.runtime.messages.system import Alarm, Operator, OperatorAction
from rig.runtime.node import Setup

KINDS: tuple[type[Message], ...] = tuple(
    dict.fromkeys((*System.kinds, *Behaviour.kinds, *Units.kinds, *Patch.kinds))
)
# Every sign of life comes at least once a second.
_SILENT_S = 3.0


class SessionState:
    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self.system, self.units, self.patch = System(), Units(), Patch(self.seconds)
        self.behaviour = Behaviour(setup.experiment, self.seconds)
        self.real_ns = self.joined_ns = 0
        self.replay_paused = False
        self.outbox: list[Message] = []
        self._takers: defaultdict[type, list[Callable[[Any], None]]] = defaultdict(list)
        for part in (self.system, self.behaviour, self.units, self.patch):
            for kind in part.kinds:
                self._takers[kind].append(part.take)

    @property
    def now_ns(self) -> int:
        """The present on the data's clock. A replay's runs at its own speed."""
        if self.setup.replay:
            return self.behaviour.place.t_ns if self.behaviour.place else self.setup.start_ns
        return self.system.ended.t_ns if self.system.ended else self.real_ns

    @property
    def now_s(self) -> float:
        return self.seconds(self.now_ns)

    @property
    def paused(self) -> bool:
        """Whether the pause key would resume."""
        if self.setup.replay:
            return self.replay_paused
        return bool(self.behaviour.scene and self.behaviour.scene.paused)

    def seconds(self, t_ns: Any) -> Any:
        return (t_ns - self.setup.start_ns) / 1e9

    def is_stale(self, message: Any) -> bool:
        """Whether a message that should keep coming is too old to be shown as the present."""
        last_ns = message.t_ns if message else self.joined_ns
        return self.now_ns - last_ns > _SILENT_S * 1e9

    def alarms(self) -> list[Alarm]:
        """What stands now: alarms before warnings, and the newest first."""
        standing = list(self.system.alarms.values())
        if (health := self.system.health) and not self.setup.replay and self.is_stale(health):
            text = "No word from the rig: what you see is old. Look at its terminal."
            standing.append(Alarm(self.now_ns, "window", text))
        return sorted(standing, key=lambda alarm: (alarm.level != "alarm", -alarm.t_ns))

    def take(self, message: Message) -> None:
        for take in self._takers[type(message)]:
            take(message)

    def send(self, message: Message) -> None:
        """A node does not hear its own messages, so they are taken in here."""
        self.outbox.append(message)
        match message:
            case Operator(action="pause" | "resume") if self.setup.replay:
                self.replay_paused = message.action == "pause"
            case _:
                self.take(message)

    def ask(self, action: OperatorAction, text: str = "") -> None:
        self.send(Operator(self.setup.clock(), action, text))

    def choose_unit(self, name: str) -> None:
        if name != self.units.selected:
            self.ask("select_unit", name)

    def step_unit(self, by: int, names: Sequence[str]) -> None:
        """Choose the unit that lies this far along `names` from the chosen one."""
        if names:
            place = names.index(self.units.selected) + by if self.units.selected in names else 0
            self.choose_unit(names[place % len(names)])
