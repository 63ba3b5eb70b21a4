import math
import re
import shutil
import struct
import subprocess
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hardware_configs.arduino import Arduino
from hardware_configs.experiment import Experiment
from hardware_configs.rig import Rig
from hardware_configs.treadmill import Mouse, Treadmill
from rig.devices.treadmill import reports
from rig.devices.treadmill.node import build
from rig.devices.treadmill.reports import Report, ReportParser
from rig.runtime import evdev
from rig.runtime.messages.behaviour import Ball, MouseReports, TreadmillGap
from rig.runtime.messages.system import Alarm
from rig.runtime.node import Setup
from rig.runtime.wires import DeviceError, MemoryWires, Wires
from rig.simulated.animal.sensors import sensors_of

MS = 1_000_000


def event(ms, kind, code, value=0):
    return struct.pack("llHHi", ms // 1000, ms % 1000 * 1000, kind, code, value)


class Bench:
    def __init__(self, **settings):
        mice = {"front": Mouse("front"), "left": Mouse("left")}
        self.treadmill, self.wires = Treadmill(**mice | settings), MemoryWires()
        self.sensors = sensors_of(self.treadmill, self.wires)
        rig = Rig(self.treadmill, Arduino(simulated=True))
        self.node = build(Setup(rig, Experiment(), self.wires, Path()))
        self.heard, self.now_ns = list(self.node.start(0)), 0

    def turn(self, roll=0.0, pitch=0.0, yaw=0.0, ms=1000):
        """Radians about the animal's axes: x ahead, y to its left, z up."""
        for _ in range(ms):
            self.now_ns += MS
            for sensor in self.sensors.values():
                sensor.turn((roll / ms, pitch / ms, yaw / ms), self.now_ns)
                sensor.flush()
            self.heard += self.node.poll(self.now_ns)
            if self.now_ns % (50 * MS) == 0:
                self.heard += self.node.tick(self.now_ns)
        return self

    def of(self, kind):
        return [message for message in self.heard if isinstance(message, kind)]

    def totals(self):
        return self.of(Ball)[-1].forward_cm, self.of(Ball)[-1].turn_deg


@pytest.mark.skipif(not shutil.which("gcc"), reason="needs a C compiler")
def test_the_constants_are_the_kernels(tmp_path):
    ours = {
        name: getattr(reports, name) for name in dir(reports) if re.match("EV_|SYN_|REL_", name)
    }
    ours |= {"EVIOCGRAB": evdev.EVIOCGRAB, "EVIOCSCLOCKID": evdev.EVIOCSCLOCKID}
    ours["sizeof(struct input_event)"] = reports.EVENT.size
    checks = [f'_Static_assert({name} == {value}, "{name}");' for name, value in ours.items()]
    source = "\n".join(["#include <linux/input.h>", *checks])
    subprocess.run(["gcc", "-fsyntax-only", "-xc", "-"], input=source.encode(), check=True)
    assert len(ours) == 9


counts = st.integers(-32767, 32767)


@given(st.lists(st.tuples(counts, counts).filter(any), max_size=20), st.integers(1, 100))
def test_every_count_is_kept_however_reads_fall(moves, size):
    data = b""
    for ms, (dx, dy) in enumerate(moves):
        data += event(ms, 2, 0, dx) * bool(dx) + event(ms, 2, 8, 1) + event(ms, 1, 272, 1)
        data += event(ms, 2, 1, dy) * bool(dy) + event(ms, 0, 0)
    parser = ReportParser()
    found = [r for i in range(0, len(data), size) for r in parser.feed(data[i : i + size])]
    assert found == [Report(ms * MS, dx, dy) for ms, (dx, dy) in enumerate(moves)]


def test_the_report_around_an_overflow_is_dropped():
    data = event(1, 2, 0, 5) + event(2, 0, 3) + event(3, 2, 1, 7) + event(3, 0, 0)
    data += event(4, 2, 0, 1) + event(4, 0, 0)
    assert ReportParser().feed(data) == [Report(3 * MS, 0, 0, True), Report(4 * MS, 1, 0)]


@pytest.mark.parametrize("kind", ["ball", "fictrac"])
@pytest.mark.parametrize(
    ("rotation", "totals"),
    [
        # Running drives the top of the ball backwards; a left turn drives it clockwise.
        ({"pitch": -2.0}, (2 * 10 * 1.5, 0)),
        ({"yaw": -math.pi / 2}, (0, 90 * 0.8)),
        ({"roll": math.pi / 6}, (0, 30 * 0.5)),
    ],
)
def test_pitch_moves_and_roll_and_yaw_turn(kind, rotation, totals):
    bench = Bench(kind=kind, forward_gain=1.5, yaw_gain=0.8, roll_gain=0.5).turn(ms=10)
    assert bench.turn(**rotation).totals() == pytest.approx(totals, abs=0.01)


def test_a_mouse_pushed_towards_its_tail_counts_up_in_y():
    """As on a desk. At the front pole, running carries the surface up, towards the mouse's nose."""
    front = [m for m in Bench().turn(pitch=-0.1).of(MouseReports) if m.mouse == "front"]
    assert sum(block.dy.sum() for block in front) == pytest.approx(2000, abs=1)
    assert not any(block.dx.any() for block in front)


@given(st.floats(-360, 360), st.floats(-360, 360), st.floats(300, 5000))
def test_mice_may_be_mounted_at_any_angle(front_deg, left_deg, scale):
    bench = Bench(front=Mouse("f", scale, front_deg), left=Mouse("l", 2000, left_deg))
    totals = bench.turn(roll=0.2, pitch=-1, yaw=0.4, ms=5).totals()
    assert totals == pytest.approx((10, math.degrees(0.5 * 0.2 - 0.4)), abs=0.03)


def test_a_wheel_only_moves_forward():
    assert Bench(kind="wheel").turn(pitch=-1, yaw=1).totals() == pytest.approx((10, 0), abs=0.01)


@pytest.mark.parametrize(("fault", "cause"), [("unplug", "unplugged"), ("overflow", "overflow")])
def test_lost_motion_is_a_logged_gap_and_no_jump(fault, cause):
    bench = Bench().turn(pitch=-2)
    bench.sensors["front"].fault(fault, 1500 * MS)
    bench.turn(pitch=-2)
    (gap,) = bench.of(TreadmillGap)
    assert (gap.sensor, gap.cause, gap.since_ns) == ("front", cause, 1000 * MS)
    assert gap.t_ns == pytest.approx(1500 * MS, abs=50 * MS)
    # A report is 0.02 cm, and the first read after replugging can hold two.
    assert np.diff([ball.forward_cm for ball in bench.of(Ball)]).max() < 0.041
    assert bench.totals()[0] == pytest.approx(30, abs=0.1)
    assert any("front mouse" in alarm.text for alarm in bench.of(Alarm) if alarm.active)


@pytest.mark.parametrize(
    ("fault", "ms", "causes", "forward_cm"),
    [
        ("silence", 50, [], 40),
        ("silence", 800, ["silent"], 24),
        ("reset", 0, ["tracking reset"], 40),
    ],
)
def test_fictrac_survives_lost_datagrams_silence_and_resets(fault, ms, causes, forward_cm):
    bench = Bench(kind="fictrac").turn(pitch=-2)
    bench.sensors["fictrac"].fault(fault, (1000 + ms) * MS)
    bench.turn(pitch=-2)
    assert [gap.cause for gap in bench.of(TreadmillGap)] == causes
    assert bench.totals()[0] == pytest.approx(forward_cm, abs=0.3)


fields = st.sampled_from([b"FT", b"1", b"nan", b"-1e999", b"", b"3.5", b"\xff"])
garbage = st.binary(max_size=300) | st.lists(fields, max_size=30).map(b", ".join)


@given(st.sampled_from(["ball", "fictrac"]), st.lists(garbage, max_size=5))
def test_garbage_moves_nothing_to_an_impossible_place(kind, chunks):
    bench = Bench(kind=kind).turn(pitch=-0.01, ms=10)
    for chunk in chunks:
        next(iter(bench.sensors.values()))._wire.write(chunk)
        bench.turn(ms=25)
    assert all(abs(ball.forward_cm) < 100 for ball in bench.of(Ball))


def test_a_mouse_belongs_to_one_rig(tmp_path):
    wires, path = Wires(), str(tmp_path / "mouse")
    with pytest.raises(DeviceError, match=r"^treadmill\.front\.device: .* is not there"):
        wires.evdev(path, "treadmill.front.device")
    mouse, first = wires.fifo(path), wires.evdev(path, "key")
    with pytest.raises(DeviceError, match="is busy"):
        wires.evdev(path, "key")
    mouse.close()
    with pytest.raises(OSError, match="unplugged"):
        first.read()
    first.close()
    Path(path).write_text("not a device")
    with pytest.raises(DeviceError, match="not that kind of device"):
        wires.evdev(path, "key")
