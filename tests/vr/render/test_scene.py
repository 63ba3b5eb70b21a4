"""What is drawn is where the rules think it is."""

import numpy as np
import pytest
from hypothesis import HealthCheck, assume, given, settings
from hypothesis import strategies as st
from msgspec.structs import replace
from scipy import ndimage

from hardware_configs.display import Display
from hardware_configs.loader import load_experiment
from hardware_configs.task import Zone
from hardware_configs.world import Card, DistantCue, Landmark, Segment, Texture, World
from rig.runtime.messages.behaviour import PlacedZone
from vr.render.warp.surface import panorama
from vr.render.warp.views import fitted_views
from vr.task import zones
from vr.task.state import ZoneState
from vr.task.walls import Walls

# All round the eye at two pixels a degree, so that a pixel's direction is plain arithmetic.
ROUND = Display(720, 240, antialias=False)
ROUND_VIEWS = fitted_views(panorama(360, -60, 60), 720, 240)
AZIMUTH, ELEVATION = np.meshgrid(180 - (np.arange(720) + 0.5) / 2, 60 - (np.arange(240) + 0.5) / 2)
RED, GREEN, BLUE = "#ff0000", "#00ff00", "#0000ff"
PLAIN = World(
    walls=(Segment(colour=RED),), floors=(Segment(colour=BLUE),), sky="black", eye_height_cm=12,
    marker=Texture(colour=GREEN),
)  # fmt: skip
NOTCHED = ((0, 0), (0, 90), (40, 90), (40, 40), (100, 55), (90, 0))


def seen(stage, *pose):
    stage.place(*pose)
    return stage.pipeline.picture().astype(int)


def on_the_floor(world, x_cm, y_cm, heading_deg):
    """Where each pixel's line of sight meets the floor."""
    reach = world.eye_height_cm / np.tan(np.radians(-ELEVATION))
    bearing = np.radians(AZIMUTH + heading_deg)
    return x_cm + reach * np.cos(bearing), y_cm + reach * np.sin(bearing)


def middle_deg(mask):
    return np.degrees(np.angle(np.exp(1j * np.radians(AZIMUTH[mask])).sum()))


@pytest.mark.parametrize(
    "world",
    [
        replace(PLAIN, length_cm=80),
        replace(PLAIN, shape="rectangle", length_cm=70, width_cm=50),
        replace(PLAIN, shape="circle", diameter_cm=80),
        replace(PLAIN, shape="polygon", corners_cm=NOTCHED),
    ],
    ids=lambda world: world.shape,
)
def test_walls_are_drawn_where_they_stop_the_animal(staged, world):
    stage, walls = staged(ROUND, world, views=ROUND_VIEWS), Walls(world)
    left, right, bottom, top = world.bounds_cm()

    @settings(max_examples=6, suppress_health_check=list(HealthCheck))
    @given(st.floats(left, right), st.floats(bottom, top), st.floats(0, 360))
    def check(x_cm, y_cm, heading_deg):
        assume(walls.holds(x_cm, y_cm, margin_cm=7))
        floor = seen(stage, x_cm, y_cm, heading_deg)[..., 2] > 127
        xs, ys = on_the_floor(world, x_cm, y_cm, heading_deg)
        for column in range(3, 720, 12):
            row = floor[:, column].argmax()
            assert floor[row:, column].all()
            before, beyond = ((xs[r, column], ys[r, column]) for r in (row + 1, row - 2))
            pixels_cm = np.hypot(*np.subtract(before, beyond))
            assert walls.distance_cm(xs[row, column], ys[row, column]) < pixels_cm

    check()


@pytest.mark.parametrize(
    ("world", "zone"),
    [
        (PLAIN, Zone(x_cm=60, length_cm=9)),
        (replace(PLAIN, shape="circle"), Zone(x_cm=55, y_cm=-9, radius_cm=7)),
    ],
)
def test_a_marker_covers_the_floor_on_which_its_zone_is_entered(staged, world, zone):
    stage, pose = staged(ROUND, world, views=ROUND_VIEWS), (40, 4, 25)
    placed = PlacedZone("goal", zone.x_cm, zone.y_cm, zone.radius_cm, zone.length_cm, True)
    floor = seen(stage, *pose)[..., 2] > 250
    stage.show(world, [placed])
    marked = (seen(stage, *pose)[..., 1] > 127) & floor
    at, inside = ZoneState(x_cm=zone.x_cm, y_cm=zone.y_cm), np.zeros_like(floor)
    places = np.stack(on_the_floor(world, *pose), -1)[floor].tolist()
    inside[floor] = [zones.gap_cm(zone, at, place, place) <= 0 for place in places]
    assert inside.sum() > 800
    assert marked[ndimage.binary_erosion(inside)].all()
    assert not marked[~ndimage.binary_dilation(inside)].any()

    stage.show(world, [replace(placed, visible=False)])
    assert seen(stage, *pose)[..., 1].max() == 0


def test_each_segment_of_a_track_is_drawn_along_its_own_stretch(staged):
    colours = (Segment(colour=RED, length_cm=30), Segment(colour=GREEN), Segment(colour=BLUE))
    world = replace(PLAIN, length_cm=70, walls=colours, floors=colours[::-1])
    picture = seen(staged(ROUND, world, views=ROUND_VIEWS), 36, 0, 0)
    for azimuth in np.arange(-147.25, 148, 5):
        x_cm = 36 + 13.5 / abs(np.tan(np.radians(azimuth))) * np.sign(90 - abs(azimuth))
        if min(abs(x_cm - 30), abs(x_cm - 50)) > 0.5:
            wall = picture[119, int(2 * (180 - azimuth))]
            assert wall.argmax() == np.searchsorted((30, 50), x_cm)
    xs, _ = on_the_floor(world, 36, 0, 0)
    sure = (ELEVATION < -43) & (np.abs(xs[..., None] - (20, 40)).min(-1) > 0.5)
    assert np.array_equal(picture[sure].argmax(-1), 2 - np.searchsorted((20, 40), xs[sure]))


@pytest.mark.parametrize("corners", [NOTCHED, NOTCHED[:1] + NOTCHED[:0:-1]])
def test_a_polygons_first_wall_joins_its_first_two_corners(staged, corners):
    walls = (Segment(colour=GREEN), *[Segment(colour=RED)] * 5)
    world = replace(PLAIN, shape="polygon", corners_cm=corners, walls=walls)
    green = seen(staged(ROUND, world, views=ROUND_VIEWS), 20, 20, 0)[119, :, 1] > 127
    ends = np.degrees([np.arctan2(y - 20, x - 20) for x, y in corners[:2]])
    width_deg = abs((ends[0] - ends[1] + 180) % 360 - 180)
    assert green.sum() / 2 == pytest.approx(width_deg, abs=1)


@pytest.mark.parametrize("shape", ["circle", "rectangle"])
@pytest.mark.parametrize(
    "cue",
    [
        {"cards": (Card(colour=GREEN, x_cm=50, width_cm=20),)},
        {"landmarks": (Landmark(colour=GREEN, x_cm=70),)},
        {"distant_cues": (DistantCue(colour=GREEN),)},
    ],
    ids=lambda cue: next(iter(cue)),
)
def test_cues_turn_anticlockwise_and_back_unless_they_are_fixed(staged, shape, cue):
    ((key, (turning,)),) = cue.items()
    world = replace(PLAIN, shape=shape, diameter_cm=100, length_cm=100, width_cm=100, **cue)
    fixed = replace(world, **{key: (replace(turning, rotates=False),)})
    stage = staged(ROUND, world, fixed, views=ROUND_VIEWS)
    for shown, rotation_deg, expected_deg in ((world, 90, 90), (world, 0, 0), (fixed, 90, 0)):
        stage.show(shown, cue_rotation_deg=rotation_deg)
        assert middle_deg(seen(stage, 0, 0, 0)[..., 1] > 127) == pytest.approx(
            expected_deg, abs=0.5
        )


def test_a_distant_cue_keeps_its_direction_and_shows_through_fog(staged):
    cue = DistantCue(colour=GREEN, azimuth_deg=5, elevation_deg=1, size_deg=2)
    stage = staged(ROUND, replace(PLAIN, distant_cues=(cue,), fog_cm=60), views=ROUND_VIEWS)
    for x_cm, heading_deg in ((20, 0), (300, 70)):
        green = seen(stage, x_cm, 0, heading_deg)[..., 1] > 127
        assert middle_deg(green) == pytest.approx(5 - heading_deg, abs=0.5)


@pytest.mark.parametrize("name", ["gain-change", "location-memory"])
@pytest.mark.parametrize("length_cm", [None, 70])
def test_a_laps_teleport_cannot_be_seen(staged, name, length_cm):
    world = load_experiment(name).world
    world = replace(world, length_cm=length_cm or world.length_cm)
    stage = staged(ROUND, world, views=ROUND_VIEWS)
    stage.show(world, [PlacedZone("goal", 30, 0, 8, 10, True)])
    before, after = seen(stage, world.length_cm, 0.3, 0), seen(stage, 0, 0.3, 0)
    assert after.std() > 3
    assert (np.abs(before - after).max(-1) > 40).sum() <= 3


@pytest.mark.parametrize("antialias", [False, True])
def test_a_far_fine_pattern_blends_instead_of_shimmering(staged, antialias):
    fine = (Segment("checks", size_cm=0.5),)
    world = World("circle", walls=fine, floors=fine, wall_height_cm=60, eye_height_cm=20)
    stage = staged(replace(ROUND, antialias=antialias), world, views=ROUND_VIEWS)
    far = np.abs(ELEVATION) < 15
    assert np.abs(seen(stage, 0.1, 0.2, 3)[far] - 127.5).max() < 16


def test_antialiasing_keeps_a_slanted_floor_sharp(staged):
    world = World("circle", floors=(Segment("stripes", size_cm=4),))
    contrast = [
        seen(staged(replace(ROUND, antialias=on), world, views=ROUND_VIEWS), 0, 0, 0)[127, 330:390]
        for on in (False, True)
    ]
    assert contrast[1].std() > 1.5 * contrast[0].std()
