import shutil
import subprocess
from contextlib import closing

import pytest
from msgspec.structs import replace

from hardware_configs.errors import InputError
from rig.bringup import flash
from rig.bringup.inventory import Device
from rig.firmware.build import build_firmware, tool_chain_installed
from rig.runtime.wires import Wires
from rig.simulated import bootloader
from rig.simulated.workbench import power
from tests.rig.bringup.rigs import RIG, fault, workshop

pytestmark = pytest.mark.skipif(
    not (tool_chain_installed() and shutil.which("avrdude")),
    reason="needs avrdude and the Arduino tool chain",
)


@pytest.fixture(scope="module")
def firmware(tmp_path_factory):
    return build_firmware(tmp_path_factory.mktemp("firmware"))


@pytest.fixture(autouse=True)
def built_once(firmware, monkeypatch):
    monkeypatch.setattr(flash, "build_firmware", lambda _: firmware)


def test_the_simulated_uno_holds_the_compiled_sketch(command, firmware, monkeypatch, tmp_path):
    unos = []

    def build(setup):
        unos.append(bootloader.SimulatedBootloader(setup))
        return unos[0]

    monkeypatch.setattr(bootloader, "build", build)
    assert "No board was changed" in command("flash", "--rig", "simulated").stdout
    binary = tmp_path / "sketch.bin"
    subprocess.run(["avr-objcopy", "-O", "binary", "-R", ".eeprom", firmware.elf_file, binary])
    image = binary.read_bytes()
    assert len(image) > 2000
    assert unos[0].flash == image.ljust(len(unos[0].flash), b"\xff")


@pytest.mark.parametrize(
    ("name", "words"), [("stuck_bit", "read back differs"), ("other_chip", "is an Uno")]
)
def test_a_failed_upload_is_reported(command, name, words):
    with pytest.raises(InputError, match=f"simulated: arduino.port: .*{words}"):
        command("flash", "--rig", "simulated", workshop=workshop(fault("bootloader", name)))


def test_a_real_board_must_answer_afterwards(command, monkeypatch):
    monkeypatch.setattr(flash, "upload", lambda *_: None)
    with power(RIG, "arduino") as bench:
        output = command("flash", "--port", bench.rig.arduino.port).stdout
    assert "answers with firmware 1." in output
    with power(RIG, "bootloader") as bench, pytest.raises(InputError, match="does not answer"):
        flash.flash_board(replace(bench.rig.arduino, simulated=False))


def test_a_board_in_use_is_left_alone(command, monkeypatch):
    monkeypatch.setattr(flash, "upload", lambda *_: pytest.fail("it uploaded"))
    with power(RIG, "arduino") as bench:
        port = bench.rig.arduino.port
        with closing(Wires().serial(port, 9600, "")), pytest.raises(InputError, match="busy"):
            command("flash", "--port", port)


@pytest.mark.parametrize("unos", [0, 2])
def test_it_never_guesses_the_board(command, monkeypatch, unos):
    ports = [Device("pump", "", "0403:6001"), *[Device("uno", "", "2341:0043")] * unos]
    monkeypatch.setattr(flash, "find_ports", lambda: ports)
    with pytest.raises(InputError, match="--port or --rig"):
        command("flash")


def test_a_missing_port_is_named(command, tmp_path):
    with pytest.raises(InputError, match=r"--port: .*nothing is not there"):
        command("flash", "--port", tmp_path / "nothing")
