"""All that the task remembers. A restarted task carries on from a copy of it."""

from typing import Any

import msgspec


class ZoneState(msgspec.Struct):
    x_cm: float = 0.0
    y_cm: float = 0.0
    shown: bool = True
    moves: int = 0
    visits: int = 0
    entered_ns: int | None = None
    # Its moves, its visits and the trial, when it last paid.
    paid: tuple[int, int, int] | None = None


class State(msgspec.Struct):
    t_ns: int
    start_ns: int
    step: int = -1

    forward_cm: float = 0.0
    turn_deg: float = 0.0
    # The forward total every 10 ms, for the last 100.
    recent: list[tuple[int, float]] = []
    speed_cm_s: float = 0.0
    stopped: bool = True

    x_cm: float = 0.0
    y_cm: float = 0.0
    heading_deg: float = 0.0
    segment: int = 0
    distance_cm: float = 0.0
    touching: bool = False
    # The end of a track that the animal was last at: -1 or 1, or 0 for neither yet.
    track_end: int = 0

    block: int = -1
    block_start_ns: int = 0
    block_end_ns: int | None = None
    paused: bool = False
    finished: bool = False
    # The last block in which the animal ran, whose world it is still in.
    run_block: int | None = None
    dark: bool = False
    gain: float = 1.0
    cue_rotation_deg: float = 0.0
    trial: int = 0
    trial_kind: str = ""
    laps: int = 0

    zones: dict[str, ZoneState] = {}
    # When each timer is due: a rule's under its number, a Python task's under its name.
    rule_timers: dict[int, int] = {}
    timers: dict[str, int] = {}
    # The trial in which each rule without a zone last paid.
    paid_trial: dict[int, int] = {}

    rewards: int = 0
    water_ul: float = 0.0
    commands: int = 0
    last_given_ns: dict[str, int] = {}
    draws: int = 0
    memory: dict[str, Any] = {}
