"""Months and quarters in a column of their own, beside calendar or fiscal years."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Callable, Collection, Sequence

import numpy as np

from ..._advice import option
from ...engine._arrays import Ints
from ._languages import month_numbers, ordinal
from ._weeks import season_start

_FISCAL_YEAR = re.compile(r"(?i:S?FY ?)(\d{4}|\d\d)(?:[-/]\d+)?|(\d\d)/\d\d|(\d{4}) ?年度")
QUARTER = re.compile(r"(?i)\b(?:(?:q|qtr|quarter|t|trim)\.? ?[1-4]|[1-4](?:\w\w quarter| ?[qt]))\b")
_WORD = re.compile(r"[^\s\d.,/()\N{EN DASH}-]{2,}")
# Rows are in order where this share of the changes of month go on to the next.
_IN_ORDER = 0.7


def fiscal_year(text: str) -> int | None:
    """The first number of a label such as 2023/24, 23/24 or FY2024."""
    if not (found := _FISCAL_YEAR.fullmatch(text)):
        return season_start(text)
    digits = next(filter(None, found.groups()))
    return int(digits) if len(digits) == 4 else dt.datetime.strptime(digits, "%y").year


def named_months(cells: Collection[str]) -> dict[str, int]:
    """The month that each cell names, if any; of a quarter such as "Q1 (Apr-Jun)", the first."""
    words = {cell: _WORD.findall(cell.casefold()) for cell in cells}
    numbers = month_numbers({word for own in words.values() for word in own})
    months = {cell: [numbers[w] for w in own if w in numbers] for cell, own in words.items()}
    return {
        cell: own[0]
        for cell, own in months.items()
        if own and (own[-1] - own[0]) % 12 < 3 and not re.search(r"\d", QUARTER.sub("", cell))
    }


def part_numbers(cells: Collection[str]) -> dict[str, int]:
    """The number of each cell such as July, M07, 7月, Q3 or III; but none for a day, as 5 July."""
    numbers = {}
    for cell in cells:
        found = re.fullmatch(r"(?:[^\W\d]+\.? ?)?(\d\d?)\D*", cell)
        if found and not month_numbers(_WORD.findall(cell.casefold())):
            numbers[cell] = int(found[1])
        elif number := ordinal(cell):
            numbers[cell] = number
    return numbers | named_months(cells)


def months_in_part(pairs: Sequence[tuple[int, int]]) -> int:
    """3 where (year, number) goes from 4 on to 1 of the next year, 6 from 2, and so on; else 1."""
    known, last = set(pairs), max(number for _, number in pairs)
    turns = any((year + 1, 1) in known for year, number in known if number == last)
    return 12 // last if turns and last in (2, 3, 4, 6) else 1


def calendar_years(
    years: Ints,
    months: Ints,
    codes: Ints,
    *,
    is_fiscal: bool,
    is_split: bool,
    may_count: bool,
    fiscal_start: str | None,
    at: Callable[[int], str],
) -> tuple[Ints, Ints]:
    """The calendar year and month of each label. ``codes`` are the rows' places among them.

    Parameters
    ----------
    is_fiscal : whether the file says that its years are not the calendar's.
    is_split : whether they are written as 2023/24, which says in which year each begins.
    may_count : whether the numbers may count from the fiscal year's start, as in its Q1.
    """
    starts = _first_months(years, months, codes)
    is_counted = may_count and (not starts or 1 in starts)
    if fiscal_start is not None:
        year, start = map(int, fiscal_start.split("-"))
        if abs(year - years.min()) > 1:
            raise ValueError(
                f"Its first year is {years.min()}, which {option('fiscal_start', fiscal_start)} "
                "cannot begin. Give the month in which that year begins."
            )
        years = years + year - years.min()
        months = (months + start - 2) % 12 + 1 if is_counted else months
        return years + (months < start), months
    if not is_fiscal and (not starts or 1 in starts):
        return years, months
    readings = {tuple(months < start) for start in starts}
    if is_split and 1 not in starts and len(readings) == 1:
        return years + (months < starts[0]), months
    first = int(years.min())
    if starts and 1 not in starts and not is_split:
        begins, ends = (option("fiscal_start", f"{y}-{starts[-1]:02}") for y in (first, first - 1))
        raise ValueError(
            f"{at(int(years.argmin()))}, and each year's rows run on past December. Which year is "
            f"meant? Pass {begins} if a fiscal year is named for the year in which it begins, or "
            f"{ends} if for that in which it ends."
        )
    raise ValueError(
        f"{at(int(years.argmin()))}, of a fiscal year that could begin in any month. Give the "
        f"month in which that year begins, as in {option('fiscal_start', f'{first}-04')}."
    )


def _first_months(years: Ints, months: Ints, codes: Ints) -> list[int]:
    """The months that a year could begin with for the rows to be in order, rising or falling."""
    rows = codes[np.diff((12 * years + months)[codes], prepend=-1) != 0]
    step = np.gcd.reduce(np.r_[12, months - months[0]])
    n_in_order = {}
    for start in range(1, 13):
        changes = np.diff((12 * (years + (months < start)) + months)[rows])
        n_in_order[start] = max((changes == step).sum(), (changes == -step).sum())
    most = max(n_in_order.values())
    if most < _IN_ORDER * (len(rows) - 1):
        return []
    return [start for start, count in n_in_order.items() if count == most]
