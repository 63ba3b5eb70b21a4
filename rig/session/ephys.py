"""A session's spikes and signals, placed by the final fit of the clocks."""

import math
import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

import numpy as np

from rig.runtime.messages.board import SyncPulse
from rig.runtime.messages.ephys import (
    EphysEpoch,
    EphysRecording,
    Signal,
    SignalKind,
    SortingModel,
    Spikes,
    TtlEdges,
    UnitQuality,
)
from rig.session.clock_fit import ClockFit, fit_clock
from rig.session.phy import read_phy
from rig.session.reader import Session


@dataclass(frozen=True)
class Unit:
    """`times_s` is sorted. `quality` is the last that was judged during the session, if any.

    `span_s` is when it could be seen: less than the session if the sorter found or lost it on
    learning again.
    """

    name: str
    times_s: np.ndarray
    hippocampal: bool = False
    quality: UnitQuality | None = None
    span_s: tuple[float, float] = (0.0, math.inf)


@dataclass(frozen=True)
class Stretch:
    """An unbroken piece of a signal. `rate_hz` is nominal; `times_s` follows the clocks' drift."""

    start_s: float
    rate_hz: float
    values: np.ndarray
    _place: Callable[[np.ndarray], np.ndarray]

    def times_s(self, index: np.ndarray | None = None) -> np.ndarray:
        """The times of all samples, or of those at `index`, which need not be whole."""
        return self._place(np.arange(len(self.values)) if index is None else index)


class SessionEphys:
    """Times are seconds since the session's start. A session without Open Ephys has no units.

    With `phy`, units and gaps are those of that Phy or Kilosort folder, after `gridrig align`.

    >>> ephys = SessionEphys(Session("sessions/m12/2026-03-02_10-15-00_track"))
    >>> spikes = {unit.name: unit.times_s for unit in ephys.units}
    >>> lfp = ephys.signal("lfp")[0]
    """

    def __init__(self, session: Session, phy: Path | None = None) -> None:
        self._session = session
        self._phy = None if phy is None else read_phy(phy, session)

    @cached_property
    def units(self) -> list[Unit]:
        """Every unit, in order of name, with its spikes inside the session."""
        settings, duration_s = self._session.rig.ephys, self._session.duration_s
        quality = {} if self._phy else {q.name: q for q in self._session.messages(UnitQuality)}
        return [
            Unit(
                name,
                times_s[(times_s >= 0) & (times_s <= duration_s)],
                bool(settings and settings.is_hippocampal(name)),
                quality.get(name),
                self._spans_s.get(name, (0.0, duration_s)),
            )
            for name, times_s in sorted((self._phy or self._heard)[0].items(), key=_by_name)
        ]

    @cached_property
    def gaps_s(self) -> np.ndarray:
        """Rows of (from, to) in which the cells were not heard: leave these out of occupancy."""
        heard_s = (self._phy or self._heard)[1]
        heard_s = heard_s[heard_s[:, 0].argsort()].clip(0, self._session.duration_s)
        starts_s = np.r_[0.0, np.maximum.accumulate(heard_s[:, 1])]
        gaps_s = np.column_stack([starts_s, np.r_[heard_s[:, 0], self._session.duration_s]])
        return gaps_s[gaps_s[:, 1] > gaps_s[:, 0]]

    @property
    def sync_residual_ms(self) -> float | None:
        """The root mean square error of the matched pulses. None if the clocks never matched."""
        fits = self._fits.values()
        if not fits:
            return None
        weights = [fit.matched_pulses for fit in fits]
        return float(np.average([fit.residual_ms**2 for fit in fits], weights=weights) ** 0.5)

    @property
    def recording_folders(self) -> list[str]:
        """Where Open Ephys put the raw data, as paths on its own computer."""
        states = self._session.messages(EphysRecording)
        return list(dict.fromkeys(folder for state in states for folder in state.folders))

    @property
    def ttl_edges(self) -> dict[str, np.ndarray]:
        """Columns `t_s`, `line` and `rising` of every edge on Open Ephys's digital inputs."""
        edges = self._edges
        t_s = self._place(edges["epoch"], edges["sample"], edges["times_ns"])
        return {"t_s": t_s, "line": edges["line"], "rising": edges["rising"]}

    def signal(self, kind: SignalKind) -> list[Stretch]:
        """Vm in mV, current in pA or LFP in µV: one stretch, or more if there were gaps."""
        runs: list[tuple[Signal, list[np.ndarray]]] = []
        due_sample = 0.0
        for block in self._session.messages(Signal):
            if block.kind != kind:
                continue
            # `continues` cannot know of a block that the recorder lost.
            follows = block.epoch not in self._rates_hz or abs(block.sample - due_sample) < 0.5
            if not (runs and block.continues and follows):
                runs.append((block, []))
            runs[-1][1].append(block.values)
            step = self._rates_hz.get(block.epoch, 0.0) / block.rate_hz
            due_sample = block.sample + len(block.values) * step
        stretches = []
        for first, parts in runs:
            place = partial(self._place_in_signal, first)
            start_s = float(place(np.zeros(1))[0])
            stretches.append(Stretch(start_s, first.rate_hz, np.concatenate(parts), place))
        return stretches

    def _place_in_signal(self, first: Signal, index: np.ndarray) -> np.ndarray:
        since_s = np.asarray(index) / first.rate_hz
        if first.epoch not in self._fits:
            return self._session.seconds(first.t_ns) + since_s
        device_s = first.sample / self._rates_hz[first.epoch] + since_s
        return self._session.seconds(self._fits[first.epoch].to_rig_ns(device_s))

    @cached_property
    def _spans_s(self) -> dict[str, tuple[float, float]]:
        spans_s: dict[str, tuple[float, float]] = {}
        known: dict[str, set[str]] = {}
        for model in self._session.messages(SortingModel):
            now_s = self._session.seconds(model.t_ns) if model.electrode in known else 0.0
            before = known.get(model.electrode, set())
            known[model.electrode] = {f"{model.electrode}-{n}" for n in model.clusters}
            for name in known[model.electrode] - before:
                spans_s[name] = now_s, self._session.duration_s
            for name in before - known[model.electrode]:
                spans_s[name] = spans_s[name][0], now_s
        return spans_s

    @cached_property
    def _rates_hz(self) -> dict[int, float]:
        return {start.epoch: start.rate_hz for start in self._session.messages(EphysEpoch)}

    @cached_property
    def _edges(self) -> dict[str, np.ndarray]:
        return self._session.arrays(TtlEdges)

    @cached_property
    def _fits(self) -> dict[int, ClockFit]:
        edges, settings = self._edges, self._session.rig.ephys
        if settings is None:
            return {}
        rig_ns = self._session.arrays(SyncPulse)["t_ns"]
        is_pulse = (edges["line"] == settings.sync_line) & edges["rising"].astype(bool)
        fits = {
            epoch: fit_clock(
                edges["sample"][is_pulse & (edges["epoch"] == epoch)] / rate_hz, rig_ns
            )
            for epoch, rate_hz in self._rates_hz.items()
        }
        return {epoch: fit for epoch, fit in fits.items() if fit}

    def _place(self, epochs: np.ndarray, samples: np.ndarray, live_ns: np.ndarray) -> np.ndarray:
        """By each epoch's final fit; an epoch that has none keeps its live times."""
        times_ns = live_ns.astype(np.int64)
        for epoch, fit in self._fits.items():
            rows = epochs == epoch
            times_ns[rows] = fit.to_rig_ns(samples[rows] / self._rates_hz[epoch])
        return self._session.seconds(times_ns)

    @cached_property
    def _heard(self) -> tuple[dict[str, np.ndarray], np.ndarray]:
        """Each unit's spike times, and rows of (from, to) in which the cells were heard."""
        spans: list[list[int]] = []  # epoch, then first and last by sample and by live time
        by_names: defaultdict[tuple[str, ...], list[tuple]] = defaultdict(list)
        for block in self._session.messages(Spikes):
            if spans and spans[-1][0] == block.epoch and spans[-1][2] == block.since_sample:
                spans[-1][2], spans[-1][4] = block.until_sample, block.t_ns
            elif block.epoch >= 0:  # a patched cell's spikes have none, and vouch for nothing
                samples = block.since_sample, block.until_sample
                spans.append([block.epoch, *samples, block.since_ns, block.t_ns])
            by_names[block.names].append((block.epoch, block.unit, block.sample, block.times_ns))
        trains: defaultdict[str, list[np.ndarray]] = defaultdict(list)
        for names, blocks in by_names.items():
            epochs, *columns = zip(*blocks, strict=True)
            unit, sample, live_ns = map(np.concatenate, columns)
            times_s = self._place(np.repeat(epochs, list(map(len, columns[0]))), sample, live_ns)
            order = unit.argsort(kind="stable")
            cuts = unit[order].searchsorted(np.arange(1, len(names)))
            for name, train in zip(names, np.split(times_s[order], cuts), strict=False):
                trains[name].append(train)
        rows = np.array(spans, np.int64).reshape(-1, 5)
        heard_s = self._place(rows[:, 0], rows[:, 1:3], rows[:, 3:])
        return {name: np.sort(np.concatenate(parts)) for name, parts in trains.items()}, heard_s


def _by_name(train: tuple[str, np.ndarray]) -> str:
    """TT2 comes before TT10."""
    return re.sub(r"[0-9]+", lambda number: number[0].zfill(9), train[0])
