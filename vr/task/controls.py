"""What a task can do. Rules, the operator's keys and Python tasks all act through this."""

from random import Random
from typing import Any, Literal

from hardware_configs.task import LARGEST_REWARD_UL
from rig.runtime.messages.board import Actuate, Output
from rig.runtime.messages.system import Alarm
from vr.task.course import Course, start_of

# No task, however it is written, can give rewards or puffs faster than this.
_SHORTEST_GAP_NS = 200_000_000


class Controls:
    """The `rig` of a Python task's `on_event(event, rig)`."""

    def __init__(self, course: Course) -> None:
        self._course, self._state, self._task = course, course.state, course.experiment.task
        self._cause = ""

    @property
    def memory(self) -> dict[str, Any]:
        """Numbers, text, lists and dicts that last between events, and through a restart."""
        return self._state.memory

    @property
    def seconds(self) -> float:
        """The time since the session began."""
        return (self._state.t_ns - self._state.start_ns) / 1e9

    @property
    def speed_cm_s(self) -> float:
        return self._state.speed_cm_s

    @property
    def trial_kind(self) -> str:
        return self._state.trial_kind

    @property
    def random(self) -> Random:
        """Random numbers that follow the session's seed."""
        self._state.draws += 1
        return self._course.random("task", self._state.draws)

    def is_in(self, zone: str) -> bool:
        return self._has(zone) and self._state.zones[zone].entered_ns is not None

    def claim(self, zone: str, once_per: Literal["trial", "visit"] = "trial") -> bool:
        """Use up a zone's chance to pay. False if it has paid already."""
        if not self._has(zone):
            return False
        at, trial = self._state.zones[zone], self._state.trial
        if at.paid and at.paid[0] == at.moves:
            _, paid_visit, paid_trial = at.paid
            if paid_visit == at.visits or (once_per == "trial" and paid_trial == trial):
                return False
        at.paid = at.moves, at.visits, trial
        return True

    def reward(self, volume_ul: float | None = None) -> None:
        """Open the valve, unless that would pass the session's cap."""
        state, cap_ul = self._state, self._task.max_total_ul
        volume_ul = self._task.reward_ul if volume_ul is None else volume_ul
        _check("volume_ul", volume_ul, 0.01, LARGEST_REWARD_UL)
        if state.water_ul + volume_ul > cap_ul + 1e-6:
            text = f"No more rewards: the cap of {cap_ul:g} µl (task.max_total_ul) is reached."
            self._course.outbox.append(Alarm(state.t_ns, "water cap", text, "warning"))
            self._course.note("withheld", "reward", volume_ul)
        elif self._is_rested("reward"):
            state.rewards, state.water_ul = state.rewards + 1, state.water_ul + volume_ul
            self._pulse("valve", volume_ul=float(volume_ul))
            self._course.note("reward", self._cause, volume_ul)

    def puff(self, side: Literal["left", "right", "both"] = "both") -> None:
        sides: dict[str, list[Output]] = {
            "left": ["puff_left"], "right": ["puff_right"], "both": ["puff_left", "puff_right"],
        }  # fmt: skip
        if side not in sides:
            raise ValueError(f'side must be "left", "right" or "both", not {side!r}')
        if self._is_rested("puff", after_ns=round(self._task.puff_ms * 1e6)):
            for output in sides[side]:
                self._pulse(output, duration_ms=self._task.puff_ms)
            self._course.note("puff", side)

    def tone(self) -> None:
        self._pulse("tone", duration_ms=self._task.tone_ms, frequency_hz=self._task.tone_hz)

    def ttl(self) -> None:
        self._pulse("ttl", duration_ms=self._task.ttl_ms)

    def teleport(self, to_cm: tuple[float, float] | None = None) -> None:
        """Move the animal there; or by default to the start, facing as it did at first."""
        course, world = self._course, self._course.world
        x, y = map(float, to_cm or start_of(world))
        if not course.walls.holds(x, y):
            raise ValueError(f"({x:g}, {y:g}) is not inside the walls")
        course.note("teleport")
        course.jump_to(x, y, self._state.heading_deg if to_cm else world.start_heading_deg)

    def gain(self, gain: float) -> None:
        self._state.gain = _check("gain", gain, 0, 10)
        self._course.note("gain", value=gain)

    def dark(self) -> None:
        self._state.dark = True
        self._course.note("dark")

    def light(self) -> None:
        self._state.dark = False
        self._course.note("light")

    def rotate_cues(self, rotation_deg: float) -> None:
        self._state.cue_rotation_deg = _check("rotation_deg", rotation_deg, -360, 360)
        self._course.note("rotate_cues", value=rotation_deg)

    def show(self, zone: str) -> None:
        self._set_shown(zone, shown=True)

    def hide(self, zone: str) -> None:
        self._set_shown(zone, shown=False)

    def move(self, zone: str) -> None:
        """Take a zone to its next place. One with a single place stays, and cannot pay again."""
        if self._has(zone) and self._course.zones[zone].can_move():
            self._course.place_zone(zone, self._state.zones[zone].moves + 1)
            self._course.note("move", zone)

    def next_trial(self) -> None:
        self._course.begin_trial()

    def after(self, seconds: float, name: str) -> None:
        """Get a `timer` event of this name later. Pauses and rests do not count."""
        delay_s = _check("seconds", seconds, 0.01, 86_400)
        self._state.timers[str(name)] = self._state.t_ns + round(delay_s * 1e9)

    def _because_of(self, cause: str) -> "Controls":
        self._cause = cause
        return self

    def _has(self, zone: str) -> bool:
        if zone not in self._course.experiment.zones:
            raise ValueError(f"there is no zone {zone!r}")
        return zone in self._course.zones

    def _set_shown(self, zone: str, *, shown: bool) -> None:
        if self._has(zone):
            self._state.zones[zone].shown = shown
            self._course.note("show" if shown else "hide", zone)

    def _is_rested(self, what: str, after_ns: int = 0) -> bool:
        state = self._state
        last_ns = state.last_given_ns.get(what)
        if last_ns is not None and state.t_ns - last_ns < after_ns + _SHORTEST_GAP_NS:
            self._course.note("withheld", what)
            return False
        state.last_given_ns[what] = state.t_ns
        return True

    def _pulse(self, output: Output, **size: Any) -> None:
        state = self._state
        state.commands += 1
        command = Actuate(state.t_ns, f"task-{state.commands}", output, cause=self._cause, **size)
        self._course.outbox.append(command)


def _check(name: str, value: float, least: float, most: float) -> float:
    if not least <= value <= most:
        raise ValueError(f"{name} must be from {least:g} to {most:g}, not {value}")
    return float(value)
