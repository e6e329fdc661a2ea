"""Which columns hold the time, and each row's date from days, weeks, months or years."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import pairwise, takewhile
from typing import cast

import numpy as np
import pandas as pd

from .._advice import option
from .._warnings import DataWarning, name_some, warn
from ..engine._arrays import Bools, Floats, Ints
from ..engine.panel._calendar import describe
from ._calendars import (
    across_new_year,
    calendar_years,
    dhis2_code,
    dhis2_weeks,
    fiscal_year,
    in_their_years,
    likely_system,
    months_in_part,
    named_months,
    numbered,
    padded_years,
    part_numbers,
    season_start,
    week_day,
)
from ._cells import as_column, as_text, is_missing, warn_unused, where_cells
from ._date_formats import (
    FIRST_YEAR,
    LAST_YEAR,
    PAGUME,
    QUARTER,
    WEEK,
    WEEK_WORD,
    as_index,
    coded_period,
    coded_periods,
    ethiopian_months,
    in_common_era,
    is_date,
    is_range,
    lone_year,
    numbered_week,
    read_days,
    spell,
    year_and_number,
)
from ._header import week_columns, year_columns
from ._sheet import Sheet, key

_DATE_WORDS = re.compile(
    r"dat[eauo]|fecha|дата|time|\bday\b|\bds\b|ending|beginning|commencing|week (end|start|of)"
)
# DHIS2 writes each period in up to four columns.
_PERIOD_WORDS = re.compile(r"pe|period ?(id|name|code|description)?")
_TIME_WORDS = re.compile(rf"date|time|time period|{_PERIOD_WORDS.pattern}")
_MONTH_WORDS = re.compile(r"p[eé]riod|^pe$|month|monat|mois|\bmes\b|yyyymm")
_NUMBERED_MONTH = re.compile(r"(?:m|mo|mon|month|mes|mois|monat) ?(\d\d?)|(\d\d?) ?[月월]")
_WEEK_WORDS = re.compile(r"week|woche|semaine|semana|недел|тижд|\bkw\b|\bwk\b")
_FIRST_DAY_WORDS = re.compile(
    r"start|begin|commenc|week of|\bw [bc]\b|anfang|d[ée]but|inicio|начал"
)
_LAST_DAY_WORDS = re.compile(r"end(e|ing|ed|date)?\b|\bw e\b|\bfin\b|конец|оконч")
_FISCAL_WORDS = re.compile(r"fiscal|financial")
_PARTS = {
    "year": r"(?:(?:mmwr|iso|epi) ?)?year|yr|jahr|год|рік|año|ano|année|年",
    "season": r"(?:flu )?season|saison|temporada|сезон",
    "fiscal year": r"(?:fiscal|financial|fin) ?(?:year|yr)|s?fy|año fiscal|exercice|年度",
    "quarter": r"(?:(?:calendar|fiscal|financial) ?)?(?:quarter|qtr)|q|quartal|trimestre|trim"
    r"|k[vw]art(?:al|aal|ał)|čtvrtletí|çeyrek|triwulan|квартал|тримесечие|四半期|季度?|분기",
    "week": r"(?:(?:mmwr|iso|epi) ?)?(?:week|wk)(?: ?(?:number|num|nr|no|of ?(?:the )?year))?"
    r"|(?:kalender)?woche|kw|неделя|тиждень|semana|semaine|週|周",
    "month": r"(?:(?:fiscal|financial) ?)?month(?: name)?|monat|месяц|місяць|m[eê]s|mese|mois|月",
    "day": r"day|tag|день|día|jour|日",
}
# fmt: off
_COMBINATIONS = (
    ("year", "month", "day"), ("year", "week"), ("season", "week"),
    ("year", "month"), ("season", "month"), ("fiscal year", "month"),
    ("year", "quarter"), ("season", "quarter"), ("fiscal year", "quarter"),
    ("day",), ("week",),
)
# fmt: on
YEARS = ("year", "season", "fiscal year")
_WEEK_53 = re.compile(r"53\b")
_SERIAL_ZERO, _SERIALS = dt.date(1899, 12, 30), range(20_000, 80_000)
_STRAY_DAYS, _WILD_DAYS = 300, 1100


def part_of(column: str) -> str | None:
    """The part of a date that a column's name announces."""
    return next((part for part, words in _PARTS.items() if re.fullmatch(words, key(column))), None)


def names_first_day(heading: str) -> bool | None:
    """Whether it says that a row is dated by its first day, or by its last; None if neither."""
    first, last = (bool(w.search(key(heading))) for w in (_FIRST_DAY_WORDS, _LAST_DAY_WORDS))
    return None if first == last else first


@dataclass(frozen=True)
class Times:
    """One column of dates, or those of its parts. The rest is as ``read_counts`` takes it."""

    columns: tuple[str, ...]
    weeks: str | None = None
    dayfirst: bool | None = None
    year: int | None = None
    fiscal_start: str | None = None
    _texts: dict[Sheet, pd.Series] = field(default_factory=dict, init=False, compare=False)

    def texts(self, sheet: Sheet) -> pd.Series:
        """Each row's time as one text."""
        if sheet not in self._texts:
            self._texts[sheet] = self._joined(sheet)
        return self._texts[sheet]

    def _joined(self, sheet: Sheet) -> pd.Series:
        columns = [sheet.text(name) for name in self.columns]
        numbers = part_numbers(columns[1].unique()) if len(columns) > 1 else {}
        start_of = fiscal_year if self._months_in_part(sheet) else season_start
        # Rows with the same cells get the same code, and are joined once.
        codes = np.zeros(len(sheet.cells), np.int64)
        for column in columns:
            combined = codes * len(column.cat.categories) + column.cat.codes.to_numpy()
            codes = pd.factorize(combined)[0]
        one_of_each = np.zeros(codes.max(initial=-1) + 1, int)
        one_of_each[codes] = np.arange(len(codes))

        def joined(cells: Sequence[str]) -> str:
            first, *others = (re.sub(r"^(\d+)[.,]0$", r"\1", in_common_era(c)) for c in cells)
            if others and ethiopian_months(others[0]):
                return " ".join([*others, first])
            if others and (year := start_of(first) or lone_year(first)):
                first, others[0] = str(year), str(numbers.get(others[0], _bare(others[0])))
            if others:
                return "-".join([first, *others]).strip("-")
            if self.year and self._is_bare_week(first):
                return f"{self.year}-{_bare(first)}"
            return first

        distinct = zip(*(column.iloc[one_of_each] for column in columns), strict=True)
        return pd.Series(as_column(codes, [joined(cells) for cells in distinct]), sheet.cells.index)

    def read(self, sheet: Sheet, check_strays: bool = True) -> pd.Index:
        """Each row's date; a week is dated by its last day, a month or a year by its first."""
        column = self.texts(sheet)
        codes, distinct = pd.factorize(column)
        texts = list(distinct)

        def at(text: str) -> str:
            row = int(column.eq(text).argmax())
            line = "The header" if sheet.wide else f"Line {column.index[row]}"
            cells = " and ".join(repr(sheet.text(name).iloc[row]) for name in self.columns)
            return f"{line} has {cells} in {' and '.join(map(repr, self.columns))}"

        if all(map(self._is_bare_week, texts)):
            raise ValueError(
                f"{at(texts[0])}, a week with no year. Give it, as in {option('year', 2024)}."
            )
        pairs = [year_and_number(text) for text in texts]
        periods = None if _WEEK_WORDS.search(self._heading) else coded_periods(texts)
        are_weeks = not periods and self._are_weeks(sheet, texts)
        are_months = not are_weeks and 2 * sum(map(bool, pairs)) > len(pairs)
        have_months = bool(periods) or are_months or (len(self.columns) == 3 and not are_weeks)
        if not have_months:
            warn_unused("The rows are no months or quarters", fiscal_start=self.fiscal_start)
        if self.year and set(texts) == set(replace(self, year=None).texts(sheet).unique()):
            warn_unused("No week lacks its year", year=self.year)

        if all(re.fullmatch(r"\d{1,3}", text) for text in texts):
            return pd.Index([int(text) for text in texts])[codes]
        if years := self._years(texts):
            return as_index(dt.date(year, 1, 1) for year in years)[codes]
        if are_weeks:
            codes, texts, dates = self._weeks(sheet, codes, texts, at)
        else:
            plain = periods or [
                f"{pair[1]}-{pair[2]}-01" if pair and are_months else _unserial(text)
                for pair, text in zip(pairs, texts, strict=True)
            ]
            _check_ethiopian_years(texts, at)
            if have_months:
                months = 1 if periods else self._months_in_part(sheet)
                plain = self._on_the_calendar(sheet, codes, plain, months, lambda i: at(texts[i]))
            given = dict(zip(plain, texts, strict=True))
            dates = as_index(read_days(plain, self.dayfirst, lambda text: at(given[text])))
        if check_strays:
            _check_ends(dates, texts, at)
        return dates[codes]

    def padding(self, sheet: Sheet, is_empty: Bools) -> Bools:
        """The rows of a week 53 that only fills a table. ``is_empty`` marks those with no cases."""
        column = self.texts(sheet)
        texts = list(column.unique())
        if not any(map(_WEEK_53.search, texts)) or not self._are_weeks(sheet, texts):
            return np.zeros(len(column), bool)
        try:
            weeks = {text: numbered(text, str) for text in texts}
        except ValueError:  # ``read`` words it
            return np.zeros(len(column), bool)
        years = column.map({t: w.year if w.week == 53 else 0 for t, w in weeks.items()}).to_numpy()
        system = self._named_system(sheet, texts)
        padded = padded_years([*weeks.values()], {*years[~is_empty]}, system, self._is_american)
        return np.isin(years, list(padded))

    def are_pagume(self, sheet: Sheet) -> Bools:
        """The rows of the whole thirteenth Ethiopian month, which have the twelfth's date."""

        def is_pagume(text: str) -> bool:
            return len(re.findall(r"\d+", text)) == 1 and ethiopian_months(text) == (PAGUME,)

        return np.asarray(where_cells(self.texts(sheet), is_pagume))

    def are_first_days(self, sheet: Sheet) -> bool | None:
        """Whether ``read`` dates weeks by their first day; None if the file does not say."""
        texts = list(self.texts(sheet).unique())
        if self._are_weeks(sheet, texts) or is_range(texts[0]):
            return False
        return names_first_day(self._heading)

    @property
    def _heading(self) -> str:
        return key(" ".join(self.columns))

    def _are_weeks(self, sheet: Sheet, texts: list[str]) -> bool:
        """Whether they are labelled so, or are a year and a number that is no month."""
        if any(WEEK.fullmatch(text) or numbered_week(text) or dhis2_code(text) for text in texts):
            return True
        numbers = {pair[2] for text in texts if (pair := year_and_number(text))}
        if not numbers or self._months_in_part(sheet):
            return False
        is_said = bool(self.weeks or self.year or _WEEK_WORDS.search(self._heading))
        # One stray 13 among months is a slip, not a sign of weeks.
        return is_said or sum(int(number) > 12 for number in numbers) > 1

    def _months_in_part(self, sheet: Sheet) -> int | None:
        """1 or 3, where the heading or the cells say that the rows are months or quarters."""
        name = self.columns[:2][-1]
        if _WEEK_WORDS.search(key(name)):
            return None
        if len(self.columns) == 1:
            parts = {*map(part_of, key(name).split())}
            return 3 if "quarter" in parts else 1 if "month" in parts else None
        cells = sheet.text(name).unique()
        if part_of(name) == "month" or named_months(cells):
            return 1
        return 3 if part_of(name) == "quarter" or any(map(QUARTER.fullmatch, cells)) else None

    def _on_the_calendar(
        self,
        sheet: Sheet,
        codes: Ints,
        texts: list[str],
        months: int | None,
        at: Callable[[int], str],
    ) -> list[str]:
        """Texts of year-number-day, with the first month of each part and its calendar year.

        ``months`` are those in a part, where the file says.
        """
        found = [match for text in texts if (match := re.fullmatch(r"(\d{4})-(\d+)-(\d+)", text))]
        if len(found) < len(texts):
            return texts
        year_column, part_column = self.columns[0], self.columns[:2][-1]
        pairs = [(int(match[1]), int(match[2])) for match in found]
        years, numbers = np.array(pairs).T
        if months is None:
            is_padded = any(match[2].startswith("0") for match in found)
            months = 1 if is_padded or len(self.columns) == 3 else months_in_part(pairs)
        elif numbers.max() > 4 and not np.ptp(numbers % 3):
            months = 1  # quarters that go by the number of a month
        if (wrong := (numbers < 1) | (numbers * months > 12)).any():
            part = "quarter" if months == 3 else "month"
            raise ValueError(f"{at(int(wrong.argmax()))}, which is no {part}. Correct it.")
        first_months = (numbers - 1) * months + 1
        says_fiscal = bool(_FISCAL_WORDS.search(key(part_column)))
        if (
            len(self.columns) > 1
            or self.fiscal_start
            or (says_fiscal and part_of(part_column) == "quarter")
        ):
            is_named = bool(named_months(sheet.text(part_column).unique()))
            labels = sheet.text(year_column).unique() if len(self.columns) > 1 else []
            is_fiscal = part_of(year_column) == "fiscal year" or any(map(fiscal_year, labels))
            years, first_months = calendar_years(
                years,
                first_months,
                codes,
                is_fiscal=is_fiscal or (says_fiscal and not is_named),
                is_split=any(re.search(r"\d ?[-/\N{EN DASH}] ?\d", label) for label in labels),
                may_count=not is_named and (says_fiscal or part_of(part_column) != "month"),
                fiscal_start=self.fiscal_start,
                at=at,
            )
        return [f"{y}-{m}-{f[3]}" for y, m, f in zip(years, first_months, found, strict=True)]

    def _years(self, texts: list[str]) -> list[int] | None:
        """Where the rows are years, or seasons such as 2022/23, which count as their first year."""
        # 2010-11 and 2011-12 could be months.
        are_named = len(texts) > 2 or part_of(self.columns[0]) in YEARS
        for read in (lone_year, season_start) if are_named else (lone_year,):
            years = list(takewhile(bool, map(read, texts)))
            if len(years) == len(texts):
                return cast(list[int], years)
        return None

    def _weeks(
        self, sheet: Sheet, codes: Ints, texts: list[str], at: Callable[[str], str]
    ) -> tuple[Ints, list[str], pd.DatetimeIndex]:
        """Each row's place among the distinct weeks, and their texts and dates."""
        if 2 * sum(bool(dhis2_code(text)) for text in texts) > len(texts):
            warn_unused("The weeks name their own calendar", weeks=self.weeks)
            return codes, texts, as_index(dhis2_weeks(texts, at))
        found = [numbered(text, at) for text in texts]
        seasons = len(self.columns) == 2 and _holds_seasons(sheet, self.columns[0])
        if not seasons:
            codes, sources, found = across_new_year(codes, found)
            texts = [texts[source] for source in sources]
        found = in_their_years(found, seasons)
        system = self._named_system(sheet, texts) or likely_system(found, self._is_american)
        days = (week_day(w, system, partial(at, t)) for w, t in zip(found, texts, strict=True))
        return codes, texts, as_index(days)

    def _named_system(self, sheet: Sheet, texts: list[str]) -> str | None:
        """The calendar of weeks, if the user or the file names it."""
        if self.weeks:
            return self.weeks
        # "REGION TYPE" opens every download from the CDC's FluView, and 2020-W13 is ISO's notation.
        if re.search(r"mmwr|cdc", self._heading) or "region type" in map(key, sheet.cells):
            return "mmwr"
        if re.search(r"\biso|iso\b", self._heading) or any(map(WEEK.fullmatch, texts)):
            return "iso"
        return None

    @property
    def _is_american(self) -> bool:
        # The CDC publishes YEAR and WEEK apart, the ECDC one "year_week".
        are_apart = [key(name) for name in self.columns] == ["year", "week"]
        return are_apart or bool(re.search(r"epi(?!sod)", self._heading))

    def _is_bare_week(self, text: str) -> bool:
        """Such as "Week 5"; or 5, where the heading or ``year`` says that the rows are weeks."""
        if re.fullmatch(r"\d\d?", text):
            return bool(self.year or _WEEK_WORDS.search(key(self.columns[0])))
        return bool(re.fullmatch(rf"{WEEK_WORD}\d\d?", text))


def time_columns(sheet: Sheet, date: str | Sequence[str] | None) -> tuple[str, ...]:
    """The named columns, or else the only ones that hold dates."""
    coded = [name for name in sheet.cells if _holds_periods(sheet, name)]
    parts = {part: name for part, name in _parts(sheet).items() if name not in coded}
    years = [parts[part] for part in ("season", "year", "fiscal year") if part in parts]
    if date is None:
        column = _dhis2_column(sheet, coded) or _date_column(sheet, years, coded)
        if column and (sheet.cells[column].nunique() > 1 or "year" not in parts):
            return (column,)
    else:
        names = [sheet.find(name, "date") for name in ([date] if isinstance(date, str) else date)]
        is_one_part = len(names) == 1 and names[0] in parts.values()
        if not (is_one_part and years) or _holds_dates(sheet, names[0]):
            return tuple(sorted(names, key=lambda n: (n not in years, n == parts.get("day"))))
    for needed in _COMBINATIONS:
        if set(needed) <= set(parts):
            return tuple(parts[part] for part in needed)
    if date is not None:
        return tuple(names)
    # These are coarse, and often stand beside the dates for grouping them, so they come last.
    if column := _only_column(sheet, coded):
        return (column,)
    # Beside a column of finer times that could not be read, years would hide the fault.
    if years and not any(_names_finer_time(name) for name in sheet.cells if name not in years):
        return (years[0],)
    raise ValueError(
        "No column holds dates such as 2020-03-25, 25/03/2020 or 2020-W13, of the years "
        f"{FIRST_YEAR} to {LAST_YEAR}. Name it, as in "
        f"{option('date', sheet.cells.columns[0])}, to see what stands in the way."
    )


def _dhis2_column(sheet: Sheet, coded: list[str]) -> str | None:
    """Of several for one period, that of ids; but only names show the Ethiopian calendar."""
    names = [name for name in sheet.cells if _PERIOD_WORDS.fullmatch(key(name))]
    found = [name for name in names if name in coded or _holds_dates(sheet, name)]
    if len(found) < 2:
        return None

    def merit(name: str) -> tuple[bool, bool]:
        are_ethiopian = sheet.share(name, lambda cell: ethiopian_months(as_text(cell))) > 0.5
        return are_ethiopian, key(name).endswith("id")

    return str(max(found, key=merit))


def _date_column(sheet: Sheet, years: list[str], coded: list[str]) -> str | None:
    """The only one that holds whole dates."""
    # A season such as 2019/20 would pass for a week.
    seasons = [name for name in years if _holds_seasons(sheet, name)]
    others = sheet.cells.columns.drop([*seasons, *coded])
    return _only_column(sheet, [name for name in others if _holds_dates(sheet, name)])


def _only_column(sheet: Sheet, found: list[str]) -> str | None:
    """Among some columns of dates, leaving aside constants and copies."""
    found = [name for name in found if sheet.cells[name].nunique() > 1] or found
    found = [name for name in found if key(name) in ("date", "truth date")] or found
    for other in found[1:]:
        if not sheet.text(found[0]).astype(str).equals(sheet.text(other).astype(str)):
            raise ValueError(
                f"Several columns hold dates: {name_some(map(repr, found), 20)}. Choose one, as "
                f"in {option('date', found[0])}."
            )
    return found[0] if found else None


def part_across(sheet: Sheet, values: Collection[str]) -> tuple[str, list[str]] | None:
    """The part of a date that runs across the header, and its columns, if the rows have the other.

    That is weeks, months or quarters beside a column of years, or years beside one of those.
    """
    names, parts = list(sheet.cells), _parts(sheet).keys()
    has_year, has_part = parts & {*YEARS}, parts & {"week", "month", "quarter"}
    if bool(has_year) == bool(has_part) or {*map(key, values)} & {*map(key, names)}:
        return None
    if any(_holds_dates(sheet, name) for name in names if not part_of(name)):
        return None
    if has_part:
        years = [names[at] for at in year_columns(names)]
        return ("year", years) if years else None
    if weeks := [names[at] for at in week_columns(names)]:
        if not weeks[0].isdigit() or max(map(int, weeks)) > 12:
            return "week", weeks
        part = {4: "quarter", 12: "month"}.get(len(weeks))
        return (part, weeks) if part else None
    if len(quarters := [name for name in names if QUARTER.fullmatch(name)]) == 4:
        return "quarter", quarters
    months = {name: min(found) for name in names if (found := ethiopian_months(name))}
    months |= named_months(names)
    months |= {n: int(m[1] or m[2]) for n in names if (m := _NUMBERED_MONTH.fullmatch(key(n)))}
    columns = [name for name in names if name in months]
    steps = {(months[later] - months[earlier]) % 12 for earlier, later in pairwise(columns)}
    return ("month", columns) if len(columns) > 2 and steps in ({1}, {3}) else None


def _check_ethiopian_years(texts: list[str], at: Callable[[str], str]) -> None:
    """A fiscal year begins with Hamle, two months before the year that it is named for."""
    for before, text in pairwise(filter(ethiopian_months, texts)):
        starts_again = ethiopian_months(before)[0] >= 12 and ethiopian_months(text) == (1,)
        if starts_again and len({*re.findall(r"\d{4}", f"{before} {text}")}) == 1:
            raise ValueError(
                f"{at(text)}, after that year's last month, as in a fiscal year. Give Hamle, "
                "Nehase and Pagume the year of the calendar, which begins with Meskerem."
            )


def _bare(week: str) -> str:
    return re.sub(rf"^{WEEK_WORD}(?=\d)", "", week)


def _names_finer_time(column: str) -> bool:
    name = key(column)
    return bool(
        part_of(column) or _WEEK_WORDS.search(name) or re.search(r"\bdate\b|month|quarter", name)
    )


def _holds_seasons(sheet: Sheet, column: str) -> bool:
    return sheet.share(column, lambda cell: bool(season_start(as_text(cell)))) > 0.5


def _parts(sheet: Sheet) -> dict[str, str]:
    """The columns that hold a part of a date, by that part."""
    calendar_last = sorted(sheet.cells, key=lambda name: not _FISCAL_WORDS.search(key(name)))
    parts = {part: name for name in calendar_last if (part := part_of(name))}
    if "season" in parts and not _holds_seasons(sheet, parts["season"]):
        parts.setdefault("year", parts.pop("season"))
    for name in sheet.cells:
        if _TIME_WORDS.fullmatch(key(name)) and sheet.share(name, lone_year) > 0.5:
            parts.setdefault("year", name)
    # Beside a year and a month, "date" may be the day of the month.
    day = next((name for name in sheet.cells if key(name) == "date"), None)
    has_months = {"year", "month"} <= set(parts)
    if day and has_months and sheet.share(day, lambda c: re.fullmatch(r"\d\d?", as_text(c))) > 0.5:
        parts.setdefault("day", day)
    return parts


def _holds_periods(sheet: Sheet, column: str) -> bool:
    """Such as 2017Q1; or 202301 and 20230115, under a heading that suits them."""
    if _WEEK_WORDS.search(name := key(column)):
        return False
    digits = re.compile(r"(19|20)\d\d[0-5]\d([0-3]\d)?") if _MONTH_WORDS.search(name) else None

    def is_period(cell: str | float) -> bool:
        text = in_common_era(as_text(cell)).removesuffix(".0")
        return bool(coded_period(text) or (digits and digits.fullmatch(text)))

    return sheet.share(column, is_period) > 0.5


def _holds_dates(sheet: Sheet, column: str) -> bool:
    name = key(column)

    def in_digits(cell: str | float) -> bool:
        text = in_common_era(as_text(cell)).removesuffix(".0")
        if _WEEK_WORDS.search(name) and re.fullmatch(r"(19|20)\d\d[0-5]\d", text):
            return True
        return bool(_DATE_WORDS.search(name) and spell(_unserial(text)).days)

    return sheet.share(column, lambda cell: is_date(cell) or in_digits(cell)) > 0.5


def _unserial(text: str) -> str:
    """A spreadsheet's day number, or Unix time, as a date; any other text as it is."""
    if re.fullmatch(r"\d{5}([.,]\d+)?", text) and int(text[:5]) in _SERIALS:
        return (_SERIAL_ZERO + dt.timedelta(int(text[:5]))).isoformat()
    if re.fullmatch(r"1\d{9}(\d{3})?", text):
        return (dt.date(1970, 1, 1) + dt.timedelta(seconds=int(text[:10]))).isoformat()
    return text


def is_no_date(text: str, missing: Collection[str]) -> bool:
    """Whether it marks a missing value, or is a word. A garbled date gets an error instead."""
    return is_missing(text, missing) or not any(map(str.isdigit, text))


def stray_gap(gaps: Floats) -> float:
    """Among dates with these gaps, one that lies more days than this apart may be mistyped."""
    return max(_STRAY_DAYS, 10 * float(np.median(gaps)))


def _check_ends(index: pd.DatetimeIndex, texts: list[str], at: Callable[[str], str]) -> None:
    """A mistyped date moves the origin."""
    days = index.unique().sort_values()
    if len(days) < 5:
        return
    gaps = np.diff(days) / np.timedelta64(1, "D")
    few = min(3, len(days) // 4)
    for gap in (*range(few), *range(len(gaps) - few, len(gaps))):
        is_a_years_row = days[gap].is_year_start and 365 <= gaps[gap] < 365 + 7
        if gaps[gap] > stray_gap(gaps) and not is_a_years_row:
            stray, near = days[[gap, gap + 1]] if gap < few else days[[gap + 1, gap]]
            fault = (
                f"{at(texts[(index == stray).argmax()])}, which is {gaps[gap]:,.0f} days from the "
                f"other dates ({describe(near)}). If its year is mistyped, correct it"
            )
            if gaps[gap] > _WILD_DAYS:
                raise ValueError(f"{fault}; else drop the row, since that span is past the limit.")
            if _fits_a_year_away(stray, days.drop(stray)):
                raise ValueError(f"{fault}: in another year, it is the very date that they lack.")
            warn(f"{fault}.", DataWarning)


def _fits_a_year_away(stray: pd.Timestamp, others: pd.DatetimeIndex) -> bool:
    """Whether it then fills the only gap in regular days or weeks, or is their next or first."""
    years = range(-(_WILD_DAYS // 365), _WILD_DAYS // 365 + 1)
    for moved in (stray + pd.DateOffset(years=shift) for shift in years):
        days = others.append(pd.DatetimeIndex([moved])).sort_values()
        gaps = np.diff(days) / np.timedelta64(1, "D")
        # A numbered week moves by a day or two from year to year.
        if (gaps == 1).all() or (np.abs(gaps - 7) <= 2).all():
            return True
    return False
