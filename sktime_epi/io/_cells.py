"""Cells, and numbers as people write them."""

from __future__ import annotations

import datetime as dt
import math
import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Sequence
from decimal import Decimal
from functools import cache
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from .._advice import option
from .._warnings import DataWarning, name_some, warn
from ..engine._arrays import Floats
from ._date_formats import is_date

Cell = str | float
MAX_CELLS = 40_000_000
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\xad"))
_WIDE_DIGIT = re.compile("[\uff10-\uff19]")

_MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "#n/a", "nan", "<na>", "null", "none", "nr", "nd", "x", "*", "?"}
    | {"-", "--", "\N{EN DASH}", "\N{EM DASH}", ".", "..", "...", "\N{HORIZONTAL ELLIPSIS}", ":"}
    | {"#div/0!", "#value!", "#ref!", "#name?", "#num!", "#null!", "#н/д", "#дел/0!", "#nv"}
)
#: Words for what is counted.
COUNTED = (
    r"cases|deaths|admissions|tests|(?:todes)?fälle|cas|décès|casos|muertes|óbitos|casi"
    r"|случа\w+|випадк\w+"
)
# Spreadsheets save their truth values in the user's language.
_YES = "yes y true wahr vrai verdadero verdadeiro vero waar prawda истина ja oui sí si sim да так"
_NO = "no n false falsch faux falso onwaar fałsz ложь nein non não nee нет ні"
_TRUTHS = dict.fromkeys(_YES.split(), "1") | dict.fromkeys(_NO.split(), "0")
_SAMPLED_CELLS = 1000
# The digits of negative numbers that stand for no count, and how often is no chance.
_NEGATIVE_MARK, _REPEATED = re.compile(r"[12]|7+|8+|9+|99+[78]"), 3
_OTHER_MARK = {".": ",", ",": "."}
_COUNTS = re.compile(rf"(?:new|total|confirmed)?[ _]?(?:{COUNTED})", re.IGNORECASE)
_SIGNS = str.maketrans("\N{MINUS SIGN}\N{EN DASH}\N{RIGHT SINGLE QUOTATION MARK}", "--'")
_ALL_PLAIN = re.compile(r"(?:(?:-?[0-9]{1,30}+(?:\.[0-9]++)?+)?+\n)*+")
_NOT_THOUSANDS = re.compile(r"\.(?![0-9]{3}\n)")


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


def count_figures(row: Sequence[Any]) -> int:
    """The dates and numbers among a row's raw cells."""
    return sum(is_figure(clean(cell)) for cell in row)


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
    converted = as_column(codes, [convert(cell) for cell in cells])
    return pd.Series(converted, column.index, name=column.name)


def where_cells(column: pd.Series, test: Callable[[Any], object]) -> Any:
    """Which rows' cells pass a test."""
    codes, cells = pd.factorize(column)
    return np.array([bool(test(cell)) for cell in cells], bool)[codes]


@cache
def _number_pattern(decimal: str) -> re.Pattern[str]:
    thousands = _OTHER_MARK[decimal]
    grouped = rf"[1-9]\d{{0,2}}(?:[ '{thousands}]\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}}"
    number = rf"(?:{grouped}|\d+)(?:[{decimal}]\d*)?|[{decimal}]\d+"
    return re.compile(rf"([-+]?(?:{number})(?:[eE][-+]?\d{{1,2}})?) ?%?")


def read_number(cell: str | float, decimal: str) -> float | None:
    """The cell's value under this decimal mark, if it has one."""
    if not isinstance(cell, str):
        return cell if math.isfinite(cell) else None
    found = _number_pattern(decimal).fullmatch(cell.translate(_SIGNS))
    if not found or found[1].count(decimal) > 1:
        return None
    value = float(re.sub(rf"[^\deE+\-{decimal}]", "", found[1]).replace(",", "."))
    return value if math.isfinite(value) else None


def is_number(cell: str | float) -> bool:
    """Whether it is a number under either decimal mark."""
    return any(read_number(cell, decimal) is not None for decimal in ".,")


def read_people(cells: Collection[str | float]) -> list[float | None]:
    """People come whole, so a mark with three digits after it, as in 830.500, is of thousands.

    None where a cell is not written as the others are.
    """

    def under(mark: str) -> list[float | None]:
        grouped = re.compile(rf"\d{{1,3}}[{mark}]\d{{3}}")
        return [
            None if isinstance(c, str) and grouped.fullmatch(c) else read_number(c, mark)
            for c in cells
        ]

    return min(map(under, ".,"), key=lambda values: values.count(None))


def in_percent(column: pd.Series) -> bool:
    """Whether some of the column's first and last numbers end in a percent sign."""
    cells = pd.concat([column.head(_SAMPLED_CELLS), column.tail(_SAMPLED_CELLS)])
    return any(isinstance(cell, str) and cell.endswith("%") and is_number(cell) for cell in cells)


def is_missing(cell: str | float, also: Collection[str] = ()) -> bool:
    """Whether it marks a missing value."""
    text = as_text(cell).casefold()
    return text in _MISSING or text in also


def read_numbers(
    column: pd.Series, decimal: str | None, separator: str | None, missing: Collection[str]
) -> Floats:
    """A column's numbers, NaN where missing. Its index holds line numbers."""
    codes, distinct = pd.factorize(column)
    cells = np.asarray(distinct, object)
    if decimal != "," and not missing and (plain_values := _plain_numbers(cells)) is not None:
        return np.asarray(plain_values[codes])
    given = {i: cell for i, cell in enumerate(cells) if not is_missing(cell, missing)}
    by_mark = {
        mark: {i: read_number(cell, mark) for i, cell in given.items()} for mark in decimal or ".,"
    }

    def where(i: int) -> str:
        return f"Line {column.index[(codes == i).argmax()]} has {cells[i]!r} in {column.name!r}"

    mark = min(by_mark, key=lambda mark: list(by_mark[mark].values()).count(None))
    for i, value in by_mark[mark].items():
        if value is None and is_number(given[i]):
            raise ValueError(
                f"{where(i)}, where {mark!r} is the decimal mark. Write all numbers one way."
            )
        if value is None:
            raise ValueError(
                f"{where(i)}, which is no number. Correct it, or read it as missing with "
                f"{option('missing', cells[i])}."
            )
    rival = by_mark.get(_OTHER_MARK[mark], {})
    doubtful = [i for i, value in rival.items() if value != by_mark[mark][i]]
    if doubtful and None not in rival.values():
        plain = (value for i, value in rival.items() if value == by_mark[mark][i])
        marked = [given[i] for i in doubtful]
        are_counts = bool(_COUNTS.fullmatch(str(column.name)))
        mark = _decimal_mark(marked, plain, separator, are_counts, where(doubtful[0]))
    values = np.full(len(cells), np.nan)
    values[list(given)] = list(by_mark[mark].values())
    return np.asarray(values[codes])


def check_negative_marks(column: pd.Series, numbers: Floats, missing: Collection[str]) -> None:
    """Refuse a code such as -1 or -999 that stands for no count. Corrections vary in size."""
    values, n_rows = np.unique(numbers[numbers < 0], return_counts=True)
    for value, n in zip(values, n_rows, strict=True):
        digits = f"{-value:g}"
        if "none" in missing or not _NEGATIVE_MARK.fullmatch(digits):
            continue
        is_glaring = digits.startswith("999") or (value < -9 and -value > np.nanmax(numbers))
        least = 1 if is_glaring else _REPEATED - (value < -9)
        n_scattered = n_rows[(n_rows < _REPEATED) & (values != value) & (values > 10 * value)].sum()
        # Among small counts, taking back one or two is common, but less so than adding them.
        is_usual = value >= -2 and n <= (numbers == -value).sum()
        if n >= least and n > 2 * n_scattered and not is_usual:
            cell = as_text(column.iloc[(numbers == value).argmax()])
            raise ValueError(
                f"Line {name_some(column.index[numbers == value].unique(), 3)} has {cell} in "
                f"{column.name!r}, which looks like a mark for a hidden or missing count. Pass "
                f"{option('missing', cell)}; or {option('missing', 'none')} if it is a correction."
            )


def truths_as_numbers(column: pd.Series) -> pd.Series:
    """With 1 for yes or TRUE, and 0 for no or FALSE."""
    return each_cell(column, lambda cell: _TRUTHS.get(as_text(cell).casefold(), cell))


def _plain_numbers(cells: Any) -> Floats | None:
    """The values at once, where all are blank or plain and no point could mark thousands."""
    if pd.api.types.infer_dtype(cells) != "string":
        return None
    text = "\n".join(cells) + "\n"
    if not _ALL_PLAIN.fullmatch(text) or ("." in text and not _NOT_THOUSANDS.search(text)):
        return None
    return np.asarray(np.where(cells == "", "nan", cells).astype(float))


def _decimal_mark(
    marked: list[str],
    plain: Iterable[float | None],
    separator: str | None,
    are_counts: bool,
    at: str,
) -> str:
    """The decimal mark of a column in which every mark has three digits after it, as in 1.234."""
    marks = {"." if "." in cell else "," for cell in marked}
    have_five_digits = all(sum(map(str.isdigit, cell)) >= 5 for cell in marked)
    remedy = (
        f"Say which is the decimal mark with {option('decimal', '.')} or {option('decimal', ',')}."
    )
    sizes = [abs(value or 0) for value in plain]
    # Some styles leave four digits whole, and mark the thousands from five on.
    if len(marks) == 1 and max(sizes, default=0) < (10_000 if have_five_digits else 1000):
        (mark,) = marks
        # 987 beside 1.002 are counts on either side of a thousand.
        if any(size >= 100 for size in sizes) or mark == separator:
            return _OTHER_MARK[mark]
        if separator == "," and not are_counts:
            warn(f"{at}, which is read as a decimal and not as thousands. {remedy}", DataWarning)
            return "."
    raise ValueError(f"{at}, which could be a decimal or thousands. {remedy}")


def folded(label: str) -> str:
    """The same for labels that differ only in letter case or width."""
    return unicodedata.normalize("NFKC", label).casefold()


def warn_unused(reason: str, **arguments: Any) -> None:
    """Name each of these arguments that was given."""
    for name, value in arguments.items():
        if value is not None:
            warn(f"{reason}, so {option(name, value)} has no effect. Leave it out.", DataWarning)
