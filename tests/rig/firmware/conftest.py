from functools import partial
from pathlib import Path

import pytest

from rig.firmware.build import build_firmware, tool_chain_installed
from tests.rig.firmware.boards import Bench, EmulatedBoard, ModelledBoard, compile_emulator


@pytest.fixture(scope="session")
def emulated_board(tmp_path_factory):
    if not tool_chain_installed() or not Path("/usr/include/simavr").is_dir():
        pytest.skip("needs arduino-builder, arduino-core-avr, gcc-avr, libsimavr-dev, libelf-dev")
    firmware = build_firmware(tmp_path_factory.mktemp("firmware"))
    emulator = compile_emulator(tmp_path_factory.mktemp("emulator"))
    return partial(EmulatedBoard, emulator, firmware.elf_file)


@pytest.fixture(params=["model", "firmware"])
def make_bench(request):
    is_model = request.param == "model"
    board = ModelledBoard if is_model else request.getfixturevalue("emulated_board")
    return lambda rate_error=0.0, timer_start_us=0: Bench(board(rate_error, timer_start_us))


@pytest.fixture
def bench(make_bench):
    return make_bench().connect()
