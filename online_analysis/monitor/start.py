"""The start dialog: which animal, which experiment, which rig."""

import signal
from collections.abc import Callable, Iterable
from pathlib import Path

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QComboBox, QDialog, QFileDialog, QGridLayout, QLabel, QPushButton

from hardware_configs.errors import InputError
from hardware_configs.experiment import Experiment
from hardware_configs.loader import load_experiment, load_rig, presets
from hardware_configs.rig import Rig
from online_analysis.monitor.choices import load_choices, remember
from online_analysis.monitor.widgets import theme
from online_analysis.monitor.widgets.basic import Text, button, column, paragraph, row
from online_analysis.monitor.words import counted
from rig.session.folder import DESCRIPTION_FILE, animal_folder


class StartDialog(QDialog):
    """Each choice is checked as it is made, and Start waits until all three will do."""

    def __init__(self) -> None:
        super().__init__()
        self.setWindowTitle("gridrig")
        last = load_choices()
        self.animal = _picker(last.animals)
        self.experiment = _picker([*last.experiments, "track", *presets(Experiment)])
        self.rig = _picker([*last.rigs, "simulated", *presets(Rig)])
        pickers = {"Animal": self.animal, "Experiment": self.experiment, "Rig": self.rig}
        self.remarks = {picker: paragraph(14) for picker in pickers.values()}
        grid = QGridLayout()
        grid.setColumnStretch(1, 1)
        grid.setHorizontalSpacing(12)
        for line, (name, picker) in enumerate(pickers.items()):
            remark = self.remarks[picker]
            remark.setMinimumHeight(52)
            remark.setAlignment(Qt.AlignmentFlag.AlignTop)
            grid.addWidget(Text(name, 18), 2 * line, 0)
            grid.addWidget(picker, 2 * line, 1, 1, 2 if picker is self.animal else 1)
            grid.addWidget(remark, 2 * line + 1, 1, 1, 2)
            if picker is not self.animal:
                grid.addWidget(self._browser(picker), 2 * line, 2)
            picker.currentTextChanged.connect(self._check)
        self.start, cancel = QPushButton("Enter  Start"), button("Esc  Cancel")
        cancel.setAutoDefault(False)
        self.start.setDefault(True)
        self.start.clicked.connect(self.accept)
        cancel.clicked.connect(self.reject)
        title = Text("Start a session", 28, bold=True)
        layout = column(title, grid, row((Text(), 1), cancel, self.start), gap_px=18)
        layout.setContentsMargins(28, 22, 28, 22)
        self.setLayout(layout)
        self.setMinimumWidth(720)
        self._check()

    @property
    def choice(self) -> tuple[str, str, str]:
        """A file is given by its whole path, so that it is found again from any folder."""
        animal, *names = (p.currentText().strip() for p in (self.animal, self.experiment, self.rig))
        experiment, rig = (
            str(path.absolute()) if (path := Path(name).expanduser()).is_file() else name
            for name in names
        )
        return animal, experiment, rig

    def run(self) -> bool:
        """Wait for the operator. Ctrl-C in the terminal ends the wait too."""
        before = signal.signal(signal.SIGINT, signal.SIG_DFL)
        try:
            return self.exec() == QDialog.Accepted
        finally:
            signal.signal(signal.SIGINT, before)

    def accept(self) -> None:
        if self.start.isEnabled():
            remember(*self.choice)
            super().accept()

    def _check(self) -> None:
        animal, experiment, rig = (p.currentText().strip() for p in self.remarks)
        verdicts = [
            _say(self.remarks[self.experiment], lambda: _about_experiment(experiment)),
            _say(self.remarks[self.rig], lambda: _about_rig(rig)),
        ]
        known_rig = rig if verdicts[1] else None
        verdicts.append(_say(self.remarks[self.animal], lambda: _about_animal(animal, known_rig)))
        self.start.setEnabled(all(verdicts))

    def _browser(self, picker: QComboBox) -> QPushButton:
        def browse() -> None:
            name, _ = QFileDialog.getOpenFileName(self, "Choose a file", "", "Settings (*.toml)")
            if name:
                picker.setCurrentText(name)

        result = button("File…")
        result.setAutoDefault(False)
        result.clicked.connect(browse)
        return result


def _picker(names: Iterable[str]) -> QComboBox:
    picker = QComboBox()
    picker.setEditable(True)
    # Completion would turn a new animal m1 into the known m12.
    picker.setCompleter(None)
    picker.setInsertPolicy(QComboBox.NoInsert)
    picker.setSizeAdjustPolicy(QComboBox.AdjustToMinimumContentsLengthWithIcon)
    picker.setFont(theme.font(18))
    picker.setMinimumHeight(38)
    picker.setMaxVisibleItems(20)
    picker.addItems(dict.fromkeys(names))
    return picker


def _say(label: QLabel, about: Callable[[], str]) -> bool:
    try:
        text, is_fine = about(), True
    except InputError as error:
        text, is_fine = str(error), False
    except (OSError, RuntimeError) as error:
        text, is_fine = f"That name cannot be used: {error}", False
    label.setText(text[:400])
    label.setStyleSheet(f"color: {theme.DIM if is_fine else theme.WARNING}")
    return is_fine


def _about_animal(animal: str, rig: str | None) -> str:
    if not animal:
        raise InputError("Give the animal's name.")
    if rig is None:
        return ""
    folder = animal_folder(load_rig(rig), animal).absolute()
    count = len(list(folder.glob(f"*/{DESCRIPTION_FILE}")))
    return f"{counted(count, 'session')} so far in {folder}" if count else f"A new animal: {folder}"


def _about_experiment(name: str) -> str:
    experiment = load_experiment(name)
    minutes = sum(block.minutes or 0 for block in experiment.blocks)
    length = (
        "It runs until you stop it" if experiment.is_open_ended() else f"About {minutes:.0f} min"
    )
    return ". ".join(filter(None, (experiment.description.rstrip("."), length))) + "."


def _about_rig(name: str) -> str:
    rig = load_rig(name)
    return rig.description or rig.name
