"""What the animal is doing."""

import numpy as np
from PyQt5.QtWidgets import QBoxLayout

from online_analysis.monitor.state.behaviour import RATE_OVER_M, RECENT_S
from online_analysis.monitor.state.ground import Ground
from online_analysis.monitor.state.session import SessionState
from online_analysis.monitor.views.view import View
from online_analysis.monitor.views.world import WorldCard
from online_analysis.monitor.widgets import theme
from online_analysis.monitor.widgets.basic import Card, Figure, Text, column, row
from online_analysis.monitor.widgets.colours import GREY, ColourBar, greatest
from online_analysis.monitor.widgets.marks import Dots, Image, Line
from online_analysis.monitor.widgets.plot import Plot, round_up
from online_analysis.monitor.words import counted, figure

_COLOURS = {"lick": theme.LICK, "puff": theme.PUFF, "reward": theme.WATER}
_SPANS_S = (10, 30, RECENT_S)
_FEWEST_LAPS = 8


class LapRaster(Card):
    """A row for each lap: speed along the track, with licks, puffs and rewards where they fell."""

    def __init__(self) -> None:
        self._plot, self._bar = Plot("cm", y=True), ColourBar(GREY)
        self._bar.setFixedWidth(220)
        super().__init__("Laps", (self._plot, 1))
        self.heading.insertWidget(1, self._bar)
        self.speeds = self._plot.add(Image(GREY))
        sizes_px = {"lick": 4, "puff": 8, "reward": 9}
        self.marks = {k: self._plot.add(Dots(_COLOURS[k], px)) for k, px in sizes_px.items()}

    def draw(self, ground: Ground) -> None:
        speeds, (left, right, _, _) = ground.lap_speeds_cm_s(), ground.bounds_cm
        first, last, top = ground.first_lap + 0.5, ground.laps + 1.5, round_up(greatest(speeds))
        self.speeds.set(speeds, (left, right, first, last), 0, top)
        for kind, dots in self.marks.items():
            lap, x_cm = np.array(ground.marks[kind]).reshape(-1, 2).T
            # Licks go a little lower, or a reward would hide the ones that follow it.
            dots.set(x_cm, lap + (0.75 if kind == "lick" else 1.1))
        self._plot.frame((left, right), (first, max(last, first + _FEWEST_LAPS)))
        self._plot.left.least_step = 1
        self._bar.set("speed 0", f"{top:g} cm/s")
        self.remark.set(f"{counted(ground.laps, 'lap')} done")


class BehaviourView(View):
    hint = "+ − time"

    def __init__(self, state: SessionState) -> None:
        super().__init__(state)
        self.world, self.raster = WorldCard(), LapRaster()
        self._span = 1
        self._speed_plot = Plot("s", y=True)
        self.speed = self._speed_plot.add(Line(theme.SPEED))
        self.ticks = {k: self._speed_plot.add(Line(c, 2)) for k, c in _COLOURS.items()}
        self._speed_card = Card("Speed, cm/s", (self._speed_plot, 1))
        for kind, colour in _COLOURS.items():
            self._speed_card.heading.addWidget(Text(f"● {kind}", 14, colour))
        self._rate_plot = Plot("min", y=True)
        self.rate = self._rate_plot.add(Line(theme.WATER))
        self._rate_card = Card(f"Rewards per metre, over {RATE_OVER_M:g} m", (self._rate_plot, 1))
        names = "Rewards per metre", "Distance", "Trial", "Licks", "Air puffs"
        self.figures = {name: Figure(name) for name in names}
        totals = Card("", row(*((part, 1) for part in self.figures.values())))
        self._places = column((self.world, 3), (self.raster, 5))
        self._courses = column((self._speed_card, 1), (self._rate_card, 1))
        self._both = row((self._places, 1), (self._courses, 1))
        self.setLayout(column(totals, (self._both, 1)))

    def zoom(self, by: int) -> None:
        self._span = min(max(self._span - by, 0), len(_SPANS_S) - 1)

    def redraw(self) -> None:
        behaviour = self.state.behaviour
        behaviour.digest()
        ground = behaviour.ground
        if self.is_new("layout", ground):
            self._arrange(is_track=ground.world.shape == "track")
            self.world.draw_walls(ground)
        if self.is_new("animal", behaviour.place, behaviour.scene):
            self.world.draw_animal(behaviour)
        self._draw_speed()
        if self.is_due("laps", 0.25):
            self.world.draw_dwell(ground)
            if ground.world.shape == "track":
                self.raster.draw(ground)
        if self.is_due("totals", 0.5):
            self._draw_totals()

    def _arrange(self, *, is_track: bool) -> None:
        """A track lies across the whole window; an arena stands beside the plots."""
        across, down = QBoxLayout.Direction.LeftToRight, QBoxLayout.Direction.TopToBottom
        self.raster.setVisible(is_track)
        self._both.setDirection(down if is_track else across)
        self._both.setStretch(0, 10 if is_track else 3)
        self._both.setStretch(1, 4)
        self._courses.setDirection(across if is_track else down)
        self._courses.setStretch(0, 2 if is_track else 1)

    def _draw_speed(self) -> None:
        behaviour, now_s, span_s = self.state.behaviour, self.state.now_s, _SPANS_S[self._span]
        t_s, speed = behaviour.speed.line(now_s, span_s, columns=300)
        self.speed.set(t_s, speed)
        top = round_up(max(20, greatest(speed)) * 1.25)
        for kind, ticks in self.ticks.items():
            ago_s = np.array(behaviour.recent_s[kind]) - now_s
            ago_s = ago_s[ago_s > -span_s]
            ticks.set_boxes(ago_s, ago_s, top * (0.88 if kind == "lick" else 0.72), top)
        self._speed_plot.frame((-span_s, 0), (0, top))

    def _draw_totals(self) -> None:
        behaviour, scene = self.state.behaviour, self.state.behaviour.scene
        minutes, rate = behaviour.rewards_per_metre()
        self.rate.set(minutes, rate)
        duration = round_up(max(1, self.state.now_s / 60))
        self._rate_plot.frame((0, duration), (0, round_up(greatest(rate) * 1.1)))
        self._rate_card.remark.set(figure(rate[-1] if len(rate) else None))
        if scene is None:
            return
        metres, counts, figures = scene.distance_cm / 100, behaviour.counts, self.figures
        per_metre = figure(scene.rewards / metres if metres >= 1 else None)
        figures["Rewards per metre"].set(per_metre, counted(scene.rewards, "reward"), theme.WATER)
        mean_speed = scene.distance_cm / max(1, self.state.now_s)
        figures["Distance"].set(f"{metres:,.1f} m", f"{mean_speed:.1f} cm/s on average")
        figures["Trial"].set(str(scene.trial), scene.trial_kind)
        per_reward = f"{counts['lick'] / scene.rewards:.1f} per reward" if scene.rewards else ""
        figures["Licks"].set(f"{counts['lick']:,}", per_reward, theme.LICK)
        contacts = counted(counts["wall"], "wall contact")
        figures["Air puffs"].set(f"{counts['puff']:,}", contacts, theme.PUFF)
