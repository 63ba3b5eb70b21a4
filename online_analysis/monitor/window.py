"""The frame: the bar above, the keys below, and one view between."""

import traceback
from collections.abc import Callable
from functools import partial

from PyQt5.QtCore import Qt
from PyQt5.QtGui import QCloseEvent, QGuiApplication, QKeyEvent, QKeySequence, QResizeEvent
from PyQt5.QtWidgets import QStackedWidget, QWidget

from online_analysis.monitor.bar import AlarmBanner, StatusBar
from online_analysis.monitor.keys import Key, Keys
from online_analysis.monitor.state.session import SessionState
from online_analysis.monitor.views.behaviour import BehaviourView
from online_analysis.monitor.views.cells import CellsView
from online_analysis.monitor.views.infusion import InfusionView
from online_analysis.monitor.views.log import TONES, LogView
from online_analysis.monitor.views.patch import PatchView
from online_analysis.monitor.views.view import View
from online_analysis.monitor.widgets import theme
from online_analysis.monitor.widgets.basic import GAP_PX, Text, column, row
from online_analysis.monitor.widgets.key_button import KeyButton
from online_analysis.monitor.widgets.prompt import Prompt
from online_analysis.monitor.words import clock
from rig.runtime.messages.system import Alarm

SIZE_PX = 1366, 768
_LEAST_PX = 1000, 600
# Figures that change faster than this cannot be read.
_BAR_NS = 200_000_000
_COMMAND_KEYS = (
    Qt.KeyboardModifier.ControlModifier
    | Qt.KeyboardModifier.AltModifier
    | Qt.KeyboardModifier.MetaModifier
)


class Window(QWidget):
    """Closing an `attached` window leaves the session running; closing its own asks to stop it."""

    def __init__(self, state: SessionState, *, attached: bool = False) -> None:
        super().__init__()
        self.state, self._attached = state, attached
        setup = state.setup
        self.setWindowTitle(f"gridrig: {setup.animal}, {setup.experiment.name}")
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.bar, self.banner, self.prompt = StatusBar(state), AlarmBanner(), Prompt(self)
        self.keys = Keys(state, self.prompt)
        # A view is built when it is first shown, so that the window opens quickly.
        self._makers: dict[str, Callable[[], View]] = {
            "Behaviour": lambda: BehaviourView(state),
            "Cells": lambda: CellsView(state),
            "Patch": lambda: PatchView(state),
            "Infusion": lambda: InfusionView(state, self.keys.infusing),
            "Log": lambda: LogView(state),
        }
        self._views: dict[str, View] = {}
        self._broken: set[str] = set()
        self._stack = QStackedWidget()
        self._bar_due_ns = 0
        self.tabs = {name: KeyButton(str(n), name) for n, name in enumerate(self._makers, start=1)}
        for name, tab in self.tabs.items():
            tab.setCheckable(True)
            tab.clicked.connect(partial(self.show_view, name))
        self.tabs["Cells"].setEnabled(setup.rig.ephys is not None)
        self.tabs["Patch"].setEnabled(setup.experiment.patch is not None)
        self.buttons = {key.name: self._button(key) for key in self.keys.all}
        self._hint, self.latest = (
            Text("", 13, theme.DIM),
            Text("", 15, align=Qt.AlignmentFlag.AlignRight),
        )
        self._hint.setFixedWidth(260)
        self.footnote = Text("", 14, align=Qt.AlignmentFlag.AlignRight)
        tabs = row(*self.tabs.values(), self._hint, (self.latest, 1), gap_px=6)
        keys = row(*self.buttons.values(), (self.footnote, 1), gap_px=6)
        layout = column(self.bar, self.banner, tabs, (self._stack, 1), keys, gap_px=6)
        layout.setContentsMargins(GAP_PX, GAP_PX, GAP_PX, 6)
        self.setLayout(layout)
        # Not the layout's own least size, or an alarm could push the keys off a small screen.
        self.setMinimumSize(*_LEAST_PX)
        self.resize(*SIZE_PX)
        self.show_view(self._first_view())

    def open(self) -> None:
        """Appear, no larger than the screen has room for."""
        if (screen := self.screen()) and QGuiApplication.platformName() != "offscreen":
            self.resize(self.size().boundedTo(screen.availableSize()))
        self.redraw()
        self.show()

    def show_view(self, name: str) -> None:
        if name not in self._views:
            self._views[name] = self._makers[name]()
            self._stack.addWidget(self._views[name])
        self._view_name, self.view = name, self._views[name]
        self._stack.setCurrentWidget(self.view)
        self._hint.set(self.view.hint)
        for other, tab in self.tabs.items():
            tab.setChecked(other == name)

    def redraw(self) -> None:
        if self.state.real_ns >= self._bar_due_ns:
            self._bar_due_ns = self.state.real_ns + _BAR_NS
            self._draw_frame()
        name = self._view_name
        try:
            self.view.redraw()
        except Exception as error:
            # One bad result must not take away the alarms and the stop key.
            if name not in self._broken:
                self._broken.add(name)
                traceback.print_exc()
                text = f"The {name} view failed to draw ({error!r}). The recording is not affected."
                self.state.send(Alarm(self.state.real_ns, f"{name} view", text, "warning"))

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        assert event
        if self.prompt.isVisible():
            self.prompt.answer(event)
            return
        if event.modifiers() & _COMMAND_KEYS:
            return
        name = QKeySequence(event.key()).toString()
        tabs = {str(number): tab for number, tab in enumerate(self.tabs.values(), start=1)}
        if name in ("Up", "Down"):
            self.view.step(1 if name == "Down" else -1)
        elif name in ("+", "=", "-"):
            self.view.zoom(-1 if name == "-" else 1)
        elif name in tabs:
            tabs[name].click()
        elif event.isAutoRepeat():
            # A key that is leant on must not pour water.
            return
        elif name == "F11":
            self.setWindowState(self.windowState() ^ Qt.WindowState.WindowFullScreen)
        elif key := next((key for key in self.keys.all if key.name == name), None):
            self._press(key)

    def closeEvent(self, event: QCloseEvent | None) -> None:
        assert event
        self.keys.keep_unfinished_note()
        if not self._attached and not self.state.system.ended:
            event.ignore()
            self.keys.stop()

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        if self.prompt.isVisible():
            self.prompt.place()

    def _button(self, key: Key) -> KeyButton:
        result = KeyButton(key.name, key.label, theme.ALARM if key.name == "Q" else theme.ACCENT)
        result.clicked.connect(lambda: self._press(key))
        return result

    def _press(self, key: Key) -> None:
        if key.applies():
            self.keys.keep_unfinished_note()
            key.act()
            self._bar_due_ns = 0

    def _first_view(self) -> str:
        experiment, infusion = self.state.setup.experiment, self.state.system.infusion
        if experiment.patch:
            return "Patch"
        if experiment.infusions or (infusion and infusion.infusions):
            return "Infusion"
        return "Cells" if self.state.setup.rig.ephys else "Behaviour"

    def _draw_frame(self) -> None:
        state = self.state
        self.bar.redraw()
        self.banner.set(state.alarms())
        for key in self.keys.all:
            self.buttons[key.name].setVisible(key.applies())
        self.buttons["Space"].setText("Resume" if state.paused else "Pause")
        if self.isActiveWindow() or state.setup.headless:
            self.footnote.set(f"{state.setup.animal}  ·  {state.setup.experiment.name}", theme.DIM)
        else:
            self.footnote.set("Click here to use the keys", theme.WARNING)
        # The banner already shows alarms.
        news = (
            entry for entry in reversed(state.system.log) if entry.tone not in ("alarm", "warning")
        )
        if entry := next(news, None):
            self.latest.set(f"{clock(state.seconds(entry.t_ns))}  {entry.text}", TONES[entry.tone])
