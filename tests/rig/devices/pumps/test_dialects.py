"""Each dialect against replies written out from its manual, with no model of ours between."""

from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from rig.devices.pumps.dialect import PumpError
from rig.devices.pumps.ne1000 import Ne1000
from rig.devices.pumps.pump11 import Pump11


def talk(dialect, dialogue, *replies):
    """The bytes sent, and the result."""
    sent = [dialect.encode(next(dialogue))]
    try:
        for reply in replies:
            sent.append(dialect.encode(dialogue.send(dialect.decode(reply, is_quiet=True))))
    except StopIteration as done:
        return sent, done.value
    raise AssertionError(f"it went on to ask {sent[-1]}")


@pytest.mark.parametrize(
    ("replies", "state", "volume_ul"),
    [
        ([b"\x0200II0.135W0.000UL\x03"], "infusing", 0.135),
        ([b"\x0200PI1.500W0.000ML\x03"], "stopped", 1500),
        ([b"\x0200WI0.000W12.00UL\x03"], "other", 0),
        ([b"\x0200A?S\x03", b"\x0200PI0.100W0.000UL\x03"], "stalled", 0.1),
        ([b"\xff\x0200A?R\x03", b"\x0200SI0.000W0.000UL\x03"], "reset", 0),
    ],
)
def test_new_era_readings(replies, state, volume_ul):
    pump = Ne1000(0)
    assert talk(pump, pump.read(), *replies)[1] == (state, approx(volume_ul))


def test_new_era_is_given_the_rest_in_four_digits_and_read_back():
    pump, fine = Ne1000(3), b"\x0203S\x03"
    replies = [fine] * 3 + [b"\x0203S4.800UH\x03", b"\x0203S0.170UL\x03"]
    sent, _ = talk(pump, pump.aim(0.08, 0.27, 0.1), *replies)
    assert sent == [b"3\r", b"3RAT 4.800 UH\r", b"3VOL 0.170\r", b"3RAT\r", b"3VOL\r"]
    with pytest.raises(PumpError, match="target of 170 µl"):
        talk(pump, pump.aim(0.08, 0.27, 0.1), *replies[:-1], b"\x0203S0.170ML\x03")


def test_new_era_is_never_given_the_target_that_means_for_ever():
    with pytest.raises(PumpError, match="nothing left"):
        next(Ne1000(0).aim(0.08, 0.27, 0.2696))


@pytest.mark.parametrize(
    ("address", "reply", "state", "volume_ul"),
    [
        (0, b"\n135.2 nl\r\n>", "infusing", 0.1352),
        (0, b"\nT*\n0.00027 ml\r\nT*\x11", "stopped", 0.27),
        (12, b"\n12:850 pl\r\n12*", "stalled", 0.00085),
        (0, b"\n2 ul\r\n<", "other", 2),
    ],
)
def test_harvard_readings(address, reply, state, volume_ul):
    pump = Pump11(address)
    assert talk(pump, pump.read(), reply)[1] == (state, approx(volume_ul))


def test_harvard_is_read_back_in_whatever_units_it_likes():
    pump = Pump11(0)
    replies = [b"\n:", b"\n:", b"\n4.8 ul/hr\r\n:", b"\n270 nl\r\n:"]
    sent, _ = talk(pump, pump.aim(0.08, 0.27, 0), *replies)
    assert sent == [b"irate 0.08 u/m\r", b"tvolume 0.27 u\r", b"irate\r", b"tvolume\r"]
    with pytest.raises(PumpError, match="Out of range"):
        talk(pump, pump.aim(0.08, 0.27, 0), b"\nArgument error: 0.08\r\n  Out of range\r\n:")


def test_half_a_reply_or_another_pumps_is_no_reply():
    assert Pump11(12).decode(b"\n12:", is_quiet=False) is None
    assert Pump11(1).decode(b"\n12:\x11", is_quiet=True) is None
    assert Ne1000(0).decode(b"\x0200SI0.1", is_quiet=True) is None
    assert Ne1000(0).decode(b"\x0201S\x03", is_quiet=True) is None


@given(st.binary(max_size=30) | st.text("0123456789.eIWULMmlnu/?- ", max_size=24).map(str.encode))
def test_any_text_in_a_reply_is_a_number_or_an_error(text):
    for pump, data in ((Ne1000(0), b"\x0200S%b\x03" % text), (Pump11(0), b"\n%b\r\n:" % text)):
        with suppress(PumpError):
            if pump.decode(data, is_quiet=True):
                assert 0 <= talk(pump, pump.read(), data, data)[1].delivered_ul < float("inf")
