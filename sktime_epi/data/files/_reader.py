"""An agency's file, or a spreadsheet, as counts that are ready to fit."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from os import PathLike
from typing import Any

import pandas as pd

from .._panel import Panel, on_their_weekday
from ._cells import as_text, is_figure
from ._numbers import is_number, read_numbers
from ._request import Request, Source, listed
from ._selection import (
    TOTAL,
    count_column,
    has_parts,
    lengthened,
    place_labels,
    refuse_repeats,
)
from ._sheet import Sheet, key
from ._time_columns import Times


def read_counts(
    path: str | PathLike[str],
    *,
    value: str | Sequence[str] | None = None,
    date: str | Sequence[str] | None = None,
    location: str | None = None,
    where: Mapping[str, Any] | None = None,
    weeks: str | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    missing: str | Sequence[str] | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> pd.DataFrame:
    """Read counts from delimited text, a workbook or Parquet, packed or not.

    What the file leaves open is an error that names the argument which settles it. Columns are
    found by their trimmed names, in any letter case.

    Parameters
    ----------
    path : str or path
    value : str or list of str, default=None
        The columns of counts; by default the only one that could be. Where the dates run across
        the header, the name to give the counts.
    date : str or list of str, default=None
        The column of dates, or those of a year and a week, or of a year, a month and a day.
    location : str, default=None
        The column of places. One called "location" is taken by itself where dates repeat.
    where : mapping, default=None
        For each of some columns, the value or values whose rows to keep.
    weeks : {"iso", "mmwr"}, default=None
        The calendar of week numbers. A week is dated by its last day: Sunday, or Saturday.
    dayfirst : bool, default=None
        Whether 03/04/2020 is in April; by default as the other dates, or even spacing, decide.
    decimal : {".", ","}, default=None
        The decimal mark, where the numbers do not show it.
    missing : str or list of str, default=None
        Further marks of a missing value, such as "<5".
    encoding : str, default=None
    sheet : str, default=None
        The sheet of a workbook that holds several tables.

    Returns
    -------
    pd.DataFrame
        Floats as published, indexed by ``date`` or by (``location``, ``date``), with a column for
        each ``value``. Each place has a row for every step from its first date to the file's last;
        an absent one is NaN.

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
        value, date, location, where, weeks, dayfirst, decimal, missing, encoding, sheet
    )
    return read_requested(path, request)


def read_requested(source: Source, request: Request) -> pd.DataFrame:
    """As ``read_counts``, with the columns of any signals last."""
    with request.opened(source) as table:
        filters, values, date = request.filters(table), request.values, request.date
        signals = {name.strip(): table.find(name, "signal") for name in listed(request.signal)}
        if table.wide:
            if len(values) > 1 or signals:
                raise ValueError("With dates across the header, it has one value. Give one name.")
            values, date = values or ["value"], "date"
            table = lengthened(table, values[0])
        times = Times.find(table, date)
        place = None if request.location is None else table.find(request.location, "location")
        taken = [*times.columns, *listed(place), *signals.values()]
        values = values or [count_column(table, taken + filters, request.marks)]
        columns = {name: table.find(name, "value") for name in values}
        if both := set(columns.values()) & set(taken):
            raise ValueError(f"{both.pop()!r} cannot be the counts too. Choose another value.")
        table = _without_notes(table, times, columns.values())
        dates = times.read(table, request.weeks, request.dayfirst).rename("date")
        numbers = {
            name: read_numbers(table.cells[column], request.decimal, table.separator, request.marks)
            for name, column in (columns | signals).items()
        }
        counts = pd.DataFrame(numbers, dates)
        return _regular(_by_place(counts, table, place, [*taken, *columns.values()]))


def _without_notes(sheet: Sheet, times: Times, columns: Collection[str]) -> Sheet:
    """Drop totals, and rows with neither a date nor a count. Any other row must have a date."""
    if sheet.wide:
        return sheet
    texts = times.texts(sheet)
    undated = sheet.cells[texts.isin([t for t in texts.unique() if not is_figure(t)])]
    counted = undated[list(columns)].map(is_number).any(axis=1)
    labels = undated[[sheet.cells.columns[0], *times.columns]]
    totals = labels.map(lambda cell: bool(TOTAL.fullmatch(as_text(cell)))).any(axis=1)
    notes = undated.index[~counted | totals]
    kept = sheet.keep(~sheet.cells.index.isin(notes))
    if kept.cells.empty:
        raise ValueError(
            f"No row has a date in {times.columns[0]!r} and a number. Check the names."
        )
    return kept


def _by_place(
    counts: pd.DataFrame, sheet: Sheet, place: str | None, taken: list[str]
) -> pd.DataFrame:
    if place is None and counts.index.has_duplicates:
        place = next((n for n in sheet.cells if key(n) == "location" and n not in taken), None)
    if place is not None:
        labels = pd.Index(place_labels(sheet, place, counts.index).tolist(), name="location")
        counts.index, taken = pd.MultiIndex.from_arrays([labels, counts.index]), [*taken, place]
    if not counts.index.has_duplicates:
        return counts
    if not has_parts(sheet, counts.index, taken):
        refuse_repeats(sheet, counts.index, taken)
    levels = counts.index.names
    return counts.groupby(levels).sum().mask(counts.isna().groupby(levels).any())


def _regular(counts: pd.DataFrame) -> pd.DataFrame:
    for name in counts.columns[counts.isna().all()]:
        raise ValueError(f"{name!r} has no number in the rows read. Choose another value.")
    counts = on_their_weekday(counts)
    table = Panel.from_pandas(counts).to_pandas()
    if counts.index.nlevels == 1:
        return table
    first = counts.index.to_frame(index=False).groupby("location")["date"].min()
    starts = first.reindex(table.index.levels[0]).to_numpy()[table.index.codes[0]]
    return table[table.index.get_level_values("date") >= starts]
