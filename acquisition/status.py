"""The link's health for the operator: states every second, and alarms as they change."""

from collections.abc import Iterator, Sequence

from acquisition.control import RecordingState
from acquisition.pipeline import Pipeline
from acquisition.source import Source
from hardware_configs.ephys import Channel, Ephys
from rig.devices.alarms import Alarms
from rig.runtime.messages.base import Message
from rig.runtime.messages.ephys import EphysRecording, EphysState, SyncState
from rig.runtime.messages.system import Alarm

_KEY = "ephys: "
_START_UP_S = 3.0
_LATE_S = 3.0
_LOSS_SHOWN_S = 10.0
_NO_SPIKES_AFTER_S = 20.0


class Status:
    def __init__(self, settings: Ephys, source: Source, pipeline: Pipeline, *, patch: bool) -> None:
        self._settings, self._source, self._pipeline = settings, source, pipeline
        self._patch = patch
        self._board = Alarms()
        self._recalled: dict[str, bool] = {}
        self.sync_is_warned = False
        self._folders: tuple[str, ...] = ()
        self._counts = (0, 0)
        self._loss_ns = self._heard_ns = -(2**62)

    def recall(self, alarm: Alarm) -> None:
        """An earlier life's alarm stands until this one lifts it."""
        if alarm.key.startswith(_KEY):
            self._recalled[alarm.key] = alarm.active

    def start(self, now_ns: int) -> None:
        self._start_ns = now_ns
        for key in filter(self._recalled.get, self._recalled):
            self._board.inherit(key, now_ns)

    def heard(self, now_ns: int) -> None:
        if not self.is_streaming(now_ns):
            self._pipeline.sync.begin(now_ns)
        self._heard_ns = now_ns

    def silent_s(self, now_ns: int) -> float:
        return (now_ns - self._heard_ns) / 1e9

    def is_streaming(self, now_ns: int) -> bool:
        return self.silent_s(now_ns) < self._source.silent_after_s

    def report(
        self, now_ns: int, recording: RecordingState | None, trigger_problem: str | None
    ) -> Iterator[Message]:
        source, pipeline, streaming = self._source, self._pipeline, self.is_streaming(now_ns)
        if not (streaming and source.hears_events):
            yield from pipeline.open_gap(now_ns - round(source.silent_after_s * 1e9))
        if clock := pipeline.epoch and pipeline.epoch.clock:
            locked = streaming and clock.locked and not pipeline.sync.problem(clock, now_ns)
            yield SyncState(now_ns, locked, clock.matched_pulses, clock.residual_ms)
        else:
            yield SyncState(now_ns, False, 0, None)
        counts = source.assembler.lost_messages, source.malformed_messages + pipeline.stray_events
        if counts != self._counts:
            self._counts, self._loss_ns = counts, now_ns
        sorter = pipeline.units.sorter
        yield EphysState(
            now_ns,
            streaming,
            bool(recording.folders) if recording else None,
            sorter.learnt_share if sorter else float(not pipeline.units.channels),
            *counts,
            pipeline.units.dead_channels,
        )
        if recording and recording.folders != self._folders:
            self._folders = recording.folders
            yield EphysRecording(now_ns, recording.folders)
        alarms, warnings = self._alarms(now_ns, streaming), self._warnings(now_ns, streaming)
        alarms["recording"] = recording.problem if recording else None
        warnings["recording notice"] = recording.notice if recording else None
        warnings["trigger"] = trigger_problem
        self.sync_is_warned = bool(alarms["sync"])
        for name, text in alarms.items():
            yield from self._board.set(_KEY + name, text or "", now_ns)
        for name, text in warnings.items():
            yield from self._board.set(_KEY + name, text or "", now_ns, "warning")

    def _alarms(self, now_ns: int, streaming: bool) -> dict[str, str | None]:
        source, pipeline = self._source, self._pipeline
        settled = now_ns - self._start_ns >= _START_UP_S * 1e9
        epoch = pipeline.epoch if streaming else None
        found = {
            "stream": source.problem(streaming=streaming) if settled else None,
            "sync": pipeline.sync.problem(epoch.clock, now_ns) if epoch else None,
            "channels": self._missing_channels(),
            "sorting": pipeline.sorting_problem(),
        }
        for channel in pipeline.signals:
            found[f"{channel.analog.kind} scale"] = channel.wrong_scale()
        return found

    def _warnings(self, now_ns: int, streaming: bool) -> dict[str, str | None]:
        units, epoch = self._pipeline.units, self._pipeline.epoch
        found: dict[str, str | None] = dict.fromkeys(["late", "loss", "dead channels", "no spikes"])
        if epoch and streaming and self._heard_ns - epoch.clock.heard_ns > _LATE_S * 1e9:
            found["late"] = (
                "Open Ephys's data is handled seconds late; its times stay right. "
                "Send fewer channels, or close other programs."
            )
        if now_ns - self._loss_ns < _LOSS_SHOWN_S * 1e9:
            found["loss"] = (
                "Messages from Open Ephys are being lost or garbled; that time is left out of the "
                "maps. Check the network, or send fewer channels."
            )
        if dead := units.dead_channels:
            found["dead channels"] = (
                f"Dead channels are left out of sorting: {_some(dead)}. "
                "Check them, or list them in ephys.dead_channels."
            )
        waited = epoch and streaming and now_ns - epoch.start.t_ns > _NO_SPIKES_AFTER_S * 1e9
        if waited and not (units.names or units.is_behind or self._patch):
            found["no spikes"] = {
                "open-ephys": "Open Ephys sends no spikes. Put a Spike Detector and Sorter ahead "
                f'of the {self._source.plugin}, or set ephys.units = "sort" or "none".',
                "sort": "The sorter has found no units. Move the electrodes, then relearn units.",
            }.get(self._settings.units)
        for channel in self._pipeline.signals:
            found[f"{channel.analog.kind} clipping"] = channel.clipping(now_ns)
        return found

    def _missing_channels(self) -> str | None:
        assembler = self._source.assembler
        if assembler.missing:
            return (
                f"Open Ephys does not send channel {_some(assembler.missing)}. Select it in the "
                f"ZMQ Interface, or correct the rig file. It sends {_some(assembler.offered)}."
            )
        if self._patch and not self._settings.vm:
            return "This patch experiment records no Vm. Give ephys.vm.channel in the rig file."
        return None


def _some(names: Sequence[Channel]) -> str:
    return ", ".join(str(name)[:20] for name in names[:6]) + " and more" * (len(names) > 6)
