"""Results for the terminal."""

from collections.abc import Iterable, Iterator, Sequence

from online_analysis.offline.results import Results


def figure(value: float | None, form: str = ".2f") -> str:
    return "-" if value is None else format(value, form)


def printable(name: str) -> str:
    """A name from a file, without the characters that a terminal would obey."""
    return "".join(character if character.isprintable() else "?" for character in name)


def result_lines(results: Results) -> Iterator[str]:
    if results.cells:
        yield from _units(results)
    if len(results.blocks) > 1 and results.cells:
        yield from _blocks(results)
    if results.inactivation:
        yield results.inactivation.text
    yield from map(printable, results.notes)
    if results.cells:
        yield "Methods: " + ", ".join(
            f"{k} {v}" for k, v in results.methods.items() if v is not None
        )


def _units(results: Results) -> Iterator[str]:
    if len(results.blocks) > 1:
        names = ", ".join(block.plan.name for block in results.cells[0].summarised)
        yield printable(f"Units in {names}")
    on_track = results.blocks[0].plan.binning.is_track
    tested = ("Bits/spike", "Chance") if on_track else ("Grid", "Chance")
    header = ("Unit", "Verdict", "Spikes", "Mean Hz", "Peak Hz", *tested, "Spacing", "Orient.")
    rows = []
    for cell in results.cells:
        s = cell.scores
        score = s.information_bits_per_spike if on_track else s.grid_score
        chance = s.information_threshold if on_track else s.grid_threshold
        rows.append(
            (
                cell.name,
                s.verdict,
                str(s.spikes),
                figure(s.mean_rate_hz),
                figure(s.peak_rate_hz, ".1f"),
                figure(score),
                figure(chance),
                figure(s.spacing_cm, ".0f"),
                figure(s.orientation_deg, ".0f"),
                figure(s.mean_vector_length),
                figure(s.theta_index, ".1f"),
                str(len(s.fields)),
            )
        )
    yield from _table((*header, "Vector", "Theta", "Fields"), rows, text_columns=2)
    yield ""
    for cell in results.cells:
        theta = f"Theta: {cell.scores.theta_verdict}."
        yield f"{printable(cell.name)}: {cell.scores.reason} {theta}"
    yield ""


def _blocks(results: Results) -> Iterator[str]:
    header = ("Block", "Min. since infusion", "Passing", "Rate", "Grid", "Chance", "Vector")
    rows = [
        (
            p.block.name,
            figure(p.block.minutes_since_infusion, ".0f"),
            figure(p.share_passing, ".0%"),
            figure(p.rate_share, ".0%"),
            figure(p.grid_score),
            figure(p.grid_threshold),
            figure(p.mean_vector_length),
            figure(p.baseline_correlation),
            figure(p.block.theta_frequency_hz, ".1f"),
            figure(p.hippocampal_rate_share, ".0%"),
        )
        for p in results.population
    ]
    cells = max(point.grid_cells for point in results.population)
    if cells or results.inactivation:
        yield f"The {cells} grid cells of the baseline, block by block"
        yield from _table(
            (*header, "r to baseline", "Theta Hz", "Hippocampus"), rows, text_columns=1
        )
        yield ""
    yield "Verdict (mean rate in Hz, correlation with baseline) in each block"
    for cell in results.cells:
        steps = (
            f"{p.block.name} {p.scores.verdict} "
            f"({figure(p.scores.mean_rate_hz, '.1f')}, {figure(p.change.baseline_correlation)})"
            for p in cell.blocks
        )
        yield printable(f"{cell.name}: {'; '.join(steps)}")
    yield ""


def _table(
    header: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int
) -> Iterator[str]:
    lines = [[printable(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        yield "  ".join(
            cell.ljust(width) if column < text_columns else cell.rjust(width)
            for column, (cell, width) in enumerate(zip(line, widths, strict=True))
        )
