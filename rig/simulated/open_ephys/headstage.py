"""What the simulated board samples: waveforms, theta and noise, and the patch amplifier."""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from hardware_configs.ephys import Channel, Ephys, channel_key
from rig.simulated.open_ephys.neurons import Cell

BEFORE_PEAK, AFTER_PEAK = 8, 32  # a Spike Detector's samples
HEADSTAGE_UV_PER_BIT, ADC_V_PER_BIT = 0.195, 0.00015258789
_NOISE_UV = 9.0
_MOST_CHANNELS = 1024
_WAVEFORM_S = (-0.0008, 0.0022)


class Input(NamedTuple):
    position: int  # in the stream, from 0
    name: str
    is_adc: bool


class Spike(NamedTuple):
    electrode: str
    sorted_id: int
    sample: int
    waveform_uv: np.ndarray  # [channel, sample]


class Headstage:
    """Wired as the rig file says. Only the channels that it names are sent, or else the first.

    If the rig sorts, the cells are spread over its electrodes, and the GUI detects no spikes.
    Otherwise each kind of cell has a tetrode of that name, sorted by the GUI.
    """

    def __init__(self, settings: Ephys, cells: list[Cell], seed: int, *, patch: bool) -> None:
        self._settings, self._cells = settings, cells
        self._random = random = np.random.default_rng([seed, 2])
        # Drawing fresh noise would cost more than all the rest, so it is cut from a stock.
        self._noise_uv = _NOISE_UV * random.standard_normal(2**18, dtype=np.float32)
        electrodes = settings.sorted_electrodes()
        analog = [settings.lfp, *([settings.vm, settings.current] if patch else [])]
        named = [c for wires in electrodes.values() for c in wires]
        named += [each.channel for each in analog if each]
        self._headstage_channels = max([16, *map(_headstage_number, named)])
        wired = {channel: found for channel in named if (found := self._input(channel))}
        self.inputs = sorted(set(wired.values())) or [Input(0, "CH1", False)]
        self._rows = {channel: self.inputs.index(found) for channel, found in wired.items()}
        self.electrodes = [] if electrodes else list(dict.fromkeys(cell.kind for cell in cells))
        self._wires = self._implant(electrodes)
        self._shape_waveforms(settings.simulated_rate_hz)

    def _input(self, channel: Channel) -> Input | None:
        key, count = channel_key(channel), self._headstage_channels
        if adc := re.fullmatch(r"ADC([1-8])", str(key)):
            return Input(count + int(adc[1]) - 1, adc[0], True)
        number = _headstage_number(key)
        return Input(number - 1, f"CH{number}", False) if number else None

    def _implant(self, electrodes: dict[str, tuple[Channel, ...]]) -> list[tuple[Channel, ...]]:
        """The channels that see each cell. Place cells go to hippocampal electrodes, if any."""
        taken: Counter[bool] = Counter()
        wires = []
        for cell in self._cells if electrodes else []:
            is_place = cell.kind == "place"
            fitting = [n for n in electrodes if self._settings.is_hippocampal(f"{n}-") == is_place]
            names = fitting or list(electrodes)
            wires.append(electrodes[names[taken[is_place] % len(names)]])
            taken[is_place] += 1
        return wires

    def _shape_waveforms(self, rate_hz: float) -> None:
        """Each cell is nearest to another wire than its neighbours are."""
        self._lead = round(-_WAVEFORM_S[0] * rate_hz)
        t_ms = np.arange(-self._lead, round(_WAVEFORM_S[1] * rate_hz)) / rate_hz * 1e3
        detected_ms = np.arange(-BEFORE_PEAK - 1, AFTER_PEAK - 1) / rate_hz * 1e3
        neighbours: Counter[object] = Counter()
        self._raw_uv, self._detected_uv = [], []
        for index, cell in enumerate(self._cells):
            site = self._wires[index] if self._wires else cell.kind
            wires = len(site) if self._wires else 4
            sizes_uv = self._random.uniform(25, 80, (wires, 1))
            sizes_uv[neighbours[site] % wires] = self._random.uniform(130, 220)
            neighbours[site] += 1
            width_ms = self._random.uniform(0.11, 0.17)
            self._raw_uv.append((sizes_uv * _shape(t_ms, width_ms)).astype(np.float32))
            self._detected_uv.append((sizes_uv * _shape(detected_ms, width_ms)).astype(np.float32))

    def detected(self, sample: int, cell: int) -> Spike:
        clean_uv = self._detected_uv[cell]
        waveform_uv = clean_uv + self._noise(clean_uv.size).reshape(clean_uv.shape)
        return Spike(*self._cells[cell], sample, waveform_uv)

    def sample(
        self,
        first: int,
        lfp_uv: np.ndarray,
        spikes: list[tuple[int, int]],
        amplifier: tuple[np.ndarray, np.ndarray] | None,
    ) -> np.ndarray:
        """[input, sample] in µV or V. `spikes` has all that reach into it, as (sample, cell)."""
        settings, count = self._settings, len(lfp_uv)
        values = np.empty((len(self.inputs), count), np.float32)
        for row in values:
            np.add(lfp_uv, self._noise(count), out=row, casting="unsafe")
        for sample, cell in spikes if self._wires else ():
            start = sample - self._lead - first
            for channel, waveform_uv in zip(self._wires[cell], self._raw_uv[cell], strict=True):
                if channel in self._rows and start < count:
                    piece = waveform_uv[max(0, -start) : count - start]
                    values[self._rows[channel], max(0, start) :][: len(piece)] += piece
        lfp_row = self._rows.get(settings.lfp.channel) if settings.lfp else None
        if settings.lfp and lfp_row is not None:
            values[lfp_row] *= settings.lfp.gain
        for row, each in zip(values, self.inputs, strict=True):
            if each.is_adc:
                row *= 1e-6
        if amplifier and (vm := settings.vm) and vm.channel in self._rows:
            values[self._rows[vm.channel]] = amplifier[0] / vm.mv_per_v
        if amplifier and (current := settings.current) and current.channel in self._rows:
            values[self._rows[current.channel]] = amplifier[1] / current.pa_per_v
        for row, each in zip(values, self.inputs, strict=True):
            if each.is_adc:
                row.clip(-settings.adc_range_v, settings.adc_range_v, out=row)
        return values

    def _noise(self, count: int) -> np.ndarray:
        cut = int(self._random.random() * (len(self._noise_uv) - count))
        return self._noise_uv[cut : cut + count]


def _headstage_number(channel: Channel) -> int:
    found = re.fullmatch(r"(?:CH)?([0-9]{1,4})", str(channel_key(channel)))
    return int(found[1]) if found and int(found[1]) <= _MOST_CHANNELS else 0


def _shape(t_ms: np.ndarray, width_ms: float) -> np.ndarray:
    """A trough of depth 1 at time 0, and a slower hump after it."""
    hump = np.exp(-0.5 * ((t_ms - 4.2 * width_ms) / (1.8 * width_ms)) ** 2)
    return 0.3 * hump - np.exp(-0.5 * (t_ms / width_ms) ** 2)
