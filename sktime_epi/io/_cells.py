"""Cells: text, or a number that the file stores as one."""

from __future__ import annotations

import datetime as dt
import re
import unicodedata
from collections.abc import Callable, Sequence
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ._numbers import is_number
from .times._days import is_date

Cell = str | float
MAX_CELLS = 40_000_000
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\xad"))
_WIDE_DIGIT = re.compile("[\uff10-\uff19]")


def clean(cell: Any) -> Cell:
    """Trimmed text, with dates as ISO text and nothing as ""; numbers stay numbers."""
    if isinstance(cell, str):
        text = " ".join(unicodedata.normalize("NFC", cell).translate(_INVISIBLE).split())
        if _WIDE_DIGIT.search(text) and is_figure(narrow := unicodedata.normalize("NFKC", text)):
            return narrow
        # A spreadsheet's way to keep leading zeros.
        return text[2:-1] if text.startswith('="') and text.endswith('"') else text
    if cell is None or cell is pd.NA or (isinstance(cell, Real | dt.date) and cell != cell):
        return ""
    if isinstance(cell, dt.date):
        return f"{cell.year:04}-{cell.month:02}-{cell.day:02}"
    try:
        return float(cell) if isinstance(cell, Real | Decimal) else str(cell)
    except OverflowError:
        return str(cell)


def as_text(cell: Cell) -> str:
    """A cell as a label: the number 6.0 is "6"."""
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def is_figure(cell: Cell) -> bool:
    """Whether it could be data rather than a heading."""
    return is_number(cell) or is_date(cell)


def check_cells(count: int) -> None:
    """Refuse so many cells before they are read."""
    if count > MAX_CELLS:
        raise ValueError(
            f"It spans over {MAX_CELLS:,} cells, which is past the size limit. Delete the rows and "
            "columns that you do not need."
        )


def as_column(codes: Any, cells: Sequence[Any]) -> pd.Categorical:
    """A column from each row's place among some cells, which may repeat.

    Columns are categorical, so that work on a long file is done once for each distinct cell.
    """
    same, distinct = pd.factorize(np.fromiter(cells, object, len(cells)))
    return pd.Categorical.from_codes(same[codes], pd.Index(distinct, object), validate=False)


def each_cell(column: pd.Series, convert: Callable[[Any], Any]) -> pd.Series:
    """A column with every cell converted."""
    codes, cells = pd.factorize(column)
    return pd.Series(
        as_column(codes, [convert(cell) for cell in cells]), column.index, name=column.name
    )


def where_cells(column: pd.Series, test: Callable[[Any], bool]) -> Any:
    """Which rows' cells pass a test."""
    codes, cells = pd.factorize(column)
    return np.array([test(cell) for cell in cells], bool)[codes]
