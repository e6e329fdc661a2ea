"""What the user says about a file, and the rows that it selects."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from os import PathLike
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from .._params import BOOLEAN, NONE, Allowed, integer, one_of
from .._warnings import name_some
from ._cells import as_text, clean, folded, warn_unused
from ._date_columns import YEARS, Times, part_across, part_of, time_columns
from ._date_formats import FIRST_YEAR, LAST_YEAR, is_date
from ._file_formats import read_bytes, read_rows
from ._files import user_path
from ._sheet import Sheet, key

Source: TypeAlias = str | PathLike[str] | pd.DataFrame
Names = str | Sequence[str] | None
_NAME = NONE | Allowed(lambda v: isinstance(v, str), "a column's name")
_NAMES = _NAME | Allowed(
    lambda v: isinstance(v, list | tuple) and bool(v) and all(isinstance(n, str) for n in v),
    "a list of names",
)
_YEAR = Allowed(
    lambda v: integer(FIRST_YEAR).holds(v) and v <= LAST_YEAR,
    f"a year from {FIRST_YEAR} to {LAST_YEAR}",
)
_MONTH = Allowed(
    lambda v: isinstance(v, str) and bool(re.fullmatch(r"\d{4}-(0?[1-9]|1[0-2])", v)),
    "a month such as '2019-07'",
)
_WHERE = NONE | Allowed(lambda v: isinstance(v, Mapping), "a mapping of columns to values")
_MOSTLY_BLANK = 0.45


@dataclass(frozen=True)
class Request:
    """The arguments of ``read_counts``, and the columns that only the commands read."""

    value: Names = None
    date: Names = None
    location: Names = None
    where: Mapping[str, Any] | None = None
    weeks: str | None = None
    dayfirst: bool | None = None
    decimal: str | None = None
    missing: Names = None
    encoding: str | None = None
    sheet: str | None = None
    signal: Names = None
    aggregate: str | None = None
    absent: str | None = None
    year: int | None = None
    imported: str | None = None
    fiscal_start: str | None = None
    known: Names = None

    def __post_init__(self) -> None:
        for name in ("value", "date", "location", "signal", "known"):
            _NAMES.check(name, getattr(self, name))
        _WHERE.check("where", self.where)
        one_of(None, "iso", "mmwr").check("weeks", self.weeks)
        (NONE | BOOLEAN).check("dayfirst", self.dayfirst)
        one_of(None, ".", ",").check("decimal", self.decimal)
        one_of(None, "sum", "mean", "count").check("aggregate", self.aggregate)
        one_of(None, "zero", "missing").check("absent", self.absent)
        (NONE | _YEAR).check("year", self.year)
        (NONE | _MONTH).check("fiscal_start", self.fiscal_start)

    @property
    def values(self) -> list[str]:
        """The names given to the counts."""
        return [name.strip() for name in listed(self.value)]

    @property
    def marks(self) -> list[str]:
        """The further marks of a missing value."""
        return [as_text(clean(mark)).casefold() for mark in listed(self.missing)]

    @contextmanager
    def opened(self, source: Source) -> Iterator[Sheet]:
        """The wanted rows. An error in the block gets the file's name."""
        if isinstance(source, pd.DataFrame):
            warn_unused("The source is a DataFrame", encoding=self.encoding, sheet=self.sheet)
            yield self._wanted(Sheet.of(source, self.values))
            return
        if "://" in str(source):
            raise ValueError(f"{source} is an address, not a file. Download it first.")
        file = user_path(source)
        try:
            rows = read_rows(read_bytes(file), self.encoding, self.sheet)
            yield self._wanted(Sheet.of(rows, self.values))
        except ValueError as error:
            raise ValueError(f"{file.name}: {error}") from None

    def _wanted(self, sheet: Sheet) -> Sheet:
        places = self.places(sheet)
        merged = [name for name in places if self._may_be_merged(sheet, name, places)]
        labels = [name for name in self.filters(sheet) if name not in places] + merged
        for name in sheet.cells:
            is_place = key(name) == "location" and name not in places
            if is_place or part_of(name) in (*YEARS, "quarter", "month"):
                labels.append(name)
        if self.location and self.aggregate is None:
            labels += [name for name in sheet.cells if sheet.share(name, is_date) > 0.5]
        if sheet.wide and not part_across(sheet, self.values):  # each row is a whole series
            labels = merged if len(places) > 1 else []
        return _filtered(_filled_down(sheet, labels), self.where or {})

    def _may_be_merged(self, sheet: Sheet, column: str, places: list[str]) -> bool:
        """Not a blank district beside a province that is written out, or a case with no place."""
        is_blank = sheet.cells[column] == ""
        provinces = [places[0], min(places, key=sheet.cells.columns.get_loc)]
        if (sheet.cells.loc[is_blank, provinces] != "").any(axis=None):
            return False
        return self.aggregate != "count" or bool(sheet.cells.loc[~is_blank, column].is_unique)

    def times(self, sheet: Sheet, date: Names) -> Times:
        """The columns that date the counts."""
        columns = time_columns(sheet, date)
        return Times(columns, self.weeks, self.dayfirst, self.year, self.fiscal_start)

    def places(self, sheet: Sheet) -> list[str]:
        """The columns that ``location`` names."""
        return list(dict.fromkeys(sheet.find(name, "location") for name in listed(self.location)))

    def filters(self, sheet: Sheet) -> list[str]:
        """The columns that ``where`` names."""
        return [sheet.find(name, "where") for name in self.where or {}]


def listed(given: Any) -> list[Any]:
    """None, one or several, as a list."""
    return [] if given is None else list(given) if pd.api.types.is_list_like(given) else [given]


def _filtered(sheet: Sheet, where: Mapping[str, Any]) -> Sheet:
    """The rows with the wanted value, or one of the wanted values, in each named column."""
    for name, wanted in where.items():
        column = sheet.text(sheet.find(name, "where"))
        labels, kept = list(column.unique()), []
        for one in wanted if pd.api.types.is_list_like(wanted) else [wanted]:
            text = as_text(clean(one))
            found = [label for label in labels if folded(label) == folded(text)]
            if not found and text.isdigit():  # spreadsheets turn "06" into 6
                found = [x for x in labels if x.isdigit() and x.lstrip("0") == text.lstrip("0")]
            if not found:
                raise ValueError(
                    f"No row has {one!r} in {column.name!r}, as where asks. Choose from "
                    f"{name_some(map(repr, labels), 20)}."
                )
            kept += found
        if not kept:
            raise ValueError(f"where lists no value for {name!r}. Give at least one.")
        sheet = sheet.keep(column.isin(kept))
    return sheet


def _filled_down(sheet: Sheet, columns: Collection[str]) -> Sheet:
    """Give the rows below a merged cell, or below a label that is written once, that label.

    Such a column begins with a label, is mostly blank, and never has the same label twice running.
    """
    cells = sheet.cells
    for name in columns:
        blank = (cells[name] == "").to_numpy()
        if blank[0] or blank.mean() < _MOSTLY_BLANK:
            continue
        codes = cells[name].cat.codes.to_numpy()
        if not (np.diff(codes[~blank]) == 0).any():
            cells = cells.assign(**{name: cells[name].mask(blank).ffill()})
    return replace(sheet, cells=cells)
