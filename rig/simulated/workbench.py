"""Powers simulated devices outside a session, for the commands that check and calibrate them."""

import math
import queue
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from datetime import datetime
from importlib import import_module

import zmq

from hardware_configs.experiment import Experiment
from hardware_configs.patch import Patch
from hardware_configs.rig import Rig
from rig.bringup.bench import Bench
from rig.bringup.workshop import Part
from rig.runtime.messages.base import Message
from rig.runtime.node import Node, Setup
from rig.runtime.plan import private_folder
from rig.runtime.virtual import STEP_NS, VirtualRig
from rig.runtime.wires import MemoryWires, Wires
from rig.simulated.plug import plug
from rig.simulated.technician import Technician, Truth

_MODULES = {
    "arduino": "rig.simulated.board",
    "bootloader": "rig.simulated.bootloader",
    "pumps": "rig.simulated.pump",
    "ephys": "rig.simulated.open_ephys.node",
}
_LONGEST_WAIT_NS = 2_000_000


@contextmanager
def power(
    rig: Rig,
    *parts: Part,
    beside: Sequence[Node] = (),
    virtual: bool = False,
    truth: Truth = Truth(),  # noqa: B008
) -> Iterator[Bench]:
    """See `rig.bringup.workshop.Power`.

    `truth` is what a calibration should find. The nodes `beside` the devices hear their pins.
    """
    simulated = [part for part in parts if _is_simulated(rig, part)]
    with private_folder() as folder, ExitStack() as stack:
        rig = plug(rig, folder)
        if not simulated:
            yield Bench(rig)
            return
        virtual = virtual and len(simulated) == len(parts)
        # The simulated GUI has the amplifier's channels only in a patch experiment.
        patched = rig.ephys and (rig.ephys.vm or rig.ephys.current)
        experiment = Experiment(patch=Patch() if patched else None)
        setup = Setup(rig, experiment, MemoryWires() if virtual else Wires(), folder)
        setup.start_ns, setup.started = time.monotonic_ns(), datetime.now().astimezone().isoformat()
        devices = VirtualRig(setup, lambda *_: None) if virtual else _RealTimeRig(setup)
        stack.enter_context(closing(devices))
        technician = Technician(setup, truth, at_the_ball="treadmill" in simulated)
        devices.add("technician", technician)
        for part in simulated:
            if part in _MODULES:
                devices.add(part, import_module(_MODULES[part]).build(setup))
        for number, node in enumerate(beside):
            devices.add(f"beside-{number}", node)
        devices.start()
        bench = Bench(rig, setup.wires, technician, setup.clock)
        if isinstance(devices, _RealTimeRig):
            bench.send = devices.inbox.put
            stack.enter_context(devices.running())
        else:
            bench.send = lambda message: devices.publish("bench", [message])
            bench.pause = lambda _: devices.run(STEP_NS / 1e9)
        yield bench


def _is_simulated(rig: Rig, part: Part) -> bool:
    return {
        "treadmill": rig.treadmill.simulated,
        "arduino": rig.arduino.simulated,
        "bootloader": rig.arduino.simulated,
        "pumps": any(pump.simulated for pump in rig.pumps),
        "ephys": bool(rig.ephys and rig.ephys.simulated),
    }[part]


class _RealTimeRig(VirtualRig):
    """Nodes that hear each other as they do on the virtual clock, but keep real time."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup, lambda *_: None)
        setup.virtual, setup.clock = False, time.monotonic_ns
        self.inbox: queue.SimpleQueue[Message] = queue.SimpleQueue()
        self._switched_off = threading.Event()

    @contextmanager
    def running(self) -> Iterator[None]:
        with ThreadPoolExecutor(1) as thread:
            work = thread.submit(self._serve)
            try:
                yield
            finally:
                self._switched_off.set()
                work.result()

    def _serve(self) -> None:
        due_ns = dict.fromkeys(self.nodes, 0)
        while not self._switched_off.is_set():
            readers = {
                source if isinstance(source, zmq.Socket) else source.fileno(): name
                for name, node in self.nodes.items()
                for source in node.sources()
            }
            wait_ns = min(min(due_ns.values()) - time.monotonic_ns(), _LONGEST_WAIT_NS)
            ready = {readers[source] for source in _readable(list(readers), wait_ns)}
            while not self.inbox.empty():
                self._read_clock()
                self.publish("bench", [self.inbox.get()])
            for name, node in self.nodes.items():
                if name in ready:
                    self.publish(name, node.poll(self._read_clock()))
                if self._read_clock() >= due_ns[name]:
                    due_ns[name] = self.now_ns + round(node.tick_s * 1e9)
                    self.publish(name, node.tick(self.now_ns))

    def _read_clock(self) -> int:
        self.now_ns = time.monotonic_ns()
        return self.now_ns


def _readable(sources: list[zmq.Socket | int], wait_ns: int) -> list[zmq.Socket | int]:
    wait_ms = math.ceil(max(0, wait_ns) / 1e6)
    if not sources:
        time.sleep(wait_ms / 1000)
        return []
    return [source for source, _ in zmq.zmq_poll([(s, zmq.POLLIN) for s in sources], wait_ms)]
