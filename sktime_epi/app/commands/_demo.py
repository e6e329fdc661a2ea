"""The demo: rank every forecaster on Saint Petersburg, and forecast with the best."""

from pathlib import Path

from .._dataset import Dataset
from .._messages import complain, noting
from .._output import check_target, console, forecast_rows
from .._ranking import Comparison
from .._registry import FORECASTERS
from .._text_tables import forecast_text, terminal_table
from ..report._page import write_report
from ._compare import print_leaderboard

_HORIZON = 14
_FIRST_FIT_DAYS = 28
# Five days apart, the origins fall on different weekdays.
_ORIGIN_SPACING = 5


def run_demo(html: Path) -> None:
    """Print the leaderboard and the best model's forecast, then write the report."""
    data, screen, notes = Dataset.bundled(), console(), list[str]()
    y = data.panel.to_pandas()
    screen.print(f"{data.title}, {data.span}", style="bold")
    screen.print(f"{data.source}\n")
    with noting(notes):
        origins = y.index[_FIRST_FIT_DAYS - 1 : -_HORIZON : _ORIGIN_SPACING]
        comparison = Comparison.run(data, FORECASTERS, _HORIZON, origins)
        rows = forecast_rows(data.forecaster(comparison.best).fit(y), _HORIZON, data.place)
    print_leaderboard(comparison)
    best = f"{comparison.best} ({FORECASTERS[comparison.best]})"
    screen.print(f"\nThe next {_HORIZON} days by {best}", style="bold")
    screen.print(terminal_table(forecast_text(rows)), "")
    for note in notes:
        complain("Warning", note)
    check_target(html, table=False)
    write_report(html, comparison, rows, notes)
