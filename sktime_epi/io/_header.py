"""Which of a file's first rows names the columns."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Collection
from itertools import pairwise, zip_longest
from statistics import median_low
from typing import NamedTuple

from ._cells import COUNTED, Cell, as_text, is_figure
from ._date_formats import WEEK_WORD, is_date, lone_year

#: The header must be among so many first rows.
HEAD_ROWS = 200
_LEAST_COLUMNS = 3
_COUNTED = re.compile(rf"(?<![^\W_])(?:{COUNTED})(?![^\W_])")
_TIME = re.compile(r"dat[ae]|datum|fecha|дата|time|day|week|month|quarter|year")
_MONTH_ID = re.compile(r"(19\d\d|20\d\d)(0[1-9]|1[0-2])")
_UNIT = re.compile(
    r"[(\[].*[)\]]|[dmy]{2,4}([-/.][dmy]{2,4})+|%|percent|(.* )?per .+"
    r"|n|no\.|number|count|persons?|people|patients|anzahl|personen|personas|personnes|чел\w*\.?|人"
)


class Contents(NamedTuple):
    """What a table is to hold, for an error; and any word that tells its header from other rows."""

    words: str = "dates and numbers"
    heading: re.Pattern[str] | None = None

    def is_in(self, row: list[Cell]) -> bool:
        """Whether a row has that word."""
        return bool(self.heading and any(self.heading.search(as_text(c).casefold()) for c in row))


COUNTS = Contents()


def find_header(rows: list[list[Cell]], holds: Contents) -> tuple[int, list[Cell]]:
    """The header and its place; a table without one gets blank names, before its first row."""
    filled = [[i for i, cell in enumerate(row) if cell != ""] for row in rows]
    figures = [sum(map(is_figure, row[:50])) for row in rows]
    # The last column of a usual row of data. Titles and notes end before it.
    ends = [f[-1] for f, n in zip(filled, figures, strict=True) if n] or [0]
    reach = median_low(ends) or max(ends)
    if not reach:
        is_cut = len(rows) == HEAD_ROWS
        within = f" within the limit of its first {HEAD_ROWS} rows" if is_cut else ""
        raise ValueError(
            f"It has no table of {holds.words}{within}. Give a column of each, separated by "
            "commas, semicolons or tabs."
        )
    full = [i for i, n in enumerate(figures) if n and filled[i][-1] >= reach]
    start = next((i for i in full if figures[i] > 1), full[0])

    # That first row of figures is itself the header, if its times run across.
    dates = [{i for i, cell in enumerate(row) if is_date(cell)} for row in rows[start : start + 2]]
    numbers_time = week_columns(rows[start]) or year_columns(rows[start])
    # Under a name for every column, 4, 5 and 6 are counts.
    are_named = start > 0 and not figures[start - 1] and len({*rows[start - 1]} - {""}) > reach
    if len(dates[0] - dates[-1]) >= 2 or (numbers_time and not dates[-1] and not are_named):
        return start, rows[start]
    # A table whose dates have no heading leaves the first cell blank.
    above = [i for i in range(start) if len(filled[i]) > 1 or (filled[i] and filled[i][0] > 0)]
    above = [i for i in above if not dates[0] & {j for j in filled[i] if is_date(rows[i][j])}]
    if above:
        n_names = {i: min(len(filled[i]) - figures[i], reach + 1) for i in above}
        at = max(above, key=lambda i: (n_names[i], holds.is_in(rows[i]), i))
        return at, rows[at]
    # A header may have numbers too, as a forecast's has the levels of its quantiles.
    pairs = zip(rows[start], rows[start : start + 2][-1], strict=False)
    names_years = any(_TIME.fullmatch(as_text(a).casefold()) and lone_year(b) for a, b in pairs)
    if not dates[0] and (dates[-1] or names_years):
        return start, rows[start]
    first = min((i for i in range(start) if is_date(rows[i][filled[i][0]])), default=start)
    return first - 1, [""] * len(rows[start])


def column_names(header: list[Cell]) -> list[str]:
    """A distinct name for each cell."""
    names, seen = [], defaultdict[str, int](int)
    for number, cell in enumerate(header, 1):
        name = as_text(cell) or f"column {number}"
        seen[name] += 1
        names.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return names


def week_columns(header: list[Cell] | list[str]) -> list[int]:
    """The places of consecutive weeks with no year, such as "SE 01", or plain 1, 2, 3."""
    found = {
        i: re.fullmatch(rf"({WEEK_WORD})?(\d\d?)", as_text(cell)) for i, cell in enumerate(header)
    }
    weeks = {i: int(match[2]) for i, match in found.items() if match}
    numbers = list(weeks.values())
    steps = [later - earlier for earlier, later in pairwise(numbers)]
    consecutive = all(step == 1 or step <= -51 for step in steps) and max(numbers, default=0) <= 53
    return list(weeks) if len(weeks) >= _LEAST_COLUMNS and consecutive else []


def year_columns(header: list[Cell] | list[str]) -> list[int]:
    """The places of consecutive years, rising or falling; or of months such as 202301."""
    years = {i: year for i, cell in enumerate(header) if (year := lone_year(cell))}
    months = {i: _MONTH_ID.fullmatch(as_text(cell)) for i, cell in enumerate(header)}
    years = years or {i: 12 * int(found[1]) + int(found[2]) for i, found in months.items() if found}
    steps = {later - earlier for earlier, later in pairwise(years.values())}
    return list(years) if len(years) >= _LEAST_COLUMNS and steps in ({1}, {-1}) else []


def header_above_units(rows: list[list[Cell]], at: int, values: Collection[str]) -> int | None:
    """The header's place, if the row under it only gives units, which name none of ``values``."""
    wanted = {name.casefold() for name in values}
    for top in _two_rows_of_words(rows, at):
        names, below = ([as_text(cell).casefold() for cell in row] for row in rows[top : top + 2])
        units = [unit for unit in below if unit]
        pairs = zip_longest(names, below, fillvalue="")
        if any(unit and not name for name, unit in pairs) or wanted & set(units) - set(names):
            continue
        named = [name for name in names if name]
        if len(named) < 2 or len(set(named)) < len(named):
            continue
        if below[0]:
            # Two full rows may as well be a title and a header.
            is_units = any(map(_TIME.fullmatch, names)) and any(map(_UNIT.fullmatch, units))
        elif any(map(_COUNTED.search, names)):
            is_units = True
        else:
            # The same word under each heading is what those places count.
            is_units = len(set(units)) == len(units) and not any(map(_COUNTED.search, units))
        if is_units:
            return top
    return None


def two_row_header(rows: list[list[Cell]], at: int) -> tuple[int, list[Cell], list[Cell]] | None:
    """The lower row's place, and both rows, where groups of columns have a heading above theirs."""
    for top in _two_rows_of_words(rows, at):
        upper, lower = rows[top], rows[top + 1]
        upper = (upper + [""] * len(lower))[: len(lower)]
        named = [cell for cell in lower if cell != ""]
        stands_alone = any(high != "" and low == "" for high, low in zip(upper, lower, strict=True))
        if sum(cell != "" for cell in upper) > 1 and (stands_alone or len(set(named)) < len(named)):
            return top + 1, upper, lower
    return None


def _two_rows_of_words(rows: list[list[Cell]], at: int) -> list[int]:
    """The upper row of each pair that includes the header, has no figure, and has rows below."""
    tops = [top for top in (at - 1, at) if 0 <= top < len(rows) - 2]
    return [top for top in tops if not any(map(is_figure, rows[top] + rows[top + 1]))]
