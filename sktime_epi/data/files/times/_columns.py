"""Which columns hold the time, and each row's date from days, weeks, months or years."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import takewhile
from typing import cast

import numpy as np
import pandas as pd

from ...._advice import option
from ...._warnings import DataWarning, name_some, warn
from ....engine._arrays import Ints
from ..._calendar import describe
from .._cells import as_column, as_text
from .._numbers import is_missing
from .._sheet import Sheet, key
from ._days import (
    FIRST_YEAR,
    LAST_YEAR,
    WEEK,
    WEEK_WORD,
    YEAR_PART,
    as_index,
    is_date,
    lone_year,
    numbered_week,
    read_days,
    spell,
)
from ._new_year import across_new_year, in_their_years
from ._weeks import numbered, season_start, week_day, week_system

_DATE_WORDS = re.compile(
    r"dat[eauo]|fecha|дата|time|\bday\b|\bds\b|ending|beginning|commencing|week (end|start|of)"
)
_TIME_WORDS = re.compile(r"date|time|period|time period")
_WEEK_WORDS = re.compile(r"week|woche|semaine|semana|недел|тижд|\bkw\b|\bwk\b")
_PARTS = {
    "year": r"(?:(?:mmwr|iso|epi) ?)?year|yr|jahr|год|рік|año|ano|année|年",
    "season": r"(?:flu )?season|saison|temporada|сезон",
    "week": r"(?:(?:mmwr|iso|epi) ?)?(?:week|wk)(?: ?(?:number|num|nr|no|of ?(?:the )?year))?"
    r"|(?:kalender)?woche|kw|неделя|тиждень|semana|semaine|週|周",
    "month": r"month|monat|месяц|місяць|mes|mois|月",
    "day": r"day|tag|день|día|jour|日",
}
# fmt: off
_COMBINATIONS = (
    ("year", "month", "day"), ("year", "week"), ("season", "week"),
    ("year", "month"), ("day",), ("week",),
)
# fmt: on
_SERIAL_ZERO, _SERIALS = dt.date(1899, 12, 30), range(20_000, 80_000)
_STRAY_DAYS, _WILD_DAYS = 300, 1100


def part_of(column: str) -> str | None:
    """The part of a date that a column's name announces."""
    return next((part for part, words in _PARTS.items() if re.fullmatch(words, key(column))), None)


@dataclass(frozen=True)
class Times:
    """One column of dates, or those of its parts. ``year`` is that of weeks that have none."""

    columns: tuple[str, ...]
    year: int | None = None

    @classmethod
    def find(cls, sheet: Sheet, date: str | Sequence[str] | None, year: int | None = None) -> Times:
        """The named columns, or else the only ones that hold dates. ``year`` dates bare weeks."""
        parts = _parts(sheet)
        if date is not None:
            names = tuple(
                sheet.find(n, "date") for n in ([date] if isinstance(date, str) else date)
            )
            lone = (
                len(names) == 1 and names[0] in parts.values() and not _holds_dates(sheet, names[0])
            )
            if not (lone and parts.keys() & {"year", "season"}):
                return cls(names, year)
        else:
            found = [n for n in sheet.cells if n != parts.get("season") and _holds_dates(sheet, n)]
            varying = [name for name in found if sheet.cells[name].nunique() > 1] or found
            varying = [name for name in varying if key(name) == "date"] or varying
            if any(
                not sheet.text(varying[0]).astype(str).equals(sheet.text(n).astype(str))
                for n in varying[1:]
            ):
                raise ValueError(
                    f"Several columns hold dates: {name_some(map(repr, varying), 20)}. Choose "
                    f"one, as in {option('date', varying[0])}."
                )
            if varying and (sheet.cells[varying[0]].nunique() > 1 or "year" not in parts):
                return cls((varying[0],), year)
        for needed in _COMBINATIONS:
            if set(needed) <= set(parts):
                return cls(tuple(parts[part] for part in needed), year)
        # Beside a column of finer times that could not be read, years would hide the fault.
        years = [parts[part] for part in ("season", "year") if part in parts]
        finer = [name for name in sheet.cells if name not in years and _names_finer_time(name)]
        if years and (date is not None or not finer):
            return cls((years[0],) if date is None else names)
        raise ValueError(
            "No column holds dates such as 2020-03-25, 25/03/2020 or 2020-W13, of the years "
            f"{FIRST_YEAR} to {LAST_YEAR}. Name it, as in "
            f"{option('date', sheet.cells.columns[0])}, to see what stands in the way."
        )

    def texts(self, sheet: Sheet) -> pd.Series:
        """Each row's time as one text."""
        weekly = len(self.columns) == 2 and part_of(self.columns[1]) != "month"
        seasons = weekly and self._has_seasons(sheet)
        columns = [sheet.text(name) for name in self.columns]
        codes = np.zeros(len(sheet.cells), np.int64)
        for column in columns:
            codes = pd.factorize(codes * len(column.cat.categories) + column.cat.codes.to_numpy())[
                0
            ]
        one_of_each = np.zeros(codes.max(initial=-1) + 1, int)
        one_of_each[codes] = np.arange(len(codes))

        def joined(cells: Sequence[str]) -> str:
            first, *others = (re.sub(r"^(\d+)[.,]0$", r"\1", cell) for cell in cells)
            if weekly:
                return f"{first[:4] if seasons else first}-{_bare(others[0])}".strip("-")
            if not others and self.year and self._is_bare_week(first):
                return f"{self.year}-{_bare(first)}"
            return "-".join([first, *others]).strip("-") if others else first

        texts = [
            joined(cells) for cells in zip(*(c.iloc[one_of_each] for c in columns), strict=True)
        ]
        return pd.Series(as_column(codes, texts), sheet.cells.index)

    def read(
        self, sheet: Sheet, weeks: str | None, dayfirst: bool | None, check_strays: bool = True
    ) -> pd.Index:
        """Each row's date; a week is dated by its last day, a month or a year by its first."""
        codes, dates = self.read_distinct(sheet, weeks, dayfirst, check_strays)
        return dates[codes]

    def read_distinct(
        self, sheet: Sheet, weeks: str | None, dayfirst: bool | None, check_strays: bool = True
    ) -> tuple[Ints, pd.Index]:
        """The same, as each row's place among the dates of the distinct texts."""
        column = self.texts(sheet)
        codes, distinct = pd.factorize(column)
        texts, heading = list(distinct), key(" ".join(self.columns))

        def at(text: str) -> str:
            line = "The header" if sheet.wide else f"Line {column.eq(text).idxmax()}"
            return f"{line} has {text!r} in {' and '.join(map(repr, self.columns))}"

        if all(map(self._is_bare_week, texts)):
            raise ValueError(
                f"{at(texts[0])}, a week with no year. Give it, as in {option('year', 2024)}."
            )
        if all(re.fullmatch(r"\d{1,3}", text) for text in texts):
            return codes, pd.Index([int(text) for text in texts])
        if years := self._years(texts):
            return codes, as_index(dt.date(year, 1, 1) for year in years)
        pairs = [YEAR_PART.fullmatch(t) or re.fullmatch(r"(\d{4})(\d\d)", t) for t in texts]
        labelled = any(WEEK.fullmatch(text) or numbered_week(text) for text in texts)
        # One stray 13 among months is a slip, not a sign of weeks.
        weekly = len({pair[2] for pair in pairs if pair and int(pair[2]) > 12}) > 1
        if labelled or (
            any(pairs) and (weeks or weekly or self.year or _WEEK_WORDS.search(heading))
        ):
            codes, texts, index = self._weeks(sheet, codes, texts, weeks, at)
        else:
            monthly = 2 * sum(map(bool, pairs)) > len(pairs)
            plain = [
                f"{pair[1]}-{pair[2]}-01" if pair and monthly else _unserial(text)
                for pair, text in zip(pairs, texts, strict=True)
            ]
            given = dict(zip(plain, texts, strict=True))
            index = as_index(read_days(plain, dayfirst, lambda text: at(given[text])))
        if check_strays:
            _check_strays(index, texts, at)
        return codes, index

    def _years(self, texts: list[str]) -> list[int] | None:
        """Where the rows are years, or seasons such as 2022/23, which count as their first year."""
        # 2010-11 and 2011-12 could be months.
        are_named = len(texts) > 2 or part_of(self.columns[0]) in ("year", "season")
        for read in (lone_year, season_start) if are_named else (lone_year,):
            years = list(takewhile(bool, map(read, texts)))
            if len(years) == len(texts):
                return cast(list[int], years)
        return None

    def _weeks(
        self,
        sheet: Sheet,
        codes: Ints,
        texts: list[str],
        system: str | None,
        at: Callable[[str], str],
    ) -> tuple[Ints, list[str], pd.DatetimeIndex]:
        """Each row's place among the distinct weeks, and their texts and dates."""
        found = [numbered(numbered_week(text) or text, partial(at, text)) for text in texts]
        seasons, heading = self._has_seasons(sheet), key(" ".join(self.columns))
        if not seasons:
            codes, sources, found = across_new_year(codes, found)
            texts = [texts[source] for source in sources]
        found = in_their_years(found, seasons)
        # "REGION TYPE" opens every download from the CDC's FluView, and 2020-W13 is ISO's notation.
        heading += " cdc" * ("region type" in map(key, sheet.cells))
        heading += " iso" * any(map(WEEK.fullmatch, texts))
        # The CDC publishes YEAR and WEEK apart, the ECDC one "year_week".
        american = "epi" in heading or [*map(key, self.columns)] == ["year", "week"]
        system = system or week_system(found, heading, american)
        days = (week_day(w, system, partial(at, t)) for w, t in zip(found, texts, strict=True))
        return codes, texts, as_index(days)

    def _has_seasons(self, sheet: Sheet) -> bool:
        return len(self.columns) == 2 and _holds_seasons(sheet, self.columns[0])

    def _is_bare_week(self, text: str) -> bool:
        named = bool(_WEEK_WORDS.search(key(self.columns[0])) or self.year)
        return bool(re.fullmatch(rf"(?:{WEEK_WORD}){'?' * named}\d\d?", text))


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
    parts = {part: name for name in sheet.cells if (part := part_of(name))}
    if "season" in parts and not _holds_seasons(sheet, parts["season"]):
        parts.setdefault("year", parts.pop("season"))
    for name in sheet.cells:
        if _TIME_WORDS.fullmatch(key(name)) and sheet.share(name, lone_year) > 0.5:
            parts.setdefault("year", name)
    days = [name for name in sheet.cells if key(name) == "date" and {"year", "month"} <= set(parts)]
    if (
        days
        and sheet.share(days[0], lambda cell: bool(re.fullmatch(r"\d\d?", as_text(cell)))) > 0.5
    ):
        parts.setdefault("day", days[0])
    return parts


def _holds_dates(sheet: Sheet, column: str) -> bool:
    name = key(column)

    def in_digits(cell: str | float) -> bool:
        text = as_text(cell).removesuffix(".0")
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


def _check_strays(index: pd.DatetimeIndex, texts: list[str], at: Callable[[str], str]) -> None:
    """A mistyped date moves the origin."""
    days = index.unique().sort_values()
    if len(days) < 5:
        return
    gaps = np.diff(days) / np.timedelta64(1, "D")
    usual, few = np.median(gaps), min(3, len(days) // 4)
    for gap in (*range(few), *range(len(gaps) - few, len(gaps))):
        is_a_years_row = days[gap].is_year_start and 365 <= gaps[gap] < 365 + 7
        if gaps[gap] > max(_STRAY_DAYS, 10 * usual) and not is_a_years_row:
            stray, near = days[[gap, gap + 1]] if gap < few else days[[gap + 1, gap]]
            fault = (
                f"{at(texts[(index == stray).argmax()])}, which is {gaps[gap]:,.0f} days from the "
                f"other dates ({describe(near)}). If its year is mistyped, correct it"
            )
            if gaps[gap] > _WILD_DAYS:
                raise ValueError(f"{fault}; else drop the row, since that span is past the limit.")
            warn(f"{fault}.", DataWarning)


def is_no_date(text: str, missing: Collection[str]) -> bool:
    """Whether it marks a missing value, or is a word. A garbled date gets an error instead."""
    return is_missing(text, missing) or not any(map(str.isdigit, text))
