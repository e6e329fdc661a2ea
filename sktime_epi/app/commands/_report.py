"""The commands that make pages: ``report``, ``serve`` and ``demo``."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np
from rich.console import Console

from ...datasets._simulated import REGIONS, simulated_seasons
from ...engine.panel._panel import Panel
from ...io._whole_file import whole_file
from .._dataset import Dataset
from .._messages import complain, noting, printable
from .._options import FORECASTERS, Questions, Reporting, known_name
from .._output import check_target, console, forecast_rows, forecast_text, say, terminal_table
from .._population import with_people
from .._ranking import Comparison
from ..pages._overview import Overview
from ..pages._present import headline
from ..pages._render import Link, statements, table_file, write_report
from ._evaluate import print_leaderboard

# The track record refits at each origin, so a large panel gives a sample of its places.
_MOST_PLACES, _ORIGINS = 100, 8
_PAGES, _TABLES = (".html", ".htm", ""), (".xlsx", ".csv")

_HORIZON = 14
_FIRST_FIT_DAYS = 28
# Five days apart, the origins fall on different weekdays.
_ORIGIN_SPACING = 5
# The city's population in 2020, rounded, and COVID-19's serial interval.
_PEOPLE, _QUESTIONS = 5_400_000, Questions(serial_interval="4.7,2.9")
_SEASON_MODELS, _SEASON_HORIZON = ["auto-epi", "holt-winters", "moving-trend"], 4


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


def run_demo(html: Path) -> None:
    """Print both parts, and write their pages, which link to each other."""
    real = html.with_name(f"{html.stem}-saint-petersburg{html.suffix}")
    for page in (html, real):
        check_target(page, table=False)
    _real_series(real, Link("See the demo's simulated flu season", html.name))
    _simulated_season(
        html, Link("See the demo's real data: COVID-19 in Saint Petersburg", real.name)
    )


def _real_series(html: Path, link: Link) -> None:
    data, screen, notes = Dataset.bundled(), console(), list[str]()
    y = data.panel.to_pandas()
    screen.print(f"{data.title}, {data.span}", style="bold")
    screen.print(f"{data.source}\n")
    with noting(notes):
        origins = y.index[_FIRST_FIT_DAYS - 1 : -_HORIZON : _ORIGIN_SPACING]
        comparison = Comparison.run(data, list(FORECASTERS), _HORIZON, origins)
        model = data.forecaster(comparison.chosen).fit(y)
        rows = forecast_rows(model, _HORIZON, data.place)
        overview = Overview.of(replace(data, people=_PEOPLE), model, _QUESTIONS)
    print_leaderboard(comparison)
    chosen = f"{comparison.chosen} ({type(model).__name__})"
    screen.print(f"\nThe next {_HORIZON} days by {chosen}", style="bold")
    screen.print(terminal_table(forecast_text(rows)), "")
    print_answer(overview, screen)
    for note in notes:
        complain("Warning", note)
    write_report(html, overview, comparison.chosen, _HORIZON, comparison, [], link)


def _simulated_season(html: Path, link: Link) -> None:
    data, screen, name = _season(), console(), _SEASON_MODELS[0]
    screen.print(f"\n{data.title}, {data.span}", style="bold")
    screen.print(f"{data.source}\n")
    with noting([]):
        model = data.fitted(data.forecaster(name))
        comparison = Comparison.run(data, _SEASON_MODELS, _SEASON_HORIZON)
    overview = Overview.of(data, model, Questions())
    print_answer(overview, screen)
    screen.print(f"\n{comparison.track_record(name)}")
    write_report(html, overview, name, _SEASON_HORIZON, comparison, [], link)


def _season() -> Dataset:
    return Dataset(
        Panel.from_pandas(simulated_seasons()),
        f"Simulated data: flu admissions in {len(REGIONS)} regions",
        source="The regions and their counts are made up.",
        facts={"course": "seasonal", "population": REGIONS},
    )
