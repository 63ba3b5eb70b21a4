"""The monitor process. Qt's events are pumped in `tick`, so the window lives on the bus's loop."""

import time
from typing import TYPE_CHECKING, Any

from online_analysis.monitor.state.session import KINDS, SessionState
from rig.runtime.messages.board import BoardState
from rig.runtime.messages.ephys import EphysState, Signal, SyncState
from rig.runtime.messages.infusion import InfusionState
from rig.runtime.messages.system import Alarm, Health, Heartbeat, RecorderState
from rig.runtime.node import Messages, Node, Setup

if TYPE_CHECKING:
    from online_analysis.monitor.window import Window

PICTURE = "monitor.png"
# These come again within seconds, so their past is not worth reading.
_PASSING = {
    Signal,
    Health,
    Heartbeat,
    RecorderState,
    SyncState,
    EphysState,
    BoardState,
    InfusionState,
}


class Monitor(Node):
    """Headless, it only listens, and does not so much as import Qt until it saves its picture."""

    tick_s = 1 / 30

    def __init__(self, setup: Setup, *, attached: bool = False) -> None:
        self._setup, self._attached = setup, attached
        self.subscribes = tuple(k for k in KINDS if k is not Signal or setup.experiment.patch)
        self.recalls = tuple(kind for kind in KINDS if kind.recorded and kind not in _PASSING)
        self.state = SessionState(setup)
        self.window: Window | None = None
        self._rested_at = 0.0
        if setup.headless:
            self.tick_s = 0.25
        else:
            self._open()

    def recall(self, message: Any) -> None:
        self.state.take(message)

    def start(self, now_ns: int) -> Messages:
        self.state.real_ns = self.state.joined_ns = now_ns
        if self.window:
            self.window.open()
        return ()

    def handle(self, message: Any, now_ns: int) -> Messages:
        self.state.take(message)
        return ()

    def tick(self, now_ns: int) -> Messages:
        self.state.real_ns = now_ns
        if self.window is None:
            return
        # Keys first, so that a reward does not wait for the drawing.
        self._application.processEvents()
        yield from self._requests()
        if (began := time.monotonic()) >= self._rested_at and not self.window.isMinimized():
            self.window.redraw()
            self._application.processEvents()
            # On a slow computer the window draws less often, and still keeps up with the bus.
            self._rested_at = time.monotonic() + (time.monotonic() - began) / 4
            yield from self._requests()

    def stop(self, now_ns: int) -> Messages:
        self.state.real_ns = now_ns
        if self.window:
            self.window.keys.keep_unfinished_note()
        elif not self._setup.replay:
            self._save_picture()
        return self._requests()

    def close(self) -> None:
        if self.window:
            self.window.hide()

    def _open(self) -> "Window":
        from online_analysis.monitor.widgets.theme import application
        from online_analysis.monitor.window import Window

        self._application = application(off_screen=self._setup.headless)
        self.window = Window(self.state, attached=self._attached)
        return self.window

    def _requests(self) -> Messages:
        requests, self.state.outbox = self.state.outbox, []
        return requests

    def _save_picture(self) -> None:
        window, path = self._open(), self._setup.folder / PICTURE
        window.show()
        # The first drawing settles the layout, on which the second depends.
        for _ in range(2):
            window.view.forget()
            window.redraw()
            self._application.processEvents()
        if not window.grab().save(str(path)):
            text = f"The window's picture could not be saved as {path}. Check the disk."
            self.state.send(Alarm(self.state.real_ns, "picture", text, "warning"))


def build(setup: Setup) -> Node:
    return Monitor(setup)
