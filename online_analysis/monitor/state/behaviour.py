"""The animal's path, its speed, and what it did and was given."""

from collections import Counter, deque
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from hardware_configs.experiment import Experiment
from online_analysis.monitor.state.ground import Ground, Mark
from online_analysis.monitor.state.trace import Trace
from rig.runtime.messages.behaviour import Poses, Scene, TaskEvent
from rig.runtime.messages.board import Actuated

RECENT_S = 60.0
RATE_OVER_M = 10.0
_TAIL_STEP_S = 0.04
_TAIL_S = 12.0
_BLOCKS_AT_ONCE = 100
_LONGEST_STEP_S = 0.1
_PROGRESS_KEPT = 1000


class Place(NamedTuple):
    t_ns: int
    x_cm: float
    y_cm: float
    heading_deg: float
    speed_cm_s: float


class Behaviour:
    """Poses wait in a short queue, because many blocks cost no more to take in than one."""

    kinds = (Poses, Scene, TaskEvent, Actuated)

    def __init__(self, experiment: Experiment, seconds: Callable[[Any], Any]) -> None:
        self._experiment, self._seconds = experiment, seconds
        self.scene: Scene | None = None
        self.place: Place | None = None
        self.speed = Trace(bin_s=0.01, span_s=RECENT_S + 1)
        self.recent_s: dict[str, deque[float]] = {
            kind: deque(maxlen=2000) for kind in ("lick", "reward", "puff")
        }
        self.counts: Counter[str] = Counter()
        self.block_starts_s: dict[int, float] = {}
        # By the board's own account, which is not always what the task asked for.
        self.water_ul = 0.0
        self.drops: Counter[str] = Counter()
        self.ground = Ground(experiment.world_of(0))
        self._grounds = {experiment.blocks[0].world: self.ground}
        self._waiting: list[Poses] = []
        self._last_step_s = 0.0
        self._tail = np.empty((0, 4))
        self._progress = [(0.0, 0.0, 0)]
        self._progress_step_s = 1.0

    def take(self, message: Any) -> None:
        match message:
            case Poses() if len(message.times_ns):
                last = message.x_cm, message.y_cm, message.heading_deg, message.speed_cm_s
                self.place = Place(message.t_ns, *(float(values[-1]) for values in last))
                self._waiting.append(message)
                if len(self._waiting) >= _BLOCKS_AT_ONCE:
                    self.digest()
            case Scene():
                self.scene = message
                self._note_progress(message)
            case TaskEvent():
                self._take_event(message)
            case Actuated(output="valve"):
                self.drops[message.status] += 1
                self.water_ul += message.volume_ul if message.status != "refused" else 0

    def digest(self) -> None:
        """Bring the speed, the tail and the ground up to date with every pose so far."""
        if not self._waiting:
            return
        blocks, self._waiting = self._waiting, []
        times_ns, x_cm, y_cm, speed, segment, block, active = (
            np.concatenate([getattr(poses, name) for poses in blocks])
            for name in ("times_ns", "x_cm", "y_cm", "speed_cm_s", "segment", "block", "active")
        )
        t_s = self._seconds(times_ns)
        steps_s = np.diff(t_s, prepend=self._last_step_s)
        kept = np.diff(np.r_[self._last_step_s, t_s] // _TAIL_STEP_S) > 0
        self._last_step_s = float(t_s[-1])
        self.speed.add(t_s, speed)
        tail = np.r_[self._tail, np.column_stack([t_s, x_cm, y_cm, segment])[kept]]
        self._tail = tail[tail[:, 0] > t_s[-1] - _TAIL_S]
        columns = t_s, np.clip(steps_s, 0, _LONGEST_STEP_S), x_cm, y_cm, speed
        for index in np.unique(block[active]):
            rows = active & (block == index)
            self._ground_of(index).add_steps(*(values[rows] for values in columns))

    def tail_cm(self) -> tuple[np.ndarray, np.ndarray]:
        """The last seconds of the path, back to the latest jump or pause."""
        tail = self._tail[self._tail[:, 3] == self._tail[-1:, 3]]
        return tail[:, 1], tail[:, 2]

    def rewards_per_metre(self) -> tuple[np.ndarray, np.ndarray]:
        """Minutes since the start, and the rate over the `RATE_OVER_M` before each."""
        t_s, metres, rewards = np.array(self._progress).T
        then = np.maximum(0, np.searchsorted(metres, metres - RATE_OVER_M, side="right") - 1)
        run_m = metres - metres[then]
        known = run_m >= 1
        return t_s[known] / 60, (rewards - rewards[then])[known] / run_m[known]

    def _take_event(self, event: TaskEvent) -> None:
        t_s, ground = self._seconds(event.t_ns), self._ground_of(event.block)
        self.counts[event.kind] += 1
        if event.kind in self.recent_s:
            self.recent_s[event.kind].append(t_s)
            ground.marks[event.kind].append(Mark(ground.laps, event.x_cm))
        elif event.kind == "lap":
            ground.end_lap(t_s)
        elif event.kind == "block":
            self.block_starts_s[event.block] = t_s
            if self._experiment.blocks[event.block].kind == "run":
                self.ground = ground

    def _ground_of(self, block: int) -> Ground:
        name = self._experiment.blocks[block].world
        if name not in self._grounds:
            self._grounds[name] = Ground(self._experiment.world_of(block))
        return self._grounds[name]

    def _note_progress(self, scene: Scene) -> None:
        t_s = self._seconds(scene.t_ns)
        if t_s >= self._progress[-1][0] + self._progress_step_s:
            # A restarted task may step back a little, and the search needs distances in order.
            metres = max(scene.distance_cm / 100, self._progress[-1][1])
            self._progress.append((t_s, metres, scene.rewards))
        if len(self._progress) > _PROGRESS_KEPT:
            self._progress, self._progress_step_s = self._progress[::2], self._progress_step_s * 2
