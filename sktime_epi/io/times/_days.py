"""Calendar days as people write them."""

from __future__ import annotations

import datetime as dt
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from dateutil import parser

from ..._advice import option, phrase
from ._languages import language_of, without_last_words, worded_parts

FIRST_YEAR, LAST_YEAR = 1700, 2199
#: 2020-W53, or a day of it.
WEEK = re.compile(r"(\d{4})[-/ ]? ?(?:W|KW|EW) ?(\d\d?)(?:-([1-7]))?", re.IGNORECASE)
#: A year, and a month or a week.
YEAR_PART = re.compile(r"(\d{4})[-/_ M](\d\d?)")
_TIME = re.compile(
    r"(?:T|,? )\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[AP]\.?M\.?)?"
    r"(?: ?(?:Z|[A-Z]{3,4}))?(?: ?[-+]\d\d(?::?\d\d)?)?$",
    re.IGNORECASE,
)
_DIGITS = re.compile(r"(\d{1,4})([-/. ]) ?(\d\d?)\2 ?(\d{4}|\d\d?)\.?")
_MONTH = re.compile(r"jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec", re.IGNORECASE)
#: The word before a week's number.
WEEK_WORD = (
    r"(?i:(?:epi|iso|mmwr)? ?(?:week|wk|w|ew|kw|se|s|semana|semaine|woche|неделя|тиждень))\.?[ _-]?"
)
_WEEK_AND_YEAR = [
    re.compile(rf"{WEEK_WORD}(?P<week>\d\d?)(?:,? |,? of |[-/.])(?P<year>\d{{4}})"),
    re.compile(rf"(?P<year>\d{{4}})(?:,? |[-/])?{WEEK_WORD}(?P<week>\d\d?)"),
    re.compile(r"(?P<year>\d{4}) ?[年년] ?第?(?P<week>\d\d?) ?[週周주]"),
]
_BETWEEN = re.compile(r" (?:to|bis|au|al?|по) |[-~/\N{EM DASH}\N{WAVE DASH}]")
_DAY_AND_MONTH = re.compile(r"\d\d?[./]\d\d?\.?|\d\d?\.? [^\W\d]{3,}\.?|[^\W\d]{3,}\.? \d\d?")
_DAYS_OF_MONTH = re.compile(
    r"([^\W\d]{3,}\.? |)\d\d?\.? ?- ?(\d\d?(?:,|\.? [^\W\d]{3,}\.?|\.\d\d?\.) ?\d{4}.*)"
)
_ORDERS = ("dmy", "mdy", "ymd")


class Spelled(NamedTuple):
    """The day that a text means under each order of its parts, and how it is written."""

    days: dict[str, dt.date]
    spelling: str = "plain"


@lru_cache(maxsize=50_000)
def spell(text: str, language: str | None = None) -> Spelled:
    """Every day that a text can mean. A time of day is dropped, and no time zone is applied."""
    if len(text) > 60 or not re.search(r"\d", text):
        return Spelled({})
    text = without_last_words(_TIME.sub("", text.replace("\N{EN DASH}", "-")))
    if re.fullmatch(r"\d{8}", text):
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    if found := _DIGITS.fullmatch(text):
        first, mark, second, third = found.groups()
        if len(first) == 4:
            return _plain(_day(first, second, third))
        days = {"dmy": _day(third, second, first), "mdy": _day(third, first, second)}
        if len(third) == len(first) == 2:
            days["ymd"] = _day(first, second, third)
        return Spelled({k: day for k, day in days.items() if day}, f"{mark}{len(third)}")
    if last := _end_of_range(text, language):
        return last
    english = _worded(text) if _MONTH.search(text) else None
    parts = None if english else worded_parts(text, language)
    return _plain(_day(*map(str, parts)) if parts else english)


def _end_of_range(text: str, language: str | None) -> Spelled | None:
    """A week given by its first and last day is dated by the last."""
    if found := _DAYS_OF_MONTH.fullmatch(text):
        last = spell(found[1] + found[2], language)
        return last if last.days else None
    for mark in _BETWEEN.finditer(text):
        first, last = text[: mark.start()].strip(), spell(text[mark.end() :].strip(), language)
        if last.days and (spell(first, language).days or _DAY_AND_MONTH.fullmatch(first)):
            return last
    return None


def numbered_week(text: str) -> str | None:
    """Such as "Week 1 2024" as "2024-1", where the text does not say how weeks are counted."""
    found = next(filter(None, (shape.fullmatch(text) for shape in _WEEK_AND_YEAR)), None)
    return None if found is None or WEEK.fullmatch(text) else f"{found['year']}-{found['week']}"


def lone_year(cell: str | float) -> int | None:
    """The year that a cell could be, such as 2020 or "2020 г."."""  # noqa: RUF002
    text = without_last_words(cell) if isinstance(cell, str) else f"{cell:g}"
    found = re.fullmatch(r"(\d{4})(?:\.|[.,]0)?", text)
    return int(found[1]) if found and FIRST_YEAR <= int(found[1]) <= LAST_YEAR else None


def is_date(cell: str | float) -> bool:
    """Whether a cell is a day, week or month that no count could be mistaken for."""
    if not isinstance(cell, str) or cell.isdigit():
        return False
    if found := WEEK.fullmatch(cell) or YEAR_PART.fullmatch(numbered_week(cell) or cell):
        return FIRST_YEAR <= int(found[1]) <= LAST_YEAR and 1 <= int(found[2]) <= 53
    return bool(spell(cell).days)


def read_days(texts: list[str], dayfirst: bool | None, at: Callable[[str], str]) -> list[dt.date]:
    """The day of each distinct text. ``at`` says where one stands, for a message."""
    groups: defaultdict[str, dict[str, dict[str, dt.date]]] = defaultdict(dict)
    padded = sum(bool(re.match(r"(\d\d\D)?0\d\D", text)) for text in texts)
    bare = {text for text in texts if re.match(r"(\d\d\D)?\d\D", text)}
    language = language_of(texts)
    for text in texts:
        days, spelling = spell(text, language)
        if not days:
            raise ValueError(
                f"{at(text)}, which is no date between {FIRST_YEAR} and {LAST_YEAR}. Write it as "
                "year-month-day, such as 2020-03-25."
            )
        odd = text in bare and padded > 3 * len(bare)
        groups[spelling + "!" * odd][text] = days
    found: dict[str, dt.date] = {}
    main = max(groups.values(), key=len)
    for group in groups.values():
        order = _order(group, dayfirst, group is main, at)
        found |= {t: days.get(order) or next(iter(days.values())) for t, days in group.items()}
    return [found[text] for text in texts]


def _order(
    group: dict[str, dict[str, dt.date]], dayfirst: bool | None, main: bool, at: Callable[..., str]
) -> str:
    """How to read texts of one spelling. A text that cannot be read so has one other meaning."""
    whole = {
        order: sorted({days[order] for days in group.values()})
        for order in _ORDERS
        if all(order in days for days in group.values())
    }
    gaps = {order: np.diff([day.toordinal() for day in days]) for order, days in whole.items()}
    # 20-03-01, 20-03-02 read any other way would be a month or a year apart.
    typical = {order: np.median(gap) for order, gap in gaps.items() if gap.size}
    if dayfirst is None and typical.pop("ymd", 99) <= 7 < min(typical.values(), default=99):
        return "ymd"
    usual = {t: {o: d for o, d in days.items() if o != "ymd"} or days for t, days in group.items()}
    only = {text: next(iter(days)) for text, days in usual.items() if len(days) == 1}
    votes = Counter(order for order in only.values() if order != "ymd")
    doubtful = [text for text, days in usual.items() if len(set(days.values())) > 1]
    if dayfirst is not None or votes:
        order = votes.most_common(1)[0][0] if dayfirst is None else "dmy" if dayfirst else "mdy"
        against = [text for text, own in only.items() if own not in (order, "ymd")]
        if against and (len(against) > 1 or votes[order] < 2) and (doubtful or main):
            first = "day" if order == "dmy" else "month"
            told = phrase("your setting of dayfirst", "--dayfirst or --monthfirst")
            why = "other dates" if dayfirst is None else told
            raise ValueError(
                f"{at(against[0])}, which cannot have the {first} first, unlike {why}. Write all "
                "dates one way."
            )
        return order
    if not doubtful:
        return "dmy"
    if main:
        daily = [
            o for o in ("dmy", "mdy") if o in gaps and len(gaps[o]) > 1 and not np.ptp(gaps[o])
        ]
        monthly = [o for o in ("dmy", "mdy") if _monthly(whole.get(o, []))]
        # The first days of January, read the other way, are the firsts of months.
        firsts = [order for order in monthly if whole[order][0].day == 1]
        if len(even := list({*daily, *firsts}) or monthly) == 1:
            return even[0]
    raise ValueError(
        f"{at(doubtful[0])}, which could be day/month or month/day. Pass "
        f"{option('dayfirst', True)} or {option('dayfirst', False)}, or write it as year-month-day."
    )


def _monthly(days: list[dt.date]) -> bool:
    months = np.diff([12 * day.year + day.month for day in days])
    return len(days) > 2 and len({day.day for day in days}) == 1 and not np.ptp(months)


def as_index(days: Iterable[dt.date]) -> pd.DatetimeIndex:
    """Dates in the unit that pandas gives to text."""
    return pd.to_datetime([day.isoformat() for day in days], format="%Y-%m-%d")


def _plain(day: dt.date | None) -> Spelled:
    return Spelled(dict.fromkeys(_ORDERS, day) if day else {})


def _day(year: str, month: str, day: str) -> dt.date | None:
    if len(year) not in (2, 4):
        return None
    number = int(year) if len(year) == 4 else int(year) + (2000 if int(year) < 69 else 1900)
    try:
        return dt.date(number, int(month), int(day)) if FIRST_YEAR <= number <= LAST_YEAR else None
    except ValueError:
        return None


def _worded(text: str) -> dt.date | None:
    """A date with an English month; a month and a year stand for its first day."""
    try:
        one, other = (
            parser.parse(text, default=dt.datetime(year, 1, 1), ignoretz=True).date()
            for year in (2000, 2004)
        )
    except (ValueError, ArithmeticError):
        return None
    return one if one == other and FIRST_YEAR <= one.year <= LAST_YEAR else None
