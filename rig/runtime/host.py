"""Runs one node on the real clock and the real bus."""

import math
import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import zmq

from rig.runtime import priority
from rig.runtime.bus import Publisher, Subscriber
from rig.runtime.lifeline import Alive, Keep, Lifeline, Stop
from rig.runtime.messages.base import TOPICS
from rig.runtime.messages.system import Checkpoint, Heartbeat
from rig.runtime.node import Messages, Node
from rig.runtime.plan import Plan

_ALIVE_NS = 200_000_000
_HEARTBEAT_NS = 500_000_000
# Long enough for all that was sent before this process subscribed to be in the file.
_RECORDER_LAG_S = 0.6
_now = time.monotonic_ns


class Host:
    """The shell around a node: sockets, the clock, and signs of life."""

    def __init__(self, node: Node, plan: Plan, name: str, life: int, lifeline: Lifeline | None):
        self._node, self._plan, self._name, self._life = node, plan, name, life
        self._lifeline = lifeline
        self._context = zmq.Context()
        folder = Path(plan.private_folder)
        others = [sender for sender in plan.senders() if sender != name]
        every = [kind for kind in node.subscribes if not kind.newest_only]
        newest = [kind for kind in node.subscribes if kind.newest_only]
        self.publisher = Publisher(self._context, folder, name, life)
        self._inbox = Subscriber(self._context, folder, others, every, name)
        self._latest = Subscriber(self._context, folder, others, newest) if newest else None
        self._alive_due_ns = self._heartbeat_due_ns = 0
        self._last_usage = _now(), time.process_time_ns()
        self.stopping = False

    def catch_up(self) -> None:
        """Give a node that joins late the session so far."""
        self._inbox.join_late()
        if not self._node.recalls or not Path(self._plan.folder).is_dir():
            return
        from rig.session.log import Log

        self._show_life()
        time.sleep(_RECORDER_LAG_S)
        log = Log(Path(self._plan.folder), on_progress=self._show_life)
        for (topic, sender, life), number, _, message in log.in_order(self._node.recalls):
            self._node.recall(message)
            self._inbox.skip_through(topic, sender, life, number)
            self._show_life()

    def run(self, start_ns: int, goes_on: Callable[[], bool] = lambda: True) -> None:
        node, send, inbox = self._node, self._send, self._inbox
        send(node.start(start_ns))
        tick_due_ns = _now()
        sources: list[Any] = []
        poller = self._poller(sources)
        while not self.stopping and goes_on():
            if (current := [_pollable(source) for source in node.sources()]) != sources:
                sources, poller = current, self._poller(current)
            polled = False
            for ready, _ in self._wait(poller, min(tick_due_ns, self._alive_due_ns)):
                if ready is inbox.socket:
                    for message in inbox.messages(limit=50):
                        send(node.handle(message, _now()))
                elif ready not in sources:
                    self._hear_supervisor()
                elif not polled:
                    polled = True
                    send(node.poll(_now()))
            now_ns = _now()
            if now_ns >= tick_due_ns:
                for message in self._latest.newest() if self._latest else ():
                    send(node.handle(message, now_ns))
                send(node.tick(_now()))
                tick_due_ns = max(tick_due_ns + round(node.tick_s * 1e9), now_ns)
            if now_ns >= self._alive_due_ns:
                self._show_life()
                self.publisher.serve()
                if now_ns >= self._heartbeat_due_ns:
                    self._send_heartbeat()
        self._finish()

    def close(self) -> None:
        for socket in (self.publisher, self._inbox, self._latest):
            if socket:
                socket.close()
        self._context.term()

    def _wait(self, poller: zmq.Poller, until_ns: int) -> list[tuple[Any, int]]:
        wait_ms = max(0.0, (until_ns - _now()) / 1e6)
        if self._node.tick_s <= 0.001:
            # `poll` counts in whole milliseconds, which is too coarse for so fast a tick.
            time.sleep(wait_ms / 1000)
            return poller.poll(0)
        return poller.poll(math.ceil(wait_ms))

    def _poller(self, sources: list[Any]) -> zmq.Poller:
        poller = zmq.Poller()
        lifeline = [self._lifeline.fileno()] if self._lifeline else []
        for source in (*sources, self._inbox.socket, *lifeline):
            poller.register(source, zmq.POLLIN)
        return poller

    def _send(self, messages: Messages) -> None:
        for message in messages:
            if type(message) is not Checkpoint:
                self.publisher.publish(message)
            elif self._lifeline:
                self._lifeline.send(Keep(message.state))

    def _hear_supervisor(self) -> None:
        assert self._lifeline
        told_to_stop = any(isinstance(note, Stop) for note in self._lifeline.notes())
        self.stopping |= told_to_stop or self._lifeline.is_cut

    def _show_life(self) -> None:
        if (now_ns := _now()) >= self._alive_due_ns:
            self._alive_due_ns = now_ns + _ALIVE_NS
            if self._lifeline:
                self._lifeline.send(Alive())

    def _send_heartbeat(self) -> None:
        (then_ns, cpu_then_ns), now_ns, cpu_ns = self._last_usage, _now(), time.process_time_ns()
        self._last_usage = now_ns, cpu_ns
        self._heartbeat_due_ns = now_ns + _HEARTBEAT_NS - _ALIVE_NS // 2
        resident_pages = int(Path("/proc/self/statm").read_bytes().split()[1])
        self.publisher.publish(
            Heartbeat(
                now_ns,
                process=self._name,
                life=self._life,
                sent={
                    topic: n for topic, n in self.publisher.sent.items() if TOPICS[topic].recorded
                },
                missed=self._inbox.missed,
                cpu_share=(cpu_ns - cpu_then_ns) / max(1, now_ns - then_ns),
                memory_mb=resident_pages * os.sysconf("SC_PAGESIZE") / 1e6,
                realtime=priority.is_realtime(),
            )
        )

    def _finish(self) -> None:
        for message in self._inbox.messages():
            self._send(self._node.handle(message, _now()))
        self._send(self._node.stop(_now()))
        self.publisher.serve()
        self._send_heartbeat()


def _pollable(source: Any) -> Any:
    return source if isinstance(source, zmq.Socket) else source.fileno()
