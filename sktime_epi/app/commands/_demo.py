"""The demo: rank every forecaster on Saint Petersburg, forecast, and write the report."""

from pathlib import Path

from .._dataset import Dataset
from .._messages import complain, noting
from .._options import Questions
from .._output import check_target, console, forecast_rows
from .._overview import Overview
from .._ranking import Comparison
from .._text_tables import forecast_text, terminal_table
from ..report._page import write_report
from ._compare import print_leaderboard

_HORIZON = 14
_FIRST_FIT_DAYS = 28
# Five days apart, the origins fall on different weekdays.
_ORIGIN_SPACING = 5
# The city's population in 2020, rounded, and COVID-19's serial interval.
_QUESTIONS = Questions(population="5400000", serial_interval="4.7,2.9")


def run_demo(html: Path) -> None:
    """Print the leaderboard and the chosen model's forecast, then write the report."""
    data, screen, notes = Dataset.bundled(), console(), list[str]()
    y = data.panel.to_pandas()
    screen.print(f"{data.title}, {data.span}", style="bold")
    screen.print(f"{data.source}\n")
    with noting(notes):
        origins = y.index[_FIRST_FIT_DAYS - 1 : -_HORIZON : _ORIGIN_SPACING]
        comparison = Comparison.run(data, data.models(), _HORIZON, origins)
        model = data.forecaster(comparison.chosen).fit(y)
        rows = forecast_rows(model, _HORIZON, data.place)
        overview = Overview.of(data, model, _QUESTIONS)
    print_leaderboard(comparison)
    chosen = f"{comparison.chosen} ({type(model).__name__})"
    screen.print(f"\nThe next {_HORIZON} days by {chosen}", style="bold")
    screen.print(terminal_table(forecast_text(rows)), "")
    screen.print(overview.sentence)
    for note in notes:
        complain("Warning", note)
    check_target(html, table=False)
    write_report(html, overview, comparison.chosen, _HORIZON, comparison, [])
