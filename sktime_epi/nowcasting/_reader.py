"""A list of cases, newly reported counts, dated snapshots or a triangle, as a reports table."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any, cast

import numpy as np
import pandas as pd

from .._advice import option
from .._params import BOOLEAN, NONE, one_of
from .._warnings import name_some
from ..diagnosis._totals import TOTAL
from ..engine._arrays import Floats
from ..engine.panel._calendar import Calendar, describe
from ..io._cells import in_percent, read_numbers, where_cells
from ..io._date_columns import Times, is_no_date, time_columns
from ..io._date_formats import as_index, is_date, read_days
from ..io._repeated_dates import check_addable, telling_columns
from ..io._request import Names, Request, Source
from ..io._sheet import Sheet, key
from ..io._value_columns import (
    check_nesting,
    level_names,
    location_option,
    number_columns,
    place_labels,
)
from ._forms import (
    Tally,
    as_new_reports,
    check_rows_are_cases,
    form_of_counts,
    form_of_triangle,
    with_numbers,
)
from ._reports import COLUMNS


def read_reports(
    source: Source,
    *,
    date: Names = None,
    report_date: Names = None,
    value: str | None = None,
    location: Names = None,
    form: str | None = None,
    cumulative: bool | None = None,
    where: Mapping[str, Any] | None = None,
    weeks: str | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    missing: Names = None,
    encoding: str | None = None,
    sheet: str | None = None,
    year: int | None = None,
    fiscal_start: str | None = None,
) -> pd.DataFrame:
    """Read counts with the dates on which they were reported, for ``nowcast``.

    Cases with no date are dated by the delays of those reported with them. They are counted in one
    warning, with reports before their date, negative updates and missing snapshots.

    Parameters
    ----------
    source : path or pd.DataFrame
    date, report_date : str or list of str
        The columns of the date that a count belongs to, and of the date that it was reported on.
        A triangle has no ``report_date``.
    value : str, default=None
        The column of counts. Without it, each row is one case. For a triangle with several
        families of columns, the start of the names of one.
    location : str or list of str, default=None
        The column of places, or several; by default one called "location".
    form : {"cases", "new", "snapshots", "triangle"}, default=None
        A row per case; counts newly reported, where an absent row is 0; counts as published on each
        ``report_date``, where an absent row is unchanged; or a row per date, with a column for each
        delay or report date. None decides among the first three where the table shows which it is,
        and otherwise asks.
    cumulative : bool, default=None
        Whether a triangle's cells hold everything published by their delay, and not what it added.
        By default as they show.
    where, weeks, dayfirst, decimal, missing, encoding, sheet, year, fiscal_start
        As for ``read_counts``.

    Returns
    -------
    pd.DataFrame
        A reports table: ``location`` (for a panel), ``date``, ``report_date``, and ``value``, the
        newly reported count, which may be negative. Several columns of places keep their names,
        and stand before ``date``. Where cases were dated by the delays, ``undated`` has their part
        of the value. ``attrs["percent"]`` is as for ``read_counts``.

    Examples
    --------
    >>> import pandas as pd
    >>> from sktime_epi import read_reports
    >>> table = pd.DataFrame(
    ...     {"day": "2024-03-01", "as_of": ["2024-03-02", "2024-03-03"], "cases": [40, 55]}
    ... )
    >>> read_reports(table, date="day", report_date="as_of", value="cases", form="snapshots")
            date report_date  value
    0 2024-03-01  2024-03-02   40.0
    1 2024-03-01  2024-03-03   15.0
    """
    spelling = weeks, dayfirst, decimal, missing, encoding, sheet
    request = Request(value, date, location, where, *spelling, year=year, fiscal_start=fiscal_start)
    return read_requested_reports(source, request, report_date, form, cumulative)


def read_requested_reports(
    source: Source, request: Request, report_date: Names, form: str | None, cumulative: bool | None
) -> pd.DataFrame:
    """As ``read_reports``."""
    _check_arguments(request, report_date, form, cumulative)
    tally = Tally()
    with request.opened(source) as sheet:
        if form == "triangle":
            columns = _delay_columns(sheet, request)
            table = with_numbers(_of_triangle(sheet, columns, request, tally), tally)
            form = form_of_triangle(table, cumulative)
        else:
            columns = [sheet.find(name, "value") for name in request.values]
            table = _of_rows(sheet, columns, request, report_date, form, tally)
            table = with_numbers(table, tally)
            form = form_of_counts(table[table["date"].notna()], form) if columns else "cases"
        reports = as_new_reports(table, form, tally)
        if columns and in_percent(sheet.cells[columns[0]]):
            reports.attrs["percent"] = ["value"]
    tally.warn()
    return reports


def _check_arguments(
    request: Request, report_date: Names, form: str | None, cumulative: bool | None
) -> None:
    one_of(None, "cases", "new", "snapshots", "triangle").check("form", form)
    (NONE | BOOLEAN).check("cumulative", cumulative)
    if len(request.values) > 1:
        raise ValueError("Reports have one column of counts. Give one value.")
    if form == "triangle":
        if report_date is not None:
            raise ValueError(
                "A triangle's columns tell when its counts were reported. Leave out "
                f"{option('report_date', report_date)}, or {option('form', form)}."
            )
        return
    if request.date is None or report_date is None:
        raise ValueError(
            f"Name both dates, as in {option('date', 'onset')} and "
            f"{option('report_date', 'reported')}. If there is a column for each delay, pass "
            f"{option('form', 'triangle')}."
        )
    if cumulative:
        raise ValueError(
            f"{option('cumulative', True)} is for triangles. For counts that were published again "
            f"and again, pass {option('form', 'snapshots')}."
        )
    if form == "cases" and request.values:
        raise ValueError(
            f"With {option('form', form)} each row is one case. Leave out "
            f"{option('value', request.values[0])}, or choose another form."
        )
    if form in ("new", "snapshots") and not request.values:
        raise ValueError(
            f"{option('form', form)} needs the column of counts, as in {option('value', 'n')}. If "
            f"each row is one case, pass {option('form', 'cases')}."
        )


def _of_rows(
    sheet: Sheet,
    columns: list[str],
    request: Request,
    report_date: Names,
    form: str | None,
    tally: Tally,
) -> pd.DataFrame:
    """Any places, ``date`` (NaT where there is none), ``report_date`` and ``value``."""
    times = request.times(sheet, request.date)
    reported = Times(time_columns(sheet, report_date), request.weeks, request.dayfirst)
    if times.columns == reported.columns:
        raise ValueError("date and report_date name the same column. Give two.")
    sheet = _without_totals(_without_totals(sheet, times), reported)
    counts = np.ones(len(sheet.cells))
    if columns:
        counts = read_numbers(
            sheet.cells[columns[0]], request.decimal, sheet.separator, request.marks
        )
    unreported = _lack_dates(sheet, reported, request)
    held = f"holding {np.nansum(counts[unreported]):,.10g}, " if columns else ""
    what = "rows" if columns else "cases"
    tally.note(unreported.sum(), f"{what} with no report date", f"{held}left out")
    sheet, counts = sheet.keep(~unreported), counts[~unreported]
    dated = ~_lack_dates(sheet, times, request)
    if not dated.any():
        raise ValueError("No row has both dates. Check the names of their columns.")
    table = pd.DataFrame({"report_date": _dates(sheet, reported)})
    table.insert(0, "date", pd.Series(_dates(sheet.keep(dated), times), table.index[dated]))
    place = _insert_places(table, sheet, request, counts if columns else None)
    taken = [*times.columns, *reported.columns, *place, *columns, *request.filters(sheet)]
    if not columns and form is None:
        check_rows_are_cases(sheet, table, taken, request.marks)
    if columns and form != "snapshots" and table[dated].duplicated().any():
        index = pd.MultiIndex.from_frame(table[dated])
        check_addable(sheet.keep(dated), pd.DataFrame(counts[dated], index), taken)
    return table.assign(value=counts)


def _of_triangle(sheet: Sheet, columns: list[str], request: Request, tally: Tally) -> pd.DataFrame:
    """The same columns."""
    sheet = replace(sheet, wide=False)
    labels = replace(sheet, cells=sheet.cells.drop(columns=columns))
    times = request.times(labels, request.date)
    sheet = _without_totals(sheet, times)
    undated = _lack_dates(sheet, times, request)
    if undated.all():
        raise ValueError(f"No row has a date in {times.columns[0]!r}. Choose another date.")
    has_cells = (sheet.cells[columns].astype(object) != "").any(axis=1).to_numpy()
    tally.note((undated & has_cells).sum(), "rows with no date", "left out")
    sheet = sheet.keep(~undated)
    rows = pd.DataFrame({"date": _dates(sheet, times)})
    cells = pd.concat(sheet.cells[name].astype(object) for name in columns)
    cells = cells.rename(f"{columns[0]} to {columns[-1]}")
    values = read_numbers(cells, request.decimal, sheet.separator, request.marks)
    place = _insert_places(rows, sheet, request, np.nansum(values.reshape(len(columns), -1), 0))
    taken = [*times.columns, *place, *columns]
    _check_one_row_per_date(sheet, rows, taken, place)
    unread = [n for n in number_columns(sheet, taken, request.marks) if not TOTAL.fullmatch(n)]
    what = f"columns of numbers that name no delay of the triangle ({name_some(map(repr, unread))})"
    tally.note(len(unread) * (not request.values), what, "left out")
    return _by_cell(rows, columns, values, request.dayfirst)


def _without_totals(sheet: Sheet, times: Times) -> Sheet:
    return sheet.keep(~where_cells(times.texts(sheet), TOTAL.fullmatch))


def _lack_dates(sheet: Sheet, times: Times, request: Request) -> Any:
    return where_cells(times.texts(sheet), lambda text: is_no_date(text, request.marks))


def _insert_places(
    table: pd.DataFrame, sheet: Sheet, request: Request, counts: Floats | None
) -> list[str]:
    """Put any places first, and return the names of their columns in the file."""
    columns = request.places(sheet) or [n for n in sheet.cells if key(n) == "location"][:1]
    if reserved := {*level_names(columns)} & {*COLUMNS, "undated"}:
        raise ValueError(f"A reports table has its own {reserved.pop()!r}. Rename that column.")
    dates = pd.Index(table["date"])
    places = place_labels(sheet, columns, dates, counts, repeats=True)
    check_nesting(places, dates, are_cases=counts is None)
    for at, name in enumerate(level_names(columns)):
        table.insert(at, name, places.iloc[:, at].tolist())
    return columns


def _dates(sheet: Sheet, times: Times) -> pd.Index:
    dates = times.read(sheet, check_strays=False)
    if not isinstance(dates, pd.DatetimeIndex):
        raise ValueError(
            f"{times.columns[0]!r} holds numbers, and reports need dates. Convert them."
        )
    return dates


# Such as value_0w, delay 3, d+2, >80d or 5 days.
_DELAY = re.compile(
    r"(?P<stem>\D*?)[ _.]*(?P<sign>(?<![^\W_])-|>=?|≥|\+)? ?(?P<number>\d{1,3})(?:\.0)?"
    r"\+?[ _]?(?P<unit>[^\W\d_]*)\+?"
)
_ALL_LATER = re.compile(r"\b(more|over|above|later|longer|rest)\b")
_UNITS = {"d": pd.DateOffset(days=1), "w": pd.DateOffset(days=7), "m": pd.DateOffset(months=1)}
_UNIT_WORDS = re.compile(r"(?:^| )(?:(d)(?:ays?)?|(w)(?:ks?|eeks?)?|(m)(?:onths?)?)$")


def _delay_columns(sheet: Sheet, request: Request) -> list[str]:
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


def _by_cell(
    rows: pd.DataFrame, columns: list[str], values: Floats, dayfirst: bool | None
) -> pd.DataFrame:
    """A row for each cell with a number. ``rows`` has any places, and ``date``."""
    table = pd.concat([rows] * len(columns), ignore_index=True)
    published = _report_dates(pd.DatetimeIndex(rows["date"]), columns, dayfirst)
    to_the_left = np.r_[np.zeros(len(rows)), values[: -len(rows)]]
    is_news = np.isfinite(values) & (values != 0) & (values != to_the_left)
    # Zeros or repeats that only fill the corner are no reports of days to come.
    present = max(rows["date"].max(), published[is_news].max())
    table = table.assign(report_date=published, value=values)[~np.isnan(values)]
    is_filler = (table["value"] == 0) & (table["report_date"] < table["date"])
    return table[(table["report_date"] <= present) & ~is_filler]


def _check_one_row_per_date(
    sheet: Sheet, rows: pd.DataFrame, taken: Collection[str], places: list[str]
) -> None:
    """Groups such as ages may include their total, so they are not added up unasked."""
    if not (repeated := rows.duplicated()).any():
        return
    line, date = sheet.cells.index[repeated.argmax()], rows["date"][repeated].iloc[0]
    groups = telling_columns(sheet, pd.MultiIndex.from_frame(rows), taken)
    remedy = "Keep one row for each date"
    if groups:
        remedy = f"Pass {option('where', {name: sheet.text(name).iloc[0] for name in groups})}"
        remedy += f" for one series, or {location_option([*places, *groups])} for them all"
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
