"""Results as tables: of text for the terminal and the pages, and as files."""

from __future__ import annotations

import math
import os
import re
import sys
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from .._params import HUB_QUANTILES
from ..engine.panel._calendar import describe
from ..engine.panel._panel import Panel
from ..io._files import whole_file
from ..summaries._ahead import forecast_to
from ._messages import printable

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_UNWRITTEN = (".xlsx", ".xls", ".ods", ".json", ".html", ".png", ".pdf", ".gz", ".zip", ".arrow")

_NONE = "-"
LEGEND = """\
WIS: weighted interval score. MAE: mean absolute error. Lower is better.
Skill: WIS relative to the baseline's. Range: its 95% bootstrap interval.
50%, 95%: the share of outcomes inside that forecast interval.
Fell back: forecasts left to the baseline. Failed: origins with an error."""


def console(stderr: bool = False) -> Console:
    """A console that prints users' text as it is."""
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False)


def wide_console() -> Console:
    """One for tables, which a file or a pipe gets unfolded."""
    screen = console()
    if not screen.is_terminal:
        screen.width = 200
    return screen


def say(message: str) -> None:
    """Report progress on standard error."""
    print(printable(message), file=sys.stderr)


def new_count_forecast(model: Any, horizon: int) -> Any:
    """A fitted model's forecast as new counts, even if it was given totals."""
    return replace(forecast_to(model, horizon), cumulative=False)


def forecast_rows(model: Any, horizon: int, place: Any = "", new: bool = False) -> pd.DataFrame:
    """A fitted model's forecast: ``location``, ``variable``, ``date``, ``predicted``, quantiles.

    With ``new``, of new counts where the model has totals.
    """
    if new and model._totals:
        forecast, steps = new_count_forecast(model, horizon), np.arange(1, horizon + 1)
        point = model._table(model._read(forecast, steps, None), steps)
        values = forecast.quantiles_at(steps, np.array(HUB_QUANTILES))
        quantiles = model._table(values, steps, HUB_QUANTILES)
    else:
        point = pd.DataFrame(model.predict(horizon))
        quantiles = model.predict_quantiles(horizon, alpha=HUB_QUANTILES)
    parts, places = [], [place] * len(point)
    if point.index.nlevels > 1:
        places = point.index.droplevel(-1).tolist()
    for name in point:
        labels = {
            "location": places,
            "variable": name,
            "date": point.index.get_level_values(-1),
            "predicted": point[name].to_numpy(),
        }
        parts.append(pd.DataFrame(labels).join(quantiles[name].reset_index(drop=True)))
    return pd.concat(parts, ignore_index=True)


def check_target(path: Path | None, *others: Path | None, table: bool = True) -> None:
    """Refuse, before any work is done, a file that cannot or must not be written."""
    if path is None or str(path) == "-":
        return
    folder = path.resolve().parent
    if path.is_dir():
        raise ValueError(f"{path} is a folder. Name a file in it.")
    if any(other and _same(path, other) for other in others):
        raise ValueError(f"{path} is also the input, or another output. Choose another name.")
    if not folder.is_dir():
        raise ValueError(f"The folder {path.parent} does not exist. Create it, or choose another.")
    if not os.access(path if path.exists() else folder, os.W_OK):
        raise ValueError(f"{path} cannot be written. Choose a place where you may write.")
    if table and path.suffix.lower() in _UNWRITTEN:
        raise ValueError(f"Tables are not written as {path.suffix}. Use .csv, .tsv or .parquet.")


def _same(one: Path, other: Path) -> bool:
    both = one.exists() and other.exists()
    return one.samefile(other) if both else one.resolve() == other.resolve()


def as_csv(table: pd.DataFrame, separator: str = ",") -> str:
    """Text that starts as a formula does gets an apostrophe first."""

    def defused(cell: object) -> object:
        return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell

    texts = [
        name
        for name in table
        if name != "value" and pd.api.types.is_string_dtype(table[name].dtype)
    ]
    table = table.assign(**{name: table[name].astype(object).map(defused) for name in texts})
    return str(table.to_csv(index=False, sep=separator, lineterminator="\n"))


def table_format(path: Path | None) -> str:
    """That in which a table is written, by the name's ending."""
    ending = path.suffix.lower() if path else ""
    return ending[1:] if ending in (".parquet", ".tsv") else "csv"


def write_table(table: pd.DataFrame, path: Path | None, panel: Panel | None = None) -> None:
    """Write CSV, or TSV or Parquet by the name's ending; CSV to standard output for None or -.

    A table of a ``panel``'s series is laid out by ``as_written``.
    """
    if panel:
        table = as_written(table, panel, as_text=table_format(path) != "parquet")
    if path is None or str(path) == "-":
        sys.stdout.flush()
        sys.stdout.buffer.write(as_csv(table).encode())
        sys.stdout.flush()
        return
    written_as = table_format(path)
    with whole_file(path) as draft:
        if written_as == "parquet":
            table.rename(columns=str).to_parquet(draft, index=False)
        else:
            draft.write_bytes(as_csv(table, "\t" if written_as == "tsv" else ",").encode())
    say(f"Wrote {len(table):,} rows to {path}.")


def as_written(rows: pd.DataFrame, panel: Panel, as_text: bool = True) -> pd.DataFrame:
    """With a column for each level of a hierarchy; and ``as_text``, quarters and years by name."""
    rows = panel.calendar.with_period_names(rows) if as_text else rows
    others = rows.drop(columns="location", errors="ignore")
    levels = panel.level_columns(rows.get("location", []), others.columns)
    return pd.concat([pd.DataFrame(levels, rows.index), others], axis=1) if levels else rows


def for_file(rows: pd.DataFrame) -> pd.DataFrame:
    """Forecast rows without ``variable`` where there is only one."""
    return rows.drop(columns="variable") if rows["variable"].nunique() == 1 else rows


def leaderboard_text(board: pd.DataFrame) -> pd.DataFrame:
    """The main columns of what ``leaderboard`` returns."""
    score, error = _form(board["wis"].min(), 1), _form(board["mae"].min(), 0)
    return pd.DataFrame(
        {
            "Model": str(name),
            "WIS": number(row["wis"], score),
            "Skill": number(row["relative_skill"], ".2f"),
            "Range": _range(
                number(row["skill_lower"], ".2f"), number(row["skill_upper"], ".2f"), "-"
            ),
            "MAE": number(row["mae"], error),
            "50%": number(row["coverage_50"], ".0%"),
            "95%": number(row["coverage_95"], ".0%"),
            "Fell back": number(row["fallbacks"], ".0%"),
            "Failed": number(row["failures"], ".0f"),
        }
        for name, row in board.iterrows()
    )


def forecast_text(rows: pd.DataFrame, scale: float = 1, sign: str = "") -> pd.DataFrame:
    """One series' rows from ``forecast_rows``, as ``forecast_cells`` words them."""
    return pd.DataFrame({"Date": date_cells(rows["date"]), **forecast_cells(rows, scale, sign)})


def date_cells(dates: Iterable[Any]) -> list[str]:
    """With their weekdays."""
    return [
        f"{date:%a} {describe(date)}" if isinstance(date, pd.Timestamp) else describe(date)
        for date in dates
    ]


def forecast_cells(rows: Any, scale: float, sign: str) -> dict[str, list[str]]:
    """By heading: ``predicted``, any ``observed`` and ``error``, and the intervals.

    ``rows`` is a table or a dict of arrays. Its values are scaled, and followed by the ``sign``.
    """
    largest = scale * np.fmax.reduce(np.asarray(rows["predicted"]))
    form = _form(largest, 1 if sign else 0)

    def cells(name: str | float) -> list[str]:
        return [number(value, form, sign) for value in (scale * rows[name]).tolist()]

    columns = {"Forecast": cells("predicted")}
    if "observed" in rows:
        columns["Actual"] = cells("observed")
        columns["Error"] = [number(error, "+.1%") for error in rows["error"]]
    columns["50% interval"] = list(map(_range, cells(0.25), cells(0.75)))
    columns["95% interval"] = list(map(_range, cells(0.025), cells(0.975)))
    return columns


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
    passed = np.clip(row["p_peaked"], 0.01, 0.99)
    table.append(["Chance that the peak has passed", f"{passed:.0%}", ""])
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


def number(value: float | None, form: str, sign: str = "") -> str:
    """A dash for a missing one."""
    return _NONE if pd.isna(value) else f"{value:{form}}{sign}"


def amount(value: float) -> str:
    """A count, or a rate to three digits."""
    if abs(value) >= 20 or abs(value - round(value)) < 1e-9:
        return f"{value:,.0f}"
    return f"{value:.1f}" if abs(value) >= 1 else f"{value:.3g}"


def _form(size: float, decimals: int) -> str:
    """So many decimals, and more for rates and small counts."""
    if 0 < size < 0.05:
        decimals = 2 - math.floor(math.log10(size))
    elif 0 < size < 0.5:
        decimals = 3
    elif 0 < size < 3:
        decimals = 2
    elif 0 < size < 20:
        decimals = 1
    return f",.{decimals}f"


def _range(low: str, high: str, between: str = " to ") -> str:
    return _NONE if _NONE in (low, high) else f"{low}{between}{high}"
