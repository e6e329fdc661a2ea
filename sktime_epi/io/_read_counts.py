"""An agency's file, or a spreadsheet, as counts that are ready to fit."""

from __future__ import annotations

import re
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._advice import option
from .._warnings import DataWarning, name_some, warn
from ..diagnosis._totals import TOTAL
from ..engine._arrays import Bools, Floats
from ..engine.panel._panel import on_their_weekday
from ._absent_dates import Blanks, on_every_step
from ._cells import (
    as_text,
    check_negative_marks,
    in_percent,
    is_figure,
    is_number,
    read_numbers,
    truths_as_numbers,
    where_cells,
)
from ._date_columns import Times, is_no_date, part_across
from ._date_formats import WEEK_WORD
from ._repeated_dates import (
    check_addable,
    has_parts,
    refuse_repeats,
    summed,
    with_absent_parts,
    with_pagume,
)
from ._request import Request, Source, listed
from ._sheet import Sheet, key, lengthened, with_part_in_rows
from ._value_columns import (
    check_nesting,
    check_subtotals,
    count_columns,
    level_names,
    place_labels,
    place_names,
)

_MOST_UNDATED = 0.25
_USUAL_PLACES = ("location", "unique id", "organisationunitname")


def read_counts(
    path: Source,
    *,
    value: str | Sequence[str] | None = None,
    date: str | Sequence[str] | None = None,
    location: str | Sequence[str] | None = None,
    where: Mapping[str, Any] | None = None,
    weeks: str | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    missing: str | Sequence[str] | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    aggregate: str | None = None,
    absent: str | None = None,
    year: int | None = None,
    fiscal_start: str | None = None,
) -> pd.DataFrame:
    """Read counts from delimited text, a workbook, Parquet or JSON, packed or not, or a DataFrame.

    What the file leaves open is an error that names the argument which settles it. Columns are
    found by their trimmed names, in any letter case.

    Parameters
    ----------
    path : str, path or pd.DataFrame
    value : str or list of str, default=None
        The columns of counts; by default the only one that could be, or all of a DHIS2 pivot
        table. Where the dates run across the header, the name to give the counts.
    date : str or list of str, default=None
        The column of dates, or those of a year and a week, a month or a quarter, and any day.
    location : str or list of str, default=None
        The column of places, or several, such as state and county or state and age group. One
        called "location" or "unique_id" is taken by itself where dates repeat.
    where : mapping, default=None
        For each of some columns, the value or values whose rows to keep.
    weeks : {"iso", "mmwr"}, default=None
        The calendar of week numbers. A week is dated by its last day: Sunday, or Saturday.
    dayfirst : bool, default=None
        Whether 03/04/2020 is in April; by default as the other dates, or even spacing, decide.
    decimal : {".", ","}, default=None
        The decimal mark, where the numbers do not show it.
    missing : str or list of str, default=None
        Further marks of a missing value, such as "<5" or -1. "none" says that negative numbers
        which look like such marks are corrections.
    encoding : str, default=None
    sheet : str, default=None
        The sheet of a workbook that holds several tables.
    aggregate : {"sum", "mean", "count"}, default=None
        Add up the rows that share a place and a date; average them, as for repeated samples; or
        count them, as for a list of cases.
    absent : {"zero", "missing"}, default=None
        What a date, or a part of a sum, with no row means: by default missing, but zero under
        ``aggregate="count"``. "zero" covers blanks and dashes too, in a column that has no 0.
    year : int, default=None
        The year of weeks that have none; of the first, if they run on past New Year.
    fiscal_start : str, default=None
        The month in which the file's first fiscal year begins, such as "2019-07", where its rows
        are months or quarters and do not show it.

    Returns
    -------
    pd.DataFrame
        Floats as published, indexed by ``date`` or by (``location``, ``date``), with a column for
        each ``value``. Several columns of places give a level each, named as in the file. Each
        place has a row for every step from its first date to the file's last; an absent one is
        NaN. Where the file names places beside their codes, ``attrs["names"]`` maps the codes to
        those names; with several levels, it has such a mapping for each level of codes.
        ``attrs["percent"]`` lists any columns written with % signs.

    Examples
    --------
    >>> from pathlib import Path
    >>> from sktime_epi import read_counts
    >>> _ = Path("cases.csv").write_text("Day;Cases\\n30.03.2020;987\\n01.04.2020;1 204\\n"
    ...                                  "02.04.2020;1 350\\n")
    >>> read_counts("cases.csv")["Cases"].tolist()
    [987.0, nan, 1204.0, 1350.0]
    """
    request = Request(
        value=value,
        date=date,
        location=location,
        where=where,
        weeks=weeks,
        dayfirst=dayfirst,
        decimal=decimal,
        missing=missing,
        encoding=encoding,
        sheet=sheet,
        aggregate=aggregate,
        absent=absent,
        year=year,
        fiscal_start=fiscal_start,
    )
    return read_requested(path, request).table


class Read(NamedTuple):
    """What a file holds.

    Attributes
    ----------
    table : as ``read_counts`` gives it, followed by the columns of any imported cases and signals.
    known : any known covariates, with their rows after the last count.
    first_days : as ``Times.are_first_days`` gives it.
    """

    table: pd.DataFrame
    known: pd.DataFrame | None
    first_days: bool | None


def read_requested(source: Source, request: Request) -> Read:
    """All that the request names."""
    with request.opened(source) as sheet:
        filters, values, date = request.filters(sheet), request.values, request.date
        signals = {name.strip(): sheet.find(name, "signal") for name in listed(request.signal)}
        imported = {n.strip(): sheet.find(n, "--imported") for n in listed(request.imported)}
        known = {name.strip(): sheet.find(name, "--known") for name in listed(request.known)}
        if both := {*known.values()} & {*signals.values(), *imported.values()}:
            raise ValueError(
                f"{both.pop()!r} is given to --known and to another option. Choose one."
            )
        across = part_across(sheet, values)
        if sheet.wide or across:
            if request.aggregate == "count":
                raise _counts_no_numbers()
            if len(values) > 1 or signals or imported or known:
                raise ValueError("With dates across the header, it has one value. Give one name.")
            values, date = values or ["value"], "date"
            if across:
                sheet, date = with_part_in_rows(sheet, *across, values[0]), None
            else:
                sheet = lengthened(sheet, values[0])

        times = request.times(sheet, date)
        place_columns = request.places(sheet)
        if both := {*place_columns} & {*times.columns, "date"}:
            raise ValueError(f"{both.pop()!r} is for the dates. Choose another location.")
        taken = [*times.columns, *place_columns, *signals.values(), *imported.values()]
        taken += known.values()
        columns = _count_columns(sheet, request, values, taken, filters) | imported
        sheet = _dated_rows(sheet, times, list(columns.values()), request)

        numbers = {
            name: read_numbers(sheet.cells[column], request.decimal, sheet.separator, request.marks)
            for name, column in (columns | signals).items()
        }
        for name, column in columns.items():
            check_negative_marks(sheet.cells[column], numbers[name], request.marks)
        if columns:
            is_empty = np.nansum([np.abs(numbers[name]) for name in columns], axis=0) == 0
            kept = ~times.padding(sheet, is_empty)
            sheet, numbers = sheet.keep(kept), {name: n[kept] for name, n in numbers.items()}
        percent = [name for name, column in columns.items() if in_percent(sheet.cells[column])]
        dates, first_days = times.read(sheet).rename("date"), times.are_first_days(sheet)
        taken += columns.values()
        if not place_columns and dates.has_duplicates:
            usual = [n for n in sheet.cells if key(n) in _USUAL_PLACES and n not in taken]
            place_columns = usual[:1]
            taken += place_columns
        first = numbers[next(iter(columns))] if columns else None
        places = place_labels(sheet, place_columns, dates, first, request.aggregate is not None)
        index, names = _with_places(dates, places), place_names(sheet, places)
        covariates = None
        if known:
            covariates = _covariates(sheet, known, index, request)
            past = _up_to_last_count(dates, [numbers[n] for n in columns if n not in imported])
            sheet, places, dates = sheet.keep(past), places[past], dates[past]
            index = index[past].remove_unused_levels() if place_columns else dates
            numbers = {name: column[past] for name, column in numbers.items()}
        blanks = {
            name: Blanks.of(sheet, column, numbers[name], request.marks)
            for name, column in columns.items()
        }
        absent = request.absent or ("zero" if request.aggregate == "count" else None)
        if absent == "zero":
            numbers |= {name: np.where(b.rows, 0.0, numbers[name]) for name, b in blanks.items()}
        if request.aggregate == "count":
            numbers = {(values or ["cases"])[0]: np.ones(len(sheet.cells))}

        counts, is_pagume = pd.DataFrame(numbers, index), times.are_pagume(sheet)
        if is_pagume.any() and index[is_pagume].is_unique and index[~is_pagume].is_unique:
            counts = with_pagume(counts, is_pagume)
        counts = _one_row_each(counts, sheet, taken, place_columns, request)
        if len(place_columns) > 1:
            check_nesting(places, dates, are_cases=not columns)
            for name in columns:
                if request.aggregate != "mean" and name not in percent:
                    check_subtotals(places, dates, pd.Series(numbers[name], name=columns[name]))
        table = on_every_step(counts, absent, next(iter(blanks.values()), None))
    if names:
        table.attrs["names"] = names
    if percent:
        table.attrs["percent"] = percent
    return Read(table, covariates, first_days)


def _covariates(
    sheet: Sheet, columns: dict[str, str], index: pd.Index, request: Request
) -> pd.DataFrame:
    """Rows that share a place and a date give their mean: two age groups make no two holidays."""
    table = pd.DataFrame(index=index)
    for name, column in columns.items():
        cells = truths_as_numbers(sheet.cells[column])
        table[name] = read_numbers(cells, request.decimal, sheet.separator, request.marks)
        if table[name].hasnans and table[name].nunique() < 2 and not (table[name] == 0).any():
            raise ValueError(
                f"Line {cells.index[table[name].isna().argmax()]} has no number in {column!r}, "
                "which would be read as unknown. Write 1 and 0, or yes and no, in every row."
            )
    with warnings.catch_warnings(action="ignore", category=DataWarning):  # the counts warn of it
        return on_their_weekday(table.groupby(index.names).mean())


def _up_to_last_count(dates: pd.Index, counts: list[Floats]) -> Bools:
    """The rows that are not there for their covariates alone."""
    has_count = ~np.isnan(counts).all(axis=0)
    return np.asarray(dates <= (dates[has_count] if has_count.any() else dates).max())


def _count_columns(
    sheet: Sheet, request: Request, values: list[str], taken: list[str], filters: list[str]
) -> dict[str, str]:
    """By the name that they get; none where the rows themselves are counted."""
    if request.aggregate == "count":
        names_a_column = {*map(key, values)} & {*map(key, sheet.cells)}
        others = request.signal or request.imported or request.known
        if names_a_column or len(values) > 1 or others:
            raise _counts_no_numbers()
        return {}
    values = values or count_columns(sheet, taken + filters, request.marks)
    columns = {name: sheet.find(name, "value") for name in values}
    if both := set(columns.values()) & set(taken):
        raise ValueError(f"{both.pop()!r} cannot be the counts too. Choose another value.")
    return columns


def _counts_no_numbers() -> ValueError:
    return ValueError(
        f"{option('aggregate', 'count')} counts rows and reads no column of numbers. To add one "
        f"up, pass {option('aggregate', 'sum')}."
    )


def _dated_rows(sheet: Sheet, times: Times, columns: list[str], request: Request) -> Sheet:
    """Drop totals and notes; and, with a warning, counts whose date is blank or a word."""
    if sheet.wide:
        return sheet
    texts = times.texts(sheet)
    odd = where_cells(
        texts, lambda text: not (is_figure(text) or re.fullmatch(rf"{WEEK_WORD}\d+", text))
    )
    odd |= (sheet.cells[times.columns[0]] == "").to_numpy()
    if not odd.any():
        return sheet
    rows = sheet.cells[odd].astype(object)
    labels = rows[[sheet.cells.columns[0], *times.columns]]
    totals = labels.map(lambda cell: bool(TOTAL.fullmatch(as_text(cell)))).any(axis=1).to_numpy()
    if columns:
        has_count = rows[columns].map(is_number).any(axis=1)
    else:
        has_count = (rows != "").sum(axis=1) > 1
    counted = has_count.to_numpy() & ~totals
    undated = counted & where_cells(texts[odd], lambda text: is_no_date(text, request.marks))
    kept = ~odd
    kept[odd] = counted & ~undated
    if not kept.any():
        raise ValueError(
            f"No row has a date in {times.columns[0]!r} and a number. Check the names."
        )
    lost = rows[undated]
    if columns and len(lost) > _MOST_UNDATED * len(kept):
        raise ValueError(
            f"Line {name_some(lost.index)} has a count and no date in {times.columns[0]!r}, as "
            f"over {_MOST_UNDATED:.0%} of the rows do. Fill in the dates, or take them from "
            "another column."
        )
    if len(lost):
        cases = np.ones(len(lost))
        if columns:
            cases = read_numbers(lost[columns[0]], request.decimal, sheet.separator, request.marks)
        warn(
            f"{np.nansum(cases):,.10g} cases have no date (line {name_some(lost.index)}), and are "
            "left out. Give them one to count them.",
            DataWarning,
        )
    return sheet.keep(kept)


def _with_places(dates: pd.Index, places: pd.DataFrame) -> pd.Index:
    """Each row's places and date."""
    if places.columns.empty:
        return dates
    when, distinct = dates.factorize()
    levels = [pd.Index(places[name].cat.categories.tolist()) for name in places]
    codes = [places[name].cat.codes for name in places]
    names = [*level_names(places.columns), "date"]
    return pd.MultiIndex([*levels, distinct], [*codes, when], names=names, verify_integrity=False)


def _one_row_each(
    counts: pd.DataFrame, sheet: Sheet, taken: list[str], places: list[str], request: Request
) -> pd.DataFrame:
    """For each place and date."""
    aggregate = request.aggregate
    if not counts.index.has_duplicates:
        return counts
    if aggregate is None and not has_parts(sheet, counts.index, taken):
        refuse_repeats(sheet, counts.index, taken, places)
    if aggregate in (None, "count"):
        return summed(counts)
    check_addable(sheet, counts, taken)
    if aggregate == "mean":
        return counts.groupby(counts.index.names).mean()
    return with_absent_parts(counts, sheet, taken, request.absent)
