"""Any settings that the loader lets through are drawn, or refused in words."""

import typing

import numpy as np
import pytest
from hypothesis import HealthCheck, assume, given, settings
from hypothesis import strategies as st

from hardware_configs.display import Display, Dome, Monitor
from hardware_configs.errors import InputError
from hardware_configs.world import Card, DistantCue, Landmark, Pattern, Segment, World
from rig.runtime.messages.behaviour import PlacedZone
from vr.render.preview.plan import Plan
from vr.render.scene.paint import Painter
from vr.render.scene.scenery import Scenery
from vr.render.warp import display_views

pytestmark = pytest.mark.filterwarnings("error")
PLACE = st.sampled_from([0.0, 10.0, -50.0, 10_000.0]) | st.floats(-300, 300)
SIZE = st.sampled_from([0.1, 10.0, 500.0]) | st.floats(0.1, 100)
LOOK = {"pattern": st.sampled_from(typing.get_args(Pattern)[:3]), "size_cm": SIZE}
PAINTER = Painter(antialias=False)


def several(kind, least=0, **fields):
    return st.lists(st.builds(kind, **fields), min_size=least, max_size=2).map(tuple)


def allowed(kind, **fields):
    def build(values):
        try:
            return kind(**values)
        except ValueError:
            assume(False)

    return st.fixed_dictionaries({}, optional=fields).map(build)


WORLDS = allowed(
    World,
    shape=st.sampled_from(["track", "rectangle", "circle", "polygon"]),
    length_cm=st.sampled_from([10.0, 20.0, 5000.0]),
    corners_cm=st.sampled_from(
        [((0, 0), (9, 0), (9, 0), (20, 0), (0, 30), (0, 0)), ((0, 0), (0, 900), (3, 0))]
    ),
    laps=st.booleans(),
    walls=several(Segment, 1, length_cm=st.sampled_from([None, 10.0]), **LOOK),
    floors=several(Segment, 1, length_cm=st.sampled_from([None, 10.0]), **LOOK),
    cards=several(Card, x_cm=PLACE, y_cm=PLACE, width_cm=SIZE, **LOOK),
    landmarks=several(Landmark, x_cm=PLACE, y_cm=PLACE, width_cm=SIZE, **LOOK),
    distant_cues=several(DistantCue, elevation_deg=st.just(90.0), size_deg=st.just(90.0)),
)
ZONES = several(
    PlacedZone, name=st.text(max_size=5), x_cm=PLACE, y_cm=PLACE, radius_cm=SIZE,
    length_cm=st.none() | SIZE, visible=st.just(True),
)  # fmt: skip


@settings(max_examples=15, suppress_health_check=list(HealthCheck))
@given(WORLDS, ZONES, st.floats(-360, 360))
def test_any_world_has_scenery_and_a_plan(world, zones, rotation_deg):
    scenery = Scenery(world, PAINTER)
    scenery.mark(zones)
    scenery.rotate_cues(rotation_deg)
    assert np.isfinite([*map(tuple, scenery.root.get_tight_bounds())]).all()
    assert Plan(world, (300, 200), rotation_deg).image(zones).width == 300


DOMES = allowed(
    Dome,
    diameter_cm=st.floats(10, 1000),
    span_deg=st.floats(10, 360),
    lowest_deg=st.floats(-89, 89),
    highest_deg=st.floats(-89, 89),
    mirror_x_cm=st.floats(-100, 100),
    mirror_z_cm=st.floats(-100, 100),
    mirror_diameter_cm=st.floats(1, 500),
    projector_pitch_deg=st.floats(-90, 90),
    throw_ratio=st.floats(0.1, 20),
)
MONITORS = several(
    Monitor, width_cm=st.floats(1, 500), height_cm=st.floats(1, 500),
    distance_cm=st.floats(1, 500), elevation_deg=st.floats(-90, 90), shift_up_cm=PLACE,
)  # fmt: skip


@settings(max_examples=15, suppress_health_check=list(HealthCheck))
@given(st.builds(Display, dome=DOMES) | st.builds(Display, monitors=MONITORS))
def test_any_display_has_views_or_a_message(display):
    try:
        views = display_views(display)
    except InputError as error:
        assert "display.dome" in str(error)
    else:
        assert views
        assert all(np.isfinite(view.film_coordinates()).all() for view in views)
