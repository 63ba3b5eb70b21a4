"""The two boards that must keep the same contract, and a bench to wire either to the driver."""

import ctypes
import subprocess
from pathlib import Path

from rig.devices.arduino.events import Pulse
from rig.devices.arduino.link import Link
from rig.simulated.board_model import BoardModel

MS = 1_000_000
OUTPUT_PINS = {"valve": 5, "puff_left": 6, "puff_right": 7, "ttl": 8, "sync": 10}
LED_PIN, TONE_PIN = 11, 9
INPUT_PINS = {"lick": 2, "pump": 3, "photodiode": 4}


def compile_emulator(folder):
    library = folder / "emulator.so"
    source = Path(__file__).with_name("emulator.c")
    flags = ["-O2", "-shared", "-fPIC", "-I/usr/include/simavr", "-lsimavr", "-lelf"]
    subprocess.run(["cc", source, "-o", library, *flags], check=True)
    emulator = ctypes.CDLL(str(library))
    emulator.uno_new.restype = ctypes.c_void_p
    emulator.uno_run.restype = emulator.uno_cycle.restype = ctypes.c_uint64
    return emulator


class ModelledBoard:
    def __init__(self, rate_error, timer_start_us):
        self.model = BoardModel(0, rate_error, timer_start_us)
        self.now_ns = 0

    def write(self, data):
        self.model.receive(data, self.now_ns)

    def run_until(self, t_ns):
        """Returns the bytes that the board sent."""
        self.now_ns = t_ns
        self.model.advance(t_ns)
        sent, self.model.sent = bytes(self.model.sent), bytearray()
        return sent

    def set_input(self, name, high):
        self.model.set_input(name, high, self.now_ns)

    def reset(self):
        self.model.reset(self.now_ns)

    def edges_ns(self, output):
        return [t_ns for t_ns, name, _ in self.model.pin_changes if name == output]


class EmulatedBoard:
    """The compiled sketch. Its resonator's error is the rate at which cycles become true time."""

    def __init__(self, emulator, elf_file, rate_error, timer_start_us):
        self.emulator = emulator
        self.uno = ctypes.c_void_p(emulator.uno_new(bytes(elf_file)))
        self.cycles_per_ns = 0.016 * (1 + rate_error)
        self.log = (ctypes.c_uint64 * 30_000)()
        self.pin_edges_ns = {pin: [] for pin in range(2, 14)}
        self.pins = self.inputs = 0
        self.to_board = self.from_board = b""
        if timer_start_us:
            self.from_board = self.run_until(MS // 2)  # past the start-up code that zeroes it
            symbols = subprocess.check_output(["avr-nm", elf_file], text=True).split()
            address = int(symbols[symbols.index("timer0_overflow_count") - 2], 16) & 0xFFFF
            emulator.uno_poke(self.uno, address, timer_start_us // 1024)

    def write(self, data):
        self.to_board += data

    def run_until(self, t_ns):
        count = ctypes.c_size_t(len(self.log) // 3)
        until = ctypes.c_uint64(round(t_ns * self.cycles_per_ns))
        size = ctypes.c_size_t(len(self.to_board))
        fed = self.emulator.uno_run(
            self.uno, until, self.to_board, size, self.log, ctypes.byref(count)
        )
        assert self.emulator.uno_cycle(self.uno) >= until.value, "the firmware crashed"
        self.to_board = self.to_board[fed:]
        sent, self.from_board = bytearray(self.from_board), b""
        for index in range(count.value):
            cycle, is_byte, value = self.log[3 * index : 3 * index + 3]
            if is_byte:
                sent.append(value)
                continue
            for pin, edges_ns in self.pin_edges_ns.items():
                if (value ^ self.pins) >> pin & 1:
                    edges_ns.append(round(cycle / self.cycles_per_ns))
            self.pins = value
        return bytes(sent)

    def set_input(self, name, high):
        self.inputs = self.inputs & ~(1 << INPUT_PINS[name]) | high << INPUT_PINS[name]
        self.emulator.uno_set_inputs(self.uno, self.inputs)

    def reset(self):
        self.emulator.uno_reset(self.uno)

    def hang(self):
        self.emulator.uno_hang(self.uno)

    def edges_ns(self, output):
        if output != "tone":
            return self.pin_edges_ns[OUTPUT_PINS[output]]
        # A tone is the envelope of its square wave.
        toggles = self.pin_edges_ns[TONE_PIN]
        before, after = [-(10**12), *toggles], [*toggles[1:], 10**15]
        return [t for t, a, b in zip(toggles, before, after, strict=False) if b - a > 5 * MS]


class Bench:
    """The real driver and a board, in lock step, over a line that a test may damage."""

    def __init__(self, board):
        self.board = board
        self.now_ns = 0
        self.events = []
        self.damage_out = self.damage_back = lambda data: data
        self.host_running = True
        self.restart_host()

    def restart_host(self):
        self.link = Link(lambda data: self.board.write(self.damage_out(data)), lambda: self.now_ns)

    def run(self, ms):
        end_ns = self.now_ns + round(ms * MS)
        while self.now_ns < end_ns:
            if self.host_running:
                self.events += self.link.tick(self.now_ns)
            self.now_ns += MS // 10
            sent = self.board.run_until(self.now_ns)
            if sent and self.host_running:
                self.events += self.link.receive(self.damage_back(sent), self.now_ns)

    def connect(self):
        deadline_ns = self.now_ns + 500 * MS
        while not self.link.connected:
            assert self.now_ns < deadline_ns, "no connection"
            self.run(1)
        return self

    def pulse(self, output, width_ms, tone_hz=8000):
        self.link.pulse(Pulse(output, width_ms, self.now_ns, tone_hz), self.now_ns)

    def seen(self, kind):
        return [event for event in self.events if isinstance(event, kind)]

    def widths_ms(self, output):
        edges_ns = self.board.edges_ns(output)
        return [(off - on) / MS for on, off in zip(edges_ns[::2], edges_ns[1::2], strict=True)]
