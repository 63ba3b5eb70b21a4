import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.path import Path as Polygon

from hardware_configs.loader import load_experiment
from hardware_configs.world import World
from tests.vr.task.driving import Drive
from vr.task.walls import Walls

# Two rooms, with a wall 1 mm thick between them that leaves a door, and a sharp spike.
ROOMS = (
    (0, 0),
    (49.95, 0),
    (49.95, 40),
    (50.05, 40),
    (50.05, 0),
    (160, 2),
    (100, 9),
    (100, 60),
    (0, 60),
)
WORLDS = [
    World(shape="track", width_cm=6, clearance_cm=2.9),
    World(shape="rectangle", length_cm=100, width_cm=100),
    World(shape="circle", diameter_cm=20, clearance_cm=0.5),
    World(shape="polygon", corners_cm=ROOMS),
]
STARTS = [(5, 0), (0, 0), (0, 0), (45, 10)]
moves = st.lists(st.tuples(st.floats(0, 360), st.floats(0, 400) | st.floats(0, 2)), max_size=12)


def gap_to_walls(world, x, y):
    corners = np.array(world.outline_cm(), float)
    start, side = corners, np.roll(corners, -1, axis=0) - corners
    along = np.clip((((x, y) - start) * side).sum(1) / (side**2).sum(1), 0, 1)
    return np.hypot(*(start + along[:, None] * side - (x, y)).T).min()


@given(st.integers(0, 3), moves)
@settings(max_examples=60)
def test_no_speed_or_turn_crosses_a_wall(which, moves):
    world, (x, y) = WORLDS[which], STARTS[which]
    walls, corners = Walls(world), world.outline_cm()
    outline, path = Polygon([*corners, corners[0]]), [(x, y)]
    for heading, remaining in moves:
        ux, uy = math.cos(math.radians(heading)), math.sin(math.radians(heading))
        while remaining > 0:
            x, y, used, _ = walls.stride(x, y, ux, uy, remaining)
            remaining -= used
            path.append((x, y))
        assert gap_to_walls(world, x, y) >= world.clearance_cm - 1e-6
    assert outline.contains_points(path).all()
    assert not outline.intersects_path(Polygon(path), filled=False)


def test_it_slides_along_a_wall_at_the_speed_of_its_component():
    walls, x, y, remaining_cm = Walls(World()), 100, 12.5, 50
    while remaining_cm > 0:
        x, y, used_cm, _ = walls.stride(x, y, 0.6, 0.8, remaining_cm)
        remaining_cm -= used_cm
    assert (x, y) == pytest.approx((130, 12.5))


@given(st.floats(0.001, 5000), st.floats(-9, 9), st.floats(0.01, 3))
def test_no_speed_passes_a_zone_unnoticed(step_cm, y_cm, size_cm):
    drive = Drive(f"""
        world = {{ start_cm = [5.0, {y_cm!r}] }}
        zones.band = {{ x_cm = 100, length_cm = {size_cm!r} }}
        zones.disc = {{ x_cm = 200, y_cm = {y_cm + 0.9 * size_cm!r}, radius_cm = {size_cm!r} }}
        zones.beside = {{ x_cm = 300, y_cm = {y_cm + 1.1 * size_cm!r}, radius_cm = {size_cm!r} }}
    """)
    while drive.state.x_cm < 400:
        drive.step(max(step_cm, 0.7))
    assert [(e.kind, e.name) for e in drive.events("enter", "exit")] == [
        ("enter", "band"), ("exit", "band"), ("enter", "disc"), ("exit", "disc"),
    ]  # fmt: skip


def test_a_steady_turn_draws_a_circle():
    drive = Drive('world = { shape = "circle" }')
    for _ in range(500):
        drive.step(math.pi * 20 / 500, 180 / 500)
    assert (drive.state.x_cm, drive.state.y_cm) == pytest.approx((0, 40), abs=1e-3)
    assert drive.state.heading_deg == pytest.approx(180)
    assert drive.state.distance_cm == pytest.approx(math.pi * 20)


def test_one_puff_for_each_contact_on_the_side_that_touched():
    drive = Drive(load_experiment("track")).turn(30).run(80)
    assert (len(drive.pulses("puff_left")), len(drive.pulses("puff_right"))) == (1, 0)
    drive.turn(-35).run(3).turn(35).run(20)
    assert len(drive.pulses("puff_left")) == 1, "a wobble along the wall is the same contact"
    drive.turn(-60).run(80)
    assert (len(drive.pulses("puff_left")), len(drive.pulses("puff_right"))) == (1, 1)


@given(st.floats(0.3, 900))
@settings(max_examples=25)
def test_laps_lose_no_distance_at_the_teleport(step_cm):
    drive = Drive('world = { length_cm = 200, laps = true, steering = "locked" }')
    steps = math.ceil(1000 / step_cm)
    for _ in range(steps):
        drive.step(step_cm, 17)
    laps = len(drive.events("lap"))
    assert laps * 200 + drive.state.x_cm == pytest.approx(steps * step_cm)
    assert drive.state.trial == laps + 1
    assert 0 <= drive.state.x_cm < 200
    assert drive.state.y_cm == 0


def test_locked_steering_turns_about_at_the_ends_of_a_track():
    drive = Drive('world = { length_cm = 100, steering = "locked" }').run(250)
    assert len(drive.events("lap")) == 2
    assert drive.state.x_cm == pytest.approx(59, abs=0.6)
    assert not drive.events("wall")


def test_speed_is_the_treadmills_even_against_a_wall():
    drive = Drive("world = { length_cm = 10 }").run(50, speed_cm_s=20)
    assert drive.state.x_cm == pytest.approx(9)
    assert drive.state.speed_cm_s == pytest.approx(20)
