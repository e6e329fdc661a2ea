"""From the options for reading to counts, signals and reports."""

from __future__ import annotations

from dataclasses import fields, replace
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from .._warnings import name_some
from ..engine.panel._by_series import labels_of
from ..engine.panel._panel import Panel
from ..io._read_counts import read_requested
from ..io._request import Request, listed
from ..io._sheet import key
from ..nowcasting._reports import Reports
from ..nowcasting.files._reader import read_requested_reports
from ._options import Form, Reading

NO_REPORTS = (
    "Reports have two dates. Name their columns with --date and --report-date, or pass --form "
    "triangle if there is a column for each delay."
)


def request_of(reading: Reading) -> Request:
    """The options that the readers take."""
    where = dict[str, list[str]]()
    for name, value in pairs(reading.where, "--where", "Country=Ukraine"):
        where.setdefault(name, []).append(value)
    options = {field.name: getattr(reading, field.name, None) for field in fields(Request)}
    options["where"] = where
    return Request(**options)


class Columns(NamedTuple):
    """A file's counts and what goes with them. ``names`` has those of coded places.

    ``in_percent`` lists the columns that have % signs.
    """

    panel: Panel
    in_percent: list[str]
    names: dict[str, str]
    signals: pd.DataFrame | None = None
    imported: pd.DataFrame | None = None


def counts_in(file: Path, reading: Reading) -> Columns:
    """A file without report dates."""
    if reading.form or reading.max_delay is not None or reading.holiday:
        raise ValueError(
            "--form, --max-delay and --holiday need --report-date or --form triangle. Add one, or "
            "leave them out."
        )
    if reading.cumulative and (reading.absent == "zero" or reading.aggregate == "count"):
        raise ValueError(
            "A running total is never 0 for want of a row. Leave out --cumulative, or --absent and "
            "--aggregate."
        )
    request = request_of(reading)
    table = read_requested(file, request)
    signals, imported = (
        list(dict.fromkeys(name.strip() for name in listed(names)))
        for names in (request.signal, request.imported)
    )
    panel = Panel.from_pandas(table.drop(columns=[*signals, *imported]))
    in_percent = table.attrs.get("percent", [])
    beside = (table[names] if names else None for names in (signals, imported))
    return Columns(panel, in_percent, table.attrs.get("names", {}), *beside)


def reports_in(file: Path, reading: Reading) -> tuple[pd.DataFrame, bool]:
    """A file with report dates, and whether it has % signs."""
    if not (reading.form == Form.triangle or (reading.report_date and reading.date)):
        raise ValueError(NO_REPORTS)
    request = request_of(reading)
    for flag in ("signal", "imported"):
        if getattr(request, flag):
            raise ValueError(f"Reports are one column of counts by date. Leave out --{flag}.")
    form = reading.form.value if reading.form else None
    table = read_requested_reports(file, request, reading.report_date, form, reading.cumulative)
    return table, "percent" in table.attrs


def as_they_stand(table: pd.DataFrame, name: str, measured: bool) -> Panel:
    """The counts that a reports table adds up to, as of its last report that is no stray."""
    reports = Reports.of(table).without_strays()[0]
    return replace(reports.panel(reports.calendar(), measured), columns=pd.Index([name]))


def incomplete_rows(reading: Reading, panel: Panel, names: dict[str, str]) -> dict[Any, int]:
    """What --incomplete says of each place; of each column, where there are no places."""
    labels = labels_of(panel)
    spelled = {key(names.get(label, label)): label for label in labels}
    spelled |= {key(label): label for label in labels} | {label: label for label in labels}
    usual, named = 0, {}
    for text in reading.incomplete or []:
        place, sign, n_rows = (part.strip() for part in text.rpartition("="))
        if not n_rows.isdecimal():
            raise ValueError(
                "--incomplete takes a number of rows, or a place, = and a number, as in North=3; "
                f"got {text!r}."
            )
        if not sign:
            usual = int(n_rows)
        elif (label := spelled.get(place, spelled.get(key(place)))) is None:
            raise ValueError(f"--incomplete names {place!r}, which is none of {name_some(labels)}.")
        else:
            named[label] = int(n_rows)
    return dict.fromkeys(labels, usual) | named


def pairs(texts: list[str] | None, flag: str, example: str) -> list[tuple[str, str]]:
    """The names and values of an option that takes NAME=VALUE."""
    parts = [text.partition("=") for text in texts or []]
    for name, sign, _ in parts:
        if not sign:
            raise ValueError(f"{flag} takes a name, = and a value, as in {example}; got {name!r}.")
    return [(name.strip(), value.strip()) for name, _, value in parts]
