"""The floor: a bare chain of pipe → process → ZeroMQ → process, with nothing of the rig's in it."""

import os
import struct
import subprocess
import sys
import time
from array import array
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO

import zmq

from rig.runtime import priority

_STAMP = struct.Struct("q")
_END = _STAMP.pack(0)
# Not quite the mice's period, or the two chains would always meet at the same moment.
_PERIOD_NS = 1_007_000


@contextmanager
def floor_chain(folder: Path, *, realtime: bool) -> Iterator["array[int]"]:
    """Runs the chain meanwhile. The array is then filled with pairs: time sent, time received."""
    from rig.runtime.child import python_environment

    stamps = array("q")
    with ExitStack() as stack:

        def start(role: str, stdin: IO[bytes] | int | None) -> "subprocess.Popen[bytes]":
            command = [sys.executable, "-P", "-m", __name__, role, str(folder), str(int(realtime))]
            process = subprocess.Popen(
                command,
                stdin=stdin,
                stdout=subprocess.PIPE,
                env=python_environment(),
                start_new_session=True,
            )
            stack.enter_context(process)
            stack.callback(process.kill)
            return process

        source = start("source", subprocess.PIPE)
        start("relay", source.stdout)
        sink = start("sink", subprocess.DEVNULL)
        assert source.stdin and source.stdout
        source.stdout.close()
        yield stamps
        source.stdin.close()
        stamps.frombytes(sink.communicate(timeout=30)[0])


def _source(_socket: zmq.Socket, _address: str) -> None:
    os.set_blocking(0, False)
    due_ns = time.monotonic_ns()
    while True:
        due_ns = max(due_ns + _PERIOD_NS, time.monotonic_ns())
        time.sleep(max(0, due_ns - time.monotonic_ns()) / 1e9)
        try:
            os.read(0, 1)
        except BlockingIOError:
            os.write(1, _STAMP.pack(time.monotonic_ns()))
        else:
            return


def _relay(socket: zmq.Socket, address: str) -> None:
    socket.bind(address)
    while stamp := os.read(0, _STAMP.size):
        socket.send(stamp)
    socket.send(_END)


def _sink(socket: zmq.Socket, address: str) -> None:
    stamps = array("q")
    socket.rcvtimeo = 20_000
    socket.subscribe(b"")
    socket.connect(address)
    while (stamp := socket.recv()) != _END:
        now_ns = time.monotonic_ns()
        stamps.extend((_STAMP.unpack(stamp)[0], now_ns))
    sys.stdout.buffer.write(stamps)


def _play(role: str, folder: str, realtime: str) -> None:
    with zmq.Context() as context:
        with priority.becoming_realtime(realtime == "1"):
            socket = context.socket(zmq.SUB if role == "sink" else zmq.PUB)
        with socket:
            socket.linger = 1000
            part = {"source": _source, "relay": _relay, "sink": _sink}[role]
            part(socket, f"ipc://{folder}/floor")


if __name__ == "__main__":
    _play(*sys.argv[1:])
