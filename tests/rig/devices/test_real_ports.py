"""What happens before a session, on real pseudo-terminals, with devices taken for real ones."""

import select
import threading
import time
from contextlib import closing, contextmanager

import pytest
from msgspec.structs import replace

from hardware_configs.arduino import Arduino
from hardware_configs.experiment import Experiment
from rig.devices.arduino import protocol
from rig.devices.arduino.board import Board
from rig.devices.infusion import node as infusion
from rig.devices.pumps.link import probe
from rig.runtime.wires import DeviceError, Wires
from rig.simulated.board_model import BoardModel
from rig.simulated.pump_models import Ne1000Model, Pump11Model
from tests.rig.devices.bench import make_setup
from tests.rig.devices.infusion.lab import dose, serial_pump

MODELS = {"ne-1000": Ne1000Model, "pump-11-elite": Pump11Model}


@pytest.fixture
def port(tmp_path):
    return str(tmp_path / "tty")


@contextmanager
def answering(port, answer):
    wire, done = Wires().pseudo_terminal(port), threading.Event()

    def serve():
        while not done.is_set():
            if select.select([wire], [], [], 0.02)[0]:
                wire.write(answer(wire.read()))

    thread = threading.Thread(target=serve)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
        wire.close()


def test_the_board_is_awaited_through_its_bootloader_and_is_not_shared(port):
    model, booted = BoardModel(time.monotonic_ns()), time.monotonic() + 0.3

    def answer(data):
        if time.monotonic() < booted:
            return b"\x14\x10"
        model.receive(data, time.monotonic_ns())
        sent, model.sent = bytes(model.sent), bytearray()
        return sent

    with answering(port, answer), closing(Board(Arduino(port), Wires())) as board:
        board.open()
        assert board.connect(60)[0].version == "1.0"
        with pytest.raises(DeviceError, match="is busy"):
            Board(Arduino(port), Wires()).open()


def test_other_firmware_is_named_with_the_fix(port):
    greeting = protocol.frame(b"G\x07\x02\x01")
    with answering(port, lambda _: greeting), closing(Board(Arduino(port), Wires())) as board:
        board.open()
        while not board.link.version:
            board.wait(0.02)
        with pytest.raises(DeviceError, match=r"firmware 7\.2, not 1\.x\. Run `gridrig flash`"):
            board.connect(0.05)


def build_with(pump, **changes):
    setup = make_setup(experiment=Experiment(infusions=(dose(**changes),)), pumps=[pump])
    setup.wires = Wires()
    infusion.build(setup).close()


@pytest.mark.parametrize("kind", MODELS)
def test_a_pump_accepts_the_plan_before_the_session_and_does_not_move(port, kind):
    pump, model = replace(serial_pump(kind), port=port), MODELS[kind](0)
    with pytest.raises(DeviceError, match=r"pumps\[1\]\.port: .* is not there"):
        build_with(pump)
    with answering(port, model.receive):
        assert probe(pump, Wires(), "key")[:2] in ("NE", "11")
        build_with(pump)
        assert (model.rate_ul_min, model.running) == (pytest.approx(0.6), False)
        with pytest.raises(DeviceError, match=r"(?i)out of range"):
            build_with(replace(pump, syringe_diameter_mm=30), rate_ul_min=0.001)


def test_a_pump_of_another_kind_is_refused(port):
    with answering(port, Pump11Model(0).receive), pytest.raises(DeviceError, match="not answer"):
        probe(replace(serial_pump("ne-1000"), port=port), Wires(), "key")
