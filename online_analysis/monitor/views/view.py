"""What every view is."""

from typing import Any

from PyQt5.QtWidgets import QWidget

from online_analysis.monitor.state.session import SessionState


class View(QWidget):
    """`redraw` is called 30 times a second, and only while the view is on show."""

    # What `step` and `zoom` do here.
    hint = ""

    def __init__(self, state: SessionState) -> None:
        super().__init__()
        self.state = state
        self._drawn: dict[str, tuple[Any, ...]] = {}
        self._turns: dict[str, int] = {}

    def redraw(self) -> None:
        raise NotImplementedError

    def step(self, by: int) -> None:
        """The operator pressed Down (1) or Up (-1)."""

    def zoom(self, by: int) -> None:
        """The operator pressed + (1) or − (-1)."""

    def forget(self) -> None:
        """Draw everything again next time."""
        self._drawn.clear()
        self._turns.clear()

    def is_new(self, part: str, *sources: Any) -> bool:
        """Whether this part was last drawn from other objects than these."""
        before, self._drawn[part] = self._drawn.get(part), sources
        return before is None or any(a is not b for a, b in zip(before, sources, strict=True))

    def is_due(self, part: str, period_s: float) -> bool:
        """True once in each period, for a part that changes slowly."""
        before, self._turns[part] = self._turns.get(part), int(self.state.real_ns / 1e9 / period_s)
        return before != self._turns[part]
