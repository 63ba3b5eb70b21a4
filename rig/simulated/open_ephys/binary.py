"""A recording in Open Ephys's Binary format."""

import json
import time
from pathlib import Path

import numpy as np
from numpy.lib import format as npy
from numpy.typing import ArrayLike

from rig.simulated.open_ephys.headstage import (
    ADC_V_PER_BIT,
    AFTER_PEAK,
    BEFORE_PEAK,
    HEADSTAGE_UV_PER_BIT,
    Input,
)
from rig.simulated.open_ephys.plugins import BOARD_ID, SORTER_ID, STREAM, Buffer

GUI_VERSION = "1.0.1"
RECORD_NODE_ID = 103
_BOARD = f"Acquisition_Board-{BOARD_ID}.{STREAM}"
_SORTER = f"Spike_Sorter-{SORTER_ID}.{STREAM}"
_TTL, _TEXT, _SIGNAL = f"events/{_BOARD}/TTL", "events/MessageCenter", f"continuous/{_BOARD}"
_HEADERS_EVERY = 200  # buffers


class _Column:
    """A .npy file that grows. As in the GUI, its header lags until it is closed."""

    def __init__(self, path: Path, dtype: str, shape: tuple[int, ...] = ()) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        self._path, self._dtype, self._shape, self._rows = path, dtype, shape, 0
        self._pending = bytearray()
        path.touch(exist_ok=False)
        self.flush()

    def add(self, rows: ArrayLike) -> int:
        array = np.asarray(rows, self._dtype)
        self._rows += len(array)
        self._pending += array.tobytes()
        return array.nbytes

    def flush(self) -> None:
        header = {"descr": self._dtype, "fortran_order": False, "shape": (self._rows, *self._shape)}
        with self._path.open("r+b") as stream:
            npy.write_array_header_1_0(stream, header)
            stream.seek(0, 2)
            stream.write(self._pending)
        self._pending.clear()


class BinaryRecording:
    """After `room_bytes` of signal and spikes, only TTLs and messages are still written."""

    def __init__(
        self,
        folder: Path,
        rate_hz: float,
        inputs: list[Input],
        electrodes: list[str],
        room_bytes: int,
    ) -> None:
        self.room_bytes = room_bytes
        self._folder, self._rate_hz, self._buffers = folder, rate_hz, 0
        self._per_bit = [ADC_V_PER_BIT if each.is_adc else HEADSTAGE_UV_PER_BIT for each in inputs]
        # A played-back cell's name can be anything, so folders are numbered.
        self._spikes = {name: f"{_SORTER}/Tetrode{n}" for n, name in enumerate(electrodes, start=1)}
        kinds: dict[str, dict[str, str]] = {
            _SIGNAL: {},
            _TTL: {"states": "<i2", "full_words": "<u8"},
            _TEXT: {"text": "|S513"},
        }
        for place in self._spikes.values():
            kinds[f"spikes/{place}"] = {
                "waveforms": "<i2",
                "electrode_indices": "<u2",
                "clusters": "<u2",
            }
        waveform = (4, BEFORE_PEAK + AFTER_PEAK)
        self._columns = {
            (place, name): _Column(
                folder / place / f"{name}.npy", dtype, waveform * (name == "waveforms")
            )
            for place, own in kinds.items()
            for name, dtype in {"sample_numbers": "<i8", "timestamps": "<f8", **own}.items()
        }
        self._signal = (folder / _SIGNAL / "continuous.dat").open("xb")
        (folder / "structure.oebin").write_text(json.dumps(self._structure(inputs), indent=4))

    def write(self, buffer: Buffer) -> None:
        if not self._buffers:
            (self._folder / "sync_messages.txt").write_text(
                "Software Time (milliseconds since midnight Jan 1st 1970 UTC): "
                f"{time.time_ns() // 10**6}\nStart Time for Acquisition Board ({BOARD_ID}) - "
                f"{STREAM} @ {self._rate_hz:g} Hz: {buffer.first_sample}\n"
            )
        for sample, line, high in buffer.edges:
            self._add(
                _TTL, [sample], states=[line if high else -line], full_words=[high << line - 1]
            )
        if self.room_bytes > 0:
            counts = np.rint(buffer.values.T / self._per_bit).clip(-32767, 32767).astype("<i2")
            self.room_bytes -= self._signal.write(counts.tobytes())
            self._add(_SIGNAL, buffer.first_sample + np.arange(len(counts)))
            for spike in buffer.spikes:
                self._add(
                    f"spikes/{self._spikes[spike.electrode]}",
                    [spike.sample],
                    waveforms=[np.rint(spike.waveform_uv / HEADSTAGE_UV_PER_BIT)],
                    electrode_indices=[list(self._spikes).index(spike.electrode)],
                    clusters=[spike.sorted_id],
                )
        self._buffers += 1
        if self._buffers % _HEADERS_EVERY == 0:
            self._flush()

    def note(self, sample: int, text: str) -> None:
        self._add(_TEXT, [sample], text=[text.encode(errors="replace")[:512]])

    def close(self) -> None:
        self._flush()
        self._signal.close()

    def _add(self, place: str, samples: ArrayLike, **own: ArrayLike) -> None:
        timestamps = np.asarray(samples) / self._rate_hz
        for name, rows in {"sample_numbers": samples, "timestamps": timestamps, **own}.items():
            self.room_bytes -= self._columns[place, name].add(rows)

    def _flush(self) -> None:
        self._signal.flush()
        for column in self._columns.values():
            column.flush()

    def _structure(self, inputs: list[Input]) -> dict[str, object]:
        stream = {"stream_name": STREAM, "sample_rate": self._rate_hz}
        channels = [
            {"channel_name": each.name, "bit_volts": per_bit, "units": "V" if each.is_adc else "uV"}
            for each, per_bit in zip(inputs, self._per_bit, strict=True)
        ]
        signal = {
            "folder_name": f"{_BOARD}/",
            "source_processor_name": "Acquisition Board",
            "source_processor_id": BOARD_ID,
            "recorded_processor": "Record Node",
            "recorded_processor_id": RECORD_NODE_ID,
            "num_channels": len(channels),
            "channels": channels,
        }
        events = [
            {"folder_name": f"{_BOARD}/TTL/", "channel_name": "TTL", "type": "int16"},
            {"folder_name": "MessageCenter/", "channel_name": "Messages", "type": "string"},
        ]
        tetrode = {
            "source_processor_id": SORTER_ID,
            "num_channels": 4,
            "pre_peak_samples": BEFORE_PEAK,
            "post_peak_samples": AFTER_PEAK,
            "source_channels": [
                {"name": f"CH{n + 1}", "local_index": n, "bit_volts": HEADSTAGE_UV_PER_BIT}
                for n in range(4)
            ],
        }
        return {
            "GUI version": GUI_VERSION,
            "continuous": [signal | stream],
            "events": [each | stream for each in events],
            "spikes": [
                {"name": name, "folder": f"{place}/"} | tetrode | stream
                for name, place in self._spikes.items()
            ],
        }
