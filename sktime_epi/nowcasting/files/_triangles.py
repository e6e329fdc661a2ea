"""A table with a row for each date, and a column for each delay or each publication."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Collection
from typing import Any, cast

import numpy as np
import pandas as pd

from ..._advice import option
from ..._warnings import name_some
from ...engine.panel._calendar import Calendar, describe
from ...io._cells import read_numbers
from ...io._date_formats import as_index, is_date, read_days
from ...io._repeated_dates import telling_columns
from ...io._request import Request
from ...io._sheet import Sheet, key

# Such as value_0w, delay 3, d+2, >80d or 5 days.
_DELAY = re.compile(
    r"(?P<stem>\D*?)[ _.]*(?P<sign>(?<![^\W_])-|>=?|≥|\+)? ?(?P<number>\d{1,3})(?:\.0)?"
    r"\+?[ _]?(?P<unit>[^\W\d_]*)\+?"
)
_ALL_LATER = re.compile(r"\b(more|over|above|later|longer|rest)\b")
_UNITS = {"d": pd.DateOffset(days=1), "w": pd.DateOffset(days=7), "m": pd.DateOffset(months=1)}
_UNIT_WORDS = re.compile(r"(?:^| )(?:(d)(?:ays?)?|(w)(?:ks?|eeks?)?|(m)(?:onths?)?)$")


def delay_columns(sheet: Sheet, request: Request) -> list[str]:
    """Those named by dates, or else the one family whose names differ only in a number."""
    if len(dated := [name for name in sheet.cells if is_date(name)]) > 1:
        return dated
    families = defaultdict(list)
    for name in sheet.cells:
        found = None if _ALL_LATER.search(key(name)) else _DELAY.fullmatch(name)
        if found and key(found["stem"]) != "column":
            families[key(found["stem"])].append(name)
    stems = [stem for stem, names in families.items() if len(names) > 1]
    wanted = [stem for stem in stems if stem in map(key, request.values)] or stems
    if not wanted:
        raise ValueError(
            "A triangle has a column for each delay, such as 0, 1, 2 or value_0w, value_1w. Its "
            f"columns are {name_some(map(repr, sheet.cells), 20)}. Rename them, or choose another "
            "form."
        )
    if len(wanted) > 1:
        raise ValueError(
            f"It has columns by delay of {name_some(map(repr, wanted))}. Choose, as in "
            f"{option('value', wanted[0])}."
        )
    columns = families[wanted[0]]
    following = sheet.cells.columns[sheet.cells.columns.get_loc(columns[-1]) + 1 :][:1]
    return columns + [name for name in following if _ALL_LATER.search(key(name))]


def lengthened(
    sheet: Sheet, rows: pd.DataFrame, columns: list[str], request: Request
) -> pd.DataFrame:
    """A row for each cell with a number. ``rows`` has any ``location``, and ``date``."""
    cells = pd.concat(sheet.cells[name].astype(object) for name in columns)
    name = f"{columns[0]} to {columns[-1]}"
    values = read_numbers(cells.rename(name), request.decimal, sheet.separator, request.marks)
    table = pd.concat([rows] * len(columns), ignore_index=True)
    published = _report_dates(pd.DatetimeIndex(rows["date"]), columns, request.dayfirst)
    to_the_left = np.r_[np.zeros(len(rows)), values[: -len(rows)]]
    is_news = np.isfinite(values) & (values != 0) & (values != to_the_left)
    # Zeros or repeats that only fill the corner are no reports of days to come.
    present = max(rows["date"].max(), published[is_news].max())
    table = table.assign(report_date=published, value=values)[~np.isnan(values)]
    is_filler = (table["value"] == 0) & (table["report_date"] < table["date"])
    return table[(table["report_date"] <= present) & ~is_filler]


def check_one_row_per_date(sheet: Sheet, rows: pd.DataFrame, taken: Collection[str]) -> None:
    """Groups such as ages may include their total, so they are not added up unasked."""
    if not (repeated := rows.duplicated()).any():
        return
    line, date = sheet.cells.index[repeated.argmax()], rows["date"][repeated].iloc[0]
    groups = telling_columns(sheet, pd.MultiIndex.from_frame(rows), taken)
    remedy = "Keep one row for each date"
    if groups:
        remedy = f"Pass {option('where', {name: sheet.text(name).iloc[0] for name in groups})}"
    if len(groups) == 1 and "location" not in rows:
        remedy += f" for one series, or {option('location', groups[0])} for them all"
    raise ValueError(f"Line {line} has {describe(date)} again. {remedy}.")


def _report_dates(dates: pd.DatetimeIndex, columns: list[str], dayfirst: bool | None) -> Any:
    """Column by column."""
    if is_date(columns[0]):
        days = read_days(columns, dayfirst, lambda text: f"The header has {text!r}")
        return as_index(days).repeat(len(dates))
    step = Calendar.infer(dates.unique().sort_values()).freq
    delays = [_delay(name) for name in columns if not _ALL_LATER.search(key(name))]
    if len(delays) < len(columns):
        delays.append((delays[-1][0] + 1, delays[-1][1]))
    if len({number for number, _ in delays}) < len(delays):
        raise ValueError(
            f"Two of the columns {name_some(map(repr, columns), 20)} have the same delay. Keep one."
        )
    codes, distinct = pd.factorize(dates)
    shifted = [(distinct + number * _UNITS.get(unit, step))[codes] for number, unit in delays]
    return shifted[0].append(shifted[1:])


def _delay(column: str) -> tuple[int, str]:
    """Its number and its unit's letter, if it names one. A column of all later ones is the next."""
    found = cast(re.Match[str], _DELAY.fullmatch(column))
    unit = _UNIT_WORDS.search(key(found["unit"] or found["stem"]))
    # A lone d before the number is as likely to stand for "delay".
    named = unit is not None and (bool(found["unit"]) or key(found["stem"]) != "d")
    number = -int(found["number"]) if found["sign"] == "-" else int(found["number"])
    return number + (found["sign"] == ">"), "".join(unit.groups("")) if unit and named else ""
