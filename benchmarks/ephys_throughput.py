"""The ephys process's share of one core, beside a loop that only receives and decodes.

Another process sends 30 kHz tetrode signal as the ZMQ Interface does, in real time over loopback,
dropping what is not taken. Each tetrode has three units at 10 Hz. The share is CPU time, of all
threads, per second of signal, once the units are learnt.
"""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
import itertools
import json
import multiprocessing
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import psutil
import zmq
from msgspec.structs import replace

from acquisition.node import build
from hardware_configs.ephys import Ephys
from hardware_configs.experiment import Experiment
from hardware_configs.loader import load_rig
from rig.runtime.messages.board import SyncPulse
from rig.runtime.messages.ephys import EphysState, Spikes
from rig.runtime.node import Setup
from rig.runtime.wires import Wires
from rig.simulated.open_ephys.headstage import Headstage
from rig.simulated.open_ephys.neurons import Cell
from rig.simulated.open_ephys.plugins import Buffer, Edge, Port, ZmqInterface
from rig.simulated.open_ephys.ports import on_free_ports

RATE_HZ, BLOCK = 30_000.0, 697
UNITS_PER_TETRODE, UNIT_HZ = 3, 10.0
LEARN_S = 4.0
PULSES_S = np.cumsum(np.random.default_rng(0).uniform(0.1, 0.5, 20_000))


def send(settings, start_ns):
    """Play the same few seconds of signal over and over."""
    random, length = np.random.default_rng(0), BLOCK * round(LEARN_S * RATE_HZ / BLOCK)
    cells = [Cell("untuned", n) for n in range(UNITS_PER_TETRODE * settings.tetrodes)]
    headstage = Headstage(settings, cells, seed=0, patch=False)
    spikes = [
        (int(sample), cell)
        for cell in range(len(cells))
        for sample in random.choice(length // 100, round(UNIT_HZ * LEARN_S), replace=False) * 100
        + random.integers(20)
        + cell % 97
    ]
    blocks = np.split(headstage.sample(0, np.zeros(length), spikes, None), length // BLOCK, axis=1)
    port, interface = Port(settings.data_port, None), ZmqInterface()
    pulses = np.ceil(PULSES_S * RATE_HZ).astype(int)
    start_ns.value = time.monotonic_ns()
    for first, values in zip(itertools.count(0, BLOCK), itertools.cycle(blocks)):
        inside = pulses[slice(*pulses.searchsorted([first, first + BLOCK]))]
        edges = [Edge(sample, 1, True) for sample in inside.tolist()]
        messages = list(
            interface.frames(Buffer(first, RATE_HZ, headstage.inputs, values, edges, []))
        )
        time.sleep(max(0, start_ns.value / 1e9 + (first + BLOCK) / RATE_HZ - time.monotonic()))
        port.send(messages)


def bare_share(settings, seconds):
    with zmq.Context.instance().socket(zmq.SUB) as socket:
        socket.subscribe(b"")
        socket.connect(f"tcp://127.0.0.1:{settings.data_port}")
        socket.recv_multipart()
        samples, cpu_s = 0, time.process_time()
        while samples < seconds * RATE_HZ * 4 * settings.tetrodes:
            _, header, payload = socket.recv_multipart()
            if json.loads(header)["type"] == "data":
                samples += len(np.frombuffer(payload, np.float32))
        return (time.process_time() - cpu_s) / seconds


def published(node, start_ns):
    """Run the node as its process would, and tell it of the sync pulses."""
    poller, due_ns = zmq.Poller(), 0
    for socket in node.sources():
        poller.register(socket, zmq.POLLIN)
    pulses_ns = (start_ns + (PULSES_S * 1e9).astype(int)).tolist()[::-1]
    node.start(time.monotonic_ns())
    while True:
        if poller.poll(10):
            yield from node.poll(time.monotonic_ns())
        if (now_ns := time.monotonic_ns()) >= due_ns:
            due_ns = now_ns + node.tick_s * 1e9
            while pulses_ns[-1] < now_ns:
                yield from node.handle(SyncPulse(pulses_ns.pop(), 0), now_ns)
            yield from node.tick(now_ns)


def sort(settings, start_ns, seconds):
    rig = replace(load_rig("simulated"), ephys=settings)
    marks, lost, spikes, heard_s, learnt_s = [], 0, 0, 0.0, None
    with closing(build(Setup(rig, Experiment(), Wires(), Path(), start_ns=start_ns))) as node:
        for message in published(node, start_ns):
            if isinstance(message, EphysState):
                lost = message.lost_messages
            elif isinstance(message, Spikes):
                learnt_s = learnt_s or time.monotonic()
                behind_s = (time.monotonic_ns() - message.t_ns) / 1e9
                if time.monotonic() < learnt_s + 1:  # what was held back while it learnt
                    continue
                spikes += len(message.unit) * bool(marks)
                memory_mb = psutil.Process().memory_info().rss / 1e6
                heard_s += (message.until_sample - message.since_sample) / RATE_HZ
                marks.append((heard_s, time.process_time(), memory_mb))
                if marks[-1][0] > marks[0][0] + seconds:
                    break
    signal_s, cpu_s, _ = np.subtract(marks[-1], marks[0])
    return {
        "share": cpu_s / signal_s,
        "units": len(message.names),
        "spikes_per_s": spikes / signal_s,
        "lost": lost,
        "behind_s": behind_s,
        "memory_mb": (marks[len(marks) // 2][2], marks[-1][2]),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--channels", type=int, nargs="+", default=[16, 64, 384])
    parser.add_argument("--seconds", type=float, default=4.0)
    options = parser.parse_args()
    processes = multiprocessing.get_context("spawn")
    kept_up = [0]
    for channels in options.channels:
        ephys = Ephys(units="sort", tetrodes=channels // 4, learn_s=LEARN_S, record=False)
        settings, start_ns = on_free_ports(ephys), processes.Value("q", 0)
        sender = processes.Process(target=send, args=(settings, start_ns), daemon=True)
        sender.start()
        bare = bare_share(settings, min(2.0, options.seconds))
        ours = sort(settings, start_ns.value, options.seconds)
        sender.kill()
        print(
            f"{channels} channels: {ours['share']:.3f} of a core, {ours['share'] / bare:.1f} times "
            f"the bare loop's {bare:.3f}; {ours['units']} units, {ours['spikes_per_s']:.0f} "
            f"spikes/s; {ours['lost']} messages lost, {ours['behind_s']:.2f} s behind at the end; "
            "memory {:.0f} MB halfway and {:.0f} MB at the end".format(*ours["memory_mb"])
        )
        if not ours["lost"] and ours["behind_s"] < 1:
            kept_up.append(channels)
    print(f"The most of these that kept up, while learning too: {max(kept_up)} channels.")


if __name__ == "__main__":
    main()
