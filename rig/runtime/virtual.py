"""Runs nodes together in one process on a virtual clock, as fast as they can go."""

from collections import defaultdict, deque
from collections.abc import Callable

from rig.runtime.messages.base import Message
from rig.runtime.messages.system import Finish, Operator
from rig.runtime.node import Messages, Node, Setup

STEP_NS = 10_000_000


class VirtualRig:
    """Add nodes in the order that signals flow, then `start`, `run` and `stop`.

    `on_message(sender, message)` sees everything that is published.
    """

    def __init__(self, setup: Setup, on_message: Callable[[str, Message], None]) -> None:
        setup.virtual, setup.clock = True, lambda: self.now_ns
        self.now_ns = setup.start_ns
        self.nodes: dict[str, Node] = {}
        self.finish: Finish | None = None
        self._on_message = on_message
        self._readers: defaultdict[type, list[tuple[str, Node]]] = defaultdict(list)
        self._queue: deque[tuple[str, Message]] = deque()
        self._tick_due_ns: dict[str, int] = {}

    def add(self, name: str, node: Node) -> None:
        """Add a node, or replace the one of this name as a restart would."""
        self._deafen(name)
        self.nodes[name] = node
        self._tick_due_ns[name] = self.now_ns
        for kind in node.subscribes:
            self._readers[kind].append((name, node))

    def start(self) -> None:
        # As on the real bus, no node hears a message before it has started.
        opening = [(name, list(node.start(self.now_ns))) for name, node in self.nodes.items()]
        for name, messages in opening:
            self.publish(name, messages)

    def run(self, seconds: float) -> None:
        """Let this much time pass, or less if a node asks to finish."""
        due_ns, publish = self._tick_due_ns, self.publish
        nodes = [
            (name, node, type(node).poll is not Node.poll) for name, node in self.nodes.items()
        ]
        for _ in range(round(seconds * 1e9 / STEP_NS)):
            if self.finish:
                return
            self.now_ns = now_ns = self.now_ns + STEP_NS
            for name, node, polls in nodes:
                if polls:
                    publish(name, node.poll(now_ns))
                if now_ns >= due_ns[name]:
                    due_ns[name] = max(due_ns[name] + round(node.tick_s * 1e9), now_ns)
                    publish(name, node.tick(now_ns))

    def stop(self, names: list[str] | None = None) -> None:
        """Stop these nodes in this order, or else all."""
        for name in self.nodes if names is None else names:
            self._deafen(name)
            self.publish(name, self.nodes[name].stop(self.now_ns))

    def close(self) -> None:
        for node in self.nodes.values():
            node.close()

    def publish(self, sender: str, messages: Messages) -> None:
        """Deliver messages, and all that follows from them, at the present instant."""
        queue = self._queue
        for message in messages:
            queue.append((sender, message))
        while queue:
            sender, message = queue.popleft()
            self._on_message(sender, message)
            if type(message) is Finish:
                self.finish = self.finish or message
            elif type(message) is Operator and message.action == "stop":
                self.finish = self.finish or Finish(self.now_ns, "The operator stopped it.")
            for name, node in self._readers[type(message)]:
                if name != sender:
                    for reply in node.handle(message, self.now_ns):
                        queue.append((name, reply))

    def _deafen(self, name: str) -> None:
        for readers in self._readers.values():
            readers[:] = [reader for reader in readers if reader[0] != name]
