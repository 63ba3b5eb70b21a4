"""Both calibrations, against what the simulated rig hides from them."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from hardware_configs.display import Display, Dome, Monitor, Photodiode
from hardware_configs.errors import InputError
from hardware_configs.loader import load_rig
from main import WORKSHOP
from rig.simulated.screen import AS_BUILT, SimulatedScreen, through_dome
from tests.vr.render import optics
from vr.render.calibrate import dome, latency
from vr.render.calibrate.alignment import Alignment, marks_of
from vr.render.calibrate.dome_fit import places_of
from vr.render.calibrate.latency_fit import fit_latency
from vr.render.photodiode import patch_pattern

TRUE = Display(dome=Dome(**AS_BUILT))
MS = 1_000_000


def worst_error_deg(believed, truth=TRUE):
    """Over the whole screen, not just at the marks."""
    meant_deg = np.array(list(itertools.product(range(-120, 121, 10), range(-30, 71, 10))), float)
    places = places_of(believed, 1.6, meant_deg)
    columns, rows = ((places * (1, -1) + 1) / 2 * (1280, 800) - 0.5).T
    errors_deg = optics.apart_deg(through_dome(truth, rows, columns), meant_deg)
    return np.nan_to_num(errors_deg, nan=180).max()


def test_the_command_finds_the_true_dome_and_keeps_the_files_comments(gridrig, tmp_path):
    rig = tmp_path / "rig.toml"
    rig.write_text('based_on = "simulated"\n\n[display.dome]\nmirror_x_cm = -20  # by tape\n')
    assert worst_error_deg(load_rig(rig).display.dome) > 5
    result = gridrig("calibrate", "dome", "--rig", rig)
    assert result.returncode == 0, result.stderr
    found = load_rig(rig).display.dome
    assert worst_error_deg(found) < 0.5
    assert found.calibrated.endswith("(simulated)")
    assert "# by tape" in rig.read_text()


def aligned(truth, slips_deg):
    """A round of the marks, by someone who puts the cross this far off each."""
    said = []
    alignment = Alignment(Display(), said.append)
    for slip_deg in slips_deg:
        alignment.cross = places_of(truth, 1.6, alignment.mark_deg + slip_deg)
        alignment.press("enter")
    alignment.press("s")
    return alignment, said[-1]


def test_a_shaky_hand_still_gives_a_dome_within_a_degree():
    alignment, _ = aligned(TRUE.dome, np.random.default_rng(1).normal(0, 0.2, (12, 2)))
    assert alignment.result
    assert worst_error_deg(alignment.display.dome) < 1


def test_a_misplaced_mark_is_named_and_can_be_put_right():
    slips_deg = np.zeros((12, 2))
    slips_deg[6] = (4, 0)
    alignment, verdict = aligned(TRUE.dome, slips_deg)
    assert alignment.result is None
    assert "Not saved" in verdict
    assert "mark 7 (45° left, 15° down)" in verdict
    for key in ["backspace"] * 6 + ["shift-arrow_right"] * 2 + ["enter", "s"]:
        alignment.press(key)
    assert alignment.result
    assert worst_error_deg(alignment.display.dome) < 0.5


def test_a_mirrored_picture_is_refused_and_a_flip_is_saved():
    said = []
    alignment = Alignment(Display(), said.append)
    for flip in (-1, 1):
        for _ in range(9):
            alignment.cross = places_of(TRUE.dome, 1.6, alignment.mark_deg) * (flip, 1)
            alignment.press("enter")
        alignment.press("s")
        if flip == -1:
            assert "Not saved. No geometry fits" in said[-1]
            alignment.press("h")
    assert alignment.result["display.flip_horizontal"] is True


def test_too_few_marks_are_refused():
    alignment, verdict = aligned(TRUE.dome, np.zeros((3, 2)))
    assert alignment.result is None
    assert "9 are needed" in verdict


def test_monitors_have_no_dome_to_calibrate():
    with pytest.raises(InputError, match=r"display\.monitors"):
        dome.calibrate(Display(monitors=(Monitor(40, 30, 20),)), print)


@given(st.floats(30, 360), st.floats(-89, 0), st.floats(20, 89))
def test_every_mark_is_on_the_screen(span_deg, lowest_deg, highest_deg):
    marks = marks_of(Dome(span_deg=span_deg, lowest_deg=lowest_deg, highest_deg=highest_deg))
    assert len(np.unique(marks, axis=0)) == 12
    assert (np.abs(marks[:, 0]) < span_deg / 2).all()
    assert ((marks[:, 1] > lowest_deg) & (marks[:, 1] < highest_deg)).all()


def test_the_command_saves_the_simulated_delay(gridrig, tmp_path):
    rig = tmp_path / "rig.toml"
    rig.write_text('based_on = "simulated"\n[display]\nwidth_px = 96\nheight_px = 64\n')
    result = gridrig("calibrate", "latency", "--rig", rig, "--seconds", 5)
    assert result.returncode == 0, result.stderr
    patch = load_rig(rig).display.photodiode
    assert patch.latency_ms == pytest.approx(27, abs=0.5)
    assert patch.calibrated.endswith("(simulated)")
    assert patch.corner == "none"


def measured(delay_ms, watched_corner):
    patch = Photodiode("bottom-right", 8)
    display = Display(64, 64, antialias=False, monitors=(Monitor(9, 9, 9),), photodiode=patch)
    truth = replace(display, photodiode=Photodiode(watched_corner))
    rig = replace(load_rig("simulated"), display=display)
    with WORKSHOP.power(rig, "arduino", virtual=True) as bench:
        return latency.calibrate(bench, 2, print, SimulatedScreen(display, truth, delay_ms))


def test_a_delay_of_several_frames_is_found_through_the_board():
    found = measured(83.4, "bottom-right")
    assert found["display.photodiode.latency_ms"] == pytest.approx(83.4, abs=0.5)


def test_a_photodiode_at_another_corner_is_refused():
    with pytest.raises(InputError, match="saw no flashes"):
        measured(30, "top-left")


LIT = np.fromiter(itertools.islice(patch_pattern(), 600), bool)
FLASHES = np.flatnonzero(np.diff(LIT.astype(int)) == 1) + 1


def frames_ns(random):
    """At 60 Hz, with one frame in twenty late, each drawn from a pose 15 ms old."""
    shown_ns = np.cumsum(random.choice([1, 2], 600, p=(0.95, 0.05)) * 16_666_667)
    return shown_ns - 15 * MS, shown_ns


@settings(max_examples=30)
@given(st.floats(-5, 200), st.floats(0, 7), st.integers(0, 99))
def test_any_delay_is_found_through_jitter_late_frames_and_lost_flashes(delay_ms, jitter_ms, seed):
    random = np.random.default_rng(seed)
    pose_ns, shown_ns = frames_ns(random)
    delays_ms = delay_ms + random.uniform(-jitter_ms, jitter_ms, len(FLASHES))
    kept = np.arange(len(FLASHES)) % 25 > 0
    rises_ns = (shown_ns[FLASHES] + delays_ms * MS).astype(np.int64)[kept]
    fit = fit_latency(pose_ns, shown_ns, LIT, rises_ns, 1000 / 60)
    assert np.median(fit.delays_ms) == pytest.approx(15 + np.median(delays_ms[kept]), abs=0.2)
    assert fit.drawing_ms == 15


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda rises: np.sort(np.r_[rises, rises + 4 * MS]), "flicker"),
        (lambda rises: rises[::2], "followed"),
        (lambda rises: rises + 400 * MS, "followed"),
        (lambda rises: np.linspace(rises[0], rises[-1], len(rises)).astype(int), "followed"),
    ],
)
def test_light_that_does_not_follow_the_pattern_is_refused(spoil, message):
    pose_ns, shown_ns = frames_ns(np.random.default_rng(0))
    with pytest.raises(InputError, match=message):
        fit_latency(pose_ns, shown_ns, LIT, spoil(shown_ns[FLASHES] + 20 * MS), 1000 / 60)
