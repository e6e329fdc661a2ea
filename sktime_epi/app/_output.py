"""Tables as files that are whole, and whose text a spreadsheet will not run."""

from __future__ import annotations

import os
import re
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from rich.console import Console

from .._levels import HUB_QUANTILES
from ..io._whole_file import whole_file
from ._messages import printable

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_UNWRITTEN = (".xlsx", ".xls", ".ods", ".json", ".html", ".png", ".pdf", ".gz", ".zip", ".arrow")


def console(stderr: bool = False) -> Console:
    """A console that prints users' text as it is."""
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False)


def say(message: str) -> None:
    """Report progress on standard error."""
    print(printable(message), file=sys.stderr)


def new_count_forecast(model: Any) -> Any:
    """A fitted model's forecast as new counts, even if it was given totals."""
    return replace(model._forecast(), cumulative=False)


def forecast_rows(model: Any, horizon: int, place: str = "", new: bool = False) -> pd.DataFrame:
    """A fitted model's forecast: ``location``, ``variable``, ``date``, ``predicted``, quantiles.

    With ``new``, of new counts where the model has totals.
    """
    if new and model._totals:
        forecast, steps = new_count_forecast(model), np.arange(1, horizon + 1)
        point = model._table(model._read(forecast, steps, None), steps)
        values = forecast.quantiles_at(steps, np.array(HUB_QUANTILES))
        quantiles = model._table(values, steps, HUB_QUANTILES)
    else:
        point = pd.DataFrame(model.predict(horizon))
        quantiles = model.predict_quantiles(horizon, alpha=HUB_QUANTILES)
    parts, single = [], point.index.nlevels == 1
    for name in point:
        labels = {
            "location": place if single else point.index.get_level_values(0),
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


def write_table(table: pd.DataFrame, path: Path | None) -> None:
    """Write CSV, or TSV or Parquet by the name's ending; CSV to standard output for None or -."""
    if path is None or str(path) == "-":
        sys.stdout.flush()
        sys.stdout.buffer.write(as_csv(table).encode())
        sys.stdout.flush()
        return
    with whole_file(path) as draft:
        if table_format(path) == "parquet":
            table.rename(columns=str).to_parquet(draft, index=False)
        else:
            draft.write_bytes(as_csv(table, "\t" if table_format(path) == "tsv" else ",").encode())
    say(f"Wrote {len(table):,} rows to {path}.")


def for_file(rows: pd.DataFrame) -> pd.DataFrame:
    """Forecast rows without ``variable`` where there is only one."""
    return rows.drop(columns="variable") if rows["variable"].nunique() == 1 else rows
