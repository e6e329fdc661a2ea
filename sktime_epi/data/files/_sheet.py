"""The table among a file's rows: below any title, with named columns."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from itertools import chain, count, islice
from statistics import median_low
from typing import Any

import numpy as np
import pandas as pd

from ..._warnings import DataWarning, name_some, warn
from ._cells import Cell, Rows, as_text, check_cells, clean, is_figure
from ._dates import is_date

_HEAD = 200


@dataclass(frozen=True)
class Sheet:
    """Clean cells, indexed by line number. ``wide`` says that the header held the dates."""

    cells: pd.DataFrame
    separator: str | None
    wide: bool = False

    @classmethod
    def of(cls, rows: Rows) -> Sheet:
        """Find the header, and drop blank rows and repeats of the header."""
        filled = ((line, row) for line, row in rows.numbered if not _blank(row))
        head = list(islice(filled, _HEAD))
        if not head:
            raise ValueError("It is empty. Give a table with dates and counts.")
        at, header = _find_header([[clean(cell) for cell in row] for _, row in head])
        # Each distinct cell is stored and cleaned once.
        codes: defaultdict[Any, int] = defaultdict(count().__next__)
        flat: list[int] = []
        lines, short, width = [], [], len(header)
        for line, row in chain(head[at + 1 :], filled):
            if len(row) != width:
                if not _blank(row[width:]) and sum(is_figure(clean(c)) for c in row) > 1:
                    raise ValueError(
                        f"Line {line} has {len(row)} cells, and the header {width}. Put quotes "
                        "around a number or name that holds the separator, or complete the header."
                    )
                if len(row) < width and sum(is_figure(clean(c)) for c in row) > 1:
                    short.append(line)
                row = [*row[:width], *[""] * (width - len(row))]
            flat.extend(map(codes.__getitem__, row))
            lines.append(line)
            check_cells(len(flat))
        distinct = np.array([clean(cell) for cell in codes], object)
        cells = distinct[np.array(flat, np.int32)].reshape(-1, width)
        table = pd.DataFrame(cells, lines, _names(header), dtype=object)
        table = table[~(cells == np.array(header, object)).all(axis=1)]
        if table.empty:
            raise ValueError("It has a header and no rows. Give a table with dates and counts.")
        if 0 < len(short) < len(table) / 2 and header[-1] != "":
            warn(
                f"Line {name_some(short)} has fewer cells than the header. Check that the file is "
                "not cut short, and that no cell slipped into the wrong column.",
                DataWarning,
            )
        return cls(table, rows.separator, sum(map(is_date, header)) >= 2)

    @classmethod
    def of_table(cls, table: pd.DataFrame) -> Sheet:
        """A DataFrame, whose index counts as columns unless it only numbers the rows."""
        if table.empty:
            raise ValueError("The table is empty. Give one with dates and counts.")
        if any(table.index.names) or table.index.dtype.kind != "i":
            table = table.reset_index(allow_duplicates=True)
        header = [
            clean(" ".join(map(str, n)) if isinstance(n, tuple) else n) for n in table.columns
        ]
        columns = {name: _cleaned(table.iloc[:, i]) for i, name in enumerate(_names(header))}
        return cls(pd.DataFrame(columns, dtype=object), None, sum(map(is_date, header)) >= 2)

    def find(self, name: Any, argument: str) -> str:
        """The column so called, in any letter case and spacing."""
        wanted, columns = as_text(clean(name)), list(self.cells.columns)
        for form in (str, str.casefold, key):
            found = [column for column in columns if form(column) == form(wanted)]
            if len(found) == 1 and f"{found[0]} (2)" not in columns:
                return str(found[0])
            if found:
                raise ValueError(f"Several columns are called {name!r}. Rename all but one.")
        close = "".join(f" Did you mean {c!r}?" for c in get_close_matches(wanted, columns, 1))
        raise ValueError(
            f"It has no column {name!r} for {argument}.{close} Its columns are "
            f"{name_some(map(repr, columns), 30)}."
        )

    def text(self, column: str) -> pd.Series:
        """A column as labels."""
        codes, cells = pd.factorize(self.cells[column])
        labels = np.array([as_text(cell) for cell in cells], object)
        return pd.Series(labels[codes], self.cells.index, object, column)

    def share(self, column: str, test: Any) -> float:
        """The share of a column's distinct cells, in an even sample, that pass a test."""
        cells = self.cells[column].iloc[:: max(1, len(self.cells) // 2000)].unique()
        return float(np.mean([test(cell) for cell in cells[cells != ""][:300]] or [0]))

    def keep(self, rows: Any) -> Sheet:
        """Some of the rows."""
        return replace(self, cells=self.cells[np.asarray(rows)])


def key(name: str) -> str:
    """A name as its words in lower case: ``dateRep`` and ``Date_Rep`` are "date rep"."""
    return " ".join(re.findall(r"[^\W_]+|%", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold()))


def _cleaned(column: pd.Series) -> Any:
    if isinstance(column.dtype, pd.PeriodDtype):
        column = column.dt.end_time
    if column.dtype == object:
        column = column.map(clean)  # lists cannot be told apart otherwise
    codes, distinct = pd.factorize(column)
    return np.array([*map(clean, distinct), ""], object)[codes]


def _blank(row: Sequence[Any]) -> bool:
    return all(cell is None or (isinstance(cell, str) and not cell.strip()) for cell in row)


def _find_header(rows: list[list[Cell]]) -> tuple[int, list[Cell]]:
    """The header and its place; a table without one gets blank names, before its first row."""
    filled = [[i for i, cell in enumerate(row) if cell != ""] for row in rows]
    figures = [sum(map(is_figure, row[:50])) for row in rows]
    reach = median_low([f[-1] for f, n in zip(filled, figures, strict=True) if n] or [0])
    if not reach:
        raise ValueError(
            "It has no table of dates and numbers. Give a column of each, separated by commas, "
            "semicolons or tabs."
        )
    start = next((i for i, n in enumerate(figures) if n > 1 and filled[i][-1] >= reach), None)
    if start is None:
        start = next(i for i, n in enumerate(figures) if n and filled[i][-1] >= reach)
    dates = [{i for i, cell in enumerate(row) if is_date(cell)} for row in rows[start : start + 2]]
    if len(dates[0] - dates[-1]) >= 2:
        return start, rows[start]
    # A table whose dates have no heading leaves the first cell blank.
    above = [i for i in range(start) if len(filled[i]) > 1 or (filled[i] and filled[i][0] > 0)]
    above = [i for i in above if not dates[0] & {j for j in filled[i] if is_date(rows[i][j])}]
    if above:
        at = max(above, key=lambda i: (min(len(filled[i]) - figures[i], reach + 1), i))
        return at, rows[at]
    if not dates[0] and dates[-1]:
        return start, rows[start]
    first = min((i for i in range(start) if is_date(rows[i][filled[i][0]])), default=start)
    return first - 1, [""] * len(rows[start])


def _names(header: list[Cell]) -> list[str]:
    names, seen = [], defaultdict[str, int](int)
    for number, cell in enumerate(header, 1):
        name = as_text(cell) or f"column {number}"
        seen[name] += 1
        names.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return names
