"""Opens a session, complete or cut short."""

from collections.abc import Iterator
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import msgspec
import numpy as np

from hardware_configs.errors import InputError
from hardware_configs.experiment import Experiment
from hardware_configs.loader import load_experiment, load_rig
from hardware_configs.rig import Rig
from rig.runtime.messages.base import TOPICS, Message
from rig.runtime.messages.system import Ended, Heartbeat
from rig.session.folder import read_description
from rig.session.log import Log, Stream

if TYPE_CHECKING:
    import pandas as pd

M = TypeVar("M", bound=Message)


class Loss(NamedTuple):
    """Messages that were sent between these times, and are not in the session."""

    stream: str
    sender: str
    messages: int
    from_s: float
    to_s: float


class Session:
    """A recorded session. Opening one only reads it, and runs nothing that it holds.

    >>> session = Session("sessions/m12/2026-03-02_10-15-00_track")
    >>> path = session.table("poses")
    >>> front = session.arrays("mouse_reports", mouse="front")
    """

    def __init__(self, folder: str | Path) -> None:
        self.folder = Path(folder)
        self.description = read_description(self.folder)
        self.animal = self.description.animal
        self.start_ns = self.description.start_ns
        self.started = datetime.fromisoformat(self.description.started)
        try:
            self._log = Log(self.folder)
        except OSError as error:
            raise InputError(f"{error.filename}: {error.strerror}. Check the file.") from None

    @cached_property
    def rig(self) -> Rig:
        return load_rig(self.folder / "rig.toml")

    @cached_property
    def experiment(self) -> Experiment:
        return load_experiment(self.folder / "experiment.toml")

    @cached_property
    def ended(self) -> Ended | None:
        """When and why it ended, unless it was cut off."""
        return next(self.messages(Ended), None)

    @property
    def complete(self) -> bool:
        """Whether it was ended in order, and holds every message that was sent."""
        closed = self.ended is not None and self._log.closed[-1]
        return closed and not self._log.damaged_chunks and not self.losses

    @cached_property
    def end_ns(self) -> int:
        if self.ended:
            return self.ended.t_ns
        last = (self._log.arrivals_ns(s).max(initial=0) for s in self._log.streams())
        return int(max([self.start_ns, *last]))

    @property
    def duration_s(self) -> float:
        return (self.end_ns - self.start_ns) / 1e9

    @property
    def streams(self) -> list[str]:
        """The names of the streams that it holds."""
        return sorted({stream.topic for stream in self._log.streams()})

    def seconds(self, t_ns: Any) -> Any:
        """Times on the rig's clock as seconds since the session's start."""
        return (t_ns - self.start_ns) / 1e9

    def messages(self, kind: type[M]) -> Iterator[M]:
        """Every message of one kind, in the order recorded."""
        return (message for *_, message in self._log.in_order([kind]))

    def arrays(self, stream: str | type[Message], *columns: str, **where: Any) -> dict[str, Any]:
        """A stream as columns, with `t_s` added. Blocks are joined into one row per sample.

        Name `columns` to get only those, and give `field=value` to keep only matching messages.
        """
        kind = self._kind(stream)
        fields = {field.name: field.type for field in msgspec.structs.fields(kind)}
        is_block = "times_ns" in fields
        clock = "times_ns" if is_block else "t_ns"
        if unknown := {*columns, *where} - {*fields, "t_s"}:
            raise InputError(f"{kind.topic} has no {min(unknown)}. It has: {', '.join(fields)}.")
        wanted = [n for n in fields if n == clock or n in columns or not columns]
        parts: dict[str, list[Any]] = {n: [] for n in wanted if not (is_block and n == "t_ns")}
        for message in self.messages(kind):
            if all(getattr(message, name) == value for name, value in where.items()):
                for name, values in parts.items():
                    values.append(getattr(message, name))
        lengths = [len(times) for times in parts[clock]] if is_block else None
        result = {name: _column(parts.pop(name), fields[name], lengths) for name in list(parts)}
        result[clock] = result[clock].astype(np.int64, copy=False)
        return {"t_s": self.seconds(result[clock]), **result}

    def table(self, stream: str | type[Message], *columns: str, **where: Any) -> "pd.DataFrame":
        """The same as `arrays`, as a DataFrame."""
        import pandas as pd

        found = self.arrays(stream, *columns, **where)
        return pd.DataFrame({k: list(v) if v.ndim > 1 else v for k, v in found.items()})

    @cached_property
    def losses(self) -> list[Loss]:
        """Every gap in a sequence, including one at its end that the sender's own count reveals."""
        counts: dict[Stream, tuple[int, int]] = {}
        for beat in self.messages(Heartbeat):
            for topic, count in beat.sent.items():
                stream = Stream(topic, beat.process, beat.life)
                if count > counts.get(stream, (0, 0))[0]:
                    counts[stream] = count, beat.t_ns
        found = []
        for stream in {*self._log.streams(), *counts}:
            count, counted_ns = counts.get(stream, (0, self.end_ns))
            numbers = np.r_[-1, self._log.numbers(stream), count]
            times_s = self.seconds(np.r_[self.start_ns, self._log.arrivals_ns(stream), counted_ns])
            for i in np.flatnonzero(np.diff(numbers) > 1):
                missing = int(numbers[i + 1] - numbers[i] - 1)
                span = float(times_s[i]), float(times_s[i + 1])
                found.append(Loss(stream.topic, stream.sender, missing, *span))
        return sorted(found, key=lambda loss: (loss.from_s, loss.stream))

    def _kind(self, stream: str | type[Message]) -> type[Message]:
        if not isinstance(stream, str):
            return stream
        if stream not in TOPICS:
            raise InputError(f"There is no stream {stream}. There are: {', '.join(self.streams)}.")
        return TOPICS[stream]


def _column(values: list[Any], kind: Any, lengths: list[int] | None) -> np.ndarray:
    if lengths is not None and kind is np.ndarray:
        return np.concatenate(values) if values else np.empty(0)
    if kind in (int, float, bool):
        column = np.array(values, dtype=kind)
    else:
        column = np.fromiter(values, dtype=object, count=len(values))
    return column if lengths is None else np.repeat(column, lengths)
