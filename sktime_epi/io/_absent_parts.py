"""A laboratory, or any other part of a sum, that has no row on some date."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from .._advice import option
from .._warnings import DataWarning, name_some, warn
from ..diagnosis._missed_reports import BUSY_DAY
from ..diagnosis.totals._replacements import lifetimes, replacements
from ..engine._arrays import Bools, Floats, Ints, last_true, values_at
from ..engine._batch import STALE_DAYS
from ..engine._counts import Step
from ..engine.panel._calendar import describe
from ._repeats import CELLS_PER_ROW, telling_columns
from ._sheet import Sheet

# A part is a regular one if it has so many rows, on over half of the dates that they span. It has
# not closed until it lacks more than so many.
_LEAST_ROWS = 3
# Where parts are so many that some are always absent, a sum may lack this share more than usual.
_NOTABLE_SHARE = 0.1
_SMALL_TABLE = 10_000_000


def with_absent_parts(
    sums: pd.DataFrame,
    counts: pd.DataFrame,
    sheet: Sheet,
    taken: Collection[str],
    absent: str | None,
) -> pd.DataFrame:
    """The ``sums`` of ``counts``. Those that lack a part are missing, unless ``absent`` is zero."""
    columns = [] if absent == "zero" else telling_columns(sheet, counts.index, taken)
    if not columns:
        return sums
    index, at = sums.index, sums.index.get_indexer(counts.index)
    places = index.codes[0] if isinstance(index, pd.MultiIndex) else np.zeros(len(index), int)
    codes = [places[at], *(sheet.cells[name].cat.codes.to_numpy() for name in columns)]
    part = counts.groupby(codes).ngroup().to_numpy()
    when, dates = index.get_level_values(-1).factorize(sort=True)
    # So many labels are those of records, and of no parts that report regularly.
    if part.max() * len(dates) > max(CELLS_PER_ROW * len(part), _SMALL_TABLE):
        return sums
    first_rows = np.unique(part, return_index=True)[1]
    cells = [sheet.text(name).to_numpy()[first_rows] for name in columns]
    names = np.array([", ".join(texts) for texts in zip(*cells, strict=True)])

    # By part and date: its count, and the row of its sum.
    values, place_of = np.full((len(names), len(dates)), np.nan), places[at[first_rows]]
    values[part, when[at]] = counts.iloc[:, 0].fillna(0).to_numpy()
    sum_rows = np.full((places.max() + 1, len(dates)), -1)
    sum_rows[places, when] = np.arange(len(index))
    sum_rows = sum_rows[place_of]

    step = _usual_step(dates)
    lacks = _lacks(values, sum_rows >= 0, (counts.iloc[:, 0] == 0).any())
    lacks &= ~(_replaced(values, place_of, names, step) | _days_off(values, dates, step))

    def listed(absences: Bools) -> str:
        """Each part's last run of them, the latest first."""

        def told(row: int) -> str:
            run = np.flatnonzero(absences[row])
            run = run[run > np.flatnonzero(~absences[row, : run[-1]])[-1]]
            place = f" of {index[at[first_rows[row]]][0]!r}" if index.nlevels > 1 else ""
            span = " to ".join(dict.fromkeys(map(describe, dates[run[[0, -1]]])))
            return f"{str(names[row])!r}{place} on {span}"

        latest_first = np.argsort(-last_true(absences)[:, -1], kind="stable")
        some = name_some(latest_first[: absences.any(axis=1).sum()], 3, told)
        return f"In {' and '.join(map(repr, columns))} there is no row for {some}"

    if absent is None:
        as_zero, as_missing = option("absent", "zero"), option("absent", "missing")
        closed = lacks & _closed(values, step)
        lacks &= ~closed
        lacks[lacks] = _is_notable(values, lacks, sum_rows, sums.iloc[:, 0])[sum_rows[lacks]]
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
    on_weekday, has_row = dates.weekday.to_numpy()[:, None] == np.arange(7), ~np.isnan(values)
    n_chances = (last_true(has_row) >= 0).astype(int) @ on_weekday
    return np.asarray((~(has_row @ on_weekday) & (n_chances >= 2)) @ on_weekday.T)


def _replaced(values: Floats, places: Ints, names: Any, step: Step) -> Bools:
    """The dates on which others of its place have taken over from a part."""
    (first, last), time = lifetimes(values), np.arange(values.shape[1])
    is_replaced = np.zeros(len(values), bool)
    for place in np.intersect1d(places[last < time[-1]], places[first > 0]):
        own = np.flatnonzero(places == place)
        for old, _ in replacements(values[own], first[own], last[own], names[own], step.rows(7)):
            is_replaced[own[old]] = True
    return np.asarray(is_replaced[:, None] & (time > last[:, None]))


def _is_notable(values: Floats, lacks: Bools, sum_rows: Ints, sums: pd.Series) -> Bools:
    """By sum, whether it lacks more than most do, going by each absent part's last count."""
    last_counts = values_at(values, last_true(~np.isnan(values)))
    lacking = np.bincount(sum_rows[lacks], last_counts[lacks], len(sums))
    shares = (lacking / (sums.abs() + lacking)).fillna(0)
    by_place = shares.groupby(shares.index.codes[0] if shares.index.nlevels > 1 else 0 * lacking)
    low, high = (by_place.transform("quantile", level) for level in (0.25, 0.75))
    return np.asarray(shares > np.minimum(2 * high, low + _NOTABLE_SHARE))
