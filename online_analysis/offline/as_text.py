"""Results for the terminal."""

from collections.abc import Iterable, Iterator, Sequence

from online_analysis.offline.results import Results
from rig.runtime.messages.analysis import Scores

Table = tuple[tuple[str, ...], list[tuple[str, ...]]]


def figure(value: float | None, form: str = ".2f") -> str:
    return "-" if value is None else format(value, form)


def printable(name: str) -> str:
    """A name from a file, without the characters that a terminal would obey."""
    return "".join(character if character.isprintable() else "?" for character in name)


def result_lines(results: Results) -> Iterator[str]:
    has_blocks = len(results.blocks) > 1
    if results.cells:
        if has_blocks:
            names = ", ".join(block.plan.name for block in results.cells[0].summarised)
            yield printable(f"Units in {names}")
        yield from _aligned(*unit_table(results), text_columns=2)
        for cell in results.cells:
            scores = cell.scores
            yield f"{printable(cell.name)}: {scores.reason} Theta: {scores.theta_verdict}."
        yield ""
    if results.cells and has_blocks:
        yield "Each unit, block by block"
        yield from _aligned(*course_table(results), text_columns=3)
        cells = max(point.grid_cells for point in results.population)
        if cells or results.inactivation:
            yield f"Means over the {cells} grid cells of the baseline"
            yield from _aligned(*block_table(results), text_columns=1)
    if results.inactivation:
        yield results.inactivation.text
    yield from map(printable, results.notes)
    if results.cells:
        used = (f"{key} {value}" for key, value in results.methods.items() if value is not None)
        yield f"Methods: {', '.join(used)}"


def unit_table(results: Results) -> Table:
    """A header, and a row for each unit."""
    rows = [
        {
            "Unit": cell.name,
            "Verdict": (scores := cell.scores).verdict,
            "Spikes": str(cell.total_spikes if len(results.blocks) == 1 else scores.spikes),
            "Mean Hz": figure(scores.mean_rate_hz),
            "Peak Hz": figure(scores.peak_rate_hz, ".1f"),
            **_tested(scores),
            "Spacing": figure(scores.spacing_cm, ".0f"),
            "Orient.": figure(scores.orientation_deg, ".0f"),
            "Vector": figure(scores.mean_vector_length),
            "Theta": figure(scores.theta_index, ".1f"),
            "Fields": str(len(scores.fields)),
        }
        for cell in results.cells
    ]
    return _table(rows)


def course_table(results: Results) -> Table:
    """A header, and a row for each unit in each block."""
    rows = [
        {
            "Unit": "" if number else cell.name,
            "Block": point.block.name,
            "Verdict": point.scores.verdict,
            "Mean Hz": figure(point.scores.mean_rate_hz),
            "Rate": figure(point.change.rate_share, ".0%"),
            **_tested(point.scores),
            "Vector": figure(point.scores.mean_vector_length),
            "r to baseline": figure(point.change.baseline_correlation),
            "Its grid": point.change.grid_state or "-",
        }
        for cell in results.cells
        for number, point in enumerate(cell.blocks)
    ]
    return _table(rows)


def block_table(results: Results) -> Table:
    """A header, and a row of the grid cells' means for each block."""
    rows = [
        {
            "Block": point.block.name,
            "Min. since infusion": figure(point.block.minutes_since_infusion, ".0f"),
            "Passing": figure(point.share_passing, ".0%"),
            "Rate": figure(point.rate_share, ".0%"),
            "Grid": figure(point.grid_score),
            "Chance": figure(point.grid_threshold),
            "Vector": figure(point.mean_vector_length),
            "r to baseline": figure(point.baseline_correlation),
            "Theta Hz": figure(point.block.theta_frequency_hz, ".1f"),
            "Hippocampus": figure(point.hippocampal_rate_share, ".0%"),
        }
        for point in results.population
    ]
    return _table(rows)


def _tested(scores: Scores) -> dict[str, str]:
    return {
        "Grid": figure(scores.grid_score),
        "Chance": figure(scores.grid_threshold),
        "Bits/spike": figure(scores.information_bits_per_spike),
        "Chance bits": figure(scores.information_threshold),
    }


def _table(rows: Sequence[dict[str, str]]) -> Table:
    """Without the columns that have nothing in them."""
    header = tuple(key for key in (rows[0] if rows else ()) if any(row[key] != "-" for row in rows))
    return header, [tuple(row[key] for key in header) for row in rows]


def _aligned(
    header: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int
) -> Iterator[str]:
    lines = [[printable(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        yield "  ".join(
            cell.ljust(width) if column < text_columns else cell.rjust(width)
            for column, (cell, width) in enumerate(zip(line, widths, strict=True))
        )
    yield ""
