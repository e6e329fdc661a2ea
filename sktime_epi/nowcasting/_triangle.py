"""Counts by date and delay, as far as they have been published."""

from __future__ import annotations

from calendar import SATURDAY, SUNDAY
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..engine._arrays import Bools, Floats, Ints, chunks, last_true, next_true
from ._report_dates import BUSY

#: The kinds of report day are the weekdays, and this one. A holiday counts as a Sunday.
AFTER_HOLIDAY = 7
#: A series' rates lean on the panel's as much as on this many cases of its own.
PANEL_CASES = 100.0
_MOST_OF_IT = 0.8


@dataclass(frozen=True)
class Triangle:
    """The last row is each series' last vintage. Delay k of row t is published in row t + k.

    Attributes
    ----------
    totals : (series, rows, delays); the cases of a row reported by each delay. Past the last
        row, the latest. Between vintages, those that are taken to have been ready.
    has_vintage : (series, rows); those with a vintage.
    first_vintage : each series' first row with a vintage. What came before it is unknown.
    first_delays : (series, rows); the delay of each row's first report, even one of no cases.
    day_kinds : by series, the kind of each row's day and of those to come; 0 for longer rows.
    comes_whole : the series whose first report of a row holds most of its count.
    measured : whether the values are levels or shares.
    season : 7 for days, else 1.
    """

    totals: Floats
    has_vintage: Bools
    first_vintage: Ints
    first_delays: Ints
    day_kinds: Ints
    comes_whole: Bools
    measured: bool
    season: int

    @property
    def n_rows(self) -> int:
        """The rows up to and including the last vintage."""
        return int(self.totals.shape[1])

    @property
    def first_row(self) -> int:
        """The first with a report."""
        return int((self.first_delays < self.n_rows).any(axis=0).argmax())

    @property
    def last_delay(self) -> int:
        """The longest delay held."""
        return int(self.totals.shape[2]) - 1

    def as_of(self, vintages: Ints, depth: int, series: slice) -> Floats:
        """(series, vintages, ages): the counts of the rows before each vintage."""
        ages = np.arange(depth)
        rows = vintages[:, None] - ages
        counts = self.totals[series, np.maximum(rows, 0), np.minimum(ages, self.last_delay)]
        return np.where(rows >= 0, counts, 0.0)

    def awaited(self, counts: Floats, vintages: Ints, series: slice) -> Bools:
        """Which of ``as_of``'s zeros stand for a report still to come, and not for no case.

        A zero that was published, and has outlasted the next vintage, is believed. On days,
        only a date that is not yet listed is awaited, and only if its count would come whole.
        """
        if self.season > 1 and not self.comes_whole[series].any():
            return np.zeros(counts.shape, bool)
        oldest_first, ages = counts[..., ::-1], np.arange(counts.shape[-1])[::-1]
        first_delays = self.first_delays[series, np.maximum(vintages[:, None] - ages, 0)]
        confirmed, unlisted = ages > first_delays, ages < first_delays
        last_believed = np.maximum(last_true((oldest_first > 0) | confirmed), 0)
        awaited = np.take_along_axis(oldest_first, last_believed, -1) >= BUSY
        if self.season > 1:
            awaited &= unlisted & self.comes_whole[series, None, None]
        return np.asarray((oldest_first == 0) & (awaited | (unlisted & self.measured)))[..., ::-1]

    @cached_property
    def updates(self) -> tuple[Floats, Floats]:
        """(series, vintages, delays from 1): what stood before each, and what it added.

        Both are 0 where the step from one vintage to the next was not seen.
        """
        vintages = np.arange(self.n_rows)
        counts = self.as_of(vintages, self.last_delay + 1, slice(None))
        before, added = counts[:, :-1, :-1], counts[:, 1:, 1:] - counts[:, :-1, :-1]
        seen = (vintages[:-1] >= self.first_vintage[:, None])[..., None]
        seen = seen & ~self.awaited(counts, vintages, slice(None))[:, :-1, :-1]
        # Where nothing at all stood before, a series begins or is back, with its history.
        stood = (before != 0).any(axis=-1, keepdims=True)
        seen &= stood | (added.sum(axis=-1, keepdims=True) < BUSY)
        first = ((0, 0), (1, 0), (0, 0))
        return np.pad(before * seen, first), np.pad(added * seen, first)


def come_whole(totals: Floats, first_delays: Ints) -> Bools:
    """The series of (series, rows, delays) whose first reports hold most of their counts."""
    delays = np.minimum(first_delays, totals.shape[-1] - 1)[..., None]
    first, final = np.take_along_axis(totals, delays, -1)[..., 0], totals[..., -1]
    return np.asarray(first.sum(axis=1) >= _MOST_OF_IT * np.maximum(final.sum(axis=1), 1e-12))


def with_holidays(weekdays: Ints, holidays: Bools) -> Ints:
    """Each day's kind: a holiday is a Sunday, and a working day after one is its own."""
    after = np.pad(holidays, ((0, 0), (1, 0)))[:, :-1] & (weekdays < SATURDAY)
    return np.where(holidays, SUNDAY, np.where(after, AFTER_HOLIDAY, weekdays))


_ROUNDS = 4
_HALF_LIFE_DAYS, _HALF_LIFE_ROWS = 42.0, 12.0
# Where less than this share of a count is due within a gap, its reports are spread evenly.
_LEAST_DUE = 0.01


def filled(triangle: Triangle) -> Floats:
    """Its totals, as they would have been with a vintage on every row.

    A report that follows a gap was ready at some time within it, and is spread back over the gap as
    the delays suggest. Where counts come whole, a zero is a date that is not there yet.
    """
    totals, has_vintage, comes_whole = triangle.totals, triangle.has_vintage, triangle.comes_whole
    with_gaps = np.flatnonzero(~has_vintage.all(axis=1))
    if not with_gaps.size:
        return totals
    shares, totals = _shares(triangle), totals.copy()
    for part in chunks(len(with_gaps), totals[0].size):
        series = with_gaps[part]
        totals[series] = _spread(
            totals[series], has_vintage[series], comes_whole[series], shares[series]
        )
    return totals


def _shares(triangle: Triangle) -> Floats:
    """(series, delays): the share of a count that a vintage at each delay shows.

    Each vintage is compared with what its row has come to since, which in turn is judged by
    these shares if the row is young.
    """
    totals, (n_rows, n_delays) = triangle.totals, triangle.totals.shape[1:]
    ages, delays = np.arange(n_rows)[::-1], np.arange(n_delays)
    days = np.minimum(np.arange(n_rows)[:, None] + delays, n_rows - 1)
    recency = 0.5 ** (ages / (_HALF_LIFE_DAYS if triangle.season > 1 else _HALF_LIFE_ROWS))
    seen = triangle.has_vintage[:, days] & (delays < ages[:, None])
    seen &= days >= triangle.first_vintage[:, None, None]
    seen &= (totals != 0) | ~triangle.comes_whole[:, None, None]
    shown = np.einsum("srd,srd,r->sd", seen, totals, recency)
    shares = np.ones(shown.shape)
    for _ in range(_ROUNDS):
        finals = totals[..., -1] / np.maximum(shares[:, np.minimum(ages, n_delays - 1)], _LEAST_DUE)
        whole = np.einsum("srd,sr->sd", seen, finals * recency)
        lent = np.minimum(PANEL_CASES / (np.abs(whole.sum(axis=0)) + 1e-12), 1.0)
        whole, part = (values + lent * values.sum(axis=0) for values in (whole, shown))
        known = whole > 0
        shares = np.where(known, part / np.where(known, whole, 1.0), 1.0)
        # A delay that no vintage has met takes the share of the next that one has.
        shares = np.take_along_axis(shares, np.minimum(next_true(known), n_delays - 1), axis=1)
    only_rises = np.diff(totals, axis=-1).min(axis=(1, 2))[:, None] >= 0
    return np.where(only_rises, np.maximum.accumulate(np.minimum(shares, 1.0), axis=1), shares)


def _spread(totals: Floats, has_vintage: Bools, comes_whole: Bools, shares: Floats) -> Floats:
    n_delays = totals.shape[2]
    series, day = np.nonzero(~has_vintage)
    series, day, delays = series[:, None], day[:, None], np.arange(n_delays)
    rows = np.maximum(day - delays, 0)
    # The delays of each cell's row at the vintages around it; -1 if it did not exist yet.
    before = np.maximum(last_true(has_vintage)[series, day] - rows, -1)
    after = np.minimum(next_true(has_vintage)[series, day] - rows, n_delays - 1)
    start = np.where(before >= 0, totals[series, rows, before], 0.0)
    was_there = (before >= 0) & ((start != 0) | ~comes_whole[series])
    low = np.where(was_there, shares[series, before], 0.0)
    due = shares[series, after] - low
    evenly = (delays - before) / np.maximum(after - before, 1)
    tells = np.abs(due) >= _LEAST_DUE
    ready = np.where(tells, (shares[series, delays] - low) / np.where(tells, due, 1.0), evenly)
    ready = np.clip(ready, 0.0, np.where(was_there, 1.0, np.inf))
    cells = start + ready * (totals[series, rows, after] - start)
    exists = day >= delays
    where = tuple(index[exists] for index in np.broadcast_arrays(series, rows, delays))
    totals[where] = cells[exists]
    return totals
