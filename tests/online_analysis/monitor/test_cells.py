"""The cells view, fed by the real analysis with cells whose fields are known."""

import numpy as np
import pytest
from msgspec.structs import replace
from PyQt5.QtCore import Qt
from PyQt5.QtGui import QColor

from online_analysis.live.node import LiveAnalysis
from online_analysis.monitor.views.unit_table import COLUMNS
from rig.runtime.messages.analysis import UnitList
from rig.runtime.messages.ephys import Spikes, UnitQuality
from rig.runtime.messages.system import Operator

NAMES = ("TT10-1", "TT2-1", "TT2-2")
SPACING_CM, CORNER_CM = 40.0, (-30.0, 30.0)


@pytest.fixture
def field(console):
    """Six minutes of a grid cell, a cell with one field at the top left, and a silent one."""
    rig, t_s = console("open-field"), np.arange(0, 360, 0.02)
    x, y = 48 * np.sin(0.37 * t_s + np.sin(t_s)), 48 * np.sin(0.29 * t_s + np.sin(0.7 * t_s))
    angles, k = np.radians([0, 60, 120])[:, None], 4 * np.pi / (np.sqrt(3) * SPACING_CM)
    grid_hz = 8 * np.maximum(0, np.cos(k * (x * np.cos(angles) + y * np.sin(angles))).sum(axis=0))
    place_hz = 30 * np.exp(-((x - CORNER_CM[0]) ** 2 + (y - CORNER_CM[1]) ** 2) / 200)
    random = np.random.default_rng(3)
    rows, unit = np.nonzero(random.random((len(t_s), 2)) < 0.02 * np.c_[grid_hz, place_hz])
    poses = rig.poses(t_s, x, y, heading_deg=random.uniform(0, 360, len(t_s)))
    rig.analysis = LiveAnalysis(rig.setup)
    spikes = Spikes(poses.t_ns, NAMES, poses.times_ns[rows], unit, rows, since_ns=rig.ns(0))
    for message in (poses, spikes):
        rig.analysis.handle(message, poses.t_ns)
    rig.spike_counts = np.bincount(unit)
    rig.show(360.0)
    return rig


def exchange(rig):
    for message in rig.sent:
        rig.analysis.handle(message, rig.now_ns)
    for _ in range(2):
        rig.hear(*rig.analysis.tick(rig.now_ns))
        view = rig.show()
    return view


def brightest_corner(picture):
    """Which quarter of a picture is yellowest, as (left, top)."""
    image = picture.toImage().scaled(2, 2, transformMode=Qt.SmoothTransformation)
    return max(
        ((x, y) for x in (0, 1) for y in (0, 1)), key=lambda p: QColor(image.pixel(*p)).green()
    )


def test_the_chosen_unit_is_drawn_with_its_evidence(field):
    view = exchange(field)
    field.state.choose_unit("TT10-1")
    field.hear(UnitQuality(0, "TT10-1", 9, np.array([[0, -80, 20.0]] * 4), 3e4, 7.0, None, 0.01))
    field.show()
    exchange(field)
    assert (view.name.text, view.verdict.text) == ("TT10-1", "Grid")
    assert len(view.arena.path.spikes.points) == pytest.approx(field.spike_counts[0], abs=3)
    assert np.hypot(*view.arena.peaks.points.T) == pytest.approx([SPACING_CM] * 6, abs=4)
    assert view.shuffles.score.points[0, 0] > 1 > view.shuffles.threshold.points[0, 0]
    assert len(view.arena.outlines.points) > 20
    assert view.waveform.remark.text == "100 µV"


def test_a_grid_that_passes_narrowly_is_shown_in_doubt(field):
    view = exchange(field)
    field.state.choose_unit("TT10-1")
    summary = field.state.units.summaries["TT10-1"]
    field.hear(replace(summary, scores=replace(summary.scores, grid_p=0.03)))
    field.show()
    assert view.verdict.text == "Grid?"


def test_maps_are_the_right_way_up_on_the_screen(field):
    view = exchange(field)
    field.state.choose_unit("TT2-1")
    field.show()
    exchange(field)
    place = view.gallery.places()[view.table.names.index("TT2-1")]
    assert brightest_corner(view.gallery.grab(place.adjusted(8, 8, -8, -24))) == (0, 0)
    assert brightest_corner(view.arena._rate_plot.grab()) == (0, 0)


def test_sorting_orders_the_gallery_and_the_arrow_keys(field, qtbot):
    view = exchange(field)
    assert view.table.names == ["TT2-1", "TT2-2", "TT10-1"]
    grid = [column.key for column in COLUMNS].index("grid_score")
    for order in (["TT10-1", "TT2-1", "TT2-2"], ["TT2-1", "TT10-1", "TT2-2"]):
        view.table.horizontalHeader().sectionClicked.emit(grid)
        field.show()
        # The silent unit has no score, and is last either way.
        assert [tile.name for tile in view.gallery.tiles] == view.table.names == order
    qtbot.mouseClick(view.gallery, Qt.LeftButton, pos=view.gallery.places()[0].center())
    assert [m.text for m in field.press(Qt.Key_Down, Qt.Key_Down)][-2:] == ["TT10-1", "TT2-2"]
    assert view.table.currentIndex().row() == 2
    assert exchange(field).name.text == "TT2-2"
    assert len(view.arena.path.spikes.points) == 0


def test_one_units_plots_never_stand_under_anothers_name(field):
    view = exchange(field)
    before = field.state.units.selected
    assert view.arena.isVisible()
    (choice,) = field.press(Qt.Key_Down)
    assert choice == Operator(field.now_ns, "select_unit", view.name.text)
    field.hear(UnitList(field.now_ns, NAMES, before, 0, "run", False))
    field.show()
    assert view.name.text == choice.text != before
    assert not view.arena.isVisible()


def test_a_hundred_units_all_fit_in_the_gallery(field):
    view = exchange(field)
    summary = field.state.units.summaries["TT10-1"]
    names = tuple(f"unit-{n}" for n in range(100))
    field.hear(UnitList(field.now_ns, names, names[0], 0, "run", False))
    field.hear(*(replace(summary, name=name) for name in names))
    for keys, least_px in (("+", 24), ("-", 40)):
        field.press(keys)
        field.show()
        places = view.gallery.places()
        assert len(places) == 100
        assert all(view.gallery.rect().contains(p) and p.width() >= least_px for p in places)
    field.press(Qt.Key_Up)
    assert view.table.viewport().rect().contains(view.table.visualRect(view.table.currentIndex()))
    assert view.table.currentIndex().row() == 99
    assert set(field.state.units.summaries) == set(names)
