"""Settings of what the animal is asked to do: zones, rules, trials and blocks."""

from typing import Annotated, Literal

from hardware_configs.base import Settings, about, file, limits
from hardware_configs.world import Point

LARGEST_REWARD_UL = 50
Condition = Literal["enter", "exit", "stop", "dwell", "lick", "time", "lap", "trial", "wall"]
Action = Literal[
    "reward", "puff", "tone", "ttl", "teleport", "gain", "dark", "light", "rotate_cues",
    "show", "hide", "move", "next_trial",
]  # fmt: skip


class Task(Settings):
    """Sizes and limits that every rule shares."""

    reward_ul: Annotated[float, about("Volume of one reward.", gt=0, le=LARGEST_REWARD_UL)] = 10.0
    max_total_ul: Annotated[
        float, about("No reward is given past this total for the session.", ge=0, le=20_000)
    ] = 2000.0
    puff_ms: Annotated[float, about("Length of an air puff.", gt=0, le=500)] = 100.0
    tone_hz: Annotated[int, about("Pitch of the tone.", ge=200, le=40_000)] = 4000
    tone_ms: Annotated[float, about("Length of the tone.", gt=0, le=2000)] = 200.0
    ttl_ms: Annotated[float, about("Length of a TTL pulse.", gt=0, le=1000)] = 10.0
    stop_speed_cm_s: Annotated[
        float, about("A stop is a speed below this over the last 100 ms.", gt=0, le=50)
    ] = 4.7
    python_file: Annotated[
        str | None, file("A Python file with `on_event(event, rig)`, run after the rules.")
    ] = None


class Zone(Settings):
    """A place that rules can name: a disc, or with `length_cm` a band across a track."""

    x_cm: Annotated[
        float | tuple[float, ...], about("Its centre; or a list, which `move` steps through.")
    ] = 0.0
    y_cm: Annotated[float | tuple[float, ...], about("A disc's centre; or a list.")] = 0.0
    radius_cm: Annotated[float, about("A disc's radius.", gt=0, le=1000)] = 8.0
    length_cm: Annotated[
        Annotated[float, limits(gt=0, le=5000)] | None, about("A band's length along x.")
    ] = None
    order: Annotated[
        Literal["back-and-forth", "cycle", "scattered"],
        about("Where `move` takes it. `scattered` is anywhere on the floor, at random."),
    ] = "back-and-forth"
    visible: Annotated[bool, about("Whether the animal sees a marker there.")] = True
    visible_on: Annotated[
        tuple[str, ...], about("Show the marker only on these kinds of trial.")
    ] = ()
    world: Annotated[str | None, about("The one world that has it. By default all do.")] = None

    def __post_init__(self) -> None:
        lengths = {len(axis) for axis in (self.x_cm, self.y_cm) if isinstance(axis, tuple)}
        if len(lengths) > 1 or 0 in lengths:
            raise ValueError("x_cm and y_cm must be numbers, or lists of one length.")

    def places_cm(self) -> list[Point]:
        """Every centre that the zone can have, in order."""
        count = max(len(axis) if isinstance(axis, tuple) else 1 for axis in (self.x_cm, self.y_cm))
        xs = self.x_cm if isinstance(self.x_cm, tuple) else (self.x_cm,) * count
        ys = self.y_cm if isinstance(self.y_cm, tuple) else (self.y_cm,) * count
        return list(zip(xs, ys, strict=True))

    def can_move(self) -> bool:
        return self.order == "scattered" or len(set(self.places_cm())) > 1


class Rule(Settings):
    """When something happens, do something."""

    when: Annotated[Condition, about("What sets the rule off.")]
    do: Annotated[tuple[Action, ...], about("What follows, in order.", min_length=1)]
    zone: Annotated[
        str | None, about("Where it must happen; also the zone to `move`, `show` or `hide`.")
    ] = None
    seconds: Annotated[
        Annotated[float, limits(ge=0.05, le=86_400)] | None,
        about("For `dwell`, the time in the zone; for `time`, the period within a block."),
    ] = None
    trials: Annotated[tuple[str, ...], about("Only on these kinds of trial.")] = ()
    blocks: Annotated[tuple[str, ...], about("Only in these blocks.")] = ()
    once_per: Annotated[
        Literal["trial", "visit"],
        about("How often a zone can pay. A zone that has moved can always pay again."),
    ] = "trial"
    reward_ul: Annotated[
        Annotated[float, limits(gt=0, le=LARGEST_REWARD_UL)] | None,
        about("In place of `task.reward_ul`."),
    ] = None
    to_cm: Annotated[Point | None, about("Where `teleport` goes. By default the start.")] = None
    gain: Annotated[float, about("What `gain` sets.", ge=0, le=10)] = 1.0
    rotation_deg: Annotated[float, about("What `rotate_cues` sets.", ge=-360, le=360)] = 0.0

    def __post_init__(self) -> None:
        needs_zone = {self.when, *self.do} & {"enter", "exit", "dwell", "move", "show", "hide"}
        if needs_zone and self.zone is None:
            raise ValueError(f'"{min(needs_zone)}" needs a zone. Add zone = "its name".')
        if self.when in ("dwell", "time") and self.seconds is None:
            raise ValueError(f'"{self.when}" needs a time. Add seconds = 2, say.')

    def has_a_place(self) -> bool:
        """Whether its condition happens somewhere, rather than at some time."""
        return self.when not in ("time", "lap", "trial")


class Trials(Settings):
    """The kinds of trial. A trial lasts one lap, or until `next_trial`."""

    pattern: Annotated[
        tuple[str, ...], about("Kinds of trial, repeated for ever.", min_length=1)
    ] = ("standard",)
    shuffle: Annotated[bool, about("Shuffle each repeat, by the session's seed.")] = False


class Block(Settings):
    """One part of a session."""

    name: Annotated[str, about("Its name in results. Each block has its own.", min_length=1)]
    minutes: Annotated[
        Annotated[float, limits(gt=0, le=1440)] | None,
        about("Its length. Without one it lasts until the operator moves on."),
    ] = None
    kind: Annotated[
        Literal["run", "rest", "infusion"],
        about(
            "A `rest` is dark and still, gives nothing and is not analysed. "
            "An `infusion` is a rest that lasts until the infusions have ended."
        ),
    ] = "run"
    world: Annotated[str | None, about("One of `worlds`. By default `world`.")] = None
    dark: Annotated[bool, about("Turn the lights off; the task goes on.")] = False
    gain: Annotated[float, about("Multiplies forward motion.", ge=0, le=10)] = 1.0
    cue_rotation_deg: Annotated[
        float, about("Turn the cues anticlockwise about the world's centre.", ge=-360, le=360)
    ] = 0.0
