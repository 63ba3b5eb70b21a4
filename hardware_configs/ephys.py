"""Settings of the link to Open Ephys, and of the cells in its simulator."""

import re
from itertools import chain
from typing import Annotated, Literal

from hardware_configs.base import Settings, about, limits

Channel = int | str
_Channel = Annotated[Channel, about("Its name in the GUI, or its number in the stream from 1.")]
_MOST_WIRES = 4


class Vm(Settings):
    """The patch amplifier's voltage output."""

    channel: _Channel
    mv_per_v: Annotated[float, about("Vm per volt: 100 at a gain of 10.", gt=0, le=1e5)] = 100.0


class Current(Settings):
    """The patch amplifier's current monitor."""

    channel: _Channel
    pa_per_v: Annotated[float, about("Current per volt: 2000 at 0.5 V/nA.", gt=0, le=1e6)] = 2000.0


class Lfp(Settings):
    """The field potential."""

    channel: _Channel
    unit: Annotated[Literal["uV", "V"], about("uV from a headstage, V from an ADC input.")] = "uV"
    gain: Annotated[float, about("Of an amplifier ahead of the input.", gt=0, le=1e6)] = 1.0

    @property
    def uv_per_unit(self) -> float:
        return (1e6 if self.unit == "V" else 1.0) / self.gain


class Ephys(Settings):
    """Where the Open Ephys GUI is, and what it sends."""

    simulated: Annotated[bool, about("Use a simulated GUI, on free loopback ports.")] = False
    host: Annotated[str, about("The name or IPv4 address of the GUI's computer.")] = "127.0.0.1"
    data_port: Annotated[int, about("The ZMQ Interface's data port.", ge=1, le=65534)] = 5556
    zmq_interface: Annotated[bool, about("False if there is only an Event Broadcaster.")] = True
    broadcaster_port: Annotated[
        Annotated[int, limits(ge=1, le=65535)] | None,
        about("The Event Broadcaster's port, if spikes and TTLs come from it."),
    ] = None
    http_port: Annotated[int, about("The GUI's HTTP port.", ge=1, le=65535)] = 37497
    record: Annotated[bool, about("Keep the GUI recording for as long as the session runs.")] = True
    stream: Annotated[str, about("The stream's name. By default, the first that is heard.")] = ""
    sync_line: Annotated[int, about("The TTL input with the sync wire, from 1.", ge=1, le=64)] = 1
    units: Annotated[
        Literal["open-ephys", "sort", "none"],
        about("Take the GUI's sorted spikes, `sort` the raw signal here, or neither."),
    ] = "open-ephys"
    tetrodes: Annotated[
        int, about("To sort: TT1 is channels 1-4, TT2 is 5-8, and so on.", ge=0, le=256)
    ] = 0
    electrodes: Annotated[
        dict[str, tuple[Channel, ...]],
        about("To sort: further electrodes by name, of one to four channels.", max_length=1024),
    ] = {}
    electrode_unit: Annotated[Literal["uV", "V"], about("The unit of the channels to sort.")] = "uV"
    dead_channels: Annotated[
        tuple[Channel, ...], about("Left out of sorting, besides those found dead.")
    ] = ()
    threshold: Annotated[float, about("A spike's depth, in multiples of noise.", ge=3, le=50)] = 5.0
    learn_s: Annotated[float, about("Signal that units are learnt from.", ge=2, le=300)] = 60.0
    hippocampal: Annotated[
        tuple[str, ...], about("Names of the electrodes or units in the hippocampus.")
    ] = ()
    lfp: Annotated[Lfp | None, about("The LFP, kept at 1 kHz.")] = None
    vm: Annotated[Vm | None, about("Vm, kept at 10 kHz in patch experiments.")] = None
    current: Annotated[Current | None, about("Injected current, kept like Vm.")] = None
    adc_range_v: Annotated[float, about("Where the analog inputs clip.", gt=0, le=100)] = 5.0
    simulated_rate_hz: Annotated[
        float, about("The simulated GUI's sample rate.", ge=10_000, le=50_000)
    ] = 30_000.0

    def __post_init__(self) -> None:
        if not re.fullmatch(r"[A-Za-z0-9]([\w.-]{0,251}[A-Za-z0-9])?", self.host, re.ASCII):
            raise ValueError(f'host: give only a name or an IPv4 address, not "{self.host}".')
        self._check_plugins()
        self._check_electrodes()
        self._check_channels()

    def _check_plugins(self) -> None:
        if self.zmq_interface and self.broadcaster_port in (self.data_port, self.data_port + 1):
            raise ValueError(
                f"broadcaster_port: the ZMQ Interface uses {self.data_port} and "
                f"{self.data_port + 1}. Move the Event Broadcaster, here and in the GUI."
            )
        if not self.zmq_interface and self.broadcaster_port is None:
            raise ValueError("zmq_interface = false needs broadcaster_port.")
        if not self.zmq_interface and (self.units == "sort" or self.lfp or self.vm or self.current):
            raise ValueError("sorting, lfp, vm and current need zmq_interface = true.")

    def _check_electrodes(self) -> None:
        if (self.units == "sort") != bool(self.tetrodes or self.electrodes):
            raise ValueError(
                'units = "sort" goes with tetrodes or electrodes. Give both or neither.'
            )
        if len(self.sorted_electrodes()) < self.tetrodes + len(self.electrodes):
            raise ValueError(f"electrodes: TT1 to TT{self.tetrodes} are taken. Rename yours.")
        seen: set[Channel] = set()
        for name, channels in self.sorted_electrodes().items():
            if not 1 <= len(channels) <= _MOST_WIRES:
                raise ValueError(f"electrodes.{name}: give one to {_MOST_WIRES} channels.")
            for channel in map(channel_key, channels):
                if channel in seen:
                    raise ValueError(f"electrodes.{name}: channel {channel} is used twice.")
                seen.add(channel)

    def _check_channels(self) -> None:
        analog = [channel_key(each.channel) for each in (self.lfp, self.vm, self.current) if each]
        if len(set(analog)) < len(analog):
            raise ValueError("two of lfp, vm and current name the same channel. Give each its own.")
        for channel in chain(analog, self.dead_channels, *self.electrodes.values()):
            if channel == "" or (isinstance(channel, int) and channel < 1):
                raise ValueError(f'there is no channel "{channel}". Give a name, or count from 1.')

    def sorted_electrodes(self) -> dict[str, tuple[Channel, ...]]:
        """The channels of each electrode that is sorted here."""
        tetrodes: dict[str, tuple[Channel, ...]] = {
            f"TT{index + 1}": tuple(range(4 * index + 1, 4 * index + 5))
            for index in range(self.tetrodes)
        }
        return tetrodes | self.electrodes

    def is_hippocampal(self, unit: str) -> bool:
        """Whether a unit such as `TT3-2`, or its electrode, is tagged as hippocampal."""
        names = unit.casefold(), unit.rpartition("-")[0].casefold()
        return any(tag.strip().casefold() in names for tag in self.hippocampal)


def channel_key(channel: Channel) -> Channel:
    """One spelling for each channel: `" ch1"` is `"CH1"`, and `"7"` is 7."""
    name = str(channel).strip().upper()
    return int(name) if name.isdecimal() and len(name) < 9 else name


class SpikeTrigger(Settings):
    """A TTL pulse from the Arduino for each spike of one unit."""

    unit: Annotated[str, about("Its name. By default, the unit that the operator selects.")] = ""
    zone: Annotated[str | None, about("Fire only while the animal is in this zone.")] = None
    pulse_ms: Annotated[float, about("Length of a pulse.", ge=1, le=1000)] = 5.0
    refractory_ms: Annotated[float, about("Least time between pulses.", ge=10, le=3.6e6)] = 100.0
    max_pulses: Annotated[int, about("The most pulses in a session.", ge=1, le=10**6)] = 1000
    max_delay_ms: Annotated[
        float, about("A spike that is heard later than this fires nothing.", ge=1, le=1000)
    ] = 100.0

    def __post_init__(self) -> None:
        if self.refractory_ms <= self.pulse_ms:
            raise ValueError("refractory_ms must be longer than pulse_ms.")


class SimulatedCells(Settings):
    """What the simulated Open Ephys records from."""

    grid: Annotated[int, about("Number of grid cells.", ge=0, le=200)] = 3
    conjunctive: Annotated[int, about("Grid cells that prefer a direction.", ge=0, le=200)] = 1
    head_direction: Annotated[int, about("Head-direction cells.", ge=0, le=200)] = 1
    untuned: Annotated[int, about("Cells that fire anywhere.", ge=0, le=200)] = 1
    place: Annotated[int, about("Hippocampal place cells.", ge=0, le=200)] = 0
    grid_source: Annotated[
        Literal["stand-in", "attractor"],
        about("Grid cells from a formula, or from the slower attractor network."),
    ] = "stand-in"
