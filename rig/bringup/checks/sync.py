"""Checks that Open Ephys sees the Arduino's sync pulses: the only output that `check` uses."""

from collections.abc import Iterator

from rig.bringup.bench import Bench
from rig.bringup.findings import Finding
from rig.bringup.workshop import Listen
from rig.devices.arduino.board import Board
from rig.devices.arduino.events import Answer, Pulse

_SYNC = "sync pulses"
_SHORTEST_PERIOD_MS = 200
# Those given while the stream is being joined and left are not heard.
_LEAST_SHARE_SEEN = 0.5


class _Train:
    """Sync pulses, counted as the board confirms them."""

    def __init__(self, bench: Bench, board: Board) -> None:
        self._clock, self._board = bench.clock, board
        self._width_ms = bench.rig.arduino.sync_pulse_ms
        self._due_ns = self._given = 0

    def go_on(self) -> None:
        if (now_ns := self._clock()) >= self._due_ns:
            self._due_ns = now_ns + round(max(_SHORTEST_PERIOD_MS, 2.5 * self._width_ms) * 1e6)
            self._board.link.pulse(Pulse("sync", self._width_ms, now_ns), now_ns)
        self._count(0.005)

    def finish(self) -> int:
        self._count(0.1)
        return self._given

    def _count(self, seconds: float) -> None:
        events = self._board.wait(seconds)
        self._given += sum(isinstance(e, Answer) and e.outcome == "done" for e in events)


def check_ephys(bench: Bench, board: Board | None, listen: Listen) -> Iterator[Finding]:
    ephys, arduino = bench.rig.ephys, bench.rig.arduino
    if ephys is None:
        fix = "Add [ephys] to the rig file to record."
        yield Finding("Open Ephys", "skip", "The rig file has no [ephys].", fix)
        return
    wired = ephys.simulated == arduino.simulated
    train = _Train(bench, board) if board and wired else None
    findings, edges = listen(ephys, train.go_on if train else lambda: None)
    given = train.finish() if train else 0
    yield from findings
    if not wired:
        message = "Of the Arduino and Open Ephys, one is simulated, so no wire can join them."
        yield Finding(_SYNC, "warn", message, "Make both real before you record.")
    elif edges is None or not given:
        message = "Not tried: it needs both the Arduino and Open Ephys."
        yield Finding(_SYNC, "skip", message, "Fix those first.")
    else:
        yield judge_sync(given, edges, ephys.sync_line)


def judge_sync(given: int, edges: dict[int, int], line: int) -> Finding:
    def fits(count: int) -> bool:
        return _LEAST_SHARE_SEEN * given <= count <= given

    seen = edges.get(line, 0)
    message = f"Open Ephys saw {seen} of {given} pulses on TTL line {line}."
    if fits(seen):
        return Finding(_SYNC, "pass", message)
    if others := [other for other, count in edges.items() if fits(count)]:
        fix = f"Line {others[0]} saw {edges[others[0]]}. Set ephys.sync_line = {others[0]}."
    elif seen > given:
        fix = "Something else drives that line, or it picks up noise. Check the wire's ground."
    else:
        fix = "Wire the Arduino's D10 and ground to that digital input."
    return Finding(_SYNC, "fail", message, fix)
