"""Counts by date and delay, as far as they have been published."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...engine._arrays import Bools, Floats, Ints, last_true
from ..diagnosis._arrivals import BUSY

#: Kinds of publication day, as Python numbers weekdays. A holiday counts as a Sunday.
MONDAY, SATURDAY, SUNDAY, AFTER_HOLIDAY = 0, 5, 6, 7
_MOST_OF_IT = 0.8


@dataclass(frozen=True)
class Triangle:
    """The last row is each series' last publication. Delay k of row t is published in row t + k.

    Attributes
    ----------
    totals : (series, rows, delays); the cases of a row reported by each delay. Past the last
        row, the latest. Between publications, those that are taken to have been ready.
    published : (series, rows); those with a publication.
    first_published : each series' first row with a publication. What came before it is unknown.
    first_delays : (series, rows); the delay of each row's first report, even one of no cases.
    day_kinds : by series, the kind of each row's day and of those to come; 0 for longer rows.
    comes_whole : the series whose first report of a row holds most of its count.
    measured : whether the values are levels or shares.
    """

    totals: Floats
    published: Bools
    first_published: Ints
    first_delays: Ints
    day_kinds: Ints
    comes_whole: Bools
    measured: bool

    @property
    def n_rows(self) -> int:
        """The rows up to and including the last publication."""
        return int(self.totals.shape[1])

    @property
    def first_row(self) -> int:
        """The first with a report."""
        return int((self.first_delays < self.n_rows).any(axis=0).argmax())

    @property
    def last_delay(self) -> int:
        """The longest delay held."""
        return int(self.totals.shape[2]) - 1

    @property
    def season(self) -> int:
        """7 for days, else 1."""
        return 7 if self.day_kinds.any() else 1

    def as_of(self, publications: Ints, depth: int, series: slice) -> Floats:
        """(series, publications, ages): the counts of the rows before each publication."""
        ages = np.arange(depth)
        rows = publications[:, None] - ages
        counts = self.totals[series, np.maximum(rows, 0), np.minimum(ages, self.last_delay)]
        return np.where(rows >= 0, counts, 0.0)

    def awaited(self, counts: Floats, publications: Ints, series: slice) -> Bools:
        """Which of ``as_of``'s zeros stand for a report still to come, and not for no case.

        A zero that was published, and has outlasted the next publication, is believed. On days,
        only a date that is not yet listed is awaited, and only if its count would come whole.
        """
        if self.season > 1 and not self.comes_whole[series].any():
            return np.zeros(counts.shape, bool)
        oldest_first, ages = counts[..., ::-1], np.arange(counts.shape[-1])[::-1]
        first_delays = self.first_delays[series, np.maximum(publications[:, None] - ages, 0)]
        confirmed, unlisted = ages > first_delays, ages < first_delays
        last_believed = np.maximum(last_true((oldest_first > 0) | confirmed), 0)
        awaited = np.take_along_axis(oldest_first, last_believed, -1) >= BUSY
        if self.season > 1:
            awaited &= unlisted & self.comes_whole[series, None, None]
        return np.asarray((oldest_first == 0) & (awaited | (unlisted & self.measured)))[..., ::-1]

    @cached_property
    def updates(self) -> tuple[Floats, Floats]:
        """(series, publications, delays from 1): what stood before each, and what it added.

        Both are 0 where the step from one publication to the next was not seen.
        """
        publications = np.arange(self.n_rows)
        counts = self.as_of(publications, self.last_delay + 1, slice(None))
        before, added = counts[:, :-1, :-1], counts[:, 1:, 1:] - counts[:, :-1, :-1]
        seen = (publications[:-1] >= self.first_published[:, None])[..., None]
        seen = seen & ~self.awaited(counts, publications, slice(None))[:, :-1, :-1]
        # Where nothing at all stood before, a series begins or is back, with its history.
        seen &= np.any(before != 0, axis=-1, keepdims=True) | (
            added.sum(axis=-1, keepdims=True) < BUSY
        )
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
