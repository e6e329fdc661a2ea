"""Results as tables that fit a terminal of 80 columns."""

import pandas as pd
from rich import box
from rich.table import Table
from rich.text import Text

#: The levels that ``forecast_table`` needs.
LEVELS = (0.025, 0.25, 0.75, 0.975)


def leaderboard_table(board: pd.DataFrame) -> Table:
    """The main columns of what ``leaderboard`` returns."""
    table = _table("Model", "WIS", "Skill", "Range", "MAE", "50%", "95%", "Fell\nback", "Failed")
    for name, row in board.iterrows():
        table.add_row(
            Text(str(name)),
            _number(row["wis"], ",.1f"),
            _number(row["relative_skill"], ".2f"),
            _range(row["skill_lower"], row["skill_upper"], ".2f", "-"),
            _number(row["mae"], ",.0f"),
            *(_number(row[share], ".0%") for share in ("coverage_50", "coverage_95", "fallbacks")),
            _number(row["failures"], ".0f"),
        )
    return table


def forecast_table(point: pd.Series, quantiles: pd.DataFrame) -> Table:
    """One series' forecast; ``quantiles`` has a column for each of ``LEVELS``."""
    table = _table("Date", "Forecast", "50% interval", "95% interval")
    for date, row in quantiles.iterrows():
        table.add_row(
            f"{date:%a %Y-%m-%d}",
            _number(point[date], ",.0f"),
            _range(row[0.25], row[0.75], ",.0f", " to "),
            _range(row[0.025], row[0.975], ",.0f", " to "),
        )
    return table


def _table(label: str, *numbers: str) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    table.add_column(label, overflow="fold")
    for header in numbers:
        table.add_column(header, justify="right", overflow="fold")
    return table


def _number(value: float, form: str) -> str:
    return "-" if pd.isna(value) else format(value, form)


def _range(low: float, high: float, form: str, between: str) -> str:
    return "-" if pd.isna(low) or pd.isna(high) else f"{low:{form}}{between}{high:{form}}"
