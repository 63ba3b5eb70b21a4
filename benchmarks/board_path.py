"""The Arduino driver's own share of the loop, and the accuracy of the compiled sketch.

    python benchmarks/board_path.py [--commands N]

The first part times `Actuate` in, to its bytes on a pseudo-terminal, turn and turn about with a
bare write of as many bytes. The second runs the sketch on simavr, timed by the chip's own cycles.
"""

import argparse
import os
import random
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from msgspec.structs import replace

from hardware_configs.experiment import Experiment
from hardware_configs.loader import load_rig
from rig.devices.arduino import node, protocol
from rig.devices.arduino.events import Answer
from rig.firmware.build import build_firmware, tool_chain_installed
from rig.runtime.messages.board import Actuate, Actuated
from rig.runtime.node import Setup
from rig.runtime.wires import Wires
from rig.simulated.board_model import BoardModel


def show(label: str, values: np.ndarray, unit: str) -> None:
    low, median, p99, high = np.percentile(values, [0, 50, 99, 100])
    print(f"{label:32} min {low:7.1f}  p50 {median:7.1f}  p99 {p99:7.1f}  max {high:7.1f} {unit}")


def driver_path(folder: Path, commands: int) -> None:
    rig, wires, port = load_rig("simulated"), Wires(), str(folder / "board")
    far_end, bare_end = wires.pseudo_terminal(port), wires.pseudo_terminal(str(folder / "bare"))
    bare = os.open(folder / "bare", os.O_WRONLY | os.O_NOCTTY)
    rig = replace(rig, arduino=replace(rig.arduino, port=port))
    driver = node.build(Setup(rig, Experiment(), wires, folder))
    model = BoardModel(time.monotonic_ns())

    def serve() -> list[Actuated]:
        time.sleep(0.001)
        model.receive(far_end.read(), time.monotonic_ns())
        far_end.write(bytes(model.sent))
        model.sent.clear()
        bare_end.read()
        told = [*driver.poll(time.monotonic_ns()), *driver.tick(time.monotonic_ns())]
        return [message for message in told if isinstance(message, Actuated)]

    list(driver.start(time.monotonic_ns()))
    for _ in range(100):
        serve()
    ours_ns, bare_ns, frame = [], [], protocol.pulse(0, 0, 100)
    for number in range(commands):
        now_ns = time.monotonic_ns()
        driver.handle(Actuate(now_ns, str(number), "valve", duration_ms=0.1), now_ns)
        while not (answers := serve()):
            pass
        ours_ns.append(answers[0].written_ns - now_ns)
        now_ns = time.monotonic_ns()
        os.write(bare, frame)
        bare_ns.append(time.monotonic_ns() - now_ns)
        serve()
    driver.close()
    show("Actuate to wire", np.array(ours_ns) / 1e3, "µs")
    show("Bare write", np.array(bare_ns) / 1e3, "µs")
    print(f"Ratio of medians: {np.median(ours_ns) / np.median(bare_ns):.1f}")


def sketch_timing(folder: Path, pulses: int) -> None:
    sys.path.insert(0, str(Path(__file__).parents[1]))
    from tests.rig.firmware.boards import Bench, EmulatedBoard, compile_emulator

    elf_file = build_firmware(folder / "firmware").elf_file
    bench = Bench(EmulatedBoard(compile_emulator(folder), elf_file, 0.005, 0)).connect()
    bench.run(1000)
    draw = random.Random(0)
    widths_ms = [draw.uniform(1, 10) for _ in range(pulses)]
    for width_ms in widths_ms:
        bench.pulse("valve", width_ms)
        bench.run(draw.uniform(20, 30))
    answers, rises_ns = bench.seen(Answer), np.array(bench.board.edges_ns("valve")[::2])
    show("First byte on the line to pin", (rises_ns - [a.written_ns for a in answers]) / 1e3, "µs")
    show("Error of width", (np.array(bench.widths_ms("valve")) - widths_ms) * 1e3, "µs")
    show("Error of time stamp", ([a.t_ns for a in answers] - rises_ns) / 1e3, "µs")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--commands", type=int, default=3000)
    commands = parser.parse_args().commands
    with tempfile.TemporaryDirectory() as folder:
        driver_path(Path(folder), commands)
        if tool_chain_installed():
            sketch_timing(Path(folder), max(10, commands // 10))


if __name__ == "__main__":
    main()
