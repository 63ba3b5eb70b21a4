"""A patched cell's maps along the track, and its phase precession."""

import numpy as np
from PyQt5.QtWidgets import QWidget

from online_analysis.monitor.widgets import theme
from online_analysis.monitor.widgets.basic import Card, Text, column
from online_analysis.monitor.widgets.marks import Dots, Line
from online_analysis.monitor.widgets.plot import Plot, range_of
from online_analysis.monitor.words import counted, figure
from rig.runtime.messages.patch import CellResults, Precession


class _Map(Card):
    def __init__(self, title: str, colour: str, step: float) -> None:
        self.plot, self._step = Plot("cm", y=True), step
        super().__init__(title, (self.plot, 1))
        self.fields = self.plot.add(Line(None, fill=theme.faded(theme.ACCENT, 0.16)))
        self.line = self.plot.add(Line(colour))

    def draw(self, x_cm: np.ndarray, values: np.ndarray, cell: CellResults) -> None:
        low, high = range_of(values, self._step)
        starts, ends = np.reshape([(f.start_cm, f.end_cm) for f in cell.fields], (-1, 2)).T
        self.fields.set_boxes(starts, ends, low, high)
        self.line.set(x_cm, values)
        self.plot.frame(range_of(x_cm, 10), (low, high))


class PatchMaps(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.rate = _Map("Rate, Hz", theme.SPIKE, 2)
        self.vm = _Map("Vm, mV", theme.WARNING, 2)
        self.theta = _Map("Theta amplitude, mV", theme.THETA, 0.5)
        self.setLayout(column((self.rate, 1), (self.vm, 1), (self.theta, 1)))

    def draw(self, cell: CellResults | None) -> None:
        if cell is None or cell.maps is None:
            for card in (self.rate, self.vm, self.theta):
                card.plot.clear()
                card.remark.set("only on a track" if cell else "")
            return
        maps = cell.maps
        self.rate.draw(maps.x_cm, maps.rate_hz, cell)
        self.vm.draw(maps.x_cm, maps.vm_mv, cell)
        self.theta.draw(maps.x_cm, maps.theta_mv, cell)
        self.rate.remark.set(
            f"{counted(len(cell.fields), 'field')}, {counted(cell.spikes, 'spike')}"
        )
        self.vm.remark.set(f"ramp {figure(cell.ramp_mv, '{:+.1f} mV')}")
        self.theta.remark.set(f"in fields {figure(cell.theta_change_mv, '{:+.1f} mV')}")


class PrecessionCard(Card):
    """Phase against position in the field, over two cycles so that the slope is not cut."""

    def __init__(self, title: str, colour: str) -> None:
        self.plot, self.fit_words = Plot("", y=True), Text("", 13, theme.DIM)
        super().__init__(title, (self.plot, 1), self.fit_words)
        self.plot.left.setTicks([[(0, "0°"), (360, "360°"), (720, "720°")]])
        self.plot.bottom.setTicks([[(0, "entry"), (1, "exit")]])
        self.plot.frame((0, 1), (0, 720))
        self.dots = self.plot.add(Dots(theme.faded(colour, 0.8), 3.5))
        self.fit = self.plot.add(Line(theme.TEXT))

    def draw(self, precession: Precession | None) -> None:
        self.plot.clear()
        self.remark.set("")
        self.fit_words.set("too few points yet")
        if precession is None:
            return
        phase_deg = precession.phase_deg % 360
        self.dots.set(np.tile(precession.position, 2), np.r_[phase_deg, phase_deg + 360])
        slope, offset, p = precession.slope_deg_per_field, precession.offset_deg, precession.p
        if slope is None or offset is None or p is None:
            return
        middle_deg = (offset + slope / 2 - 180) % 360 + 180
        self.fit.set([0, 1], [middle_deg - slope / 2, middle_deg + slope / 2])
        self.fit.set_colour(theme.TEXT if p < 0.05 else theme.PATH)
        self.remark.set(figure(slope, "{:+.0f}°"), theme.TEXT if p < 0.05 else theme.DIM)
        chance = "p < 0.001" if p < 0.001 else f"p = {p:.3f}"
        self.fit_words.set(f"r = {figure(precession.r)}, {chance}, n = {precession.n}")
