"""One step of the task: treadmill totals and inputs in; a pose, events and commands out.

Nothing else goes in, so a session's recorded inputs give its poses and rewards again exactly.
"""

import math
from collections.abc import Sequence

from hardware_configs.experiment import Experiment
from rig.runtime.messages.base import Message
from rig.runtime.messages.behaviour import TaskEvent
from rig.runtime.messages.system import Alarm, Finish
from vr.task.controls import Controls
from vr.task.course import Course
from vr.task.rules import Rules
from vr.task.script import Script, TaskError
from vr.task.state import State

_SPEED_WINDOW_NS = 100_000_000
_SPEED_SAMPLE_NS = 10_000_000
# A stop ends, and a contact with a wall ends, only with this much to spare.
_MOVING_AGAIN = 1.25
_OFF_THE_WALL_CM = 1.0
_LONGEST_CHAIN = 500


class TaskLogic:
    def __init__(self, experiment: Experiment, state: State, script: Script | None = None) -> None:
        self.state = state
        self.course = Course(experiment, state)
        self._experiment, self._script = experiment, script
        self._controls = Controls(self.course)
        self._rules = Rules(self.course, self._controls)

    def step(
        self, t_ns: int, forward_cm: float, turn_deg: float, inputs: Sequence[str] = ()
    ) -> list[Message]:
        """Advance to `t_ns`. The new pose is in `state`; what else happened is returned."""
        state, course = self.state, self.course
        elapsed_ns, state.t_ns = t_ns - state.t_ns, t_ns
        run_cm, turned_deg = forward_cm - state.forward_cm, turn_deg - state.turn_deg
        state.forward_cm, state.turn_deg = forward_cm, turn_deg
        state.step += 1
        self._measure_speed()
        try:
            if state.block < 0:
                course.begin_block(0)
            elif course.active:
                self._run(run_cm * state.gain, turned_deg)
                self._watch_for_stop()
                if state.rule_timers or state.timers:
                    self._fire_timers()
            else:
                self._hold_clocks(elapsed_ns)
            for kind in inputs:
                self._take(kind)
            if state.block_end_ns is not None and t_ns >= state.block_end_ns:
                course.begin_block(state.block + 1)
            if course.events:
                self._react()
        except TaskError as error:
            self._fail(str(error))
        happened, course.outbox = course.outbox, []
        return happened

    def _run(self, distance_cm: float, turned_deg: float) -> None:
        state, course, world = self.state, self.course, self.course.world
        if world.steering == "locked":
            turned_deg = 0.0
        angle = math.radians(state.heading_deg + turned_deg / 2)
        state.heading_deg = (state.heading_deg + turned_deg) % 360
        sign = math.copysign(1, distance_cm)
        ux, uy, remaining = sign * math.cos(angle), sign * math.sin(angle), abs(distance_cm)
        while remaining > 0:
            segment = state.segment
            x, y, used, wall = course.walls.stride(state.x_cm, state.y_cm, ux, uy, remaining)
            remaining -= used
            beyond = x - world.length_cm if world.laps else -1.0
            course.walk_to(min(x, world.length_cm) if world.laps else x, y)
            if wall and world.steering == "locked" and not world.laps and sign > 0:
                state.heading_deg, remaining = (state.heading_deg + 180) % 360, 0
            elif wall or state.touching:
                self._feel(wall)
            if course.events:
                self._react()
            if state.segment != segment:
                return
            if beyond >= 0:
                course.end_lap()
                course.jump_to(0.0, y, state.heading_deg)
                remaining += beyond

    def _feel(self, wall: tuple[float, float] | None) -> None:
        state = self.state
        if wall is None:
            state.touching = self.course.walls.room_cm(state.x_cm, state.y_cm) < _OFF_THE_WALL_CM
        elif not state.touching:
            state.touching = True
            bearing = math.atan2(wall[1] - state.y_cm, wall[0] - state.x_cm)
            on_the_left = math.sin(bearing - math.radians(state.heading_deg)) > 0
            self.course.note("wall", "left" if on_the_left else "right")

    def _measure_speed(self) -> None:
        state, recent = self.state, self.state.recent
        if not recent or state.t_ns - recent[-1][0] >= _SPEED_SAMPLE_NS:
            recent.append((state.t_ns, state.forward_cm))
            while len(recent) > 1 and state.t_ns - recent[1][0] >= _SPEED_WINDOW_NS:
                del recent[0]
        then_ns, then_cm = recent[0]
        span_ns = max(state.t_ns - then_ns, _SPEED_WINDOW_NS)
        state.speed_cm_s = abs(state.forward_cm - then_cm) * 1e9 / span_ns

    def _watch_for_stop(self) -> None:
        state, slow = self.state, self._experiment.task.stop_speed_cm_s
        if state.stopped:
            state.stopped = state.speed_cm_s < slow * _MOVING_AGAIN
        elif state.speed_cm_s < slow:
            state.stopped = True
            self.course.note("stop")

    def _fire_timers(self) -> None:
        self._rules.fire_timers()
        timers = self.state.timers
        for name in [name for name, due_ns in timers.items() if due_ns <= self.state.t_ns]:
            del timers[name]
            self.course.note("timer", name)

    def _hold_clocks(self, elapsed_ns: int) -> None:
        state = self.state
        state.rule_timers = {key: due + elapsed_ns for key, due in state.rule_timers.items()}
        state.timers = {key: due + elapsed_ns for key, due in state.timers.items()}
        if state.paused and state.block_end_ns is not None:
            state.block_end_ns += elapsed_ns

    def _take(self, kind: str) -> None:
        state, course, blocks = self.state, self.course, self._experiment.blocks
        match kind:
            case _ if state.finished:
                pass
            case "lick":
                course.note("lick")
            case "reward":
                self._controls._because_of("operator").reward()
            case "puff":
                self._controls._because_of("operator").puff()
            case "pause" | "resume" if state.paused != (kind == "pause"):
                state.paused, state.segment = not state.paused, state.segment + 1
                course.note(kind)
            # A slip of the finger in the last block must not end the recording.
            case "next_block" if state.block + 1 < len(blocks):
                course.begin_block(state.block + 1)
            case "infusions_ended" if blocks[state.block].kind == "infusion":
                course.begin_block(state.block + 1)

    def _react(self) -> None:
        course = self.course
        for _ in range(_LONGEST_CHAIN):
            if not course.events:
                return
            event = course.events.popleft()
            if course.active:
                self._rules.react(event)
                if self._script:
                    self._script.react(event, self._controls)
        raise TaskError(f'The task sets itself off without end, at "{event.kind}". Correct it.')

    def _fail(self, problem: str) -> None:
        """End the session, and give nothing that this step had asked for."""
        state, course = self.state, self.course
        for message in course.outbox:
            if isinstance(message, TaskEvent) and message.kind == "reward":
                state.rewards, state.water_ul = state.rewards - 1, state.water_ul - message.value
        state.finished, state.block_end_ns = True, None
        course.events.clear()
        reason = f"The task failed. {problem}"
        course.outbox = [Alarm(state.t_ns, "task", reason), Finish(state.t_ns, reason, failed=True)]
