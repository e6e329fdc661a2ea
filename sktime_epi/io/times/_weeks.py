"""Numbered weeks: which calendar counts them, and their last days."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from epiweeks import Week

from ..._advice import option
from ..._warnings import DataWarning, warn
from ._days import FIRST_YEAR, LAST_YEAR, WEEK, YEAR_PART

_SEASON = re.compile(r"(\d{4}) ?[-/\N{EN DASH}] ?(\d{4}|\d\d)")
_SYSTEMS = {"iso": "iso", "mmwr": "cdc"}
_ENDINGS = {"iso": "ISO weeks, which end on Sunday", "mmwr": "MMWR weeks, which end on Saturday"}
LAST_WEEK = 52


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


def season_start(text: str) -> int | None:
    """The first year of a season such as 2022/23."""
    found = _SEASON.fullmatch(text)
    if not found or (int(found[1]) + 1) % 100 != int(found[2]) % 100:
        return None
    return int(found[1]) if FIRST_YEAR <= int(found[1]) <= LAST_YEAR else None


def week_system(weeks: Sequence[Numbered], heading: str, american: bool) -> str:
    """The calendar that the heading names or that a week 53 needs; else a guess, with a warning."""
    if re.search(r"mmwr|cdc", heading):
        return "mmwr"
    if "iso" in heading:
        return "iso"
    long_years = {week.year for week in weeks if week.week == LAST_WEEK + 1}
    possible = [name for name in _SYSTEMS if all(_has_week(y, 53, name) for y in long_years)]
    if len(possible) == 1:
        return possible[0]
    usual, other = ("mmwr", "iso") if american else ("iso", "mmwr")
    labels = {week[:2] for week in weeks}
    turns = {year for year, week in labels if week == LAST_WEEK and (year + 1, 1) in labels}
    # A year that goes from week 52 to week 1 speaks against a calendar that has a week between.
    usual, other = sorted(
        (usual, other), key=lambda name: sum(_has_week(y, 53, name) for y in turns - long_years) > 0
    )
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
