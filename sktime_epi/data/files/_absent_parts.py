"""A laboratory, or any other part of a sum, that has no row on some date."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np
import pandas as pd

from ..._advice import option
from ..._warnings import DataWarning, name_some, warn
from ...diagnosis._missed_reports import BUSY_DAY
from .._calendar import describe
from ._repeats import telling_columns
from ._sheet import Sheet

# A part is a regular one if it has so many rows, on over half of the dates that they span.
_LEAST_ROWS = 3


def with_absent_parts(
    sums: pd.DataFrame,
    counts: pd.DataFrame,
    sheet: Sheet,
    taken: Collection[str],
    absent: str | None,
) -> pd.DataFrame:
    """The ``sums`` of ``counts``. Those that lack a part are missing if ``absent`` says so."""
    columns = [] if absent == "zero" else telling_columns(sheet, counts.index, taken)
    if not columns:
        return sums
    lacks = _lacks(sums.index, counts, sheet, columns)
    if lacks.empty:
        return sums
    if absent == "missing":
        opened, closed = (np.bincount(lacks[end], minlength=len(sums) + 1) for end in lacks)
        sums.loc[np.cumsum(opened - closed)[:-1] > 0] = np.nan
        return sums
    dates = sums.index.get_level_values(-1)

    def told(row: int) -> str:
        first, after = lacks.loc[row]
        part = ", ".join(sheet.text(name).iloc[row] for name in columns)
        place = f" of {sums.index[first][0]!r}" if sums.index.nlevels > 1 else ""
        span = " to ".join(dict.fromkeys(map(describe, dates[[first, after - 1]])))
        return f"{part!r}{place} on {span}"

    latest_first = lacks.index[np.argsort(dates[lacks["after"] - 1], kind="stable")[::-1]]
    warn(
        f"In {' and '.join(map(repr, columns))} there is no row for "
        f"{name_some(latest_first, 3, told)}, so the sum may be too low. Pass "
        f"{option('absent', 'missing')} to make such sums missing, or {option('absent', 'zero')} "
        "if no row means no cases.",
        DataWarning,
    )
    return sums


def _lacks(index: pd.Index, counts: pd.DataFrame, sheet: Sheet, columns: list[str]) -> pd.DataFrame:
    """By each row after which its part is absent: the ``first`` such sum, and the one ``after``.

    Sums are numbered as in their sorted ``index``. A small part may just have had no case, unless
    the file lists its zeros.
    """
    place = index.codes[0] if isinstance(index, pd.MultiIndex) else np.zeros(len(index), int)
    end_of_place = pd.Series(np.arange(len(index)) + 1).groupby(place).transform("max").to_numpy()
    at = index.get_indexer(counts.index)
    rows = pd.DataFrame({"at": at, "count": counts.iloc[:, 0].to_numpy()})
    labels = [place[at], *(sheet.cells[name].cat.codes.to_numpy() for name in columns)]
    rows = rows.assign(part=rows.groupby(labels).ngroup()).sort_values("at", kind="stable")
    by_part = rows.groupby("part")["at"]
    after = by_part.shift(-1).fillna(pd.Series(end_of_place[at])).astype(int)
    n_rows, span = by_part.transform("size"), by_part.transform("max") - by_part.transform("min")
    regular = (n_rows >= _LEAST_ROWS) & (2 * n_rows > span + 1)
    expected = (rows["count"] >= BUSY_DAY) | ((rows["count"] > 0) & (rows["count"] == 0).any())
    lacks = pd.DataFrame({"first": rows["at"] + 1, "after": after})
    return lacks[regular & expected & (lacks["after"] > lacks["first"])]
