import base64
from io import BytesIO

import numpy as np
import pytest
from PIL import Image

from hardware_configs.errors import InputError
from online_analysis.report.behaviour import Behaviour
from online_analysis.report.commands import report
from rig.runtime.messages.system import Operator
from rig.session.reader import Session
from rig.session.summary import summarize
from tests.online_analysis.report.pages import reported
from tests.rig.session.export.made import (
    event,
    in_order,
    make_session,
    ns,
    poses,
    reward,
    scene,
    steady_run,
    training_rig,
)

EVERYTHING = """
based_on = "patch"
blocks = [
    { name = "track", minutes = 0.4 },
    { name = "infusion", kind = "infusion" },
    { name = '<i>$\\box$</i>', world = "box", minutes = 0.1 },
]
[worlds.box]
shape = "circle"
[zones.reward]
x_cm = [23, 60]
[[infusions]]
drug = "<i>muscimol"
concentration_ug_ul = 0.5
site = "CA1"
pump = "left"
volume_ul = 0.05
rate_ul_min = 0.5
[simulated_cells]
grid = 0
conjunctive = 0
head_direction = 0
untuned = 0
"""


def test_a_patched_cell_an_infusion_and_two_worlds_on_one_page(simulated, tmp_path):
    (tmp_path / "everything.toml").write_text(EVERYTHING)
    session = simulated(tmp_path / "everything.toml")
    page, info = reported(session.folder, tmp_path / "r.html"), summarize(session)
    assert f"{info['distance_cm'] / 100:.1f} m and got {info['rewards']} rewards" in page.verdict
    assert "Simulated" in page.text
    described = [image["alt"] for image in page.images]
    assert {"On the track", "In the circle “box”", "Vm of patch-1"} < set(described)
    assert any(alt.startswith("patch-1: ") for alt in described)
    assert "<i>muscimol, 0.5 µg/µl" in page.text
    assert "0.025 µg" in page.text
    assert page.rows["Infusion 1"][0] == page.rows["Sensor disagreement"][0] == "good"
    assert f"{info['sync_residual_ms']:.3f} ms" in page.rows["Sync residual"][1]
    assert "i" not in {tag for tag, _ in page.tags}
    for image in page.images:
        png = base64.b64decode(image["src"].removeprefix("data:image/png;base64,"))
        assert np.asarray(Image.open(BytesIO(png)).convert("L")).std() > 10
    anchors = {f"#{attributes.get('id')}" for _, attributes in page.tags}
    assert {attributes["href"] for _, attributes in page.tags if "href" in attributes} <= anchors


def test_text_stays_text_and_a_still_animal_is_pointed_out(tmp_path):
    note = '</td><script>alert("x")</script> <img src=x> {{ 7 * 7 }} 5 µl\n& more'
    messages = in_order(steady_run(speed_cm_s=0), [Operator(ns(7), "note", note)])
    folder = make_session(tmp_path / "s", messages, animal="</title><script>")
    page = reported(folder, tmp_path / "r.html")
    assert page.rows["0:07"] == [note]
    assert not {"script", "link", "iframe"} & {tag for tag, _ in page.tags}
    assert all(image["src"].startswith("data:") for image in page.images)
    assert "Usable session" in page.verdict
    assert "hardly moved" in page.verdict


@pytest.mark.parametrize("experiment", ["track", "open-field", "patch"])
@pytest.mark.parametrize("messages", [[], [scene(0, 0), *poses([0], 5, 0)]])
def test_a_session_cut_off_at_its_start(tmp_path, experiment, messages):
    rig = training_rig(ephys=True)
    folder = make_session(tmp_path / "s", messages, experiment=experiment, rig=rig, ended=False)
    assert reported(folder, tmp_path / "r.html").verdict.strip().startswith("Incomplete session")


def test_running_is_counted_by_time_not_by_poses(tmp_path):
    running, resting = np.arange(0, 2, 0.0005), np.arange(2, 10, 0.01)
    messages = [*poses(running, 30 * running, 30), *poses(resting, 60, 0)]
    share, speed_cm_s = Behaviour(Session(make_session(tmp_path / "s", messages))).running()
    assert (share, speed_cm_s) == pytest.approx((0.2, 30), rel=0.01)


def test_stops_count_only_inside_the_zone_and_in_finished_trials(tmp_path):
    messages = [scene(trial - 1, 0, trial, kind) for trial, kind in enumerate("abbb", start=1)]
    orders = ["enter stop exit", "stop enter exit stop", "enter stop stop exit", "enter stop"]
    for trial, order in enumerate(orders, start=1):
        messages += [event(trial - 0.5, kind, trial=trial) for kind in order.split()]
    session = Session(make_session(tmp_path / "s", in_order(messages, reward(0.6, 5))))
    kinds = Behaviour(session).by_kind_of_trial()
    assert kinds[["trials", "rewarded", "stopped"]].values.tolist() == [[1, 1, 1], [2, 0, 0.5]]


def test_only_an_untouched_report_of_the_same_session_is_replaced(tmp_path):
    folder, other = make_session(tmp_path / "a"), make_session(tmp_path / "b", animal="m13")
    out = folder / "report.html"
    report(folder)
    first = out.stat().st_ino
    report(folder)
    assert out.stat().st_ino != first
    with pytest.raises(InputError, match="never overwritten"):
        report(other, out)
    for content in (out.read_bytes().replace(b"<main>", b"<main>My remark"), b"precious", b""):
        out.write_bytes(content)
        with pytest.raises(InputError, match="never overwritten"):
            report(folder)
        assert out.read_bytes() == content


def test_a_folder_of_animals_gets_a_hint(tmp_path):
    make_session(tmp_path / "m12" / "s")
    with pytest.raises(InputError, match=r"an animal's, such as .*m12"):
        report(tmp_path)
    with pytest.raises(InputError, match="not a session"):
        report(tmp_path / "missing")
