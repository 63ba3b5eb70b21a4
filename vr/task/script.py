"""A task written in Python."""

import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

import msgspec

from hardware_configs.errors import InputError
from hardware_configs.text import read_text
from rig.runtime.messages.behaviour import TaskEvent
from vr.task.controls import Controls

_LARGEST_MEMORY_BYTES = 50_000


class TaskError(InputError):
    """The user's task went wrong while it ran."""


class Script:
    """Loading one runs the file."""

    def __init__(self, path: str) -> None:
        self._path = path
        source = read_text(Path(path), limit_mb=1)
        names: dict[str, Any] = {"__name__": "task", "__file__": path}
        try:
            exec(compile(source, path, "exec"), names)
        except (Exception, SystemExit) as error:
            raise InputError(f"{self._describe(error)} Correct the task.") from None
        if not callable(names.get("on_event")):
            raise InputError(f"{path}: it has no on_event. Add `def on_event(event, rig):`.")
        self._on_event: Callable[[TaskEvent, Controls], None] = names["on_event"]

    def react(self, event: TaskEvent, controls: Controls) -> None:
        try:
            self._on_event(event, controls._because_of("python"))
            if len(msgspec.msgpack.encode(controls.memory)) > _LARGEST_MEMORY_BYTES:
                raise ValueError(f"rig.memory holds over {_LARGEST_MEMORY_BYTES} bytes")
        except (Exception, SystemExit) as error:
            controls.memory.clear()
            raise TaskError(self._describe(error)) from None

    def _describe(self, error: BaseException) -> str:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == self._path]
        line = lines[-1] if lines else getattr(error, "lineno", None)
        place = f"{self._path}, line {line}" if line else self._path
        return f"{place}: {type(error).__name__}: {error}"[:1000].rstrip(".") + "."
