"""Numbered weeks: which year each belongs to, which calendar counts them, and their last days."""

from __future__ import annotations

import datetime as dt
import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

from epiweeks import Week

from ...._advice import option
from ...._warnings import DataWarning, warn
from ._days import FIRST_YEAR, LAST_YEAR, WEEK, YEAR_PART

#: A season, such as 2022/23.
SEASON = re.compile(r"(\d{4}) ?[-/\N{EN DASH}] ?(\d{4}|\d\d)")
_SYSTEMS = {"iso": "iso", "mmwr": "cdc"}
_ENDINGS = {"iso": "ISO weeks, which end on Sunday", "mmwr": "MMWR weeks, which end on Saturday"}
# Where the order of its rows does not show it, a season's weeks from this one on are in its first
# year.
_FIRST_WEEK_OF_SEASON = 27
_LAST_WEEK, _NEW_YEAR_DROP = 52, 40


class Numbered(NamedTuple):
    """A week, and the day of it that dates a row."""

    year: int
    week: int
    day: int = 7


def numbered(text: str, where: Callable[[], str]) -> Numbered:
    """From 2020-W13, 2020-13 or 202013."""
    found = (
        WEEK.fullmatch(text) or YEAR_PART.fullmatch(text) or re.fullmatch(r"(\d{4})(\d\d)", text)
    )
    if not found or not FIRST_YEAR <= int(found[1]) <= LAST_YEAR:
        raise ValueError(
            f"{where()}, which is no week of the years {FIRST_YEAR} to {LAST_YEAR}. Write it as "
            "the others are."
        )
    return Numbered(*map(int, filter(None, found.groups())))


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
                warn(f"Week {last} of {year} is read as the last week of {year - 1}.", DataWarning)
        first = _first_of_season([n for n in numbers if (year, n) not in moved])
        if first and not seasons:
            warn(
                f"The weeks of {year} run from {first} on into week 1, so they are read as a "
                f"season that ends in {year + 1}. If they are all of {year}, sort the rows by "
                "week.",
                DataWarning,
            )
        first = first or _FIRST_WEEK_OF_SEASON * seasons
        moved |= {(year, number): year + 1 for number in numbers if number < first}
    return [week._replace(year=moved.get(week[:2], week.year)) for week in weeks]


def _first_of_season(numbers: list[int]) -> int:
    """The first week, if they rise, start again after New Year, and end below it; else 0."""
    for ordered in (numbers, numbers[::-1]):
        drops = [earlier - later for earlier, later in pairwise(ordered) if later < earlier]
        if (
            len(drops) == 1
            and drops[0] >= _NEW_YEAR_DROP
            and ordered[-1] < ordered[0]
            and len(ordered) > 2
        ):
            return ordered[0]
    return 0


def week_system(weeks: Sequence[Numbered], heading: str, american: bool) -> str:
    """The calendar that the heading names or that a week 53 needs; else a guess, with a warning."""
    if re.search(r"mmwr|cdc", heading):
        return "mmwr"
    if "iso" in heading:
        return "iso"
    long_years = {week.year for week in weeks if week.week == _LAST_WEEK + 1}
    possible = [name for name in _SYSTEMS if all(_has_week(y, 53, name) for y in long_years)]
    if len(possible) == 1:
        return possible[0]
    usual, other = ("mmwr", "iso") if american else ("iso", "mmwr")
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
        advice = (
            f", or pass {option('weeks', other)}" if _has_week(week.year, week.week, other) else ""
        )
        raise ValueError(
            f"{where()}, but {week.year} has no {system.upper()} week {week.week}. Correct "
            f"it{advice}."
        )
    return Week(week.year, week.week, _SYSTEMS[system]).startdate() + dt.timedelta(week.day - 1)


def _has_week(year: int, week: int, system: str) -> bool:
    return 1 <= week <= (Week(year + 1, 1, _SYSTEMS[system]) - 1).week
