"""Vm, current and LFP: scaled, brought to the rate that is kept, and checked for nonsense."""

from dataclasses import dataclass

import numpy as np

from acquisition.filters import Resampler
from hardware_configs.ephys import Channel, Ephys
from rig.runtime.messages.ephys import Signal, SignalKind

_KEPT_HZ = {"vm": 10_000.0, "current": 10_000.0, "lfp": 1000.0}
_NAMES = {"vm": "Vm", "current": "The current", "lfp": "The LFP"}
_HEADSTAGE_RANGE_UV = 32767 * 0.195
_CLIPPING_SHOWN_S = 5.0
_POSSIBLE_VM_MV = (-130.0, 70.0)
_RESTING_BELOW_MV = -20.0
_SMALLEST_LFP_UV = 0.5


@dataclass(frozen=True)
class Analog:
    kind: SignalKind
    channel: Channel
    scale: float  # mV, pA or µV for each unit that the GUI sends
    clips_at: float


def analog_channels(settings: Ephys, *, patch: bool) -> list[Analog]:
    found, range_v = [], settings.adc_range_v
    if patch and settings.vm:
        found.append(Analog("vm", settings.vm.channel, settings.vm.mv_per_v, range_v))
    if patch and (current := settings.current):
        found.append(Analog("current", current.channel, current.pa_per_v, range_v))
    if lfp := settings.lfp:
        clips_at = range_v if lfp.unit == "V" else _HEADSTAGE_RANGE_UV
        found.append(Analog("lfp", lfp.channel, lfp.uv_per_unit, clips_at))
    return found


class SignalChannel:
    def __init__(self, analog: Analog) -> None:
        self.analog = analog
        self._clipped_ns: int | None = None
        self._recent: list[np.ndarray] = []
        self._checks_in_cell: int | None = None
        self._has_rested = False

    def begin(self, rate_hz: float) -> None:
        self._resampler = Resampler(rate_hz, _KEPT_HZ[self.analog.kind])
        self._next_sample: int | None = None
        self._unbroken = False

    def broke_in(self) -> None:
        self._checks_in_cell = 0

    def take(self, first_sample: int, raw: np.ndarray, now_ns: int) -> Signal | None:
        """The next block to keep, if there is one. Its epoch has yet to give it a time."""
        if np.abs(raw).max() >= 0.998 * self.analog.clips_at:
            self._clipped_ns = now_ns
        self._unbroken &= first_sample == self._next_sample
        self._next_sample = first_sample + len(raw)
        sample, values = self._resampler(first_sample, raw)
        if not len(values):
            return None
        values *= np.float32(self.analog.scale)
        self._recent.append(values[::10])
        continues, self._unbroken = self._unbroken, True
        rate_hz = self._resampler.rate_hz
        return Signal(now_ns, self.analog.kind, rate_hz, values, sample=sample, continues=continues)

    def clipping(self, now_ns: int) -> str | None:
        if self._clipped_ns is None or now_ns - self._clipped_ns > _CLIPPING_SHOWN_S * 1e9:
            return None
        return (
            f"{_NAMES[self.analog.kind]} on channel {self.analog.channel} reaches the end of the "
            f"input's range, and is cut off. Lower the amplifier's gain or offset, and keep "
            f"ephys.{self.analog.kind} in step."
        )

    def wrong_scale(self) -> str | None:
        """Judges the signal since the last call, which should be about a second of it."""
        recent, self._recent = self._recent, []
        if not recent or self.analog.kind == "current":
            return None
        values = np.concatenate(recent)
        if self.analog.kind == "vm":
            return self._wrong_vm(float(np.median(values)))
        if len(values) > 20 and np.ptp(values) < _SMALLEST_LFP_UV:
            return (
                f"The LFP on channel {self.analog.channel} is flat. Check the electrode; "
                'an ADC input needs ephys.lfp.unit = "V".'
            )
        return None

    def _wrong_vm(self, vm_mv: float) -> str | None:
        fix = f"Check ephys.vm.mv_per_v ({self.analog.scale:g}) against the amplifier's gain."
        if not _POSSIBLE_VM_MV[0] < vm_mv < _POSSIBLE_VM_MV[1]:
            return f"Vm reads about {float(f'{vm_mv:.1g}'):g} mV, which no cell can hold. {fix}"
        # A pipette in the bath reads 0 mV too, so too small a scale shows only after a break-in.
        self._has_rested |= vm_mv < _RESTING_BELOW_MV
        if self._checks_in_cell is not None and not self._has_rested:
            self._checks_in_cell += 1
            if self._checks_in_cell > 3:
                return f"Vm has not been below {_RESTING_BELOW_MV:g} mV since break-in. {fix}"
        return None
