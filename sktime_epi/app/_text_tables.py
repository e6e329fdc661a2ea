"""Results as tables of text, the same in the terminal, the report and the portal."""

import math

import pandas as pd
from rich import box
from rich.table import Table
from rich.text import Text

from ..engine.panel._calendar import describe
from ._messages import printable

LEGEND = """\
WIS: weighted interval score. MAE: mean absolute error. Lower is better.
Skill: WIS relative to the baseline's. Range: its 95% bootstrap interval.
50%, 95%: the share of outcomes inside that forecast interval.
Fell back: forecasts left to the baseline. Failed: origins with an error."""


def leaderboard_text(board: pd.DataFrame) -> pd.DataFrame:
    """The main columns of what ``leaderboard`` returns."""
    score, error = _form(board["wis"].min(), 1), _form(board["mae"].min(), 0)
    return pd.DataFrame(
        {
            "Model": str(name),
            "WIS": number(row["wis"], score),
            "Skill": number(row["relative_skill"], ".2f"),
            "Range": _range(row["skill_lower"], row["skill_upper"], ".2f", "-"),
            "MAE": number(row["mae"], error),
            "50%": number(row["coverage_50"], ".0%"),
            "95%": number(row["coverage_95"], ".0%"),
            "Fell back": number(row["fallbacks"], ".0%"),
            "Failed": number(row["failures"], ".0f"),
        }
        for name, row in board.iterrows()
    )


def forecast_text(rows: pd.DataFrame, whole: float | None = None) -> pd.DataFrame:
    """One series' rows from ``forecast_rows``; with ``observed`` and ``error``, those too.

    Shares of a ``whole``, 1 or 100, are given in percent.
    """
    form, table = _form(rows["predicted"].max(), 0), []
    if whole:
        values = [name for name in rows.select_dtypes("number") if name != "error"]
        rows = rows.copy()
        rows[values] /= whole
        form = _form(100 * rows["predicted"].max(), 1).replace("f", "%")
    for row in rows.to_dict("records"):
        weekday = f"{row['date']:%a} " if isinstance(row["date"], pd.Timestamp) else ""
        cells = {
            "Date": weekday + describe(row["date"]),
            "Forecast": number(row["predicted"], form),
        }
        if "observed" in row:
            cells["Actual"] = number(row["observed"], form)
            cells["Error"] = number(row["error"], "+.1%")
        cells["50% interval"] = _range(row[0.25], row[0.75], form, " to ")
        cells["95% interval"] = _range(row[0.025], row[0.975], form, " to ")
        table.append(cells)
    return pd.DataFrame(table)


def course_text(row: pd.Series) -> pd.DataFrame:
    """One series' row from ``course_summary``, with the span's ``end``."""
    until = describe(row["end"])
    questions = {
        "peak_date": ("Peak's date", describe),
        "peak": ("Peak's height", amount),
        "remaining": (f"To come by {until}", amount),
        "in_all": ("In all, with those seen", amount),
    }
    table = [
        [words, show(row[name]), f"{show(row[f'{name}_lower'])} to {show(row[f'{name}_upper'])}"]
        for name, (words, show) in questions.items()
        if name in row
    ]
    # A few hundred paths cannot vouch for certainty.
    chance = f"{min(max(row['p_peaked'], 0.01), 0.99):.0%}"
    table.append(["Chance that the peak has passed", chance, ""])
    return pd.DataFrame(table, columns=["", "Forecast", "90% interval"])


def terminal_table(text: pd.DataFrame) -> Table:
    """A table that fits 80 columns where its numbers allow."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for i, header in enumerate(text):
        header = "Fell\nback" if header == "Fell back" else header
        table.add_column(header, justify="right" if i else "left", overflow="fold")
    for row in text.itertuples(index=False):
        table.add_row(*(Text(printable(cell)) for cell in row))
    return table


def number(value: float | None, form: str) -> str:
    """A dash for a missing one."""
    return "-" if pd.isna(value) else format(value, form)


def amount(value: float) -> str:
    """A count, or a rate to three digits."""
    if abs(value) >= 20 or abs(value - round(value)) < 1e-9:
        return f"{value:,.0f}"
    return f"{value:.1f}" if abs(value) >= 1 else f"{value:.3g}"


def _form(size: float, decimals: int) -> str:
    """So many decimals, and more for rates and small counts."""
    if 0 < size < 0.05:
        return f".{2 - math.floor(math.log10(size))}f"
    return f",.{3 if 0 < size < 0.5 else 2 if 0 < size < 3 else 1 if 0 < size < 20 else decimals}f"


def _range(low: float, high: float, form: str, between: str) -> str:
    return "-" if pd.isna(low) or pd.isna(high) else f"{low:{form}}{between}{high:{form}}"
