"""The report's sections on units, patched cells and infusions."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, get_args

from online_analysis.offline import as_text, figures
from online_analysis.offline.results import Results
from online_analysis.patch import figure as patch_figure
from online_analysis.patch import wording
from online_analysis.patch.summary import summarize
from online_analysis.report.page import Folded, Heading, Level, Link, Part, Picture, Table
from online_analysis.report.quality import Check
from rig.runtime.messages.analysis import Verdict
from rig.runtime.messages.patch import CellResults
from rig.session.infusions import SessionInfusions
from rig.session.status import clock_text


def unit_findings(results: Results) -> str:
    if not results.cells:
        return ""
    kinds = Counter(cell.scores.verdict for cell in results.cells)
    names = {"not enough data yet": "with too little data"}
    listed = (f"{kinds[k]} {names.get(k, k)}" for k in get_args(Verdict) if k in kinds)
    inactivation = results.inactivation.text if results.inactivation else ""
    return f"Units: {', '.join(listed)}. {inactivation}"


def unit_parts(results: Results) -> Iterator[Part]:
    yield from results.notes
    if not results.cells:
        return
    if len(results.blocks) > 1:
        yield "Each unit as it was at baseline. Time course has the other blocks."
    header, rows = as_text.unit_table(results)
    linked: list[list[str | Link]] = [
        [Link(name, f"unit-{n}"), *rest] for n, (name, *rest) in enumerate(rows, start=1)
    ]
    yield Table(header, linked, numbers=range(2, len(header)))
    methods = (f"{key} {value}" for key, value in results.methods.items() if value is not None)
    yield f"Spacing is in cm and orientation in degrees. Methods: {', '.join(methods)}."
    for number, cell in enumerate(results.cells, start=1):
        draw = partial(figures.cell_figure, cell)
        yield Picture(f"{cell.name}: {cell.scores.reason}", draw, f"unit-{number}")
        if len(cell.blocks) > 1:
            title = f"{cell.name}, block by block"
            yield Folded(title, Picture(title, partial(figures.blocks_figure, cell)))


def time_course_parts(results: Results) -> Iterator[Part]:
    has_grid_cells = any(point.grid_cells for point in results.population)
    if len(results.population) > 1 and (has_grid_cells or results.inactivation):
        header, rows = as_text.block_table(results)
        yield Table(header, rows, numbers=range(1, len(header)))
        draw = partial(figures.population_figure, results)
        yield Picture("The baseline's grid cells, block by block", draw)
    if len(results.blocks) > 1 and results.cells:
        header, rows = as_text.course_table(results)
        yield Folded("Each unit in each block", Table(header, rows, numbers=range(3, len(header))))


def patch_parts(cells: list[CellResults]) -> Iterator[Part]:
    if not cells:
        yield wording.NO_CELL
    for cell, plain in zip(cells, summarize(cells)["cells"], strict=True):
        yield Heading(wording.cell_heading(plain))
        yield Table((), wording.cell_rows(plain))
        yield Picture(f"Vm of {cell.name}", partial(patch_figure.cell_figure, cell))


def infusion_parts(infusions: SessionInfusions) -> Iterator[Part]:
    header = ("No.", "Drug", "Site", "Start", "End", "Retracted", "Planned", "Given", "Dose", "By")
    if rows := [_infusion_row(one) for one in infusions.summary()]:
        yield Table(header, rows, numbers=range(3, 9))
    if (zero_s := infusions.time_zero_s()) is not None:
        when = "before this session began" if zero_s < 0 else "into this session"
        yield f"Time zero, the end of the last infusion, is {clock_text(abs(zero_s))} {when}."
    if entries := [(str(e.number), e.wall_time[11:19], e.source, e.text) for e in infusions.log]:
        yield Folded("The log, as it was written", Table(("No.", "Time", "By", "Entry"), entries))


def science_checks(
    results: Results, cells: Sequence[CellResults] | None, infusions: SessionInfusions
) -> Iterator[Check]:
    """`cells` is None if the experiment patches none."""
    if cells is not None and not cells:
        yield Check("Patched cell", "caution", wording.NO_CELL)
    for cell in cells or ():
        held = f"Held for {clock_text(cell.duration_s)}{', then lost' if cell.lost_s else ''}."
        level: Level = "caution" if cell.problems else "good"
        yield Check(f"Cell {cell.name}", level, held, " ".join(cell.problems.values()))
    for record in infusions.records:
        troubles = [*record.faults, *["It was never marked as ended."] * (record.end_ns is None)]
        result = " ".join(troubles) or "It ended, with no fault."
        yield Check(f"Infusion {record.number}", "caution" if troubles else "good", result)
    if check := results.inactivation:
        level = "unknown" if check.passed is None else "good" if check.passed else "caution"
        yield Check("Inactivation", level, check.text)


def _infusion_row(one: dict[str, Any]) -> tuple[str, ...]:
    def amount(key: str, unit: str) -> str:
        return "-" if one[key] is None else f"{one[key]:.3g} {unit}"

    def when(key: str) -> str:
        return "-" if one[key] is None else signed_clock(one[key])

    strength = f", {amount('concentration_ug_ul', 'µg/µl')}" if one["concentration_ug_ul"] else ""
    return (
        str(one["number"]),
        (one["drug"] or "not named") + strength,
        f"{one['side']} {one['site']}".strip(),
        *map(when, ("start_s", "end_s", "retracted_s")),
        amount("planned_ul", "µl"),
        amount("delivered_ul", "µl"),
        amount("dose_ug", "µg"),
        one["delivered_by"] or "",
    )


def signed_clock(seconds: float) -> str:
    return "-" * (seconds <= -1) + clock_text(abs(seconds))
