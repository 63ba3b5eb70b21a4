"""The window against whole simulated sessions."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from PyQt5.QtCore import Qt

from online_analysis.patch import node as patch
from rig.runtime.messages.behaviour import TaskEvent
from rig.runtime.messages.ephys import Signal
from rig.runtime.messages.patch import PatchCell, PatchResults
from rig.session.log import Log
from rig.session.summary import summarize


@pytest.fixture(scope="module")
def session(simulated):
    return simulated("patch", minutes=1)


def watch(console, session, **changes):
    return console(session.experiment, session.rig, start_ns=session.start_ns, **changes)


def test_a_restarted_window_shows_the_session_so_far(console, session):
    rig = watch(console, session)
    for *_, message in Log(session.folder).in_order(rig.node.recalls):
        rig.node.recall(message)
    view, summary = rig.show(60.0, "Behaviour"), summarize(session)
    assert summary["rewards"] > 3
    assert rig.reading("Water") == (
        f"{10 * summary['rewards']} µl",
        f"{summary['rewards']} rewards",
    )
    assert view.figures["Distance"].value.text == f"{summary['distance_cm'] / 100:.1f} m"
    events = session.table(TaskEvent)
    for kind in ("reward", "lick"):
        assert list(view.raster.marks[kind].points[:, 0]) == list(events.x_cm[events.kind == kind])
    assert len(view.raster.speeds.values) == (events.kind == "lap").sum() + 1
    poses = session.arrays("poses")
    assert view.world.animal.points[:-1, 0].mean() == pytest.approx(poses["x_cm"][-1], abs=3)
    recent = poses["speed_cm_s"][poses["t_s"] > 30.2]
    assert np.nanmax(view.speed.points[:, 1]) == pytest.approx(recent.max(), abs=0.5)


def test_the_patch_view_shows_every_spike_at_full_height_and_the_results(console, session):
    rig = watch(console, session)
    analysis, results = patch.build(rig.setup), []
    list(analysis.start(session.start_ns))
    kinds = {kind for kind in (*rig.node.subscribes, *analysis.subscribes) if kind.recorded}
    for _, _, t_ns, message in Log(session.folder).in_order(kinds):
        if type(message) in analysis.subscribes:
            results += [*analysis.handle(message, t_ns), *analysis.tick(t_ns)]
        if type(message) in rig.node.subscribes:
            rig.hear(message)
    rig.hear(*(message for message in results if type(message) in rig.node.subscribes))
    rig.press("---")
    view = rig.show(60.0, "Patch")
    vm_mv = np.concatenate([s.values for s in session.messages(Signal) if s.kind == "vm"])
    assert np.nanmax(view.strips["vm"].line.points[:, 1]) == vm_mv.max() > 0
    cell = [m for m in results if isinstance(m, PatchResults)][-1].cell
    assert np.array_equal(view.maps.vm.line.points[:, 1], cell.maps.vm_mv, equal_nan=True)
    assert list(view.maps.rate.fields.points[::6, 0]) == [f.start_cm for f in cell.fields] != []
    precession, card = cell.precession.spikes_vs_lfp, view.precessions["spikes_vs_lfp"]
    assert np.diff(card.fit.points[:, 1]) == pytest.approx(precession.slope_deg_per_field)
    assert (
        view.health["input_resistance_mohm"].value.text
        == f"{cell.health.input_resistance_mohm:.1f} MΩ"
    )

    rig.hear(PatchCell(0, "patch-1", rig.ns(0), rig.ns(2), rig.ns(44), True))
    rig.hear(PatchCell(0, "patch-2", rig.ns(50), rig.ns(50), None, True))
    rig.show(60.0)
    assert (view.held.value.text, view.held.detail.text) == ("0:10", "patch-2")
    assert len(view.maps.vm.line.points) == 0
    rig.press(Qt.Key_Up)
    assert (view.held.value.text, view.held.detail.text) == ("0:42 lost", "patch-1")
    assert len(view.maps.vm.line.points) > 0


HEADLESS = """
import sys
from pathlib import Path
from online_analysis.monitor.node import build
from rig.runtime.node import Setup
from rig.session.log import Log
from rig.session.reader import Session

past = Session(sys.argv[1])
node = build(Setup(past.rig, past.experiment, None, Path(sys.argv[2]), start_ns=past.start_ns))
for _, _, t_ns, message in Log(past.folder).in_order(node.subscribes):
    assert not [*node.handle(message, t_ns), *node.tick(t_ns)]
assert "PyQt5" not in sys.modules
assert not node.stop(past.end_ns)
"""


def test_headless_it_leaves_qt_alone_until_it_saves_its_picture(session, tmp_path):
    done = subprocess.run(
        [sys.executable, "-c", HEADLESS, session.folder, tmp_path],
        cwd=Path(__file__).parents[3], capture_output=True, text=True, check=False,
    )  # fmt: skip
    assert (done.returncode, done.stderr) == (0, "")
    picture = np.asarray(Image.open(tmp_path / "monitor.png").convert("L"))
    assert picture.shape == (768, 1366)
    assert np.median(picture) < 40
    membrane_potential = picture[250:420, 80:600]
    assert (membrane_potential > 200).sum() > 1000
