"""The report command."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np
from rich.console import Console

from ...io._whole_file import whole_file
from .._dataset import Dataset
from .._messages import complain, noting, printable
from .._options import Questions, Reporting
from .._output import check_target, console, say
from .._population import with_people
from .._ranking import Comparison
from .._registry import known_name
from ..overview._export import table_file
from ..overview._now import headline
from ..overview._overview import Overview
from ..overview._page import statements
from ..report._page import write_report

# The track record refits at each origin, so a large panel gives a sample of its places.
_MOST_PLACES, _ORIGINS = 100, 8
_PAGES, _TABLES = (".html", ".htm", ""), (".xlsx", ".csv")


def run_report(
    file: Path,
    reading: Reporting,
    questions: Questions,
    name: str,
    settings: list[str] | None,
    horizon: int | None,
    out: Path,
) -> None:
    """Print the answer, and write the page or its table."""
    name, notes, ending = known_name(name), list[str](), out.suffix.lower()
    check_target(out, file, questions.population_file, table=False)
    if ending not in (*_PAGES, *_TABLES):
        raise ValueError(
            f"The report is not written as {out.suffix}. End the name in .html for the page, which "
            "a browser prints as PDF, or in .xlsx or .csv for its table."
        )
    questions.interval()
    with noting(notes):
        data = with_people(Dataset.to_forecast(file, reading, adds_rows=True), questions.population)
    questions.check_threshold(data.kind)
    for note in notes:
        complain("Warning", note)
    steps = data.horizon(horizon)
    # The page says what is doubtful in its own words, so these warnings stay off it.
    with console(stderr=True).status(f"Fitting {name}"):
        model = data.fitted(data.bounded(data.forecaster(name, settings)))
        overview = Overview.of(data, model, questions)
    screen = console()
    screen.soft_wrap = not screen.is_terminal  # a file or a pipe has no edge to fold lines at
    print_answer(overview, screen)
    if ending in _PAGES:
        write_report(out, overview, name, steps, _track_record(data, name, settings, steps), notes)
        return
    with whole_file(out) as draft:
        draft.write_bytes(table_file(overview, ending))
    say(f"Wrote {len(overview.table):,} rows to {out}.")


def print_answer(overview: Overview, screen: Console) -> None:
    """The headline and the three statements."""
    screen.print(printable(headline(overview)), style="bold")
    for title, sentences, cautions in statements(overview):
        screen.print(printable(f"{title}: {' '.join(sentences)}"))
        for caution in cautions:
            screen.print(f"  Caution: {printable(caution)}")


def _track_record(
    data: Dataset, name: str, settings: list[str] | None, horizon: int
) -> Comparison | None:
    """None where the data are too short."""
    sample = np.unique(np.linspace(0, len(data.places) - 1, _MOST_PLACES).round().astype(int))
    some = replace(data, panel=data.panel.take(sample))
    try:
        with noting([]):
            return Comparison.run(some, [name], horizon, _ORIGINS, settings={name: settings})
    except ValueError:
        return None
