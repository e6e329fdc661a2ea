"""Weeks, months and quarters on the calendar: ISO and MMWR weeks, seasons, fiscal years."""

from __future__ import annotations

import datetime as dt
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._advice import option
from .._warnings import DataWarning, name_some, warn
from ..engine._arrays import Ints
from ._date_formats import (
    DHIS2_WEEK,
    FIRST_YEAR,
    LAST_YEAR,
    QUARTER,
    WEEK,
    month_numbers,
    numbered_week,
    ordinal,
    spell,
    year_and_number,
)

_SEASON = re.compile(r"(\d{4}) ?[-/\N{EN DASH}] ?(\d{4}|\d\d)")
_SYSTEMS = ("iso", "mmwr")
# The weekday on which a calendar's weeks begin. DHIS2 has one for each.
_FIRST_WEEKDAYS = {"iso": 0, "mmwr": 6, "bi": 0} | {
    name: number for number, name in enumerate(("mon", "tue", "wed", "thu", "fri", "sat", "sun"))
}
_BI_WEEK_NAME = re.compile(r"(?i)bi-?week (\d\d?) (?:- )?(\d{4}-\d\d-\d\d) - .+")
_ENDINGS = {"iso": "ISO weeks, which end on Sunday", "mmwr": "MMWR weeks, which end on Saturday"}
_LAST_WEEK = 52
# Where the order of its rows does not show it, a season's weeks from this one on are in its first
# year.
_FIRST_WEEK_OF_SEASON = 27
_NEW_YEAR_DROP = 40
# Rows are in order where this share of the changes of week or month go on to the next.
_IN_ORDER = 0.7
_FISCAL_YEAR = re.compile(r"(?i:S?FY ?)(\d{4}|\d\d)(?:[-/]\d+)?|(\d\d)/\d\d|(\d{4}) ?年度")
_WORD = re.compile(r"[^\s\d.,/()\N{EN DASH}-]{2,}")


class Numbered(NamedTuple):
    """A week, and the day of it that dates a row."""

    year: int
    week: int
    day: int = 7


def numbered(text: str, at: Callable[[str], str]) -> Numbered:
    """From 2020-W13, 2020-13, 202013 or Week 13 2020. ``at`` says where a text stands."""
    found = WEEK.fullmatch(text) or year_and_number(numbered_week(text) or text)
    if not found or not FIRST_YEAR <= int(found[1]) <= LAST_YEAR:
        raise ValueError(
            f"{at(text)}, which is no week of the years {FIRST_YEAR} to {LAST_YEAR}. Write it as "
            "the others are."
        )
    return Numbered(*map(int, filter(None, found.groups())))


def season_start(text: str) -> int | None:
    """The first year of a season such as 2022/23."""
    found = _SEASON.fullmatch(text)
    if not found or (int(found[1]) + 1) % 100 != int(found[2]) % 100:
        return None
    return int(found[1]) if FIRST_YEAR <= int(found[1]) <= LAST_YEAR else None


def likely_system(weeks: Sequence[Numbered], american: bool) -> str:
    """The calendar that a week 53 needs; else a guess, with a warning."""
    long_years = {week.year for week in weeks if week.week == _LAST_WEEK + 1}
    possible = [name for name in _SYSTEMS if all(_has_week(y, 53, name) for y in long_years)]
    if len(possible) == 1:
        return possible[0]
    usual, other = _SYSTEMS[::-1] if american else _SYSTEMS
    labels = {week[:2] for week in weeks}
    turns = {year for year, week in labels if week == _LAST_WEEK and (year + 1, 1) in labels}
    # A year that goes from week 52 to week 1 speaks against a calendar that has a week between.
    has_gap = {name: any(_has_week(y, 53, name) for y in turns - long_years) for name in _SYSTEMS}
    if has_gap[usual] and not has_gap[other]:
        usual = other
    return _guessed(usual)


def padded_years(
    weeks: Sequence[Numbered], with_cases: Collection[int], system: str | None, american: bool
) -> set[int]:
    """Those whose week 53 only fills a table: it has no cases, and the calendar has no such week.

    ``weeks`` are distinct, in the file's order. ``with_cases`` are the years whose week 53 has any.
    """
    # Beside the same year's week 1, it is the last week of the year before.
    opening = {
        a.year for a, b in pairwise(weeks) if a.year == b.year and {a.week, b.week} == {1, 53}
    }
    years = {week.year for week in weeks if week.week == 53} - opening
    systems = [system] if system else _SYSTEMS[::-1] if american else _SYSTEMS
    lacking = {name: {y for y in years if not _has_week(y, 53, name)} for name in systems}
    possible = [name for name in systems if lacking[name].isdisjoint(with_cases)]
    if not possible or not all(lacking.values()):
        return set.intersection(*lacking.values()).difference(with_cases)
    are_alike = lacking[possible[0]] == lacking[possible[-1]]
    return lacking[possible[0] if are_alike else _guessed(possible[0])]


def _guessed(usual: str) -> str:
    other = "mmwr" if usual == "iso" else "iso"
    warn(
        f"The file does not say how it counts weeks, so they are read as {_ENDINGS[usual]}. Pass "
        f"{option('weeks', usual)} to confirm that, or {option('weeks', other)} for "
        f"{_ENDINGS[other]}.",
        DataWarning,
    )
    return usual


def week_day(week: Numbered, system: str, where: Callable[[], str]) -> dt.date:
    """The date of a numbered week."""
    if not _has_week(week.year, week.week, system):
        other = "mmwr" if system == "iso" else "iso"
        advice = "Correct it"
        if _has_week(week.year, week.week, other):
            advice += f", or pass {option('weeks', other)}"
        raise ValueError(
            f"{where()}, but {week.year} has no {system.upper()} week {week.week}. {advice}."
        )
    return _new_year(week.year, system) + dt.timedelta(7 * (week.week - 1) + week.day - 1)


def _new_year(year: int, system: str) -> dt.date:
    """The first day of week 1, which holds 4 January in every calendar."""
    fourth = dt.date(year, 1, 4)
    return fourth - dt.timedelta((fourth.weekday() - _FIRST_WEEKDAYS[system]) % 7)


def _has_week(year: int, week: int, system: str) -> bool:
    return 1 <= week <= (_new_year(year + 1, system) - _new_year(year, system)).days // 7


def dhis2_code(text: str) -> re.Match[str] | None:
    """The year, the calendar and the number of a week such as 2024SunW1, or of a bi-week."""
    if (name := _BI_WEEK_NAME.fullmatch(text)) and (days := spell(name[2]).days):
        text = f"{days['ymd'].isocalendar().year}BiW{name[1]}"
    found = DHIS2_WEEK.fullmatch(text)
    return found if found and FIRST_YEAR <= int(found[1]) <= LAST_YEAR else None


def dhis2_weeks(texts: Sequence[str], at: Callable[[str], str]) -> list[dt.date]:
    """The last day of each.

    A year of 53 weeks has 27 bi-weeks, and the last overlaps the next year's first. So that all
    lie 14 days apart, those up to then move back a week.
    """
    codes = [dhis2_code(text) for text in texts]
    system = Counter(code[2].lower() for code in codes if code).most_common(1)[0][0]
    length, last_year = 1 + (system == "bi"), max(int(code[1]) for code in codes if code)
    days, has_moved = [], False
    for text, code in zip(texts, codes, strict=True):
        year, first_week = (int(code[1]), length * (int(code[3]) - 1) + 1) if code else (0, 0)
        if not code or code[2].lower() != system or not _has_week(year, first_week, system):
            raise ValueError(f"{at(text)}, which is no week of the others' calendar. Correct it.")
        years = range(year, last_year) if system == "bi" else ()
        n_moved = sum(_has_week(earlier, 53, system) for earlier in years)
        has_moved |= n_moved > 0
        days.append(
            _new_year(year, system) + dt.timedelta(7 * (first_week - 1 + length - n_moved) - 1)
        )
    if has_moved:
        warn(
            "After a year of 53 weeks, DHIS2's bi-weeks start again a week early. To keep the rows "
            "14 days apart, those before are dated a week earlier for each such year.",
            DataWarning,
        )
    return days


def across_new_year(codes: Ints, weeks: Sequence[Numbered]) -> tuple[Ints, Ints, list[Numbered]]:
    """Move a week 52 or 53 that opens a year's rows, and a week 1 that closes them.

    A file gets those by pairing a day's calendar year with its week. One label may then stand for
    two weeks, so only the order of the rows tells. ``codes`` are the rows' places among ``weeks``.
    Returns new codes, and for each new week its place among the old ones, and the week.
    """
    starts_run = np.diff(codes, prepend=-1) != 0
    years, numbers = np.array([week[:2] for week in weeks])[codes[starts_run]].T
    shifts = np.zeros(len(years), int)
    for order in (slice(None), slice(None, None, -1)):
        if len(years) > 2 and (np.diff(numbers[order]) == 1).mean() >= _IN_ORDER:
            shifts = _year_shifts(years[order], numbers[order])[order]
    if not shifts.any():
        return codes, np.arange(len(weeks)), list(weeks)
    moves = np.column_stack([years, numbers, years + shifts])[shifts != 0]
    _warn_of_moves(dict.fromkeys(map(tuple, moves)))
    # One code for each pair of a label and one of the three shifts.
    new_codes, distinct = pd.factorize(3 * codes + shifts[np.cumsum(starts_run) - 1] + 1)
    sources, shifts = distinct // 3, distinct % 3 - 1
    moved = [
        weeks[source]._replace(year=weeks[source].year + int(shift))
        for source, shift in zip(sources, shifts, strict=True)
    ]
    return new_codes, sources, moved


def _year_shifts(years: Ints, numbers: Ints) -> Ints:
    """For weeks in rising order: -1 for one of the year before, and 1 for one of the next."""
    same_year = np.diff(years) == 0
    goes_on = same_year & (np.diff(numbers) == 1)
    drops = same_year & (numbers[:-1] >= _LAST_WEEK) & (numbers[1:] == 1)
    opens = np.r_[drops, False] & ~np.r_[False, goes_on]
    # Where places follow each other within one year, only the first is seen to open it.
    labels = 100 * years + numbers
    opens |= np.r_[drops, False] & np.isin(labels, labels[opens])
    closes = np.r_[False, drops & ~opens[:-1]] & ~np.r_[goes_on, False]
    return np.asarray(closes.astype(int) - opens)


def _warn_of_moves(moves: Iterable[tuple[int, ...]]) -> None:
    """Each is a year as labelled, a week, and the year that it is moved to."""
    phrases = (
        f"week {number} of {year} is read as the {'last' if right < year else 'first'} week of "
        f"{right}"
        for year, number, right in moves
    )
    warn(f"{name_some(phrases, 3).capitalize()}.", DataWarning)


def in_their_years(weeks: Sequence[Numbered], seasons: bool) -> list[Numbered]:
    """Distinct weeks in the file's order, moved to the years that they fall in.

    With ``seasons``, each is labelled by the year in which its season starts.
    """
    by_year = defaultdict(list)
    for year, number in dict.fromkeys(week[:2] for week in weeks):
        by_year[year].append(number)
    moved = {}
    for year, numbers in by_year.items():
        before = by_year.get(year - 1, [])
        for last in (n for n in numbers if n >= _LAST_WEEK and not seasons):
            if last - 1 in before and last not in before and last - 1 not in numbers:
                moved[year, last] = year - 1
                _warn_of_moves([(year, last, year - 1)])
        first = _first_of_season([n for n in numbers if (year, n) not in moved])
        if first and not seasons:
            warn(
                f"The weeks of {year} run from {first} on into week 1, so they are read as a "
                f"season that ends in {year + 1}. If they are all of {year}, sort the rows by "
                "week.",
                DataWarning,
            )
        if first or seasons:
            after_new_year = [n for n in numbers if n < (first or _FIRST_WEEK_OF_SEASON)]
            moved |= {(year, number): year + 1 for number in after_new_year}
    return [week._replace(year=moved.get(week[:2], week.year)) for week in weeks]


def _first_of_season(numbers: list[int]) -> int | None:
    """The first week, if they rise, start again after New Year, and end below it."""
    for ordered in (numbers, numbers[::-1]):
        drops = [earlier - later for earlier, later in pairwise(ordered) if later < earlier]
        starts_again = len(drops) == 1 and drops[0] >= _NEW_YEAR_DROP
        if starts_again and len(ordered) > 2 and ordered[-1] < ordered[0]:
            return ordered[0]
    return None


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
    interpretations = {tuple(months < start) for start in starts}
    if is_split and 1 not in starts and len(interpretations) == 1:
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
