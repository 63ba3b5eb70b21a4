from collections import Counter

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hardware_configs.loader import load_experiment
from rig.runtime.messages.system import Alarm, Finish
from tests.vr.task.driving import Drive

LAPS = 'world = { length_cm = 200, laps = true, steering = "locked" }\n'
ZONE = "zones.goal = { x_cm = 100, length_cm = 20 }\n"


def test_the_track_pays_its_five_points_in_order_and_reverses_at_the_ends():
    drive = Drive(load_experiment("track")).run(410).turn(180).run(400).turn(180).run(110)
    edges = [event.x_cm for event in drive.events("reward")]
    outward, back = [19, 115, 211, 307, 403], [315, 219, 123, 27]
    assert edges == pytest.approx([*outward, *back, 115], abs=0.3)
    assert [pulse.volume_ul for pulse in drive.pulses("valve")] == [10] * 10
    assert len(drive.pulses("tone")) == 10
    assert len(drive.events("lap")) == 2


def test_only_the_active_point_pays():
    drive = Drive(load_experiment("track")).run(50).run(-45).run(50).run(-45)
    assert len(drive.pulses("valve")) == 1


@given(st.lists(st.sampled_from([-12, -0.4, 0.4, 12, "lick", "wait"]), max_size=40))
@settings(max_examples=40)
def test_one_opportunity_never_pays_twice(actions):
    drive = Drive(f"""{LAPS}{ZONE}rules = [
        {{ when = "enter", zone = "goal", do = ["reward"] }},
        {{ when = "lick", zone = "goal", do = ["reward"] }},
        {{ when = "stop", zone = "goal", do = ["reward", "move"] }},
        {{ when = "dwell", zone = "goal", seconds = 0.1, do = ["reward"] }},
    ]""").run(91)
    for action in actions:
        match action:
            case "lick":
                drive.press("lick")
            case "wait":
                drive.wait(0.3)
            case cm:
                drive.run(cm)
    assert set(Counter(event.trial for event in drive.events("reward")).values()) == {1}


def test_a_zone_can_pay_for_each_visit_but_not_for_a_wobble_on_its_edge():
    rule = 'rules = [{ when = "enter", zone = "goal", do = ["reward"], once_per = "visit" }]'
    drive = Drive(LAPS + ZONE + rule).run(90.2)
    for _ in range(5):
        drive.wait(0.3).run(-0.5).run(0.5)
    assert len(drive.pulses("valve")) == 1
    assert len(drive.run(-10).run(10).pulses("valve")) == 2


def test_the_cap_stops_rewards_and_says_so():
    drive = Drive("task = { reward_ul = 10, max_total_ul = 35 }")
    for _ in range(6):
        drive.press("reward").wait(0.5)
    assert drive.state.water_ul == sum(p.volume_ul for p in drive.pulses("valve")) == 30
    assert "35 µl" in drive.messages(Alarm)[0].text


def test_a_held_key_cannot_flood_the_animal():
    drive = Drive("")
    for _ in range(50):
        drive.press("reward").press("puff")
    assert len(drive.pulses("valve")) == 5
    assert len(drive.pulses("puff_left")) == 4


def test_location_memory_pays_stops_on_all_but_probe_laps_and_marks_only_beaconed_ones():
    drive, marked = Drive(load_experiment("location-memory")), []
    for _ in range(10):
        drive.run(50, 100).wait(0.3).run(50, 100).wait(0.3)
        marked.append(drive.logic.course.scene().zones[0].visible)
        drive.run(100.01, 100)
    assert marked == [True] * 4 + [False] + [True] * 4 + [False]
    assert [event.trial for event in drive.events("reward")] == list(range(1, 10))
    assert len(drive.run(200).events("reward")) == 9, "running through earns nothing"


def test_dwelling_needs_the_whole_time_and_a_pause_does_not_count():
    rule = 'rules = [{ when = "dwell", zone = "goal", seconds = 1.5, do = ["ttl"] }]'
    drive = Drive(LAPS + ZONE + rule).run(200).wait(2)
    assert not drive.pulses("ttl")
    drive.run(91).press("pause").wait(5).press("resume").wait(1.3)
    assert not drive.pulses("ttl")
    assert len(drive.wait(4).pulses("ttl")) == 1


def test_time_rules_repeat_within_their_block():
    drive = Drive("""
        blocks = [{ name = "a", minutes = 0.1 }, { name = "b", minutes = 0.1 }]
        rules = [{ when = "time", seconds = 2.5, blocks = ["b"], do = ["tone"] }]
    """).wait(13)
    assert [pulse.t_ns / 1e9 for pulse in drive.pulses("tone")] == pytest.approx([8.5, 11])
    assert [finish.t_ns / 1e9 for finish in drive.messages(Finish)] == pytest.approx([12])


def test_actions_change_the_scene():
    drive = (
        Drive(f"""{ZONE}
        [[rules]]
        when = "enter"
        zone = "goal"
        do = ["gain", "dark", "rotate_cues", "hide", "teleport"]
        gain = 0.5
        rotation_deg = 90
        to_cm = [300, 5]
    """)
        .run(85.1)
        .run(20)
    )
    scene = drive.logic.course.scene()
    assert (scene.gain, scene.dark, scene.cue_rotation_deg) == (0.5, True, 90)
    assert not scene.zones[0].visible
    assert (drive.state.x_cm, drive.state.y_cm) == pytest.approx((310, 5), abs=0.2)
    assert drive.state.distance_cm == pytest.approx(95, abs=0.2)


def test_shuffled_trials_keep_their_shares_and_follow_the_seed():
    def kinds(seed):
        trials = 'trials = { pattern = ["a", "a", "b", "c"], shuffle = true }'
        drive = Drive(f"seed = {seed}\n{LAPS}{trials}").step(200 * 39.5)
        return [event.name for event in drive.events("trial")]

    assert kinds(1) == kinds(1) != kinds(2)
    assert all(sorted(kinds(1)[i : i + 4]) == list("aabc") for i in range(0, 40, 4))


def test_a_rest_is_dark_and_still_and_a_new_world_starts_afresh():
    drive = Drive("""
        worlds.box = { shape = "rectangle", length_cm = 60, width_cm = 60 }
        rules = [{ when = "lick", do = ["reward"] }]
        blocks = [
            { name = "track" }, { name = "rest", kind = "rest" }, { name = "on", gain = 2 },
            { name = "box", world = "box" },
        ]
    """)
    drive.run(50).press("next_block").run(50).press("lick")
    assert (drive.state.x_cm, drive.state.dark) == (pytest.approx(55), True)
    assert not drive.pulses("valve")
    drive.press("next_block").run(10)
    assert (drive.state.x_cm, drive.state.dark) == (pytest.approx(75), False)
    drive.press("next_block").run(100).press("next_block")
    assert drive.state.x_cm == pytest.approx(29)
    assert not drive.messages(Finish), "a slip in the last block must not end the session"


def test_a_pause_holds_the_animal_and_the_blocks_clock():
    drive = Drive('blocks = [{ name = "a", minutes = 0.05 }]').press("pause").run(100)
    drive.press("resume").wait(4)
    assert drive.state.x_cm == 5
    assert drive.messages(Finish)[0].t_ns / 1e9 == pytest.approx(7, abs=0.03)


def test_rules_that_set_each_other_off_end_the_session_and_give_nothing():
    drive = Drive('rules = [{ when = "trial", do = ["reward", "next_trial"] }]')
    assert drive.messages(Finish)[0].failed
    assert not drive.pulses("valve")
    assert drive.state.water_ul == 0


def test_scattered_rewards_lie_on_the_floor_away_from_the_animal():
    drive = Drive("""
        world = { shape = "circle", diameter_cm = 100 }
        zones.food = { order = "scattered", radius_cm = 5 }
        rules = [{ when = "time", seconds = 0.1, zone = "food", do = ["move"] }]
    """)
    places = [drive.wait(0.1).logic.course.scene().zones[0] for _ in range(200)]
    assert all(15 < (zone.x_cm**2 + zone.y_cm**2) ** 0.5 < 49 for zone in places)
    assert min(Counter((zone.x_cm > 0, zone.y_cm > 0) for zone in places).values()) > 30
