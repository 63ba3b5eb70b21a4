"""Keeps Open Ephys recording for as long as the session runs, from a thread of its own."""

import re
import threading
import time
import unicodedata
from collections import deque
from dataclasses import dataclass

from acquisition.gui import Gui, GuiError

_CHECK_EVERY_S = 2.0
_MESSAGE_SPACING_S = 0.06  # GUI 0.6 keeps only one message for each block
_LATE_MESSAGE_S = 1.0
_MOST_WAITING_MESSAGES = 1000


@dataclass(frozen=True)
class RecordingState:
    folders: tuple[str, ...] = ()  # empty unless the GUI is known to be recording
    problem: str | None = None
    notice: str | None = None


_MAY_STILL_RECORD = RecordingState(
    problem="Open Ephys may still be recording. Stop it in its window."
)


def recording_name(animal: str, session: str, started: str) -> str:
    """A folder name that every operating system takes. Dated, as the GUI refuses one in use."""
    date = started[:19].replace("T", "_").replace(":", "-")
    name = session if session.startswith(date[:10]) else f"{date}_{session}"
    plain = unicodedata.normalize("NFKD", f"{animal[:40]}_{name}").encode("ascii", "ignore")
    return re.sub(r"[^A-Za-z0-9_-]+", "_", plain.decode()).strip("_-")[:100] or "gridrig"


class RecordingKeeper:
    """What to do at each check. A recording that someone else began is used, and never stopped."""

    def __init__(self, gui: Gui, name: str) -> None:
        self._gui, self._name = gui, name
        self._is_ours = self._has_recorded = False
        self._notice: str | None = None

    def check(self) -> RecordingState:
        try:
            return self._check()
        except GuiError as error:
            return RecordingState(
                problem=f"Open Ephys may not be recording: {self._gui.host}:{self._gui.port} "
                f"{error}. Start the GUI, and enable the HTTP server in its File menu."
            )

    def _check(self) -> RecordingState:
        gui = self._gui
        if gui.mode() != "RECORD":
            if not gui.recording().record_nodes:
                return RecordingState(
                    problem="Open Ephys cannot record. Add a Record Node to its signal chain."
                )
            if gui.recording().base_text != self._name:
                gui.name_next_recording(self._name)
            self._is_ours = True  # even if the reply is lost
            gui.set_mode("RECORD")
            if gui.mode() != "RECORD":
                return RecordingState(
                    problem="Open Ephys was told to record, but does not. Look at its window."
                )
            self._notice = None
            if self._has_recorded:
                self._notice = (
                    f"Open Ephys had stopped recording, and was started again at "
                    f"{time.strftime('%H:%M:%S')}. Its files lack some seconds before that."
                )
        info = gui.recording()
        self._has_recorded = True
        self._is_ours = self._is_ours or info.base_text == self._name
        if not self._is_ours:
            self._notice = (
                f'Open Ephys was already recording, as "{info.base_text}". '
                "It is left as it is: stop it yourself afterwards."
            )
        return RecordingState(info.folders(), notice=self._notice)

    def finish(self) -> RecordingState | None:
        """Stop our recording; acquisition goes on. None if there was nothing of ours to stop."""
        if not self._is_ours:
            return None
        try:
            if self._gui.mode() != "RECORD" or self._gui.set_mode("ACQUIRE") != "RECORD":
                return RecordingState()
        except GuiError:
            pass
        return _MAY_STILL_RECORD


class Control:
    """Runs a keeper and passes markers on, so that a slow GUI never holds up the stream."""

    def __init__(self, gui: Gui, name: str, *, record: bool) -> None:
        self._gui = gui
        self._keeper = RecordingKeeper(gui, name) if record else None
        self._markers: deque[tuple[float, str]] = deque(maxlen=_MOST_WAITING_MESSAGES)
        self._wake = threading.Event()
        self._ending = self._abandoned = False
        self.state = RecordingState()
        self._thread = threading.Thread(target=self._run, name="open-ephys-control", daemon=True)
        self._thread.start()

    def mark(self, text: str) -> None:
        self._markers.append((time.monotonic(), text))
        self._wake.set()

    def finish(self, wait_s: float) -> None:
        """Send the last markers, and stop the recording."""
        self._ending = True
        self._wake.set()
        self._thread.join(wait_s)
        if self._thread.is_alive():
            self.state = _MAY_STILL_RECORD

    def abandon(self) -> None:
        """End without a word to the GUI: a process that failed must leave it recording."""
        self._abandoned = self._ending = True
        self._wake.set()

    def _run(self) -> None:
        next_check = 0.0
        while not self._ending:
            if time.monotonic() >= next_check:
                self.state = self._keeper.check() if self._keeper else self.state
                next_check = time.monotonic() + _CHECK_EVERY_S
            self._wake.clear()
            self._send_markers(until=next_check)
            if not self._ending:
                self._wake.wait(max(0.0, next_check - time.monotonic()))
        if self._abandoned:
            return
        self._send_markers(until=time.monotonic() + 0.5)
        if self._keeper:
            self.state = self._keeper.finish() or self.state

    def _send_markers(self, until: float) -> None:
        """A marker waits for a recording to hold it, and then says how late it is."""
        while self._markers and time.monotonic() < until:
            if self._keeper and not self.state.folders:
                return
            made, text = self._markers[0]
            late_s = time.monotonic() - made
            try:
                mode = self._gui.send_message(
                    f"({late_s:.1f} s ago) {text}" if late_s > _LATE_MESSAGE_S else text
                )
            except GuiError:
                return
            if self._keeper and mode != "RECORD":
                return
            self._markers.popleft()
            time.sleep(_MESSAGE_SPACING_S)
