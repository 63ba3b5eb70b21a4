import shutil

from tests.online_analysis.report.pages import reported
from tests.rig.session.export.made import in_order, make_session, reward, steady_run, training_rig


def train(folder, started, drops_ul, speed_cm_s=20, *, real=True, extra=(), **options):
    drops = [m for t_s, ul in enumerate(drops_ul, start=1) for m in reward(t_s, ul)]
    messages = in_order(steady_run(speed_cm_s=speed_cm_s), drops, extra)
    rig = training_rig(real_board=real)
    return make_session(folder, messages, rig=rig, started=f"2026-03-{started}+09:00", **options)


def test_water_adds_up_by_the_rigs_day_and_idle_days_show(tmp_path):
    home = tmp_path / "m12"
    train(home / "c", "02T00:30", [10, 10], speed_cm_s=10)
    train(home / "b", "02T23:30", [5], speed_cm_s=20)
    train(home / "a", "04T09:00", [40, 40, 40], speed_cm_s=40)
    (home / "animal.toml").write_text(
        "daily_water_ul = 100\nweighings = [{ day = 2026-03-03, weight_g = 22.4 }]"
    )
    page = reported(home, tmp_path / "r.html")
    assert page.rows["2026-03-02, Mon"] == ["2", "3", "25", "75", "-"]
    assert page.rows["2026-03-03, Tue"] == ["0", "0", "0", "100", "22.4"]
    assert page.rows["2026-03-04, Wed"] == ["1", "3", "120", "0", "-"]
    assert [page.rows[number][5] for number in "123"] == ["10.0", "20.0", "40.0"]
    assert "3 sessions on 2 days, all complete" in page.verdict
    assert "1.0 m in its first session, and 4.0 m in its last" in page.verdict
    assert len(page.images) == 2


def test_water_that_this_animal_did_not_drink_is_left_out_and_said(tmp_path):
    home = tmp_path / "m12"
    first = train(home / "first", "02T09:00", [10], extra=reward(5, 7, "unknown"))
    shutil.copytree(first, home / "first copy")
    train(home / "cut", "02T10:00", [20], ended=False)
    train(home / "rehearsal", "02T11:00", [40], real=False)
    train(home / "neighbour", "02T12:00", [50], animal="m13")
    (train(home / "broken", "02T13:00", [50]) / "session.json").unlink()
    (home / "animal.toml").write_text("daily_water_ul = 100")
    page = reported(home, tmp_path / "r.html")
    assert page.rows["2026-03-02, Mon"] == ["2", "2", "30", "70"]
    for words in (
        "70 µl under the daily minimum",
        "first copy is a copy of first",
        "7 µl was not confirmed",
        "cut is incomplete",
        "rehearsal is left out",
        "neighbour is left out",
        "broken is left out",
    ):
        assert words in page.verdict
