"""The ways to write a date in one cell, in digits or in the words of any major language."""

# ruff: noqa: RUF001

from __future__ import annotations

import datetime as dt
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable
from functools import cache, lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
from dateutil import parser

from .._advice import option, phrase

FIRST_YEAR, LAST_YEAR = 1700, 2199
_ENGLISH_MONTH = re.compile(r"jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec", re.IGNORECASE)
#: 2020-W53, or a day of it.
WEEK = re.compile(r"(\d{4})[-/ ]? ?(?:W|KW|EW) ?(\d\d?)(?:-([1-7]))?", re.IGNORECASE)
#: DHIS2's weeks that begin on another day than Monday, as 2024SunW1, and its bi-weeks.
DHIS2_WEEK = re.compile(r"(\d{4})(Mon|Tue|Wed|Thu|Fri|Sat|Sun|Bi)W(\d\d?)", re.IGNORECASE)
#: A quarter with no year.
QUARTER = re.compile(r"(?i)\b(?:(?:q|qtr|quarter|t|trim)\.? ?[1-4]|[1-4](?:\w\w quarter| ?[qt]))\b")
# What stands beside the year in 2024H1, "1er trimestre 2024", or DHIS2's 2024AprilS1 and 202401B.
_HALF_OR_QUARTER = re.compile(r"(?i)(?P<start>april|july|oct|nov|)(?P<kind>[qsh])(?P<number>[1-4])")
# DHIS2 names a year from November for that in which it ends, and the others as they begin.
_FIRST_MONTHS = {"": 1, "april": 4, "july": 7, "oct": 10, "nov": 11 - 12}
_WORDED_QUARTER = re.compile(r"(?i)(?:[1-4]\S*|I{1,3}|IV) (?:quart|trim|кв|k[vw]art)\w*\.?")
_YEAR_FROM_MONTH = re.compile(rf"(?i)(\d{{4}})((?:{_ENGLISH_MONTH.pattern})[a-z]{{0,6}})")
_TWO_MONTHS = re.compile(r"(0[1-9]|11)B")
_YEAR_AND_REST = [
    re.compile(r"(?P<year>\d{4})[-/ _]?(?P<rest>.+)"),
    re.compile(r"(?P<rest>.+?)[-/ _,]*(?P<year>\d{4})"),
]
# As a spreadsheet shows a month.
_MONTH_AND_SHORT_YEAR = re.compile(rf"(?i)({_ENGLISH_MONTH.pattern})t?-(\d\d)")
# Six digits that begin with 24 or 25 and a month may be a day, such as 250131.
_BUDDHIST_YEAR = re.compile(r"(?<!\d)(?:2[45]\d\d(?!\d)|25[2-9]\d(?=(?:\d\d){1,2}(?!\d)))")
_BUDDHIST_ERA = re.compile(r"พ\.ศ\. ?(?=2[45]\d\d)|(?<=2[45]\d\d) ?B\.?E\b\.?")
_BUDDHIST_LEAD, _ETHIOPIAN_LEAD = 543, 276  # in years, on the common era and on the Coptic
# Amharic has no one spelling in Latin letters, so ~ stands for any vowels.
_ETHIOPIAN_MONTHS = [
    re.compile(f"({spellings})[ei]?".replace("~", "[aeiouy]*"))
    for spellings in (
        "m~s~k~r~m|መስከረም", "t~[kq]+~m~t~|ጥቅም[ትቲ]", "k?h~d~r|[ኅህሕ]ዳር", "t~k?h~s+~s+|ታ[ኅህሕ][ሣሳ][ሥስ]",
        "t[ei]rr?|ጥ[ርሪ]", "[yl]~k+~t~t|[የለ]ካቲት", "m~g+~b~t|መጋቢት", "m[ie]y?~z[iy]~|ሚያ[ዚዝ]ያ",
        "g~[nm]~b~t|[ግጉ]ንቦት", "s[ae]n+([ei]+y?|a[iy])|[ሰሠ][ኔነ]", "h[ae]m~l~|[ሐሀሓ]ም[ሌለ]",
        "n~h~s+~|ነ[ሐሀሓ][ሴሰ]", "[pq]h?w?~gw?~m~n?|ጳ[ጉጐ]ሜን?",
    )
]  # fmt: skip
_ETHIOPIAN_ERA = re.compile(r"(?i) ?(?:\bE\.? ?C\b|ዓ[./]ም)\.?$")
#: The thirteenth Ethiopian month, of five or six days.
PAGUME = 13
# A year, and a month or a week.
_YEAR_PART = re.compile(r"(\d{4})[-/_ M](\d\d?)")
_TIME = re.compile(
    r"(?:T|,? )\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[AP]\.?M\.?)?"
    r"(?: ?(?:Z|[A-Z]{3,4}))?(?: ?[-+]\d\d(?::?\d\d)?)?$",
    re.IGNORECASE,
)
# 2020-03-25, 25.03.2020 or 3/25/20.
_DIGITS = re.compile(r"(\d{1,4})([-/. ]) ?(\d\d?)\2 ?(\d{4}|\d\d?)\.?")
#: The word before a week's number.
WEEK_WORD = (
    r"(?i:(?:epi|iso|mmwr)? ?(?:week|wk|w|ew|kw|se|s|semana|semaine|woche|неделя|тиждень))\.?[ _-]?"
)
_WEEK_AND_YEAR = [
    re.compile(rf"{WEEK_WORD}(?P<week>\d\d?)(?:,? |,? of |[-/.])(?P<year>\d{{4}})"),
    re.compile(rf"(?P<year>\d{{4}})(?:,? |[-/])?{WEEK_WORD}(?P<week>\d\d?)"),
    re.compile(r"(?P<year>\d{4}) ?[年년] ?第?(?P<week>\d\d?) ?[週周주]"),
]
# Ranges, such as "23 Mar to 29 Mar 2020" and "23-29 Mar 2020".
_BETWEEN = re.compile(r" (?:to|bis|au|al?|по) |[-~/\N{EM DASH}\N{WAVE DASH}]")
_DAY_AND_MONTH = re.compile(r"\d\d?[./]\d\d?\.?|\d\d?\.? [^\W\d]{3,}\.?|[^\W\d]{3,}\.? \d\d?")
_DAYS_OF_MONTH = re.compile(
    r"([^\W\d]{3,}\.? |)\d\d?\.? ?- ?(\d\d?(?:,|\.? [^\W\d]{3,}\.?|\.\d\d?\.) ?\d{4}.*)"
)
# DHIS2 names a week "Week 27 - 2014-06-30 - 2014-07-06".
_WEEK_BEFORE_RANGE = re.compile(rf"(?i:bi-?)?{WEEK_WORD}\d\d? (?:- )?(?=\d{{4}}-\d\d-\d\d )")
_ORDERS = ("dmy", "mdy", "ymd")

# Babel's tables give the months and weekdays of these.
# fmt: off
_LANGUAGES = (
    "en", "ru", "uk", "be", "de", "fr", "es", "pt", "it", "nl", "pl", "cs", "sk", "tr", "sv", "da",
    "nb", "fi", "el", "hu", "ro", "bg", "sr", "sr_Latn", "hr", "sl", "lt", "lv", "et", "ca", "id",
    "ms", "sw", "kk", "ar", "he", "hi", "bn", "th",
)
# fmt: on
_WORD = r"[^\s\d.,/-]{2,}"
_DAY = r"(?P<day>\d\d?)(?:\.|er|º|°|-го)?"
_MONTH = rf"(?P<month>{_WORD})\.?"
_YEAR = r"(?P<year>\d{4})"
# Many languages shorten "year" to one letter and a dot.
_YEAR_WORD = r"(?:(?:г|р|ж|года|року|год|рік|жыл|r|roku|m|g|god|godine|[年년])\.?|[^\W\d]\.)"
_AND = r"(?:,? ?|-|/)(?:del? |d')?"
_OF_YEAR = rf"(?: ?{_YEAR_WORD}|\.)?"
_REMARK = rf" ?\([^()]+\)| ?\[[^][]+\]|,? (?P<weekday>{_WORD})\.?"
_AFTER_DATE = re.compile(
    rf"(?P<date>[^([]*\d\.?)(?: ?{_YEAR_WORD})?(?:{_REMARK})? ?[*†]*", re.IGNORECASE
)
_WEEKDAY = r"(?:[^\s\d.,]+\.?,? )?"
# 25 марта 2020, March 25, 2020 and 2020. március 25.
_SHAPES = [
    re.compile(shape)
    for shape in (
        rf"{_WEEKDAY}{_DAY}{_AND}{_MONTH}{_AND}{_YEAR}{_OF_YEAR}",
        rf"{_MONTH} (?:{_DAY},? |del? )?{_YEAR}{_OF_YEAR}",
        rf"{_YEAR}{_OF_YEAR} {_MONTH}(?: {_DAY}(?: d\.)?)?",
    )
]
# Jan to Mar 2016, and April 2015 - March 2016.
_MONTHS_IN_A_ROW = re.compile(
    rf"(?P<first>{_WORD})\.?(?: (?P<start>\d{{4}}))? ?(?:{_BETWEEN.pattern}| à ) ?{_MONTH} {_YEAR}"
)
_THAI_DOT = re.compile(r"(?<=[\u0e00-\u0e7f])\.")
_EAST_ASIAN = re.compile(
    r"(?:(令和|平成)(\d\d?|元)|(\d{4})) ?[年년] ?"
    r"(\d\d?) ?[月월](?: ?(\d\d?) ?[日일号])?(?: ?\(.\))?"
)
_NUMERALS = ("I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII")
_ORDINALS = (
    r"first\b|premier|prim[eo]|erste|第?一",
    r"second|deuxième|segundo|zweite|第?二",
    r"third\b|troisième|terc|terzo|dritte|第?三",
    r"fourth\b|quatrième|[cq]uarto|vierte|第?四",
)
_ERAS = {"令和": 2018, "平成": 1988}


class Spelled(NamedTuple):
    """The day that a text means under each order of its parts, and how it is written."""

    days: dict[str, dt.date]
    spelling: str = "plain"


@lru_cache(maxsize=50_000)
def spell(text: str, language: str = "en") -> Spelled:
    """Every day that a text can mean. A time of day is dropped, and no time zone is applied."""
    if len(text) > 60 or not re.search(r"\d", text):
        return Spelled({})
    text = _without_last_words(_TIME.sub("", in_common_era(text).replace("\N{EN DASH}", "-")))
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
    if first_day := _ethiopian_day(text) or _first_of_months(text):
        return _plain(first_day)
    if last := _end_of_range(text, language):
        return last
    english = _in_english(text) if _ENGLISH_MONTH.search(text) else None
    parts = None if english else _worded_parts(text, language)
    return _plain(_day(*map(str, parts)) if parts else english)


def in_common_era(text: str) -> str:
    """With any year of the Buddhist era, as Thailand counts them, in the common one."""
    text = _BUDDHIST_ERA.sub("", text)
    return _BUDDHIST_YEAR.sub(lambda year: str(int(year[0]) - _BUDDHIST_LEAD), text)


@lru_cache(maxsize=1000)
def ethiopian_months(text: str) -> tuple[int, ...]:
    """The number of each Ethiopian month that a text names, unless it has another word."""
    letters = re.sub(r"[\u02b0-\u036f'’`]", "", unicodedata.normalize("NFD", text.casefold()))
    letters = _ETHIOPIAN_ERA.sub("", letters).replace(" to ", " ").replace("ə", "e")
    words = re.findall(r"[^\W\d_]+", letters)
    numbers = tuple(
        number
        for word in words
        for number, spellings in enumerate(_ETHIOPIAN_MONTHS, 1)
        if spellings.fullmatch(word)
    )
    return numbers if len(numbers) == len(words) else ()


def _ethiopian_day(text: str) -> dt.date | None:
    """A whole month gets the first of that in which it begins, and Pagume the same as Nehase."""
    months, years = ethiopian_months(text), re.findall(r"\d{4,}", text)
    days = [int(day) for day in re.findall(r"(?<!\d)\d{1,3}(?!\d)", text)]
    if not months or not years or len(days) + len(months) > 2:
        return None
    from convertdate import coptic

    year = int(years[0]) - _ETHIOPIAN_LEAD - (len(years) == 1 and months[0] > months[-1])
    if not days:
        first = coptic.to_gregorian(year, min(months[0], 12), 1)
        return _day(str(first[0]), str(first[1]), "1")
    day = coptic.to_gregorian(year, months[0], days[0])
    return _day(*map(str, day)) if coptic.from_gregorian(*day)[1] == months[0] else None


def _first_of_months(text: str) -> dt.date | None:
    """Several months in a row are dated by their first day, as one is."""
    if not (found := _MONTHS_IN_A_ROW.fullmatch(text.casefold())):
        return None
    numbers = month_numbers([found["first"], found["month"]])
    first, last = numbers.get(found["first"]), numbers.get(found["month"])
    if not (first and last):
        return None
    return _day(found["start"] or str(int(found["year"]) - (first > last)), str(first), "1")


@lru_cache(maxsize=50_000)
def coded_period(text: str) -> dt.date | None:
    """The first day of a period such as 2024Q1, 2024S2, 202401B, 2024July or Jan-24."""
    if found := _MONTH_AND_SHORT_YEAR.fullmatch(text):
        return _in_english(f"{found[1]} {dt.datetime.strptime(found[2], '%y').year}")
    if found := _YEAR_FROM_MONTH.fullmatch(text):
        return _in_english(f"{found[2]} {found[1]}")
    found = next(filter(None, (shape.fullmatch(text) for shape in _YEAR_AND_REST)), None)
    if found is None or not (year := lone_year(found["year"])):
        return None
    rest, start = found["rest"], 1
    if _TWO_MONTHS.fullmatch(rest):
        months, number = 2, {"07": 4, "09": 5, "11": 6}.get(rest[:2], int(rest[:2]))
    elif QUARTER.fullmatch(rest) or _WORDED_QUARTER.fullmatch(rest):
        months, number = 3, ordinal(rest) or int(re.sub(r"\D", "", rest)[0])
    elif part := _HALF_OR_QUARTER.fullmatch(rest):
        months, number = 3 if part["kind"] in "Qq" else 6, int(part["number"])
        start = _FIRST_MONTHS[part["start"].lower()]
    else:
        return None
    later_years, month = divmod(start - 1 + (number - 1) * months, 12)
    return dt.date(year + later_years, month + 1, 1) if number * months <= 12 else None


def coded_periods(texts: list[str]) -> list[str] | None:
    """Where most are such periods, with those as year-month-day. Some need the others to tell."""
    if all(re.fullmatch(r"\d{4}Nov", text) for text in texts):
        texts = [f"{text}S1" for text in texts]
    # Pairs of months go by their number, but in early versions of DHIS2 by their first month.
    if any(re.fullmatch(r"\d{4}(07|09|11)B", text) for text in texts):
        texts = [
            re.sub(r"(0[13579]|11)B$", lambda m: f"{int(m[1]) // 2 + 1:02}B", t) for t in texts
        ]
    days = [coded_period(text) for text in texts]
    known = [day for day in days if day]
    if 2 * len(known) <= len(texts):
        return None
    # S1 and S2 may be the first weeks, as French numbers them.
    if any(numbered_week(text) and not day for text, day in zip(texts, days, strict=True)):
        return None
    # Jan-19 and Jan-20 may be days with no year, which would lie years apart as months.
    if _MONTH_AND_SHORT_YEAR.fullmatch(texts[0]) and np.median(np.abs(_gaps(known) or 365)) >= 365:
        return None
    return [day.isoformat() if day else text for text, day in zip(texts, days, strict=True)]


def is_range(text: str) -> bool:
    """Whether it has a first and a last day."""
    return _end_of_range(text.replace("\N{EN DASH}", "-"), "en") is not None


def _end_of_range(text: str, language: str) -> Spelled | None:
    """A week given by its first and last day is dated by the last."""
    text = _WEEK_BEFORE_RANGE.sub("", text)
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


def year_and_number(text: str) -> re.Match[str] | None:
    """The two parts of 2020-13 or 202013, of which the second is a week, a month or a quarter."""
    return _YEAR_PART.fullmatch(text) or re.fullmatch(r"(\d{4})(\d\d)", text)


def lone_year(cell: str | float) -> int | None:
    """The year that a cell could be, such as 2020 or "2020 г."."""  # noqa: RUF002
    text = _without_last_words(cell) if isinstance(cell, str) else f"{cell:g}"
    found = re.fullmatch(r"(\d{4})(?:\.|[.,]0)?", in_common_era(text))
    return int(found[1]) if found and FIRST_YEAR <= int(found[1]) <= LAST_YEAR else None


def is_date(cell: str | float) -> bool:
    """Whether a cell is a day, week or month that no count could be mistaken for."""
    if not isinstance(cell, str) or cell.isdigit():
        return False
    cell = in_common_era(cell)
    if DHIS2_WEEK.fullmatch(cell) or coded_period(cell):
        return True
    if found := WEEK.fullmatch(cell) or _YEAR_PART.fullmatch(numbered_week(cell) or cell):
        return FIRST_YEAR <= int(found[1]) <= LAST_YEAR and 1 <= int(found[2]) <= 53
    return bool(spell(cell).days)


def read_days(texts: list[str], dayfirst: bool | None, at: Callable[[str], str]) -> list[dt.date]:
    """The day of each distinct text. ``at`` says where one stands, for a message."""
    groups: defaultdict[tuple[str, bool], dict[str, dict[str, dt.date]]] = defaultdict(dict)
    padded = sum(bool(re.match(r"(\d\d\D)?0\d\D", text)) for text in texts)
    bare = {text for text in texts if re.match(r"(\d\d\D)?\d\D", text)}
    language = _language({match["month"] for match in map(_shaped, texts) if match})
    for text in texts:
        days, spelling = spell(text, language)
        if not days:
            raise ValueError(
                f"{at(text)}, which is no date between {FIRST_YEAR} and {LAST_YEAR}. Write it as "
                "year-month-day, such as 2020-03-25."
            )
        # A 3/4/2020 among dates such as 04/03/2020 was typed by someone else.
        is_odd = text in bare and padded > 3 * len(bare)
        groups[spelling, is_odd][text] = days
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
    interpretations = {
        order: sorted({days[order] for days in group.values()})
        for order in _ORDERS
        if all(order in days for days in group.values())
    }
    # 20-03-01, 20-03-02 read any other way would be a month or a year apart.
    close = [o for o, days in interpretations.items() if days[1:] and np.median(_gaps(days)) <= 7]
    if dayfirst is None and close == ["ymd"]:
        return "ymd"

    usual = {t: {o: d for o, d in days.items() if o != "ymd"} or days for t, days in group.items()}
    only = {text: next(iter(days)) for text, days in usual.items() if len(days) == 1}
    votes = Counter(order for order in only.values() if order != "ymd")
    doubtful = [text for text, days in usual.items() if len(set(days.values())) > 1]
    if dayfirst is not None or votes:
        if dayfirst is None:
            order, why = votes.most_common(1)[0][0], "other dates"
        else:
            order = "dmy" if dayfirst else "mdy"
            why = phrase("your setting of dayfirst", "--dayfirst or --monthfirst")
        against = [text for text, own in only.items() if own not in (order, "ymd")]
        if against and (len(against) > 1 or votes[order] < 2) and (doubtful or main):
            first = "day" if order == "dmy" else "month"
            raise ValueError(
                f"{at(against[0])}, which cannot have the {first} first, unlike {why}. Write all "
                "dates one way."
            )
        return order
    if not doubtful:
        return "dmy"
    if main and len(even := _evenly_spaced(interpretations)) == 1:
        return even[0]
    raise ValueError(
        f"{at(doubtful[0])}, which could be day/month or month/day. Pass "
        f"{option('dayfirst', True)} or {option('dayfirst', False)}, or write it as year-month-day."
    )


def _evenly_spaced(interpretations: dict[str, list[dt.date]]) -> list[str]:
    """Of day first and month first, those under which the dates are equal steps apart."""
    by_days, by_months = [], []
    for order, days in interpretations.items():
        if order == "ymd" or len(days) < 3:
            continue
        if not np.ptp(_gaps(days)):
            by_days.append(order)
        months = [12 * day.year + day.month for day in days]
        if len({day.day for day in days}) == 1 and not np.ptp(np.diff(months)):
            by_months.append(order)
    # The first days of January, read the other way, are the firsts of months.
    firsts = [order for order in by_months if interpretations[order][0].day == 1]
    return list({*by_days, *firsts}) or by_months


def _gaps(days: list[dt.date]) -> list[int]:
    return [(later - earlier).days for earlier, later in pairwise(days)]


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


def _in_english(text: str) -> dt.date | None:
    """A date with an English month; a month and a year stand for its first day."""
    try:
        one, other = (
            parser.parse(text, default=dt.datetime(year, 1, 1), ignoretz=True).date()
            for year in (2000, 2004)
        )
    except (ValueError, ArithmeticError):
        return None
    return one if one == other and FIRST_YEAR <= one.year <= LAST_YEAR else None


def _worded_parts(text: str, language: str) -> tuple[int, int, int] | None:
    """The year, month and day (else 1); in this language, or the first that knows the month."""
    if found := _EAST_ASIAN.fullmatch(text):
        era, of_era, year, month, day = found.groups()
        return int(year or _ERAS[era] + int(of_era.replace("元", "1"))), int(month), int(day or 1)
    if not (found := _shaped(text)):
        return None
    meanings = _months().get(found["month"], {})
    number = meanings.get(language) or next(iter(meanings.values()), None)
    return None if number is None else (int(found["year"]), number, int(found["day"] or 1))


def _without_last_words(text: str) -> str:
    """Without a word for "year", a weekday, a remark in brackets or a footnote's mark at its end.

    Any other word stays, since it may change the meaning, as in "2020-03-01 onwards".
    """
    found = None if text[-1:].isdigit() else _AFTER_DATE.fullmatch(text)
    if not found or (found["weekday"] and found["weekday"].casefold() not in _weekdays()):
        return text
    return found["date"]


def month_numbers(words: Collection[str]) -> dict[str, int]:
    """The number of each of these lower-case words that names a month."""
    meanings = {word: _months()[word] for word in words if word in _months()}
    language = _language(meanings)
    return {word: own.get(language, next(iter(own.values()))) for word, own in meanings.items()}


def ordinal(text: str) -> int | None:
    """The number of a month or quarter such as "XI", "III kwartał" or "premier trimestre"."""
    numerals = [word for word in re.findall(r"\w+", text.upper()) if word in _NUMERALS]
    if len(numerals) == 1:
        return _NUMERALS.index(numerals[0]) + 1
    found = (n for n, words in enumerate(_ORDINALS, 1) if re.match(words, text.casefold()))
    return next(found, None)


def _language(words: Collection[str]) -> str:
    """The one that knows most of these months. Listopad is November, but in Croatia October."""
    if all(word.isascii() and _ENGLISH_MONTH.match(word) for word in words):
        return "en"
    return max(
        _LANGUAGES, key=lambda language: sum(language in _months().get(w, {}) for w in words)
    )


def _shaped(text: str) -> re.Match[str] | None:
    text = _THAI_DOT.sub("", text.casefold())
    return next(filter(None, (shape.fullmatch(text) for shape in _SHAPES)), None)


@cache
def _months() -> dict[str, dict[str, int]]:
    """By a month's name, its number in each language that has it."""
    from babel.dates import get_month_names

    months: dict[str, dict[str, int]] = {}
    for language in _LANGUAGES:
        for width in ("wide", "abbreviated"):
            for context in ("format", "stand-alone"):
                for number, name in get_month_names(width, context, language).items():
                    word = re.sub(r"^(de |d\W)|\.$", "", _THAI_DOT.sub("", name.casefold()))
                    months.setdefault(word, {}).setdefault(language, number)
    return months


@cache
def _weekdays() -> set[str]:
    from babel.dates import get_day_names

    return {
        name.casefold().removesuffix(".")
        for language in _LANGUAGES
        for width in ("wide", "abbreviated")
        for name in get_day_names(width, "format", language).values()
    }
