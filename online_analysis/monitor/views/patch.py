"""The patched cell: its membrane potential now, in space, and its health."""

import numpy as np
from msgspec.structs import asdict

from online_analysis.monitor.state.cells import SPANS_S
from online_analysis.monitor.state.session import SessionState
from online_analysis.monitor.views.patch_results import PatchMaps, PrecessionCard
from online_analysis.monitor.views.view import View
from online_analysis.monitor.widgets import theme
from online_analysis.monitor.widgets.basic import Card, Figure, Text, column, row
from online_analysis.monitor.widgets.marks import Line
from online_analysis.monitor.widgets.plot import Plot, Range, range_of
from online_analysis.monitor.words import UNKNOWN, clock, figure
from online_analysis.patch.wording import LABELS
from rig.runtime.messages.patch import CellResults, PatchCell

# Signals come in blocks and a little late; with this delay they scroll without a ragged edge.
_DELAY_S = 0.25
_HEALTH = (
    "resting_mv", "access_resistance_mohm", "input_resistance_mohm", "spike_height_mv",
    "sag_ratio", "suggested_type",
)  # fmt: skip
_PROBLEMS = {
    "access_resistance_mohm": "access",
    "resting_mv": "losing",
    "spike_height_mv": "losing",
}


class Strip(Card):
    """One scrolling signal. Its range grows at once, and shrinks only if by much."""

    def __init__(self, title: str, colour: str, step: float, least: Range, x: str | None = None):
        self.plot = Plot(x, y=True)
        super().__init__(title, (self.plot, 1))
        self.line = self.plot.add(Line(colour))
        self._step, self._least, self._range = step, least, least

    def draw(self, t_s: np.ndarray, values: np.ndarray, span_s: float) -> None:
        self.line.set(t_s, values)
        (low, high), (was_low, was_high) = range_of(values, self._step, self._least), self._range
        if high - low < 0.6 * (was_high - was_low):
            self._range = low, high
        else:
            self._range = min(low, was_low), max(high, was_high)
        self.plot.frame((-span_s, 0), self._range)


class PatchView(View):
    hint = "↑ ↓ cell    + − time"

    def __init__(self, state: SessionState) -> None:
        super().__init__(state)
        self._span = SPANS_S.index(5)
        self._earlier: str | None = None
        self.held = Figure("Since break-in")
        self.health = {key: Figure(LABELS[key][0]) for key in _HEALTH}
        self._history_plot = Plot(y=True)
        self._history_plot.setFixedHeight(48)
        self.history = self._history_plot.add(Line(theme.WARNING))
        history = column(Text("Baseline so far, mV", 13, theme.DIM), self._history_plot, gap_px=0)
        shares = zip((self.held, *self.health.values()), (19, 18, 15, 16, 13, 10, 20), strict=True)
        figures = Card("", row(*shares, (history, 22)))
        self.strips = {
            "vm": Strip("Membrane potential, mV", theme.TEXT, 10, (-70, -50)),
            "current": Strip("Injected current, pA", theme.PUFF, 50, (-50, 50)),
            "lfp": Strip("LFP, µV", theme.THETA, 100, (-100, 100)),
        }
        self._slow = self.strips["vm"].plot.add(Line(theme.WARNING))
        self.speed = Strip("Speed, cm/s", theme.SPEED, 20, (0, 20), "s")
        self.maps = PatchMaps()
        self.precessions = {
            "spikes_vs_lfp": PrecessionCard("Spikes on LFP θ", theme.SPIKE),
            "vm_theta_vs_lfp": PrecessionCard("Vm θ on LFP θ", theme.THETA),
            "spikes_vs_vm_theta": PrecessionCard("Spikes on Vm θ", theme.WARNING),
        }
        strips = zip([*self.strips.values(), self.speed], (11, 4, 5, 5), strict=True)
        phases = column(*((card, 1) for card in self.precessions.values()))
        self.setLayout(column(figures, (row((column(*strips), 9), (self.maps, 6), (phases, 4)), 1)))

    def zoom(self, by: int) -> None:
        self._span = min(max(self._span - by, 0), len(SPANS_S) - 1)

    def step(self, by: int) -> None:
        """Look at an earlier cell. The newest one is followed, as is any that comes after it."""
        names, cell = list(self.state.patch.cells), self._cell()
        if cell:
            place = min(max(names.index(cell.name) + by, 0), len(names) - 1)
            self._earlier = names[place] if place < len(names) - 1 else None

    def redraw(self) -> None:
        self._draw_signals()
        if self.is_new("newest", self.state.patch.newest):
            self._earlier = None
        cell = self._cell()
        self._draw_clock(cell)
        results = self.state.patch.results.get(cell.name) if cell else None
        if self.is_new("results", results):
            self._draw_results(results.cell if results else None)

    def _cell(self) -> PatchCell | None:
        return self.state.patch.cells.get(self._earlier or "") or self.state.patch.newest

    def _draw_signals(self) -> None:
        traces, behaviour = self.state.patch.traces, self.state.behaviour
        end_s, span_s = self.state.now_s - _DELAY_S, SPANS_S[self._span]
        columns = max(100, self.speed.plot.width())
        behaviour.digest()
        for kind, strip in self.strips.items():
            strip.draw(*traces[kind].line(end_s, span_s, columns), span_s)
        self._slow.set(*traces["slow"].line(end_s, span_s, 150))
        self.speed.draw(*behaviour.speed.line(end_s, span_s, 150), span_s)

    def _draw_clock(self, cell: PatchCell | None) -> None:
        if cell is None:
            self.held.set(UNKNOWN, "press C at break-in", theme.DIM)
            return
        until_s = self.state.now_s if cell.lost_ns is None else self.state.seconds(cell.lost_ns)
        held = clock(until_s - self.state.seconds(cell.break_in_ns))
        if cell.lost_ns is None:
            self.held.set(held, cell.name + ("" if cell.marked else ", not marked"), theme.GOOD)
        else:
            self.held.set(f"{held} lost", cell.name, theme.DIM)

    def _draw_results(self, cell: CellResults | None) -> None:
        self.maps.draw(cell)
        for key, card in self.precessions.items():
            card.draw(getattr(cell.precession, key) if cell else None)
        self.history.clear()
        if cell:
            past = cell.health.history
            self.history.set(past.t_s, past.baseline_mv)
            self._history_plot.frame((0, max(30, cell.duration_s)), range_of(past.baseline_mv, 5))
        health = asdict(cell.health) if cell else {}
        details = {
            "resting_mv": f"now {figure(health.get('baseline_mv'), '{:.1f}')}, "
            + figure(health.get("drift_mv_per_min"), "{:+.1f}/min"),
            "spike_height_mv": "at first "
            + figure(health.get("first_spike_height_mv"), "{:.0f} mV"),
        }
        for key, part in self.health.items():
            value = health.get(key)
            text = value if isinstance(value, str) else figure(value, LABELS[key][1])
            in_trouble = cell is not None and _PROBLEMS.get(key) in cell.problems
            detail = "" if value is None else details.get(key, "")
            part.set(text, detail, theme.ALARM if in_trouble else theme.TEXT)
