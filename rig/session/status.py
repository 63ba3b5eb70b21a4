"""A session's progress and alarms, in the terminal."""

import os
import select
import shutil
import sys
import time
from contextlib import suppress
from typing import Any

from rig.runtime.messages.behaviour import Scene
from rig.runtime.messages.ephys import Spikes, SyncState
from rig.runtime.messages.system import Alarm, RecorderState
from rig.runtime.node import Messages, Node
from rig.runtime.plan import Plan


def clock_text(seconds: float) -> str:
    minutes, seconds = divmod(int(seconds), 60)
    hours, minutes = divmod(minutes, 60)
    return f"{hours}:{minutes:02}:{seconds:02}" if hours else f"{minutes}:{seconds:02}"


def printable(text: str) -> str:
    """Text that cannot steer a terminal."""
    return "".join(character if character.isprintable() else " " for character in text)


class StatusLine(Node):
    """Rewrites one line on a terminal; into a file, adds a line every few seconds."""

    subscribes = (Scene, Spikes, SyncState, RecorderState, Alarm)
    tick_s = 0.5

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._on_terminal = sys.stdout.isatty()
        self._scene: Scene | None = None
        self._locked: bool | None = None
        self._spikes = self._lost = 0
        self._alarms: dict[str, str] = {}
        self._due = time.monotonic() + 0.2

    def start(self, now_ns: int) -> Messages:
        self._start_ns = now_ns
        return ()

    def handle(self, message: Any, now_ns: int) -> Messages:
        match message:
            case Scene():
                self._scene = message
            case Spikes():
                self._spikes += len(message.times_ns)
            case SyncState():
                self._locked = message.locked
            case RecorderState():
                self._lost = message.lost_messages
            case Alarm(key=key, active=False) if self._alarms.pop(key, None):
                self._say(f"{self._elapsed(now_ns)}  cleared: {key}")
            case Alarm(key=key, text=text, active=True) if self._alarms.get(key) != text:
                self._alarms[key] = text
                self._say(f"{self._elapsed(now_ns)}  {message.level.upper()}: {text}")
        return ()

    def tick(self, now_ns: int) -> Messages:
        if time.monotonic() >= self._due:
            self._due = time.monotonic() + (0.2 if self._on_terminal else 5.0)
            self._say(self._line(now_ns), stays=not self._on_terminal)
        return ()

    def stop(self, now_ns: int) -> Messages:
        self._say(self._line(now_ns))
        return ()

    def _elapsed(self, now_ns: int) -> str:
        return clock_text((now_ns - self._start_ns) / 1e9)

    def _line(self, now_ns: int) -> str:
        parts = [self._elapsed(now_ns)]
        if scene := self._scene:
            block = "paused" if scene.paused else self._plan.experiment.blocks[scene.block].name
            water = f"{scene.rewards} rewards ({scene.water_ul:g} µl)"
            parts += [block, f"{scene.distance_cm / 100:.1f} m", water]
        if self._locked is not None:
            parts += [f"{self._spikes} spikes", "synced" if self._locked else "NOT SYNCED"]
        if self._lost:
            parts.append(f"{self._lost} LOST")
        if self._alarms:
            parts.append(f"alarms: {', '.join(self._alarms)}")
        return " | ".join(parts)

    def _say(self, text: str, *, stays: bool = True) -> None:
        text = printable(text) + "\n" if stays else printable(text)
        if not stays:
            text = text[: shutil.get_terminal_size().columns - 1]
        # A terminal that is gone, or held by Ctrl-S, must not hold up the supervisor.
        with suppress(OSError, ValueError):
            if select.select([], [sys.stdout], [], 0)[1]:
                erase = "\r\x1b[K" if self._on_terminal else ""
                os.write(sys.stdout.fileno(), (erase + text).encode())
