"""The operator's keys. One that cannot be undone asks first; each is logged by its message."""

from collections.abc import Callable
from typing import NamedTuple

from PyQt5.QtWidgets import QLineEdit

from online_analysis.monitor.infusing import Infusing
from online_analysis.monitor.state.session import SessionState
from online_analysis.monitor.widgets.prompt import Prompt
from online_analysis.monitor.words import clock
from rig.runtime.messages.system import Operator

_LONGEST_NOTE = 2000


class Key(NamedTuple):
    name: str
    label: str
    act: Callable[[], None]
    applies: Callable[[], bool] = lambda: True


class Keys:
    def __init__(self, state: SessionState, prompt: Prompt) -> None:
        self._state, self._prompt = state, prompt
        self._note: QLineEdit | None = None
        self.infusing = infusing = Infusing(state, prompt)
        setup, ask = state.setup, state.ask
        sorts_here = setup.rig.ephys is not None and setup.rig.ephys.units == "sort"
        pause = Key("Space", "Pause", lambda: ask("resume" if state.paused else "pause"))
        self.all = [
            Key("R", "Reward", lambda: ask("reward")),
            Key("A", "Air puff", lambda: ask("puff")),
            pause,
            Key("N", "Note", self._write_note),
            Key("B", "Next block", self._next_block, self._has_next_block),
            Key("C", "New cell", lambda: ask("new_cell")),
            Key("X", "Cell lost", lambda: ask("cell_lost"), lambda: bool(setup.experiment.patch)),
            Key("U", "Relearn", self._relearn, lambda: sorts_here),
            Key("I", "Infuse", infusing.start),
            Key("E", "End it", lambda: infusing.do("end"), lambda: infusing.can("end")),
            Key("T", "Retracted", lambda: infusing.do("retract"), lambda: infusing.can("retract")),
            Key("Q", "Stop", self.stop),
        ]
        if setup.replay:
            self.all = [pause, Key("Q", "Quit", self.stop)]

    def stop(self) -> None:
        if self._state.setup.replay:
            self._state.ask("stop")
            return
        self.keep_unfinished_note()
        detail = "The outputs go off and the recording is closed. It cannot be taken up again."
        if self.infusing.can("end"):
            detail += " An infusion is still under way."
        self._prompt.ask("Stop the session?", detail, "Stop", lambda: self._state.ask("stop"))

    def keep_unfinished_note(self) -> None:
        if self._note and self._prompt.form is self._note:
            self._prompt.accept()

    def _write_note(self) -> None:
        # A note is about the moment at which the operator reached for it.
        t_ns, self._note = self._state.setup.clock(), QLineEdit()
        field = self._note
        field.setMaxLength(_LONGEST_NOTE)

        def save() -> None:
            if text := field.text().strip():
                self._state.send(Operator(t_ns, "note", text))

        self._prompt.ask(f"Note at {clock(self._state.seconds(t_ns))}", "", "Save", save, field)

    def _has_next_block(self) -> bool:
        scene = self._state.behaviour.scene
        return scene is not None and scene.block + 1 < len(self._state.setup.experiment.blocks)

    def _next_block(self) -> None:
        state, scene = self._state, self._state.behaviour.scene
        assert scene
        now, following = state.setup.experiment.blocks[scene.block : scene.block + 2]

        def go_on() -> None:
            # The block may have ended by itself while the question stood.
            if state.behaviour.scene and state.behaviour.scene.block == scene.block:
                state.ask("next_block")

        self._prompt.ask(f"Go on to {following.name}?", f"This ends {now.name}.", "Go on", go_on)

    def _relearn(self) -> None:
        detail = "Use this after moving an electrode. The units' maps start afresh."
        self._prompt.ask(
            "Learn the units again?", detail, "Relearn", lambda: self._state.ask("relearn_units")
        )
