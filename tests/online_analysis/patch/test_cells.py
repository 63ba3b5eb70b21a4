"""Where cells begin and end, and their health."""

import json

import numpy as np
import pytest

from online_analysis.patch.cells import CellTracker
from online_analysis.patch.figure import cell_figure
from online_analysis.patch.summary import summarize, summary_lines
from tests.online_analysis.patch.runs import held, record, results_of, with_spikes

NEW, LOST = "new_cell", "cell_lost"


@pytest.mark.parametrize(
    ("spans", "marks", "expected"),
    [
        pytest.param([(60, 0)], [], [], id="a pipette in the bath"),
        pytest.param([(60, -60)], [], [(0, 0, None)], id="no mark"),
        pytest.param([(10, 0), (20, -60), (10, 0)], [], [(10, 10, 30)], id="read from Vm"),
        pytest.param([(10, 0), (50, -60)], [(18, NEW)], [(10, 18, None)], id="a late mark"),
        pytest.param([(10, 0), (50, -60)], [(8, NEW)], [(8, 8, None)], id="an early mark"),
        pytest.param([(60, -20)], [(5, NEW), (50, LOST)], [(5, 5, 50)], id="marks alone"),
        pytest.param([(60, -60)], [(0, NEW), (1, NEW)], [(0, 1, None)], id="pressed twice"),
        pytest.param([(60, -60)], [(20, LOST)], [(0, 0, 20)], id="given up while still held"),
        pytest.param([(60, 0)], [(20, LOST)], [], id="lost before there was one"),
        pytest.param([(20, -60), (1, 0), (20, -60)], [], [(0, 0, None)], id="an artefact"),
        pytest.param([(20, -60), (9, 0), (20, -60)], [], [(0, 0, None)], id="it came back"),
        pytest.param(
            [(20, -60), (40, 0), (20, -60)], [], [(0, 0, 20), (60, 60, None)], id="two cells"
        ),
        pytest.param(
            [(60, -60)], [(1, NEW), (9, NEW)], [(1, 1, 9), (9, 9, None)], id="two marked cells"
        ),
    ],
)
def test_cells_come_from_marks_and_from_vm(spans, marks, expected):
    tracker = CellTracker()
    for t_s, mark in marks:
        tracker.mark(t_s, mark)
    for chunk, vm_mv in enumerate(held(*spans)[::5000]):
        tracker.observe(chunk / 2, chunk / 2 + 0.5, vm_mv)
    assert [(cell.start_s, cell.break_in_s, cell.lost_s) for cell in tracker.cells] == expected


def test_each_cell_has_its_own_maps_and_its_own_clock():
    vm_mv = with_spikes(held((24, -70), (3, 0), (13, -55)), [15, 16, 30])
    first, second = results_of(record({"vm": vm_mv}, marks=[(25, LOST), (27, NEW)]))
    assert [(c.name, c.duration_s, c.spikes) for c in (first, second)] == [
        ("patch-1", 25, 2),
        ("patch-2", 13, 1),
    ]
    assert second.health.history.t_s[0] == 2.5
    for cell, level_mv in ((first, -70), (second, -55)):
        assert cell.health.resting_mv == pytest.approx(level_mv)
        assert np.nanmedian(cell.maps.vm_mv) == pytest.approx(level_mv)
    assert not np.any(np.isfinite(first.maps.vm_mv) & np.isfinite(second.maps.vm_mv))


def test_a_dying_cells_climb_is_kept_out_of_its_maps():
    vm_mv = np.concatenate([held((22, -60)), np.linspace(-60, 0, 40_000), held((4, 0))])
    (cell,) = results_of(record({"vm": vm_mv}))
    assert cell.lost_s == 25
    assert np.nanmax(cell.maps.vm_mv) < -52
    (still_held,) = results_of(record({"vm": vm_mv[:250_000]}))
    assert "being lost: Vm is" in still_held.problems["losing"]


def test_shrinking_spikes_warn_and_a_depolarised_run_does_not():
    vm_mv, spikes_s = held((14, -75), (10, -55)), np.arange(1, 21)
    (cell,) = results_of(record({"vm": with_spikes(vm_mv, spikes_s)}))
    assert cell.problems == {}
    assert cell.health.spontaneous_rate_hz == pytest.approx(13 / 14)
    heights_mv = np.where(spikes_s < 14, 90, 45)
    (cell,) = results_of(record({"vm": with_spikes(vm_mv, spikes_s, height_mv=heights_mv)}))
    assert "spikes have shrunk from 90 to 45 mV" in cell.problems["losing"]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("mark_s", [0, 2.99, 9])
def test_a_cell_with_next_to_no_data_still_has_a_summary_and_a_page(mark_s):
    cells = results_of(record({"vm": held((3, -10))}, marks=[(mark_s, NEW)]))
    summary = json.loads(json.dumps(summarize(cells), allow_nan=False))
    assert summary["cells"][0]["ramp_mv"] is None
    assert "  Input resistance        unknown" in summary_lines(summary)
    assert len(cell_figure(cells[0]).axes) == 15


def test_no_cell_is_said_in_words():
    assert "No patched cell" in summary_lines(summarize([]))[0]
