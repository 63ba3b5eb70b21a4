"""Checks, before a session, that an experiment fits its worlds and its rig."""

from itertools import combinations

from msgspec.structs import replace

from hardware_configs.errors import InputError
from hardware_configs.experiment import Experiment
from hardware_configs.rig import Rig
from hardware_configs.world import Point, World
from vr.task.course import start_of
from vr.task.walls import Walls


def fitted(experiment: Experiment, rig: Rig, source: str) -> Experiment:
    """The experiment as this rig runs it. `source` names its file in errors."""
    try:
        for block in range(len(experiment.blocks)):
            _check_block(experiment, block)
        if rig.treadmill.kind != "wheel":
            return experiment
        return replace(
            experiment,
            world=_for_a_wheel(experiment.world, "world"),
            worlds={
                n: _for_a_wheel(world, f"worlds.{n}") for n, world in experiment.worlds.items()
            },
        )
    except ValueError as error:
        raise InputError(f"{source}: {error}") from None


def _for_a_wheel(world: World, key: str) -> World:
    if world.shape != "track":
        raise ValueError(f'{key}.shape: a wheel cannot steer. Use "track", or a rig with a ball.')
    return replace(world, steering="locked")


def _check_block(experiment: Experiment, block: int) -> None:
    name = experiment.blocks[block].world
    key, world = f"worlds.{name}" if name else "world", experiment.world_of(block)
    if world.shape == "polygon" and _crosses_itself(world.outline_cm()):
        raise ValueError(f"{key}.corners_cm: two sides cross. List the corners in their order.")
    walls, zones = Walls(world), experiment.zones_of(block)
    if not walls.holds(*start_of(world)):
        raise ValueError(
            f"{key}.start_cm: {_show(start_of(world))} is not clear of the walls. "
            "Give a place inside them."
        )
    if experiment.blocks[block].kind != "run":
        return
    left, right, _, _ = world.bounds_cm()
    for zone_name, zone in zones.items():
        for x, y in zone.places_cm() if zone.order != "scattered" else ():
            reach = zone.radius_cm if zone.length_cm is None else zone.length_cm / 2
            within = left - reach < x < right + reach
            if not within or (zone.length_cm is None and not _reaches(walls, world, (x, y), reach)):
                raise ValueError(
                    f"zones.{zone_name}: {_show((x, y))} is out of the animal's reach in {key}. "
                    "Correct x_cm and y_cm, or name the zone's own world."
                )
    for number, rule in enumerate(experiment.rules, start=1):
        applies = not rule.blocks or experiment.blocks[block].name in rule.blocks
        here = rule.zone is None or rule.zone in zones or not rule.has_a_place()
        if applies and here and rule.to_cm and not walls.holds(*rule.to_cm):
            raise ValueError(
                f"rules[{number}].to_cm: {_show(rule.to_cm)} is not clear of the walls of {key}. "
                "Give a place inside them."
            )


def _reaches(walls: Walls, world: World, centre: Point, radius_cm: float) -> bool:
    return walls.holds(*centre) or walls.distance_cm(*centre) < radius_cm + world.clearance_cm


def _crosses_itself(corners: list[Point]) -> bool:
    def turn(a: Point, b: Point, c: Point) -> float:
        return (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])

    sides = zip(corners, corners[1:] + corners[:1], strict=True)
    return any(
        turn(a, b, c) * turn(a, b, d) < 0 and turn(c, d, a) * turn(c, d, b) < 0
        for (a, b), (c, d) in combinations(sides, 2)
    )


def _show(place: Point) -> str:
    return f"({place[0]:g}, {place[1]:g})"
