import dataclasses

import pytest

from hardware_configs.display import Mesh
from tests.rig.bringup.rigs import RIG, changed
from vr.checks import check_display, judge
from vr.render.measure import Measurement

SOUND = Measurement("a card", False, True, 60.0, True, 59.9, 0.0)
SMALL = {"width_px": 64, "height_px": 64, "antialias": False}
REAL_TREADMILL = {"simulated": False, "kind": "fictrac"}


@pytest.mark.parametrize(
    ("rig", "trouble", "statuses"),
    [
        (RIG, {}, ["pass", "pass"]),
        (RIG, {"frame_rate_hz": 41.0}, ["fail", "pass"]),
        (RIG, {"late_share": 0.2}, ["fail", "pass"]),
        (RIG, {"vsync": False, "refresh_hz": 900.0}, ["pass", "fail"]),
        (changed(display={"vsync": False}), {}, ["pass", "warn"]),
        (changed(display={"mode": "window"}), {"late_share": 1, "vsync": False}, ["warn", "warn"]),
        (changed(display={"mode": "window"}), {"on_screen": False}, ["pass", "skip"]),
        (changed(display={"mode": "window"}, treadmill=REAL_TREADMILL), {"on_screen": False},
         ["fail", "skip"]),
    ],
)  # fmt: skip
def test_rate_and_vsync(rig, trouble, statuses):
    findings = judge(rig, dataclasses.replace(SOUND, **trouble))
    assert [finding.status for finding in findings] == statuses
    assert all(finding.fix for finding in findings if finding.status != "pass")


def test_a_projector_without_a_desktop_fails(monkeypatch):
    monkeypatch.delenv("DISPLAY", raising=False)
    monkeypatch.delenv("WAYLAND_DISPLAY", raising=False)
    rate, vsync = check_display(changed(display=SMALL))
    assert (rate.status, vsync.status, "no desktop" in rate.message) == ("fail", "skip", True)


def test_a_broken_mesh_fails(tmp_path):
    (tmp_path / "warp.data").write_text("not a mesh")
    mesh = Mesh(str(tmp_path / "warp.data"))
    rate, _ = check_display(changed(display=SMALL | {"mode": "offscreen", "mesh": mesh}))
    assert (rate.status, "warp.data" in rate.message) == ("fail", True)
