"""The Arduino, on a bench's clock."""

from collections.abc import Iterator
from contextlib import closing, contextmanager

from rig.bringup.bench import Bench
from rig.devices.arduino.board import Board
from rig.devices.arduino.events import Event


class _BenchBoard(Board):
    def __init__(self, bench: Bench) -> None:
        super().__init__(bench.rig.arduino, bench.wires, bench.clock)
        self._bench = bench

    def wait(self, seconds: float) -> list[Event]:
        bench, events = self._bench, []
        until_ns = bench.clock() + seconds * 1e9
        while bench.clock() < until_ns:
            events += self.tick(bench.clock())
            bench.pause([self.port.wire] if self.port.wire else [])
            events += self.poll()
        return events


@contextmanager
def opened_board(bench: Bench) -> Iterator[Board]:
    """Not yet connected. However the block is left, the board's outputs go off."""
    with closing(_BenchBoard(bench)) as board:
        board.open()
        yield board
