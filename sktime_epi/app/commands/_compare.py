"""The compare command."""

from __future__ import annotations

from pathlib import Path

from .._dataset import Dataset
from .._messages import complain, noting
from .._options import Questions, Reading
from .._output import check_target, console, write_table
from .._ranking import Comparison
from .._registry import FORECASTERS, known_name
from .._text_tables import LEGEND, leaderboard_text, terminal_table
from ..overview._overview import Overview
from ..report._page import write_report


def run_compare(
    file: Path,
    reading: Reading,
    names: list[str] | None,
    horizon: int | None,
    origins: int,
    html: Path | None,
    out: Path | None,
    parallel: bool,
) -> None:
    """Print the leaderboard, and write it and the report where asked."""
    names = [known_name(name) for given in names or [] for name in given.split(",")]
    check_target(out, file, html)
    check_target(html, file, table=False)
    notes: list[str] = []
    with noting(notes):
        data = Dataset.to_forecast(file, reading, adds_rows=bool(html))
    of_the_file = list(notes)
    with noting(notes):
        comparison = Comparison.run(
            data, names or list(FORECASTERS), horizon, origins, parallel=parallel
        )
        if html:
            overview = Overview.of(
                data, data.fitted(data.forecaster(comparison.chosen)), Questions()
            )
    for note in notes:
        complain("Warning", note)
    if str(out) != "-":
        print_leaderboard(comparison)
    if out:
        write_table(comparison.board.reset_index(), out)
    if html:
        write_report(html, overview, comparison.chosen, comparison.horizon, comparison, of_the_file)


def print_leaderboard(comparison: Comparison) -> None:
    """The ranking, and how to read it."""
    screen = console()
    if not screen.is_terminal:
        screen.width = 200  # a file or a pipe has no edge to fold numbers at
    screen.print(f"Leaderboard: {comparison.heading}", style="bold")
    screen.print(terminal_table(leaderboard_text(comparison.board)))
    screen.print(f"\n{LEGEND}\n", style="dim")
    console().print(comparison.verdict)
    console().print(comparison.choice)
