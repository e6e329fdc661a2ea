"""The demo: rank every forecaster on Saint Petersburg, and report on a simulated flu season."""

from dataclasses import replace
from pathlib import Path

from ...datasets._simulated import REGIONS, simulated_seasons
from ...engine.panel._panel import Panel
from .._dataset import Dataset
from .._messages import complain, noting
from .._options import Questions
from .._output import check_target, console, forecast_rows
from .._ranking import Comparison
from .._registry import FORECASTERS
from .._text_tables import forecast_text, terminal_table
from ..overview._overview import Overview
from ..report._page import Link, write_report
from ._compare import print_leaderboard
from ._report import print_answer

_HORIZON = 14
_FIRST_FIT_DAYS = 28
# Five days apart, the origins fall on different weekdays.
_ORIGIN_SPACING = 5
# The city's population in 2020, rounded, and COVID-19's serial interval.
_PEOPLE, _QUESTIONS = 5_400_000, Questions(serial_interval="4.7,2.9")
_SEASON_MODELS, _SEASON_HORIZON = ["auto-epi", "holt-winters", "moving-trend"], 4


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
