"""Carries out an experiment's rules."""

from typing import Literal

from hardware_configs.task import Rule
from rig.runtime.messages.behaviour import TaskEvent
from vr.task.controls import Controls
from vr.task.course import Course


class Rules:
    def __init__(self, course: Course, controls: Controls) -> None:
        self._course, self._state, self._controls = course, course.state, controls
        self._rules = course.experiment.rules

    def react(self, event: TaskEvent) -> None:
        self._set_timers(event)
        for number, rule in enumerate(self._rules):
            if rule.when == event.kind and self._is_at_its_zone(rule, event):
                side = event.name if event.kind == "wall" else "both"
                self._fire(number, side)  # type: ignore[arg-type]

    def fire_timers(self) -> None:
        timers = self._state.rule_timers
        for number in [number for number, due_ns in timers.items() if due_ns <= self._state.t_ns]:
            rule, due_ns = self._rules[number], timers.pop(number)
            if rule.when == "time":
                # Periods that were missed are not made up.
                next_ns = due_ns + _period_ns(rule)
                timers[number] = next_ns if next_ns > self._state.t_ns else self._due_ns(rule)
                self._fire(number)
            elif rule.zone and self._controls.is_in(rule.zone):
                self._fire(number)

    def _set_timers(self, event: TaskEvent) -> None:
        for number, rule in enumerate(self._rules):
            begins_dwell = rule.when == "dwell" and (event.kind, event.name) == ("enter", rule.zone)
            if begins_dwell or (rule.when == "time" and event.kind == "block"):
                self._state.rule_timers[number] = self._due_ns(rule)

    def _due_ns(self, rule: Rule) -> int:
        return self._state.t_ns + _period_ns(rule)

    def _is_at_its_zone(self, rule: Rule, event: TaskEvent) -> bool:
        if rule.when in ("enter", "exit"):
            return event.name == rule.zone
        return rule.zone is None or not rule.has_a_place() or self._controls.is_in(rule.zone)

    def _fire(self, number: int, side: Literal["left", "right", "both"] = "both") -> None:
        rule, state = self._rules[number], self._state
        block = self._course.experiment.blocks[state.block].name
        if rule.trials and state.trial_kind not in rule.trials:
            return
        if rule.blocks and block not in rule.blocks:
            return
        if "reward" in rule.do and not self._claim(number):
            return
        rig = self._controls._because_of(rule.when)
        for action in rule.do:
            match action:
                case "reward":
                    rig.reward(rule.reward_ul)
                case "puff":
                    rig.puff(side)
                case "teleport":
                    rig.teleport(rule.to_cm)
                case "gain":
                    rig.gain(rule.gain)
                case "rotate_cues":
                    rig.rotate_cues(rule.rotation_deg)
                case "show" | "hide" | "move":
                    getattr(rig, action)(rule.zone)
                case _:
                    getattr(rig, action)()

    def _claim(self, number: int) -> bool:
        """Use up the rule's chance to pay. Each lap, trial or period is a chance of its own."""
        rule, state = self._rules[number], self._state
        if not rule.has_a_place():
            return True
        if rule.zone:
            return self._controls.claim(rule.zone, rule.once_per)
        spent = rule.once_per == "trial" and state.paid_trial.get(number) == state.trial
        state.paid_trial[number] = state.trial
        return not spent


def _period_ns(rule: Rule) -> int:
    return round((rule.seconds or 0) * 1e9)
