"""An infusion experiment: its clock, its next step, and the drug's effect so far."""

import math
from functools import partial

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QFrame, QScrollArea, QWidget

from online_analysis.monitor.infusing import Infusing, describe
from online_analysis.monitor.state.session import SessionState
from online_analysis.monitor.views.courses import Courses
from online_analysis.monitor.views.gallery import Gallery, Tile
from online_analysis.monitor.views.timeline import Timeline
from online_analysis.monitor.views.view import View
from online_analysis.monitor.widgets import theme
from online_analysis.monitor.widgets.basic import Card, Text, button, column, paragraph, row
from online_analysis.monitor.words import UNKNOWN, clock, figure
from rig.runtime.messages.analysis import BlockPoint
from rig.runtime.messages.infusion import InfusionAction, InfusionRecord

_BUTTONS: dict[InfusionAction, str] = {
    "confirm": "Start pump",
    "start": "Mark start",
    "pause": "Pause",
    "resume": "Resume",
    "end": "End",
    "retract": "Retracted",
}
_STRIP_PLACES = 12
_STEP_KEYS = {"confirm": "I", "start": "I", "resume": "I", "end": "E", "retract": "T"}
_STAGE_COLOURS = {"running": theme.DRUG, "paused": theme.WARNING, "waiting": theme.DIM}


class InfusionRow(QWidget):
    def __init__(self, number: int, infusing: Infusing) -> None:
        super().__init__()
        self.name, self.progress = Text("", 15), Text("", 15)
        self.buttons = {action: button(label) for action, label in _BUTTONS.items()}
        for action, each in self.buttons.items():
            each.clicked.connect(partial(lambda a, _: infusing.do(a, number), action))
        buttons = QWidget()
        buttons.setLayout(row((Text(), 1), *self.buttons.values(), gap_px=4))
        buttons.setFixedSize(210, 30)
        self.setLayout(row((self.name, 2), (self.progress, 3), buttons))

    def draw(self, record: InfusionRecord, actions: tuple[InfusionAction, ...]) -> None:
        planned_ul, given_ul = record.details.planned_ul, record.delivered_ul
        volumes = " of ".join(f"{ul:.3f}" for ul in (given_ul, planned_ul) if ul is not None)
        colour = _STAGE_COLOURS.get(record.stage, theme.TEXT)
        self.name.set(
            f"{record.number}  {describe(record)}", theme.WARNING if record.faults else theme.TEXT
        )
        self.progress.set(f"{record.stage}, {volumes} µl" if volumes else record.stage, colour)
        for action, each in self.buttons.items():
            each.setVisible(action in actions)


class InfusionView(View):
    hint = "↑ ↓ unit"

    def __init__(self, state: SessionState, infusing: Infusing) -> None:
        super().__init__(state)
        self._infusing = infusing
        self.since = Text("", 64, theme.DRUG, bold=True)
        self.countdown, self.next_step = Text("", 32, bold=True), paragraph(16)
        self.next_step.setFixedHeight(40)
        self.next_step.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.rows: dict[int, InfusionRow] = {}
        self._row_box, listing, scroller = column(gap_px=3), QWidget(), QScrollArea()
        listing.setLayout(column(self._row_box, (QWidget(), 1), gap_px=0))
        scroller.setWidget(listing)
        scroller.setWidgetResizable(True)
        scroller.setFrameShape(QFrame.NoFrame)
        scroller.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        scroller.setFixedHeight(72)
        listing.setAutoFillBackground(False)
        if viewport := scroller.viewport():
            viewport.setAutoFillBackground(False)
        self.correct = button("Correct a mark…")
        self.correct.clicked.connect(infusing.correct)
        infusions = Card("Infusions", scroller)
        infusions.heading.addWidget(self.correct)
        since = Card("Since the infusion's end", self.since)
        since.setFixedWidth(350)
        upcoming = Card("Next", self.countdown, self.next_step)
        upcoming.setFixedWidth(340)
        self.timeline, self.strip, self.courses = Timeline(), Gallery(), Courses()
        self._strip_card = Card("Rate maps, block by block", (self.strip, 1))
        self._strip_card.title.setFixedWidth(700)
        self.check = Text("", 14)
        self._strip_card.body.addWidget(self.check)
        self.check.hide()
        self.setLayout(
            column(
                row(since, upcoming, (infusions, 1)),
                Card("", self.timeline),
                (self._strip_card, 9),
                (self.courses, 9),
                gap_px=6,
            )
        )

    def step(self, by: int) -> None:
        self.state.step_unit(by, self.state.units.names)

    def redraw(self) -> None:
        infusion, units = self.state.system.infusion, self.state.units
        if self.is_due("clocks", 0.2):
            self._draw_clock()
            self._draw_next_step()
            self.timeline.draw(self.state)
        if self.is_new("infusions", infusion):
            self._draw_rows()
        if self.is_new("course", course := units.course) and course:
            self._strip_card.title.set(f"{course.name}, block by block: grid score and peak rate")
            self.strip.draw(self._tiles(course.points))
            self.courses.draw(course)
            state = course.points[-1].change.grid_state if course.points else None
            colour = theme.GOOD if state == "present" else theme.WARNING
            self._strip_card.remark.set(f"grid {state} (provisional)" if state else "", colour)
            if check := course.inactivation:
                colours = {True: theme.GOOD, False: theme.WARNING, None: theme.DIM}
                self.check.show()
                self.check.set(check.text, colours[check.passed])

    def _tiles(self, points: tuple[BlockPoint, ...]) -> list[Tile]:
        """A map for each block so far, and an empty place for each that is to come."""
        to_come = self.state.setup.experiment.blocks[points[-1].block.index + 1 if points else 0 :]
        empty = [Tile(b.name, None, (b.name, ""), theme.PATH) for b in to_come if b.kind == "run"]
        return [*map(_tile, points), *empty[: max(0, _STRIP_PLACES - len(points))]]

    def _draw_clock(self) -> None:
        infusion = self.state.system.infusion
        stages = {record.stage for record in infusion.infusions} if infusion else set()
        if infusion and infusion.time_zero_ns is not None:
            self.since.set(clock((self.state.now_ns - infusion.time_zero_ns) / 1e9), theme.DRUG)
        elif "running" in stages:
            self.since.set("Infusing", theme.DRUG)
        elif "paused" in stages:
            self.since.set("Paused", theme.WARNING)
        else:
            self.since.set(UNKNOWN, theme.DIM)

    def _draw_next_step(self) -> None:
        """Whichever comes first: the infusions' next step, or the end of the block."""
        state, scene = self.state, self.state.behaviour.scene
        step, blocks = (
            state.system.infusion and state.system.infusion.step,
            state.setup.experiment.blocks,
        )
        coming: list[tuple[int, str, str | None]] = []
        if step:
            coming.append((step.due_ns, step.text, _STEP_KEYS.get(step.action or "")))
        if scene and scene.block_end_ns is not None:
            following = blocks[scene.block + 1 : scene.block + 2]
            text = f"Block {following[0].name} begins" if following else "The protocol ends"
            held_ns = state.now_ns - scene.t_ns if scene.paused else 0
            coming.append((scene.block_end_ns + held_ns, text, None))
        if not coming:
            self.countdown.set(UNKNOWN, theme.DIM)
            self.next_step.setText("Nothing is planned")
            return
        due_ns, text, key = min(coming, key=lambda each: each[0])
        left_s = (due_ns - state.now_ns) / 1e9
        if left_s <= 0 and key and not state.setup.replay:
            self.countdown.set(f"Now: press {key}", theme.WARNING)
        else:
            self.countdown.set(
                f"in {clock(math.ceil(left_s))}" if left_s > 0 else "Now", theme.TEXT
            )
        self.next_step.setText(text)

    def _draw_rows(self) -> None:
        infusion, is_live = self.state.system.infusion, not self.state.setup.replay
        pairs = list(zip(infusion.infusions, infusion.actions, strict=True)) if infusion else []
        for record, actions in pairs:
            if record.number not in self.rows:
                self.rows[record.number] = InfusionRow(record.number, self._infusing)
                self._row_box.addWidget(self.rows[record.number])
            self.rows[record.number].draw(record, actions if is_live else ())
        for number, each in self.rows.items():
            each.setVisible(any(record.number == number for record, _ in pairs))
        self.correct.setEnabled(is_live and any(record.start_ns for record, _ in pairs))


def _tile(point: BlockPoint) -> Tile:
    block, scores = point.block, point.scores
    since = block.minutes_since_infusion
    when = block.name if block.is_baseline or since is None else figure(since, "{:+.0f} min")
    lines = when, f"{figure(scores.grid_score)}, {figure(scores.peak_rate_hz, '{:.0f}')} Hz"
    return Tile(block.name, point.rate_map, lines, theme.GOOD if scores.is_grid else theme.DIM)
