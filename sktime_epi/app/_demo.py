"""The demo: rank every forecaster on Saint Petersburg, and forecast with the best."""

import warnings

from rich.console import Console

from .._warnings import FallbackWarning
from ..data._datasets import load_saint_petersburg
from ..evaluation._backtest import backtest
from ..evaluation._leaderboard import leaderboard
from ._registry import FORECASTERS, make_forecaster
from ._tables import LEVELS, forecast_table, leaderboard_table

_HORIZON = 14
_FIRST_FIT_DAYS = 28
# Five days apart, the origins fall on different weekdays.
_ORIGIN_SPACING = 5
_LEGEND = """\
WIS: weighted interval score. MAE: mean absolute error. Lower is better.
Skill: WIS relative to the baseline's. Range: its 95% bootstrap interval.
50%, 95%: the share of outcomes inside that forecast interval.
Fell back: forecasts left to the baseline. Failed: origins with an error."""


def run_demo() -> None:
    """Print the leaderboard, the best model's forecast, and any warnings."""
    console = Console(markup=False, highlight=False, emoji=False)
    y = load_saint_petersburg()
    initial_total = int(load_saint_petersburg(cumulative=True).iloc[0])
    models = {name: make_forecaster(name, initial_total=initial_total) for name in FORECASTERS}
    origins = y.index[_FIRST_FIT_DAYS - 1 : -_HORIZON : _ORIGIN_SPACING]
    fh = range(1, _HORIZON + 1)

    console.print(
        f"New COVID-19 cases in Saint Petersburg, {y.index[0]:%Y-%m-%d} to {y.index[-1]:%Y-%m-%d}",
        style="bold",
    )
    console.print("Source: Zakharov and Balykina (2024), doi:10.36233/0507-4088-265\n")
    with warnings.catch_warnings(record=True) as caught:
        with console.status(f"Backtesting {len(models)} forecasters"), warnings.catch_warnings():
            # The leaderboard has a column for these.
            warnings.simplefilter("ignore", FallbackWarning)
            results = backtest(models, y, fh=fh, origins=origins)
            board = leaderboard(results, baseline="baseline")
        console.print(
            f"Leaderboard: 1 to {_HORIZON} days ahead from {len(origins)} past dates, best first",
            style="bold",
        )
        console.print(leaderboard_table(board))
        console.print(f"\n{_LEGEND}\n", style="dim")

        best = board.index[0]
        model = models[best].fit(y)
        quantiles = model.predict_quantiles(fh, alpha=LEVELS)[y.name]
        console.print(f"The next {_HORIZON} days by {best} ({FORECASTERS[best]})", style="bold")
        console.print(forecast_table(model.predict(fh), quantiles))
    for message in dict.fromkeys(str(warning.message) for warning in caught):
        console.print(f"\nNote: {message}", style="dim")
