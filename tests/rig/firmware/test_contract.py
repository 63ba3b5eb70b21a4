"""What the board promises. Every test runs on the Python model and on the compiled sketch."""

import random

import pytest
from pytest import approx

from rig.devices.arduino import protocol
from rig.devices.arduino.events import Answer, Connected, Edge, Lost
from tests.rig.firmware.boards import MS

OUTPUTS = list(protocol.OUTPUTS)


def outcomes(bench):
    return [answer.outcome for answer in bench.seen(Answer)]


def drop(data):
    return b""


def keep(data):
    return data


def test_it_greets_with_its_version_and_all_outputs_off(bench):
    assert bench.seen(Connected) == [Connected("1.0", ())]
    assert not any(bench.board.edges_ns(output) for output in OUTPUTS)


def test_overlapping_pulses_each_have_their_width_at_their_own_pin(bench):
    widths_ms = dict(zip(OUTPUTS, [62.5, 30, 41, 80, 1, 20], strict=True))
    for output, width_ms in widths_ms.items():
        bench.pulse(output, width_ms)
        bench.run(0.6)
    bench.run(100)
    for output, width_ms in widths_ms.items():
        assert bench.widths_ms(output) == [approx(width_ms, abs=0.25)], output
    assert outcomes(bench) == ["done"] * 6


def test_six_commands_at_once_are_each_carried_out_once(bench):
    for output in OUTPUTS:
        bench.pulse(output, 10)
    bench.run(70)
    assert [len(bench.widths_ms(output)) for output in OUTPUTS] == [1] * 6
    assert outcomes(bench) == ["done"] * 6


def test_a_command_reaches_the_pin_within_half_a_millisecond(bench):
    bench.run(2)
    asked_ns = bench.now_ns
    bench.pulse("valve", 5)
    bench.run(10)
    assert -1000 <= bench.board.edges_ns("valve")[0] - asked_ns < MS / 2


def test_pulses_are_capped(bench):
    caps_ms = {"valve": 500, "puff_left": 500, "puff_right": 500, "ttl": 1000, "sync": 500}
    for output in [*caps_ms, "tone"]:
        bench.pulse(output, 1e6)
        bench.run(1)
    bench.run(1010)
    for output, cap_ms in caps_ms.items():
        assert bench.widths_ms(output) == [approx(cap_ms, abs=0.3)]
    assert outcomes(bench) == ["capped"] * 6
    assert bench.seen(Answer)[-1].width_ms == approx(5000, rel=0.01)


def test_a_runaway_host_cannot_keep_an_output_on(bench):
    for _ in range(8):
        bench.pulse("puff_left", 200)
        bench.run(210)
    # One second at once, and a tenth of the time after that.
    assert outcomes(bench) == ["done"] * 5 + ["over_duty"] * 3
    bench.run(350)
    bench.pulse("puff_left", 200)
    bench.run(210)
    assert bench.widths_ms("puff_left") == [approx(200, abs=0.5)] * 6


def test_a_pulse_cannot_be_stretched_but_a_second_reward_waits_its_turn(bench):
    for _ in range(2):
        bench.pulse("puff_left", 30)
        bench.pulse("valve", 30)
        bench.run(5)
    bench.run(100)
    assert bench.widths_ms("puff_left") == [approx(30, abs=0.25)]
    assert bench.widths_ms("valve") == [approx(30, abs=0.25)] * 2
    assert sorted(outcomes(bench)) == ["busy", "done", "done", "done"]


@pytest.mark.parametrize("tone_hz", [0, 199, 40_001])
def test_a_tone_out_of_range_is_refused(bench, tone_hz):
    bench.pulse("tone", 10, tone_hz)
    bench.run(15)
    assert outcomes(bench) == ["not_sent"]
    assert not bench.board.edges_ns("tone")


def test_outputs_drop_within_half_a_second_of_the_host_falling_silent_even_in_noise(bench):
    bench.pulse("tone", 5000)
    bench.pulse("ttl", 1000)
    bench.host_running = False
    noise = random.Random(1)
    for _ in range(50):
        bench.board.write(noise.randbytes(30))
        bench.run(10)
    assert bench.widths_ms("tone") + bench.widths_ms("ttl") == [approx(400, abs=3)] * 2


def test_closing_drops_outputs_at_once(bench):
    bench.pulse("valve", 400)
    bench.run(10)
    bench.link.close(bench.now_ns)
    bench.run(2)
    assert bench.widths_ms("valve") == [approx(10, abs=0.5)]


def test_lost_acknowledgements_give_no_second_dose(bench):
    bench.damage_back = drop
    bench.pulse("valve", 5)
    bench.run(110)
    bench.damage_back = keep
    bench.run(30)
    assert bench.link.repeats >= 5
    assert bench.widths_ms("valve") == [approx(5, abs=0.25)]
    [answer] = bench.seen(Answer)
    assert answer.outcome == "done"
    assert answer.t_ns == approx(bench.board.edges_ns("valve")[0], abs=0.3 * MS)


def test_a_lost_reward_is_sent_again_but_a_lost_stimulus_is_not_given_late(bench):
    bench.damage_out = drop
    bench.pulse("valve", 5)
    bench.pulse("ttl", 5)
    bench.damage_out = keep
    bench.run(40)
    assert {a.pulse.output: a.outcome for a in bench.seen(Answer)} == {
        "valve": "done",
        "ttl": "not_sent",
    }
    assert (len(bench.widths_ms("valve")), len(bench.widths_ms("ttl"))) == (1, 0)


def test_a_reset_before_the_acknowledgement_gives_no_second_dose(bench):
    bench.damage_back = drop  # the greeting after the reset is lost too
    bench.pulse("valve", 100)
    bench.run(10)
    bench.board.reset()
    bench.run(50)
    bench.damage_back = keep
    bench.run(200)
    assert bench.widths_ms("valve") == [approx(10, abs=0.6)]
    assert outcomes(bench) == ["unconfirmed"]
    assert bench.seen(Lost) == [Lost("it was reset")]
    assert len(bench.seen(Connected)) == 2


def test_a_new_host_closes_the_valve_and_its_first_command_is_no_repeat(bench):
    bench.pulse("valve", 300)
    bench.run(10)
    bench.restart_host()
    bench.connect().pulse("valve", 20)
    bench.run(30)
    assert bench.widths_ms("valve") == [approx(10, abs=0.5), approx(20, abs=0.25)]


def test_inputs_are_stamped_at_their_first_edge_and_chatter_is_ignored(bench):
    bench.run(50)
    expected = []
    for line in protocol.INPUTS:
        for high in (True, False):
            expected.append((line, high, approx(bench.now_ns, abs=0.25 * MS)))
            for level in (high, not high, high):
                bench.board.set_input(line, level)
                bench.run(0.3)
            bench.run(25)
    assert [(edge.line, edge.high, edge.t_ns) for edge in bench.seen(Edge)] == expected


def test_a_lost_edge_is_counted_and_the_level_catches_up(bench):
    bench.damage_back = drop
    bench.board.set_input("pump", True)
    bench.run(5)
    bench.damage_back = keep
    bench.run(30)
    assert [(edge.line, edge.high) for edge in bench.seen(Edge)] == [("pump", True)]
    assert bench.link.missed_changes == 1


@pytest.mark.parametrize("rate_error", [-0.005, 0.005])
def test_times_and_widths_are_true_across_the_wrap_with_a_bad_resonator(make_bench, rate_error):
    bench = make_bench(rate_error, timer_start_us=2**32 - 700_000).connect()
    bench.run(500)
    for _ in range(3):
        bench.pulse("sync", 120)
        bench.run(135)
    edges = bench.seen(Edge)
    assert edges[2].board_us < 2**32 < edges[3].board_us
    assert [edge.t_ns for edge in edges] == approx(bench.board.edges_ns("sync"), abs=0.15 * MS)
    assert bench.widths_ms("sync") == [approx(120, abs=0.2)] * 3


def test_garbage_moves_no_pin_and_stretches_no_pulse(bench):
    rng = random.Random(2)
    command = protocol.pulse(protocol.OUTPUTS["puff_left"], 7, 10_000)
    garbage = [rng.randbytes(rng.randrange(1, 300)) for _ in range(60)]
    garbage += [b"\xff" * 600, b"\x01" * 600, b"\0" * 100]
    # Well framed, but no command; then a real command cut short, or with any one bit wrong.
    garbage += [protocol.frame(bytes([k]) + bytes(n)) for k in b"optxG" for n in (1, 8, 10, 15)]
    garbage += [protocol.pulse(output, 1, 10_000) for output in (6, 7, 8, 255)]
    garbage += [command[:cut] + b"\0" for cut in range(len(command) - 1)]
    for bit in range(8, 8 * (len(command) - 1)):
        garbage.append((int.from_bytes(command) ^ 1 << bit).to_bytes(len(command)))
    rng.shuffle(garbage)

    bench.pulse("valve", 150)
    bench.board.write(b"".join(garbage))
    bench.run(500)
    bench.pulse("ttl", 5)
    bench.run(110)
    assert {output: bench.widths_ms(output) for output in OUTPUTS} == {
        output: [] for output in OUTPUTS
    } | {"valve": [approx(150, abs=0.6)], "ttl": [approx(5, abs=0.25)]}
    assert bench.link.bad_frames > 0
    assert not bench.seen(Lost)


def test_on_a_noisy_line_the_doses_reported_are_the_doses_given(bench):
    rng = random.Random(3)
    bench.damage_out = bench.damage_back = lambda data: bytes(
        rng.randrange(256) if rng.random() < 0.02 else byte for byte in data
    )
    for width_ms in range(1, 21):
        bench.pulse("valve", width_ms)
        bench.run(40)
    bench.run(200)
    assert bench.link.repeats > 5
    assert outcomes(bench) == ["done"] * 20
    assert bench.widths_ms("valve") == approx(list(range(1, 21)), abs=0.25)
