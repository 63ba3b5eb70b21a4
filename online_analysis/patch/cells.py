"""Which stretches of a session are cells, from the operator's marks and from Vm itself."""

import math
from bisect import insort
from dataclasses import dataclass
from typing import Literal

INSIDE_MV = -30.0
OUTSIDE_MV = -15.0
CONFIRM_S = 2.0
# Nobody changes a pipette and breaks in this quickly, so within it the cell is still the same.
SAME_CELL_S = 30.0

Mark = Literal["new_cell", "cell_lost"]


@dataclass
class Cell:
    """`start_s` is before `break_in_s` if Vm showed the cell before the operator marked it."""

    name: str
    start_s: float
    break_in_s: float
    marked: bool
    lost_s: float | None = None
    loss_marked: bool = False

    @property
    def end_s(self) -> float:
        return math.inf if self.lost_s is None else self.lost_s


class CellTracker:
    """An operator with both hands on the manipulator marks late or never, so Vm has a say too."""

    def __init__(self) -> None:
        self.cells: list[Cell] = []
        self._marks: list[tuple[float, Mark]] = []
        self._inside = False
        self._changing_since_s: float | None = None

    @property
    def held(self) -> Cell | None:
        return self.cells[-1] if self.cells and self.cells[-1].lost_s is None else None

    def mark(self, t_s: float, mark: Mark) -> None:
        """A mark waits until the signals have come as far, so that their order is not in doubt."""
        insort(self._marks, (t_s, mark), key=lambda waiting: waiting[0])

    def apply_marks(self, until_s: float = math.inf) -> None:
        while self._marks and self._marks[0][0] <= until_s:
            t_s, mark = self._marks.pop(0)
            held = self.held
            if mark == "new_cell" and held and _is_break_in_of(held, t_s):
                held.start_s, held.break_in_s, held.marked = min(held.start_s, t_s), t_s, True
                continue
            if held:
                held.lost_s = max(t_s, held.start_s)
            if self.cells:
                self.cells[-1].loss_marked = True
            if mark == "new_cell":
                self._begin(t_s, marked=True)

    def observe(self, start_s: float, stop_s: float, vm_mv: float) -> None:
        """Take the median Vm of the next stretch of time; NaN if it says nothing."""
        self.apply_marks(stop_s)
        if math.isnan(vm_mv):
            return
        if not (vm_mv > OUTSIDE_MV if self._inside else vm_mv < INSIDE_MV):
            self._changing_since_s = None
            return
        if self._changing_since_s is None:
            self._changing_since_s = start_s
        since_s = self._changing_since_s
        if stop_s - since_s < CONFIRM_S:
            return
        self._inside, self._changing_since_s = not self._inside, None
        if self._inside:
            self._entered(since_s)
        elif (held := self.held) and since_s > held.start_s:
            held.lost_s = since_s

    def _entered(self, t_s: float) -> None:
        last = self.cells[-1] if self.cells else None
        if last and t_s < last.end_s:
            return
        if last and not last.loss_marked and t_s < last.end_s + SAME_CELL_S:
            last.lost_s = None
        else:
            self._begin(t_s, marked=False)

    def _begin(self, t_s: float, *, marked: bool) -> None:
        self.cells.append(Cell(f"patch-{len(self.cells) + 1}", t_s, t_s, marked))


def _is_break_in_of(cell: Cell, t_s: float) -> bool:
    """Whether a mark is the late one for a cell that Vm showed, or a key pressed twice."""
    return t_s - cell.break_in_s < (CONFIRM_S if cell.marked else SAME_CELL_S)
