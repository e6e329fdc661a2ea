"""The report command."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from ...data.feeds._findings import FeedFindings
from .._dataset import Dataset
from .._messages import complain, noting, printable
from .._options import Questions, Reading
from .._output import check_target, console
from .._overview import Overview, populations
from .._ranking import Comparison
from .._registry import known_name
from ..report._page import write_report

# The track record refits at each origin, so a large panel gives a sample of its places.
_MOST_PLACES, _ORIGINS = 100, 8


def run_report(
    file: Path,
    reading: Reading,
    questions: Questions,
    name: str,
    settings: list[str] | None,
    horizon: int | None,
    out: Path,
) -> None:
    """Print the answer, and write the page."""
    name, notes = known_name(name), list[str]()
    check_target(out, file, questions.population_file, table=False)
    questions.interval()
    with noting(notes):
        data = Dataset.read(file, reading)
    for note in notes:
        complain("Warning", note)
    populations(data, questions)
    steps = data.horizon(horizon)
    # The table says what is doubtful place by place, so these warnings stay off the page.
    with console(stderr=True).status(f"Fitting {name}"):
        overview = Overview.of(data, data.fitted(data.forecaster(name, settings)), questions)
    with noting(notes):
        if matched := data.feed(overview.model._cleans):
            FeedFindings.of(matched.feed).warn()
    console().print(printable(overview.sentence))
    write_report(out, overview, name, steps, _track_record(data, name, settings, steps), notes)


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
