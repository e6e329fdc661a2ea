"""The table among a file's rows: below any title, with named columns."""

from __future__ import annotations

import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from itertools import chain, count, islice, pairwise
from typing import Any

import numpy as np
import pandas as pd

from .._advice import option
from .._warnings import DataWarning, name_some, warn
from ._cells import Cell, as_column, as_text, check_cells, clean, count_figures, each_cell
from ._date_formats import is_date
from ._file_formats import Rows, read_long_text
from ._header import (
    COUNTS,
    HEAD_ROWS,
    Contents,
    column_names,
    find_header,
    header_above_units,
    two_row_header,
    week_columns,
    year_columns,
)

_HXL_TAG = re.compile(r"#[A-Za-z]\w*( ?\+ ?\w+)*")


@dataclass(frozen=True, eq=False)
class Sheet:
    """Clean cells, indexed by line number. ``wide`` says that the header held the dates."""

    cells: pd.DataFrame
    separator: str | None
    wide: bool = False

    @classmethod
    def of(
        cls, rows: Rows | pd.DataFrame, values: Collection[str] = (), holds: Contents = COUNTS
    ) -> Sheet:
        """Find the header, and drop blank rows and repeats of it. ``values`` name the counts."""
        if isinstance(rows, pd.DataFrame):
            return cls._of_table(rows, values)
        filled = ((line, row) for line, row in rows.numbered if not _blank(row))
        head = list(islice(filled, HEAD_ROWS))
        if not head:
            raise ValueError(f"It is empty. Give a table with {holds.words}.")
        head = [
            row for before, row in pairwise([(0, ()), *head]) if not _underlines(row[1], before[1])
        ]
        cleaned = [[clean(cell) for cell in row] for _, row in head]
        at, header = find_header(cleaned, holds)
        upper = None
        if (top := header_above_units(cleaned, at, values)) is not None:
            at, header = top + 1, cleaned[top]
        elif both := two_row_header(cleaned, at):
            at, upper, header = both
        table = read_long_text(rows, head[at + 1 :], len(header))
        if table is None:
            is_open = bool(rows.text) and not rows.text.endswith(("\n", "\r"))
            table = _body(chain(head[at + 1 :], filled), header, is_open)
        if (idle := _rows_like(table, header) | _rows_like(table, [""] * len(header))).any():
            table = table[~idle]
        if table.empty:
            raise ValueError(f"It has a header and no rows. Give a table with {holds.words}.")
        if upper is not None:
            return cls(_under_two_rows(table, upper, header, values), rows.separator)
        sheet = cls(table.set_axis(column_names(header), axis=1), rows.separator)
        return replace(sheet, wide=sheet._has_times_in(header, values))

    @classmethod
    def _of_table(cls, table: pd.DataFrame, values: Collection[str]) -> Sheet:
        """Its index counts as columns, unless it only numbers the rows."""
        if table.empty:
            raise ValueError("The table is empty. Give one with dates and counts.")
        if len(table) > 1 and _underlines(table.iloc[0].tolist(), table.columns):
            table = table.iloc[1:]
        if any(table.index.names) or table.index.dtype.kind != "i":
            table = table.reset_index(allow_duplicates=True)
        header = [
            clean(" ".join(map(str, n)) if isinstance(n, tuple) else n) for n in table.columns
        ]
        columns = {name: _cleaned(table.iloc[:, i]) for i, name in enumerate(column_names(header))}
        sheet = cls(pd.DataFrame(columns, pd.RangeIndex(1, len(table) + 1)), None)
        return replace(sheet, wide=sheet._has_times_in(header, values))

    def _has_times_in(self, header: list[Cell], values: Collection[str]) -> bool:
        """Years are mere names, like postcodes, beside a column of dates or if one is asked for."""
        if sum(map(is_date, header)) >= 2 or week_columns(header):
            return True
        years = self.cells.columns[year_columns(header)]
        if years.empty or years.isin(values).any():
            return False
        return not any(self.share(name, is_date) > 0.5 for name in self.cells.columns.drop(years))

    def find(self, name: Any, argument: str) -> str:
        """The column so called, in any letter case and spacing."""
        wanted, columns = as_text(clean(name)), list(self.cells.columns)
        for form in (str, str.casefold, key):
            found = [column for column in columns if form(column) == form(wanted)]
            if len(found) == 1 and f"{found[0]} (2)" not in columns:
                return str(found[0])
            if found:
                raise ValueError(f"Several columns are called {name!r}. Rename all but one.")
        fault = f"It has no column {name!r} for {argument}."
        if close := get_close_matches(wanted, columns, 1):
            fault += f" Did you mean {close[0]!r}?"
        fault += f" Its columns are {name_some(map(repr, columns), 30)}."
        if not wanted.isascii() and not all(map(str.isascii, columns)):
            example = option("encoding", "cp932")
            fault += f" If those look garbled, name the file's encoding, as in {example}."
        raise ValueError(fault)

    def text(self, column: str) -> pd.Series:
        """A column as labels."""
        return each_cell(self.cells[column], as_text)

    def share(self, column: str, test: Any) -> float:
        """The share of a column's distinct cells, in an even sample, that pass a test."""
        sample = self.cells[column].iloc[:: max(1, len(self.cells) // 2000)]
        cells = np.asarray(sample.unique(), object)
        return float(np.mean([bool(test(cell)) for cell in cells[cells != ""][:300]] or [False]))

    def keep(self, rows: Any) -> Sheet:
        """Some of the rows."""
        return self if np.all(rows) else replace(self, cells=self.cells[np.asarray(rows)])


def key(name: str) -> str:
    """A name as its words in lower case: ``dateRep`` and ``Date_Rep`` are "date rep"."""
    name = unicodedata.normalize("NFKC", name)
    return " ".join(re.findall(r"[^\W_]+|%", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold()))


def lengthened(sheet: Sheet, value: str) -> Sheet:
    """A sheet with dates across its header, as one with the columns "date" and ``value``."""
    cells, names = sheet.cells, list(sheet.cells.columns)
    positions = [i for i, name in enumerate(names) if is_date(name.removesuffix(" (2)"))]
    weeks = []
    if len(positions) < 2:
        weeks = week_columns(names)
        positions = weeks or year_columns(names) or positions
    # Whatever stands among the dates must be one, or its counts would vanish.
    dated = names[positions[0] : positions[-1] + 1]
    dated += [name for name in names[positions[-1] + 1 :] if re.fullmatch(r"[\d/.-]+", name)]
    dates = [name.removesuffix(" (2)") for name in dated]
    dates = [f"Week {name}" if weeks and name.isdigit() else name for name in dates]
    return replace(sheet, cells=_stacked(cells, dated, "date", dates, value))


def with_part_in_rows(sheet: Sheet, part: str, columns: list[str], value: str) -> Sheet:
    """A grid of years and their parts, with a row for each cell. A blank one only fills it."""
    long = _stacked(sheet.cells, columns, part, columns, value)
    if (long[value] == "").all():
        raise ValueError(f"{columns[0]!r} to {columns[-1]!r} are blank. Fill in the counts.")
    return Sheet(long[long[value] != ""], sheet.separator)


def _stacked(
    cells: pd.DataFrame, columns: list[str], time: str, times: list[str], value: str
) -> pd.DataFrame:
    """A row for each cell of these columns, with its column's time and its value."""
    labels = cells.drop(columns=columns).rename(columns={n: f"{n} (2)" for n in (time, value)})
    long = labels.iloc[np.repeat(np.arange(len(cells)), len(columns))].copy()
    long[time] = as_column(np.tile(np.arange(len(columns)), len(cells)), times)
    long[value] = as_column(*pd.factorize(cells[columns].to_numpy(object).ravel()))
    return long


def _body(rows: Iterable[tuple[int, Any]], header: list[Cell], is_open: bool) -> pd.DataFrame:
    """Each distinct cell is stored and cleaned once. ``is_open``: the last line has no end."""
    codes: defaultdict[Any, int] = defaultdict(count().__next__)
    flat: list[int] = []
    lines, short, width = [], [], len(header)
    for line, row in rows:
        if len(row) != width:
            has_data = count_figures(row) > 1
            if has_data and not _blank(row[width:]):
                raise ValueError(
                    f"Line {line} has {len(row)} cells, and the header {width}. Put quotes "
                    "around a number or name that holds the separator, or complete the header."
                )
            if has_data and len(row) < width:
                short.append(line)
            row = [*row[:width], *[""] * (width - len(row))]
        flat.extend(map(codes.__getitem__, row))
        lines.append(line)
        check_cells(len(flat))
    if is_open and short == lines[-1:] and len(lines) > 2 and header[-1] != "":
        last_cell = max(at for at in range(-width, 0) if flat[at] != codes[""])
        flat[last_cell] = codes[""]
        warn(
            f"Line {lines[-1]} has fewer cells than the header, and no end, so the file may be "
            "cut short. Its last cell is read as missing. If it is whole, end the line.",
            DataWarning,
        )
    elif 0 < len(short) < len(lines) / 2 and header[-1] != "":
        warn(
            f"Line {name_some(short)} has fewer cells than the header. Check that the file is "
            "not cut short, and that no cell slipped into the wrong column.",
            DataWarning,
        )
    distinct = np.array([clean(cell) for cell in codes], object)
    by_column = (pd.factorize(column) for column in np.array(flat, np.int32).reshape(-1, width).T)
    return pd.DataFrame(
        {i: as_column(at, distinct[used]) for i, (at, used) in enumerate(by_column)}, lines
    )


def _rows_like(table: pd.DataFrame, cells: list[Cell]) -> Any:
    alike = np.ones(len(table), bool)
    for (_, column), cell in zip(table.items(), cells, strict=True):
        if alike.any():
            alike &= (column == cell).to_numpy()
    return alike


def _under_two_rows(
    table: pd.DataFrame, upper: list[Cell], lower: list[Cell], values: Collection[str]
) -> pd.DataFrame:
    """Where every group of columns has the same names, a row per group, with it as ``location``."""
    groups = list(upper)
    for i in range(1, len(groups)):
        groups[i] = groups[i - 1] if groups[i] == "" else groups[i]
    grouped = [i for i, cell in enumerate(lower) if cell != "" and lower.count(cell) > 1]
    labels = [i for i in range(len(lower)) if i not in grouped]
    names = column_names([upper[i] if lower[i] == "" else lower[i] for i in labels])
    if not grouped:
        return table.set_axis(names, axis=1)
    if {key(name) for name in values} & {key(as_text(groups[i])) for i in grouped}:
        groups, lower = lower, groups
    parts = []
    for place in dict.fromkeys(groups[i] for i in grouped):
        own = [i for i in grouped if groups[i] == place]
        part = table[labels + own].set_axis(
            column_names([*names, *(lower[i] for i in own)]), axis=1
        )
        parts.append(part.astype(object).assign(location=place))
    long = pd.concat(parts)
    return pd.DataFrame({name: _cleaned(long[name]) for name in long}, long.index)


def _cleaned(column: pd.Series) -> pd.Categorical:
    if isinstance(column.dtype, pd.PeriodDtype):
        column = column.dt.end_time
    if column.dtype == object:
        # Lists cannot be told apart otherwise.
        column = pd.Series([clean(cell) for cell in column], dtype=object)
    codes, distinct = pd.factorize(column)
    return as_column(codes, [*map(clean, distinct), ""])


def _underlines(row: Sequence[Any], above: Sequence[Any]) -> bool:
    """Whether it only has dashes, or HXL tags such as #date, under a header."""
    marks, names = ([as_text(c) for c in map(clean, cells) if c != ""] for cells in (row, above))
    n_tags = sum(bool(_HXL_TAG.fullmatch(mark)) for mark in marks)
    are_marks = 2 * n_tags > len(marks) or all(re.fullmatch(r"[-=]+", mark) for mark in marks)
    return are_marks and 0 < len(marks) <= len(names) and not count_figures(row)


def _blank(row: Sequence[Any]) -> bool:
    return all(cell is None or (isinstance(cell, str) and not cell.strip()) for cell in row)
