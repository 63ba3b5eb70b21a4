"""The host's framing and clock, against published check values and known truth."""

import random

from cobs import cobs
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from rig.devices.arduino import protocol
from rig.devices.arduino.clock import BoardClock

GREETING = protocol.frame(b"G\x01\x00\x01")


def test_the_checksum_is_crc16_ccitt_false():
    assert cobs.decode(protocol.frame(b"123456789")[1:-1])[-2:] == (0x29B1).to_bytes(2, "little")


@given(st.lists(st.binary(max_size=60), max_size=8), st.integers(1, 40))
def test_frames_are_found_among_garbage_however_the_stream_is_cut(noises, piece):
    stream = b"".join(noise + GREETING for noise in noises)
    decoder = protocol.Decoder()
    pieces = (stream[start : start + piece] for start in range(0, len(stream), piece))
    replies = [reply for data in pieces for reply in decoder.feed(data)]
    assert replies == [protocol.Greeting(1, 0, True)] * len(noises)


@given(st.sampled_from(b"GACTz"), st.binary(max_size=16))
def test_a_well_framed_message_of_any_length_is_a_reply_or_is_counted(kind, body):
    decoder = protocol.Decoder()
    assert len(decoder.feed(protocol.frame(bytes([kind]) + body))) + decoder.bad_frames == 1


@given(st.floats(-0.006, 0.006), st.integers(0, 2**32 - 1), st.integers(0, 999))
def test_the_clock_is_true_through_usb_jitter_and_stalls(rate_error, start_us, seed):
    rng, clock = random.Random(seed), BoardClock()

    def stamp_us(t_ns):
        return (start_us + int(t_ns * (1 + rate_error) / 1000)) // 4 * 4 % 2**32

    def delay_ns():
        return int(100e3 + rng.uniform(0, 1e6) + (rng.random() < 0.1) * rng.uniform(0, 50e6))

    t_ns = 0
    for ping in range(200):
        t_ns += 10_000_000 if ping < 50 else 100_000_000
        clock.add_round_trip(t_ns - delay_ns(), stamp_us(t_ns), t_ns + delay_ns())
        if ping in (49, 199):  # at the first sync pulse, and 15 s on
            error_ns = clock.to_rig_ns(clock.unwrap(stamp_us(t_ns))) - t_ns
            assert abs(error_ns) < (0.4e6 if ping == 49 else 0.15e6)
    assert 1000 / clock.ns_per_us - 1 == approx(rate_error, abs=30e-6)


def test_the_clock_runs_through_three_wraps():
    clock = BoardClock()
    for t_s in range(0, 4 * 3600, 10):
        board_us = round(t_s * 1.005e6)
        clock.add_round_trip(t_s * 10**9 - 10**5, board_us % 2**32, t_s * 10**9 + 10**5)
    assert clock.unwrap(board_us % 2**32) == board_us > 3 * 2**32
    assert clock.to_rig_ns(board_us) == approx(t_s * 1e9, abs=1000, rel=0)
