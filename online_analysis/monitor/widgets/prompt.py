"""A question laid over the window. It never blocks: the views go on moving behind it."""

from collections.abc import Callable

from PyQt5.QtCore import Qt
from PyQt5.QtGui import QKeyEvent
from PyQt5.QtWidgets import QFrame, QWidget

from hardware_configs.errors import InputError
from online_analysis.monitor.widgets import theme
from online_analysis.monitor.widgets.basic import Text, button, column, paragraph, row

_WIDTH_PX = 720
_ABOVE_KEYS_PX = 56


class Prompt(QFrame):
    def __init__(self, window: QWidget) -> None:
        super().__init__(window)
        self.setObjectName("prompt")
        self.question, self.detail = paragraph(22, bold=True), paragraph(16)
        self.problem = Text("", 14, theme.WARNING)
        self.yes, self.no = button(""), button("Esc  Cancel")
        self.yes.setDefault(True)
        self.yes.clicked.connect(self.accept)
        self.no.clicked.connect(self.dismiss)
        self.form: QWidget | None = None
        self._on_yes: Callable[[], None] = lambda: None
        self._box = column(self.question, self.detail, row((self.problem, 1), self.no, self.yes))
        self._box.setContentsMargins(20, 16, 20, 16)
        self.setLayout(self._box)
        self.hide()

    def ask(
        self,
        question: str,
        detail: str,
        yes: str,
        on_yes: Callable[[], None],
        form: QWidget | None = None,
    ) -> None:
        """If `on_yes` raises InputError, that is shown and the question stays."""
        self.dismiss()
        self.question.setText(question)
        self.detail.setText(detail)
        self.detail.setVisible(bool(detail))
        self.problem.set("")
        self.yes.setText(f"Enter  {yes}")
        self.form, self._on_yes = form, on_yes
        if form:
            self._box.insertWidget(2, form)
            form.show()
        self.show()
        self.place()
        self.raise_()
        (form or self).setFocus()

    def place(self) -> None:
        window = self.window()
        assert window
        height_px = self.heightForWidth(_WIDTH_PX)
        top_px = window.height() - height_px - _ABOVE_KEYS_PX
        self.setGeometry((window.width() - _WIDTH_PX) // 2, top_px, _WIDTH_PX, height_px)

    def accept(self) -> None:
        try:
            self._on_yes()
        except InputError as error:
            self.problem.set(str(error))
        else:
            self.dismiss()

    def dismiss(self) -> None:
        if self.form:
            self.form.setParent(None)
            # Python owns it from here; deleting it now could be inside its own key event.
            self._last_form, self.form = self.form, None
        self.hide()
        if window := self.window():
            window.setFocus()

    def answer(self, event: QKeyEvent) -> None:
        """Only Enter and Esc do anything, so that no typing can reach the rig."""
        if event.key() == Qt.Key.Key_Escape:
            self.dismiss()
        elif event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter) and not event.isAutoRepeat():
            self.accept()
