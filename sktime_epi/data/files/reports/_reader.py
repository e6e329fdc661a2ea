"""A list of cases, newly reported counts or dated snapshots, as a reports table."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...._advice import option
from ...._params import one_of
from .._numbers import read_numbers
from .._request import Names, Request, Source
from .._selection import place_labels
from .._sheet import Sheet, key
from ..times._columns import Times, is_no_date
from ._forms import Tally, as_new_reports


def read_reports(
    source: Source,
    *,
    date: Names,
    report_date: Names,
    value: str | None = None,
    location: str | None = None,
    form: str | None = None,
    where: Mapping[str, Any] | None = None,
    weeks: str | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    missing: Names = None,
    encoding: str | None = None,
    sheet: str | None = None,
    year: int | None = None,
) -> pd.DataFrame:
    """Read counts with the dates on which they were reported, for ``nowcast``.

    Rows with no date, reports before their date, negative updates and missing snapshots are
    counted in one warning.

    Parameters
    ----------
    source : path or pd.DataFrame
    date, report_date : str or list of str
        The columns of the date that a count belongs to, and of the date that it was reported on.
    value : str, default=None
        The column of counts. Without it, each row is one case.
    location : str, default=None
        The column of places; by default one called "location".
    form : {"cases", "new", "snapshots"}, default=None
        A row per case; counts newly reported, where an absent row is 0; or counts as published on
        each ``report_date``, where an absent row is unchanged. None decides where only one
        reading is possible.
    where, weeks, dayfirst, decimal, missing, encoding, sheet, year
        As for ``read_counts``.

    Returns
    -------
    pd.DataFrame
        A reports table: ``location`` (for a panel), ``date``, ``report_date``, and ``value``, the
        newly reported count, which may be negative.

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
    request = Request(
        value, date, location, where, weeks, dayfirst, decimal, missing, encoding, sheet, year=year
    )
    return read_requested_reports(source, request, report_date, form)


def read_requested_reports(
    source: Source, request: Request, report_date: Names, form: str | None
) -> pd.DataFrame:
    """As ``read_reports``."""
    one_of(None, "cases", "new", "snapshots").check("form", form)
    if request.date is None or report_date is None:
        raise ValueError(
            f"Name both dates, as in {option('date', 'onset')} and "
            f"{option('report_date', 'reported')}."
        )
    if len(request.values) > 1:
        raise ValueError("Reports have one column of counts. Give one value.")
    if (form == "cases") == bool(request.values) and form is not None:
        raise ValueError(
            f"With {option('form', 'cases')} each row is one case, and the other forms need their "
            f"counts. Give value with {option('form', 'new')} or {option('form', 'snapshots')}, or "
            "neither."
        )
    with request.opened(source) as sheet:
        times = {
            "date": Times.find(sheet, request.date, request.year),
            "report_date": Times.find(sheet, report_date),
        }
        if times["date"] == times["report_date"]:
            raise ValueError("date and report_date name the same column. Give two.")
        tally, counts = Tally(), _counts(sheet, request)
        for name, columns in times.items():
            texts = columns.texts(sheet)
            absent = texts.isin(
                [t for t in texts.unique() if is_no_date(t, request.marks)]
            ).to_numpy()
            tally.left_out(
                counts[absent], f"no {name.replace('_', ' ')}", by_case=not request.values
            )
            sheet, counts = sheet.keep(~absent), counts[~absent]
        if sheet.cells.empty:
            raise ValueError("No row has both dates. Check the names of their columns.")
        table = pd.DataFrame(
            {name: _dates(sheet, columns, request) for name, columns in times.items()}
        )
        place = request.location or next((n for n in sheet.cells if key(n) == "location"), None)
        if place is not None:
            places = place_labels(
                sheet, sheet.find(place, "location"), pd.Index(table["date"]), repeats=True
            )
            table.insert(0, "location", places.tolist())
        reports = as_new_reports(
            table.assign(value=counts), form if request.values else "cases", tally
        )
    tally.warn()
    return reports


def _counts(sheet: Sheet, request: Request) -> Any:
    if not request.values:
        return np.ones(len(sheet.cells))
    column = sheet.cells[sheet.find(request.values[0], "value")]
    return read_numbers(column, request.decimal, sheet.separator, request.marks)


def _dates(sheet: Sheet, times: Times, request: Request) -> pd.Index:
    dates = times.read(sheet, request.weeks, request.dayfirst, check_strays=False)
    if not isinstance(dates, pd.DatetimeIndex):
        raise ValueError(
            f"{times.columns[0]!r} holds numbers, and reports need dates. Convert them."
        )
    return dates
