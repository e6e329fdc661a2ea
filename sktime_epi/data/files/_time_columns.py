"""Which columns hold the time, and each row's date from days, weeks or months."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from epiweeks import Week

from ..._warnings import DataWarning, name_some, warn
from .._calendar import describe
from ._cells import as_text
from ._dates import FIRST_YEAR, LAST_YEAR, WEEK, YEAR_PART, as_index, is_date, read_days, spell
from ._sheet import Sheet, key

_DATE_WORDS = re.compile(r"dat[eauo]|fecha|дата|time|\bday\b|\bds\b")
_WEEK_WORDS = re.compile(r"week|woche|semaine|semana|недел|тижд|\bkw\b|\bwk\b")
_PARTS = {
    "year": r"(?:(?:mmwr|iso|epi) ?)?year|jahr|год|рік",
    "week": r"(?:(?:mmwr|iso|epi) ?)?(?:week|wk)(?: number| no)?|woche|kw|неделя|тиждень",
    "month": r"month|monat|месяц|місяць",
    "day": r"day|tag|день",
}
_SYSTEMS = {"iso": "iso", "mmwr": "cdc"}
_ENDINGS = {"iso": "ISO weeks, which end on Sunday", "mmwr": "MMWR weeks, which end on Saturday"}
_SERIAL_ZERO, _SERIALS = dt.date(1899, 12, 30), range(20_000, 80_000)
_STRAY_DAYS, _WILD_DAYS = 300, 1100


def part_of(column: str) -> str | None:
    """The part of a date that a column's name announces."""
    return next((part for part, words in _PARTS.items() if re.fullmatch(words, key(column))), None)


@dataclass(frozen=True)
class Times:
    """One column of dates, or a year with a week, or with a month and perhaps a day."""

    columns: tuple[str, ...]

    @classmethod
    def find(cls, sheet: Sheet, date: str | Sequence[str] | None) -> Times:
        """The named columns, or else the only ones that hold dates."""
        parts = {part: name for name in sheet.cells if (part := part_of(name))}
        if date is not None:
            names = tuple(
                sheet.find(n, "date") for n in ([date] if isinstance(date, str) else date)
            )
            lone = len(names) == 1 and part_of(names[0]) and not _holds_dates(sheet, names[0])
            if not (lone and "year" in parts):
                return cls(names)
        else:
            found = [name for name in sheet.cells if _holds_dates(sheet, name)]
            varying = [name for name in found if sheet.cells[name].nunique() > 1] or found
            varying = [name for name in varying if key(name) == "date"] or varying
            if len({tuple(sheet.cells[name]) for name in varying}) > 1:
                raise ValueError(
                    f"Several columns hold dates: {name_some(map(repr, varying), 20)}. Choose "
                    f"one, as in date={varying[0]!r}."
                )
            if varying and (sheet.cells[varying[0]].nunique() > 1 or "year" not in parts):
                return cls((varying[0],))
        for needed in (("year", "month", "day"), ("year", "week"), ("year", "month"), ("day",)):
            if set(needed) <= set(parts):
                return cls(tuple(parts[part] for part in needed))
        raise ValueError(
            "No column holds dates such as 2020-03-25, 25/03/2020 or 2020-W13. Name it, as in "
            f"date={sheet.cells.columns[0]!r}, to see what stands in the way."
        )

    def texts(self, sheet: Sheet) -> pd.Series:
        """Each row's time as one text."""
        first, *others = (_whole(sheet.text(name)) for name in self.columns)
        weekly = len(others) == 1 and part_of(self.columns[1]) != "month"
        for other in others:
            first = first + "-" + (other.str.lstrip("Ww") if weekly else other)
        return first.str.strip("-") if others else first

    def read(
        self, sheet: Sheet, weeks: str | None, dayfirst: bool | None, check_strays: bool = True
    ) -> pd.Index:
        """Each row's date; a week is dated by its last day, and a month by its first."""
        column = self.texts(sheet)
        codes, distinct = pd.factorize(column)
        texts, heading = list(distinct), key(" ".join(self.columns))

        def at(text: str) -> str:
            line = "The header" if sheet.wide else f"Line {column.eq(text).idxmax()}"
            return f"{line} has {text!r} in {' and '.join(map(repr, self.columns))}"

        if all(re.fullmatch(r"\d{1,3}", text) for text in texts) and "week" not in heading:
            return pd.Index([int(text) for text in texts])[codes]
        pairs = [YEAR_PART.fullmatch(t) or re.fullmatch(r"(\d{4})(\d\d)", t) for t in texts]
        labelled = [WEEK.fullmatch(text) for text in texts]
        # One stray 13 among months is a slip, not a sign of weeks.
        weekly = len({pair[2] for pair in pairs if pair and int(pair[2]) > 12}) > 1
        if any(labelled) or (any(pairs) and (weeks or weekly or _WEEK_WORDS.search(heading))):
            found = [one or other for one, other in zip(labelled, pairs, strict=True)]
            system = weeks or _week_system(sheet, self, found, stated=any(labelled))
            ends = [_week_end(m, system, at, t) for m, t in zip(found, texts, strict=True)]
            index = as_index(ends)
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
        return index[codes]


def _whole(column: pd.Series) -> pd.Series:
    """2020.0, as a column with gaps gets saved, is 2020."""
    codes, texts = pd.factorize(column)
    plain = np.array([re.sub(r"^(\d+)[.,]0$", r"\1", text) for text in texts], object)
    return pd.Series(plain[codes], column.index, object)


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


def _week_system(
    sheet: Sheet, times: Times, found: list[re.Match[str] | None], stated: bool
) -> str:
    heading = key(" ".join(times.columns))
    # "REGION TYPE" opens every download from the CDC's FluView.
    if re.search(r"mmwr|cdc", heading) or "region type" in map(key, sheet.cells):
        return "mmwr"
    if stated or "iso" in heading:
        return "iso"
    long_years = {int(m[1]) for m in found if m and m[2] == "53" and int(m[1]) >= FIRST_YEAR}
    possible = [
        name
        for name, system in _SYSTEMS.items()
        if all((Week(year + 1, 1, system) - 1).week == 53 for year in long_years)
    ]
    if len(possible) == 1:
        return possible[0]
    # The CDC publishes YEAR and WEEK apart, the ECDC one "year_week".
    american = "epi" in heading or [*map(key, times.columns)] == ["year", "week"]
    usual, other = ("mmwr", "iso") if american else ("iso", "mmwr")
    warn(
        f"The file does not say how it counts weeks, so they are read as {_ENDINGS[usual]}. Pass "
        f"weeks={usual!r} to confirm that, or weeks={other!r} for {_ENDINGS[other]}.",
        DataWarning,
    )
    return usual


def _week_end(
    found: re.Match[str] | None, system: str, at: Callable[[str], str], text: str
) -> dt.date:
    if not found or not FIRST_YEAR <= int(found[1]) <= LAST_YEAR:
        raise ValueError(f"{at(text)}, which is no week. Write it as the others are.")
    try:
        week = Week(int(found[1]), int(found[2]), _SYSTEMS[system])
    except ValueError as error:
        other = "mmwr" if system == "iso" else "iso"
        raise ValueError(
            f"{at(text)}, but {found[1]} has no {system.upper()} week {found[2]}. Correct it, or "
            f"pass weeks={other!r}."
        ) from error
    day = int(found[3]) if found.lastindex == 3 else 7
    return week.startdate() + dt.timedelta(day - 1)


def _check_strays(index: pd.DatetimeIndex, texts: list[str], at: Callable[[str], str]) -> None:
    """A mistyped date moves the origin."""
    days = index.unique().sort_values()
    if len(days) < 5:
        return
    gaps = np.diff(days) / np.timedelta64(1, "D")
    usual, few = np.median(gaps), min(3, len(days) // 4)
    for gap in (*range(few), *range(len(gaps) - few, len(gaps))):
        if gaps[gap] > max(_STRAY_DAYS, 10 * usual):
            stray, near = days[[gap, gap + 1]] if gap < few else days[[gap + 1, gap]]
            fault = (
                f"{at(texts[(index == stray).argmax()])}, which is {gaps[gap]:,.0f} days from the "
                f"other dates ({describe(near)}). If its year is mistyped, correct it"
            )
            if gaps[gap] > _WILD_DAYS:
                raise ValueError(f"{fault}; else drop the row, since that span is past the limit.")
            warn(f"{fault}.", DataWarning)
