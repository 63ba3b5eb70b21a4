"""The operator's word on infusions: marks, starting a pump, and correcting the log."""

import math
import re
from datetime import datetime, time

from msgspec.structs import replace
from PyQt5.QtWidgets import QCheckBox, QComboBox, QFormLayout, QLineEdit, QWidget

from hardware_configs.errors import InputError
from online_analysis.monitor.state.session import SessionState
from online_analysis.monitor.widgets.prompt import Prompt
from rig.runtime.messages.infusion import (
    InfusionAction,
    InfusionCommand,
    InfusionDetails,
    InfusionEntry,
    InfusionRecord,
)
from rig.session.infusion_log import corrected

_DAY_S = 86_400


def describe(record: InfusionRecord) -> str:
    details = record.details
    return " ".join(filter(None, (details.drug or "infusion", details.side)))


class Infusing:
    def __init__(self, state: SessionState, prompt: Prompt) -> None:
        self._state, self._prompt = state, prompt

    def can(self, action: InfusionAction) -> bool:
        return bool(self._able(action))

    def start(self) -> None:
        """One key for whatever sets an infusion going. It asks first unless a mark is awaited."""
        infusion, t_ns = self._state.system.infusion, self._state.setup.clock()
        step = infusion.step if infusion else None
        if step and step.action == "start" and step.due_ns <= t_ns:
            self.do("start")
        elif infusion and infusion.confirmation:
            self.do("confirm")
        elif self.can("resume"):
            self.do("resume")
        else:
            self._prompt.ask(
                "Mark the start of an infusion?",
                "None is due. The mark gets the time of your key press, and starts no pump.",
                "Mark",
                lambda: self._state.send(InfusionCommand(t_ns, "start")),
            )

    def do(self, action: InfusionAction, number: int | None = None) -> None:
        """Act on this infusion, or on all that are ready for it."""
        state = self._state
        records = [record for record in self._able(action) if number in (None, record.number)]
        driven = {pump.name for pump in state.setup.rig.pumps if pump.kind != "manual"}

        def send() -> None:
            state.send(InfusionCommand(state.setup.clock(), action, number))

        if action == "confirm":
            self._ask_to_pump(records, number)
        elif action == "end" and any(record.details.pump in driven for record in records):
            detail = "The pump stops by itself at its volume. Ending it now is final."
            self._prompt.ask("Stop the pump early?", detail, "Stop the pump", send)
        else:
            send()

    def correct(self) -> None:
        infusion = self._state.system.infusion
        entries = [e for e in corrected(infusion.log) if e.infusion is not None] if infusion else []
        if entries:
            form = CorrectionForm(entries)
            self._prompt.ask(
                "Correct a mark",
                "The original stays in the log.",
                "Correct",
                lambda: self._state.send(form.command(self._state.setup.clock())),
                form,
            )

    def _ask_to_pump(self, records: list[InfusionRecord], number: int | None) -> None:
        state, shown = self._state, self._confirmation(records, number)

        def confirm() -> None:
            if self._confirmation(records, number) != shown:
                raise InputError("What is due has changed. Cancel, and start again.")
            state.send(InfusionCommand(state.setup.clock(), "confirm", number))

        self._prompt.ask("Start the pump?", shown, "Start the pump", confirm)

    def _confirmation(self, records: list[InfusionRecord], number: int | None) -> str:
        infusion = self._state.system.infusion
        if number is None:
            return infusion.confirmation if infusion else ""
        # One pump drives all the syringes that it holds.
        pumps = {record.details.pump for record in records}
        return "\n".join(
            f"{describe(r)}: {r.details.planned_ul:g} µl at {r.details.rate_ul_min:g} µl/min"
            for r in self._able("confirm")
            if r.details.pump in pumps
        )

    def _able(self, action: InfusionAction) -> list[InfusionRecord]:
        infusion = self._state.system.infusion
        pairs = zip(infusion.infusions, infusion.actions, strict=True) if infusion else ()
        return [record for record, actions in pairs if action in actions]


class CorrectionForm(QWidget):
    def __init__(self, entries: list[InfusionEntry]) -> None:
        super().__init__()
        self._entries = entries[::-1]
        self.entry, self.withdraw = QComboBox(), QCheckBox("It was a mistake: strike it out")
        self.time, self.volume, self.drug = QLineEdit(), QLineEdit(), QLineEdit()
        self.entry.setSizeAdjustPolicy(QComboBox.AdjustToMinimumContentsLengthWithIcon)
        self.entry.addItems(f"{_wall_clock(entry)}  {entry.text}" for entry in self._entries)
        self.entry.currentIndexChanged.connect(self._fill)
        self.volume.setPlaceholderText("unchanged")
        self.drug.setMaxLength(80)
        layout = QFormLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addRow("Mark", self.entry)
        layout.addRow("True time", self.time)
        layout.addRow("Delivered, µl", self.volume)
        layout.addRow("Drug", self.drug)
        layout.addRow("", self.withdraw)
        self.setFocusProxy(self.time)
        self._fill()

    def command(self, now_ns: int) -> InfusionCommand:
        entry = self._entries[self.entry.currentIndex()]
        if self.withdraw.isChecked():
            return InfusionCommand(now_ns, "withdraw", entry=entry.number)
        at_ns, details = entry.at_ns + _shift_ns(entry, self.time.text()), None
        old = entry.details or InfusionDetails()
        if self.drug.isEnabled() and self.drug.text().strip() != old.drug:
            details = replace(old, drug=self.drug.text().strip())
        volume_ul = _volume_ul(self.volume.text())
        if (at_ns, volume_ul, details) == (entry.at_ns, None, None):
            raise InputError("Nothing is changed.")
        return InfusionCommand(now_ns, "correct", None, entry.number, at_ns, volume_ul, details)

    def _fill(self) -> None:
        entry = self._entries[self.entry.currentIndex()]
        self.time.setText(_wall_clock(entry))
        self.volume.clear()
        self.volume.setEnabled(entry.kind == "end")
        self.drug.setText(entry.details.drug if entry.details else "")
        self.drug.setEnabled(entry.kind == "start")


def _wall_clock(entry: InfusionEntry) -> str:
    return f"{datetime.fromisoformat(entry.wall_time):%H:%M:%S}"


def _shift_ns(entry: InfusionEntry, typed: str) -> int:
    """From the entry's time to the nearest moment at which the clock read `typed`."""
    found = re.fullmatch(r"\s*(\d{1,2})[:.](\d\d)(?:[:.](\d\d))?\s*", typed)
    try:
        new = time(int(found[1]), int(found[2]), int(found[3] or 0)) if found else None
    except ValueError:
        new = None
    if new is None:
        raise InputError("Give the time as 14:05 or 14:05:30.")
    old = datetime.fromisoformat(entry.wall_time).replace(microsecond=0)
    shift_s = (datetime.combine(old, new, old.tzinfo) - old).total_seconds()
    return round((shift_s + _DAY_S / 2) % _DAY_S - _DAY_S / 2) * 1_000_000_000


def _volume_ul(typed: str) -> float | None:
    if not typed.strip():
        return None
    try:
        volume_ul = float(re.sub(r"[uµμ]l\s*$", "", typed.lower().replace(",", ".")))
    except ValueError:
        volume_ul = math.nan
    if not 0 <= volume_ul < math.inf:
        raise InputError("Give the volume in µl, as 0.27.")
    return volume_ul
