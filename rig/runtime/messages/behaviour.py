"""Messages about the animal: the treadmill, the path and the task."""

from typing import Literal

import msgspec
import numpy as np

from rig.runtime.messages.base import Message


class Ball(Message):
    """Running totals of the treadmill, gains applied, as of the report at `t_ns`.

    They start from zero whenever `epoch` changes.
    """

    recorded = False

    epoch: int
    forward_cm: float
    turn_deg: float


class MouseReports(Message):
    """A block of one mouse's reports: every count, with the kernel's time."""

    mouse: str
    times_ns: np.ndarray
    dx: np.ndarray
    dy: np.ndarray


class FictracFrames(Message):
    """A block of FicTrac's frames: its running totals in radians, with the time of arrival."""

    times_ns: np.ndarray
    frame: np.ndarray
    forward_rad: np.ndarray
    side_rad: np.ndarray
    heading_rad: np.ndarray


class TreadmillGap(Message):
    """Motion from `since_ns` to `t_ns` was lost. The animal did not jump."""

    sensor: str
    since_ns: int
    cause: str


class Pose(Message):
    """Where the animal is now. `step` is its row in the session's path."""

    recorded = False
    newest_only = True

    step: int
    block: int
    x_cm: float
    y_cm: float
    heading_deg: float


class Poses(Message):
    """A block of every pose: one for each treadmill message, and about 100 a second at rest.

    Never interpolate between rows of different `segment`: a teleport, a pause or a new block lies
    between. `block` indexes the experiment's blocks, and `active` is false in rests and pauses.
    `speed_cm_s` is the treadmill's over the last 100 ms. `report_ns` (0 if there was no report),
    `forward_cm` and `turn_deg` are its input to that step.
    `sent_ns` is when its pose was handed to the bus.
    """

    times_ns: np.ndarray
    step: np.ndarray
    x_cm: np.ndarray
    y_cm: np.ndarray
    heading_deg: np.ndarray
    speed_cm_s: np.ndarray
    segment: np.ndarray
    block: np.ndarray
    active: np.ndarray
    sent_ns: np.ndarray
    report_ns: np.ndarray
    forward_cm: np.ndarray
    turn_deg: np.ndarray


class PlacedZone(msgspec.Struct, frozen=True):
    """A zone where it is now: a disc, or if `length_cm` is set a band across the track."""

    name: str
    x_cm: float
    y_cm: float
    radius_cm: float
    length_cm: float | None
    visible: bool


class Scene(Message):
    """The task's state, sent at each change and four times a second.

    `block` indexes the experiment's blocks; `Experiment.world_of(block)` is its world.
    """

    block: int
    block_start_ns: int
    block_end_ns: int | None
    paused: bool
    dark: bool
    gain: float
    cue_rotation_deg: float
    zones: tuple[PlacedZone, ...]
    trial: int
    trial_kind: str
    distance_cm: float
    rewards: int
    water_ul: float


class TaskEvent(Message):
    """Something that the task saw or did, at the step with this `t_ns`.

    `name` is the zone, block or kind of trial, where there is one. Kinds: `block`, `trial`, `lap`,
    `enter`, `exit`, `stop`, `wall`, `lick`, `timer`, `reward` (`value` in µl), `puff`, `withheld`,
    `teleport`, `gain`, `dark`, `light`, `rotate_cues`, `show`, `hide`, `move`, `pause`, `resume`.
    """

    kind: str
    name: str
    value: float
    x_cm: float
    y_cm: float
    block: int
    trial: int


class TaskInput(Message):
    """An input other than the treadmill, at the step that took it. Replay needs these."""

    kind: Literal["lick", "reward", "puff", "pause", "resume", "next_block", "infusions_ended"]
