"""Which year a numbered week belongs to, where a file labels it with another."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from ..._warnings import DataWarning, name_some, warn
from ...engine._arrays import Ints
from ._weeks import LAST_WEEK, Numbered

# Where the order of its rows does not show it, a season's weeks from this one on are in its first
# year.
_FIRST_WEEK_OF_SEASON = 27
_NEW_YEAR_DROP = 40
# Rows are in order where this share of the steps between their weeks go to the next.
_IN_ORDER = 0.7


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
    moves = dict.fromkeys(zip(*(a[shifts != 0] for a in (years, numbers, shifts)), strict=True))
    _warn_of_moves([(year, number, year + shift) for year, number, shift in moves])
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
    drops = same_year & (numbers[:-1] >= LAST_WEEK) & (numbers[1:] == 1)
    opens = np.r_[drops, False] & ~np.r_[False, goes_on]
    # Where places follow each other within one year, only the first is seen to open it.
    labels = 100 * years + numbers
    opens |= np.r_[drops, False] & np.isin(labels, labels[opens])
    closes = np.r_[False, drops & ~opens[:-1]] & ~np.r_[goes_on, False]
    return np.asarray(closes.astype(int) - opens)


def _warn_of_moves(moves: list[tuple[int, int, int]]) -> None:
    """Each is a year as labelled, a week, and the year that it is moved to."""
    told = (
        f"week {number} of {year} is read as the {'last' if right < year else 'first'} week of "
        f"{right}"
        for year, number, right in moves
    )
    warn(f"{name_some(told, 3).capitalize()}.", DataWarning)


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
        for last in (n for n in numbers if n >= LAST_WEEK and not seasons):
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
