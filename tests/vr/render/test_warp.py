"""Rendered pixels, traced forwards to the animal's eye, show what lies in that direction."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace
from scipy import ndimage

from hardware_configs.display import Display, Dome, Mesh, Monitor
from hardware_configs.errors import InputError
from hardware_configs.world import Landmark, Segment, World
from rig.simulated.screen import angles_of, through_dome
from tests.vr.render import optics
from vr.render.warp import display_views
from vr.render.warp.dome import dome_surface
from vr.render.warp.views import sharpness_px_per_radian

PAPER = Display(antialias=False)
CROOKED = Dome(
    eye_x_cm=-6, eye_y_cm=3, eye_z_cm=-4, mirror_x_cm=-24, mirror_y_cm=4, projector_x_cm=60,
    projector_y_cm=-5, projector_z_cm=-55, projector_yaw_deg=174, projector_pitch_deg=6,
    projector_roll_deg=7, throw_ratio=1.5, lens_shift=0.4,
)  # fmt: skip
# No marker has a twin on the other side, so a mirrored picture cannot pass.
MARKERS_DEG = np.array([(a, e) for a in range(-110, 116, 25) for e in (-22, 0, 17, 38, 61)], float)
POSE = (31.0, -17.0, 140.0)


def world_of_markers(markers_deg):
    x_cm, y_cm, heading_deg = POSE
    places = optics.vectors_of(np.add(markers_deg, (heading_deg, 0))) * 80 + (x_cm, y_cm, 100)
    black = (Segment(colour="black"),)
    balls = tuple(
        Landmark(shape="sphere", x_cm=x, y_cm=y, z_cm=z - 1.5, width_cm=3, height_cm=3)
        for x, y, z in places.tolist()
    )
    return World("rectangle", eye_height_cm=100, walls=black, floors=black, landmarks=balls)


def errors_deg(staged, display, trace, markers_deg=MARKERS_DEG):
    stage = staged(display, world_of_markers(markers_deg))
    stage.place(*POSE)
    seen_deg = trace(display, *optics.spots(stage.pipeline.picture(), channel=0))
    assert len(seen_deg) == len(markers_deg)
    return np.array([optics.apart_deg(marker, seen_deg).min() for marker in markers_deg])


@pytest.mark.parametrize("display", [Display(), replace(PAPER, dome=CROOKED)])
def test_markers_land_on_the_dome_where_they_should(staged, display):
    assert errors_deg(staged, display, through_dome).max() < 0.25


def test_the_proof_fails_for_a_mirrored_picture(staged):
    mirrored = replace(PAPER, flip_horizontal=True)
    assert errors_deg(staged, mirrored, through_dome).min() > 1


def test_the_dome_is_lit_over_its_whole_screen_and_nowhere_else(staged):
    white = (Segment(),)
    stage = staged(PAPER, World(walls=white, floors=white, sky="white"))
    stage.place(50, 0, 0)
    lit = stage.pipeline.picture()[..., 0].ravel() > 100
    rows, columns = np.divmod(np.arange(lit.size), PAPER.width_px)
    azimuth, elevation = through_dome(PAPER, rows, columns).T
    inside_deg = np.min([120 - abs(azimuth), elevation + 30, 70 - elevation], axis=0)
    assert lit[inside_deg > 0.5].all()
    assert (inside_deg[lit] > -0.5).all()
    assert np.ptp(azimuth[lit]) == pytest.approx(240, abs=1)


def test_even_brightness_evens_the_light_on_the_screen(staged):
    white = (Segment(),)
    stage = staged(PAPER, World(walls=white, floors=white, sky="white"))
    stage.place(50, 0, 0)
    light = (stage.pipeline.picture()[..., 0].ravel() / 255) ** 2.2
    azimuth, elevation = through_dome(PAPER, *np.divmod(np.arange(light.size), 1280)).T
    equal_areas = {"bins": (11, 6), "range": ((-110, 110), (-0.45, 0.9))}
    place = np.nan_to_num([azimuth, np.sin(np.radians(elevation))], nan=999)
    plain = np.histogram2d(*place, **equal_areas)[0]
    evened = np.histogram2d(*place, **equal_areas, weights=light)[0]
    assert plain.max() / plain.min() > 2
    assert evened.max() / evened.min() < 1.25


@settings(max_examples=15)
@given(
    st.builds(
        Dome,
        span_deg=st.floats(90, 300),
        eye_x_cm=st.floats(-20, 20),
        mirror_x_cm=st.floats(-30, -10),
        mirror_y_cm=st.floats(-5, 5),
        mirror_diameter_cm=st.floats(30, 50),
        projector_x_cm=st.floats(45, 120),
        projector_roll_deg=st.floats(-180, 180),
        lens_shift=st.floats(-0.2, 0.2),
    )
)
def test_every_node_of_any_dome_traces_back_to_its_direction(dome):
    surface = dome_surface(dome, 1.6)
    columns, rows = ((surface.places * (1, -1) + 1) / 2 * (1280, 800) - 0.5).T
    seen_deg = through_dome(Display(dome=dome), rows, columns)
    assert optics.apart_deg(seen_deg, angles_of(surface.directions)).max() < 0.01


def test_a_projector_that_misses_the_mirror_is_refused():
    with pytest.raises(InputError, match=r"display\.dome.*projector_yaw_deg"):
        display_views(Display(dome=Dome(projector_yaw_deg=0)))


def test_the_views_hold_far_fewer_pixels_than_a_cube_map():
    face_px = 2 * sharpness_px_per_radian(dome_surface(Dome(), 1.6), 1280, 800)
    assert sum(np.prod(view.size_px) for view in display_views(PAPER)) < 0.5 * 6 * face_px**2


MONITORS = (
    Monitor(44, 30, 20, azimuth_deg=90, shift_right_cm=-3, shift_up_cm=8),
    Monitor(36, 30, 19, shift_up_cm=8),
    Monitor(44, 30, 22, azimuth_deg=-85, elevation_deg=10, roll_deg=5, shift_right_cm=4),
)


@pytest.mark.parametrize(
    ("monitors", "azimuths"),
    [(MONITORS, (120, 75, 25, 0, -15, -70, -110)), (MONITORS[:1], (130, 90, 62))],
)
def test_markers_land_on_monitors_where_they_should(staged, monitors, azimuths):
    display = replace(PAPER, width_px=400 * len(monitors), height_px=300, monitors=monitors)
    markers_deg = np.array([(a, e) for a in azimuths for e in (-8, 25)], float)
    assert errors_deg(staged, display, optics.through_monitors, markers_deg).max() < 0.25


@pytest.mark.parametrize(("fisheye_deg", "tilt_deg"), [(260, 20), (300, 90)])
def test_a_mesh_traced_from_the_dome_puts_markers_there(staged, tmp_path, fisheye_deg, tilt_deg):
    nx, ny = 97, 61
    x, y = (a.ravel() for a in np.meshgrid(np.linspace(-1.6, 1.6, nx), np.linspace(-1, 1, ny)))
    seen = optics.vectors_of(through_dome(PAPER, (1 - y) * 400 - 0.5, x * 400 + 639.5))
    tilt = np.radians(tilt_deg)
    ahead = seen @ (np.cos(tilt), 0, np.sin(tilt))
    sideways = np.stack([-seen[:, 1], seen @ (-np.sin(tilt), 0, np.cos(tilt))])
    radius = np.degrees(np.arccos(ahead)) / fisheye_deg
    u, v = 0.5 + radius * sideways / np.hypot(*sideways)
    nodes = np.column_stack([x, y, u, v, np.ones_like(x)])
    nodes[~(radius < 0.5), 2:] = -1
    np.savetxt(tmp_path / "dome.data", nodes, header=f"2\n{nx} {ny}", comments="")
    display = replace(PAPER, mesh=Mesh(str(tmp_path / "dome.data"), fisheye_deg, tilt_deg))
    assert errors_deg(staged, display, through_dome).max() < 0.3


def test_no_seam_shows_between_views_even_in_fog(staged):
    white = (Segment(),)
    world = World("circle", walls=white, floors=white, wall_height_cm=500, fog_cm=130, sky="black")
    stage = staged(replace(PAPER, dome=Dome(lowest_deg=5, even_brightness=False)), world)
    stage.place(0, 0, 10)
    picture = stage.pipeline.picture()[..., 0].astype(int)
    rows, columns = np.nonzero(ndimage.binary_erosion(picture > 0, iterations=2))
    elevation = np.radians(through_dome(PAPER, rows, columns)[:, 1])
    depth = np.clip(100 / np.cos(elevation) / 65 - 1, 0, 1)
    assert len(rows) > 100_000
    assert np.abs(picture[rows, columns] - 255 * (1 - depth**2 * (3 - 2 * depth))).max() < 4
