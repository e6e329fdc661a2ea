"""Rows that share a place and a date: when they may be added up, and what a sum may lack."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from .._advice import option, phrase
from .._warnings import DataWarning, name_some, warn
from ..diagnosis._missed_reports import BUSY_DAY
from ..diagnosis._sums import NOTABLE_SHARE
from ..diagnosis._totals import TOTAL, lifetimes, replacements, totals_among
from ..engine._arrays import Bools, Floats, Ints, last_true, values_at
from ..engine._counts import STALE_DAYS, Step
from ..engine.panel._calendar import describe
from ._date_columns import Times
from ._date_formats import is_date
from ._sheet import Sheet, key
from ._value_columns import PLACES, is_numeric, location_option

_PARTS_OF_PLACE = re.compile(r"province( state)?|state|admin2|county")
_NUMBERED_LABEL = r"\bage\b|\bid$|code|fips|^(lab|laboratory|site|hospital)$"
# Labels are compared in a table that is at most so many times the size of the file.
_CELLS_PER_ROW = 10
# A part is a regular one if it has so many rows, on over half of the dates that they span. It has
# not closed until it lacks more than so many.
_LEAST_ROWS = 3
# So many cases may fall in any few days.
_FEW_CASES = 3
_SMALL_TABLE = 10_000_000


def summed(counts: pd.DataFrame) -> pd.DataFrame:
    """Rows with one label added up. A sum with a missing part is missing."""
    levels = counts.index.names
    return counts.groupby(levels).sum().mask(counts.isna().groupby(levels).any())


def with_pagume(counts: pd.DataFrame, is_pagume: Bools) -> pd.DataFrame:
    """With the five or six days of Pagume added to Nehase, where their values are small enough.

    A level, a rate or a running total is as large as Nehase's, and is left out.
    """
    months, days = counts[~is_pagume], counts[is_pagume]
    days = days.reindex(months.index)
    is_small = (
        days.sum() <= months[days.notna()].sum() / 2 + _FEW_CASES * (days.fillna(0) % 1 == 0).all()
    )
    outcome = (
        "added to Nehase" if is_small.iloc[0] else "left out, as it is no count of so few days"
    )
    warn(f"Pagume is too short to be a month of its own, so it is {outcome}.", DataWarning)
    return months + days.fillna(0) * is_small


def check_addable(sheet: Sheet, counts: pd.DataFrame, taken: Collection[str]) -> None:
    """Refuse to add a total to its own parts, or one vintage of the counts to another."""
    index, first = counts.index, counts.iloc[:, 0]
    labels = [n for n in sheet.cells if n not in taken and not is_numeric(sheet, n, ())]
    labels = [name for name in labels if _n_distinct(sheet, index, [name]) > index.nunique()]
    groups = first.groupby(index.names)
    for name in labels:
        if sheet.share(name, is_date) > 0.5:
            are_copies = (groups.max() == groups.min())[groups.size() > 1]
            if are_copies.mean() > 0.5:
                raise ValueError(f"Its rows cannot be added up: {_vintages(sheet, name)}")
        _refuse_totals(name, sheet.text(name), first)


def _refuse_totals(column: str, texts: pd.Series, counts: pd.Series) -> None:
    codes, labels = pd.factorize(texts.to_numpy())
    # Age groups are compared in each place, and districts, which each lie in one, by date alone.
    for levels in (counts.index.names, counts.index.names[-1:], np.zeros(len(counts))):
        groups = counts.groupby(levels).ngroup().to_numpy()
        if len(labels) * groups.max() <= _CELLS_PER_ROW * len(counts):
            break
    table = counts.groupby([codes, groups]).sum(min_count=1).unstack()
    if not (found := totals_among(table.to_numpy(float), labels.tolist())):
        return
    kept = np.delete(labels, np.concatenate([parts for _, parts in found])).tolist()
    flags = " ".join(option("where", {column: label}) for label in kept)
    advice = phrase(option("where", {column: kept if len(kept) > 1 else kept[0]}), flags)
    total = max(found, key=lambda overlap: len(overlap.parts)).whole
    raise ValueError(
        f"{name_some(map(repr, labels[total]))} in {column!r} is the total of other rows, so their "
        f"cases would count twice. Pass {advice}."
    )


def _vintages(sheet: Sheet, column: str) -> str:
    dated = sheet.keep(sheet.text(column) != "")
    dates = Times((column,)).read(dated, check_strays=False)
    newest = {column: dated.text(column).iloc[int(dates.argmax())]}
    return (
        f"they are releases, dated by {column!r}. Pass {option('where', newest)} for the newest, "
        f"or nowcast from them all with --report-date {column!r}{phrase(' or read_reports', '')}."
    )


def has_parts(sheet: Sheet, index: pd.Index, taken: Collection[str]) -> bool:
    """Whether rows repeat only because they are the provinces of a place, as JHU lists them."""
    names = [name for name in sheet.cells if name not in taken]
    parts = [name for name in names if _PARTS_OF_PLACE.fullmatch(key(name))]
    if not parts or not (sheet.wide or "province state" in map(key, parts)):
        return False
    if _names_a_total(sheet, parts):
        return False
    countries = [name for name in names if "country" in key(name)]
    if any(_n_distinct(sheet, index, [name]) > index.nunique() for name in countries):
        return False
    return _n_distinct(sheet, index, parts) == len(index)


def refuse_repeats(
    sheet: Sheet, index: pd.Index, taken: Collection[str], places: list[str]
) -> NoReturn:
    """Name the columns that tell repeated dates apart, and the arguments that take them."""
    repeated = index[index.duplicated().argmax()]
    lines = sheet.cells.index[index.isin([repeated])]
    what = f"{describe(repeated[-1])} for {_place(repeated)}" if places else describe(repeated)
    fault = f"Lines {lines[0]} and {lines[1]} both have {what}"
    if lines[0] == lines[1]:
        raise ValueError(f"The header has {what} twice. Keep one column for each date.")
    chosen = telling_columns(sheet, index, taken)
    to_average = f"{option('aggregate', 'mean')} if each is a measurement of the same thing"
    if not chosen:
        raise ValueError(
            f"{fault}. Keep one, or pass {option('aggregate', 'sum')} if each is a part of the "
            f"count, or {to_average}."
        )
    if dated := [name for name in chosen if sheet.share(name, is_date) > 0.5]:
        raise ValueError(f"{fault}: {_vintages(sheet, dated[0])}")
    differ = " and ".join(
        f"{n!r} ({name_some(filter(None, sheet.text(n).unique()))})" for n in chosen
    )
    place = max(chosen, key=_plainness)
    levels = sorted([*places, *chosen], key=sheet.cells.columns.get_loc)
    by_place = []
    if not places and (PLACES.search(key(place)) or len(chosen) == 1):
        by_place = [option("location", place)]
        are_its_parts = sheet.wide and all(PLACES.search(key(name)) for name in chosen)
        chosen = [] if are_its_parts else [name for name in chosen if name != place]
    to_sum = [option("aggregate", "sum")]
    if chosen:
        where = option("where", {name: sheet.text(name).iloc[0] for name in chosen})
        advice = f"Pass {' and '.join([*by_place, where])}."
        to_sum = by_place + to_sum
    else:
        one = option("where", {place: sheet.text(place).iloc[0]})
        advice = f"Pass {by_place[0]} for them all, or {one} for one."
    if len(levels) > 1:
        advice += f" For a series of each, pass {location_option(levels)}."
    if not _names_a_total(sheet, chosen):
        advice += f" To add the rows up instead, pass {' and '.join(to_sum)}; or {to_average}."
    raise ValueError(f"{fault}: the rows differ in {differ}. {advice}")


def _place(label: tuple[Any, ...]) -> str:
    """A row's label without its date, for a message."""
    return repr(label[0] if len(label) == 2 else label[:-1])


def _names_a_total(sheet: Sheet, columns: Sequence[str]) -> bool:
    return any(TOTAL.fullmatch(label) for name in columns for label in sheet.text(name).unique())


def telling_columns(sheet: Sheet, index: pd.Index, taken: Collection[str]) -> list[str]:
    """The fewest columns of labels that tell the rows of one place and date apart."""
    labels = [
        name
        for name in sheet.cells
        if name not in taken
        if not is_numeric(sheet, name, ()) or re.search(_NUMBERED_LABEL, key(name))
    ]
    chosen: list[str] = []
    n_apart = _n_distinct(sheet, index, [])
    while labels and n_apart < len(index):
        apart = {name: _n_distinct(sheet, index, [*chosen, name]) for name in labels}
        best = max(labels, key=lambda name: (apart[name], _plainness(name)))
        if apart[best] == n_apart:
            break
        chosen, n_apart = [*chosen, best], apart[best]
    return chosen


def _plainness(name: str) -> tuple[bool, bool, bool]:
    """Names are better to show than codes, and countries better than their parts."""
    words = key(name)
    return not re.search(r"code|\bid\b", words), "countr" in words, bool(PLACES.search(words))


def _n_distinct(sheet: Sheet, index: pd.Index, columns: Sequence[str]) -> int:
    """The number of distinct rows, by their index and these columns."""
    codes = [pd.factorize(sheet.cells[name])[0] for name in columns]
    levels = index.codes if isinstance(index, pd.MultiIndex) else [index]
    return int((~pd.DataFrame(dict(enumerate([*levels, *codes]))).duplicated()).sum())


def with_absent_parts(
    counts: pd.DataFrame, sheet: Sheet, taken: Collection[str], absent: str | None
) -> pd.DataFrame:
    """The sums of ``counts``. Unless ``absent`` is zero, those that lack a part are missing.

    A part is a laboratory, an age group, or whatever else tells the rows of one sum apart.
    """
    sums = summed(counts)
    columns = [] if absent == "zero" else telling_columns(sheet, counts.index, taken)
    if not columns:
        return sums
    index, at = sums.index, sums.index.get_indexer(counts.index)
    places = index.droplevel(-1).factorize()[0] if index.nlevels > 1 else np.zeros(len(index), int)
    codes = [places[at], *(sheet.cells[name].cat.codes.to_numpy() for name in columns)]
    part = counts.groupby(codes).ngroup().to_numpy()
    when, dates = index.get_level_values(-1).factorize(sort=True)
    # So many labels are those of records, and of no parts that report regularly.
    if part.max() * len(dates) > max(_CELLS_PER_ROW * len(part), _SMALL_TABLE):
        return sums
    first_rows = np.unique(part, return_index=True)[1]
    cells = [sheet.text(name).to_numpy()[first_rows] for name in columns]
    names = np.array([", ".join(texts) for texts in zip(*cells, strict=True)])

    # By part and date: its count, and the row of its sum.
    place_of = places[at[first_rows]]
    values = np.full((len(names), len(dates)), np.nan)
    values[part, when[at]] = counts.iloc[:, 0].fillna(0).to_numpy()
    sum_rows = np.full((places.max() + 1, len(dates)), -1)
    sum_rows[places, when] = np.arange(len(index))
    sum_rows = sum_rows[place_of]

    step = _usual_step(dates)
    lacks = _lacks(values, sum_rows >= 0, (counts.iloc[:, 0] == 0).any())
    lacks &= ~(_replaced(values, place_of, names, step) | _days_off(values, dates, step))

    def listed(absences: Bools) -> str:
        """Each part's last run of them, the latest first."""

        def last_run(row: int) -> str:
            run = np.flatnonzero(absences[row])
            run = run[run > np.flatnonzero(~absences[row, : run[-1]])[-1]]
            place = f" of {_place(index[at[first_rows[row]]])}" if index.nlevels > 1 else ""
            span = " to ".join(dict.fromkeys(map(describe, dates[run[[0, -1]]])))
            return f"{str(names[row])!r}{place} on {span}"

        latest_first = np.argsort(-last_true(absences)[:, -1], kind="stable")
        some = name_some(latest_first[: absences.any(axis=1).sum()], 3, last_run)
        return f"In {' and '.join(map(repr, columns))} there is no row for {some}"

    if absent is None:
        as_zero, as_missing = option("absent", "zero"), option("absent", "missing")
        closed = lacks & _closed(values, step)
        lacks &= ~closed
        is_notable = _is_notable(values, lacks, sum_rows, sums.iloc[:, 0], places)
        lacks[lacks] = is_notable[sum_rows[lacks]]
        if lacks.any():
            warn(
                f"{listed(lacks)}, so such sums are read as missing. Pass {as_zero} if no row "
                f"means no cases; to confirm that they are unknown, {as_missing}.",
                DataWarning,
            )
        if closed.any():
            warn(
                f"{listed(closed)}. Such a part is taken to have closed, and the others are added "
                f"up. Pass {as_zero} to confirm that, or {as_missing} if its rows are to come.",
                DataWarning,
            )
    sums.iloc[np.unique(sum_rows[lacks])] = np.nan
    return sums


def _usual_step(dates: pd.Index) -> Step:
    if len(dates) < 2 or not isinstance(dates, pd.DatetimeIndex):
        return Step(None)
    return Step(float(np.median(np.diff(dates) / np.timedelta64(1, "D"))))


def _lacks(values: Floats, has_sum: Bools, lists_zeros: bool) -> Bools:
    """(parts, dates): where a regular part has no row, from its first on.

    A small part may just have had no case, unless the file lists its zeros.
    """
    has_row = ~np.isnan(values)
    latest = last_true(has_row)
    in_life = has_sum & (latest >= 0) & (np.arange(values.shape[1]) <= latest[:, -1:])
    n_rows = has_row.sum(axis=1, keepdims=True)
    is_regular = (n_rows >= _LEAST_ROWS) & (2 * n_rows > in_life.sum(axis=1, keepdims=True))
    least = pd.DataFrame(values.T).ffill().rolling(_LEAST_ROWS + 1, 1).min().to_numpy().T
    count, least = values_at(values, latest), values_at(least, latest)
    is_due = (count > 0) if lists_zeros else (count >= BUSY_DAY) & (least >= BUSY_DAY / 2)
    return np.asarray(has_sum & ~has_row & is_regular & is_due)


def _closed(values: Floats, step: Step) -> Bools:
    """The dates after a part's last row, if they are too many for it to be late."""
    since_last = np.arange(values.shape[1]) - last_true(~np.isnan(values))[:, -1:]
    longest = max(step.rows(STALE_DAYS), _LEAST_ROWS)
    return np.asarray((since_last > 0) & (since_last[:, -1:] > longest))


def _days_off(values: Floats, dates: pd.Index, step: Step) -> Bools:
    """The weekdays on which a part has never had a row, in two weeks or more."""
    if step.days != 1:
        return np.zeros(values.shape, bool)
    on_weekday = dates.weekday.to_numpy()[:, None] == np.arange(7)
    has_row = ~np.isnan(values)
    n_weeks = (last_true(has_row) >= 0).astype(int) @ on_weekday
    return np.asarray((~(has_row @ on_weekday) & (n_weeks >= 2)) @ on_weekday.T)


def _replaced(values: Floats, places: Ints, names: Any, step: Step) -> Bools:
    """The dates on which others of its place have taken over from a part."""
    first, last = lifetimes(values)
    time = np.arange(values.shape[1])
    is_replaced = np.zeros(len(values), bool)
    for place in np.intersect1d(places[last < time[-1]], places[first > 0]):
        own = np.flatnonzero(places == place)
        for old, _ in replacements(values[own], first[own], last[own], names[own], step.rows(7)):
            is_replaced[own[old]] = True
    return np.asarray(is_replaced[:, None] & (time > last[:, None]))


def _is_notable(
    values: Floats, lacks: Bools, sum_rows: Ints, sums: pd.Series, places: Ints
) -> Bools:
    """By sum, whether it lacks more than most do, going by each absent part's last count."""
    last_counts = values_at(values, last_true(~np.isnan(values)))
    lacking = np.bincount(sum_rows[lacks], last_counts[lacks], len(sums))
    shares = (lacking / (sums.abs() + lacking)).fillna(0)
    low, high = (shares.groupby(places).transform("quantile", q) for q in (0.25, 0.75))
    return np.asarray(shares > np.minimum(2 * high, low + NOTABLE_SHARE))
