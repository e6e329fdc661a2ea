"""Reports as arrays, by the row of a calendar on which each was published."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...engine._arrays import Bools, Floats, Ints

#: Where so many cases were due, none at all means that they have not been reported yet.
BUSY = 10.0


@dataclass(frozen=True)
class Arrivals:
    """An entry per report. Rows count from the start of the recent past, whose last row is *now*.

    Attributes
    ----------
    shape : the number of series, and of rows.
    rows, published : the row that a report belongs to, and that on which it came. Either is
        negative if it is earlier.
    cases : what it added.
    first_published : each series' first recent row with a report, or else its first of all. It may
        hold any amount of history.
    season : 7 for days, else 1.
    """

    shape: tuple[int, int]
    series: Ints
    rows: Ints
    published: Ints
    cases: Floats
    first_published: Ints
    season: int

    @cached_property
    def delays(self) -> Ints:
        """In rows."""
        return np.asarray(self.published - self.rows)

    @cached_property
    def updates(self) -> Bools:
        """The recent reports that tell of delays."""
        return np.asarray((self.published > self.published.min()) & (self.published >= 0))

    def where(self, kept: Bools) -> Arrivals:
        """Some of them."""
        names = ("series", "rows", "published", "cases")
        return replace(self, **{name: getattr(self, name)[kept] for name in names})

    def by_publication(self, values: Floats) -> Floats:
        """A value of each report, summed to (series, rows)."""
        sums = np.bincount(self._cells, values * (self.published >= 0), int(np.prod(self.shape)))
        return sums.reshape(self.shape)

    def at_publication(self, table: Floats) -> Floats:
        """Each report's cell of (series, rows); the first row's for an earlier report."""
        return np.asarray(table.take(self._cells))

    @cached_property
    def _cells(self) -> Ints:
        return np.asarray(self.series * self.shape[1] + np.maximum(self.published, 0))


def delay_holding(share: float, delays: Ints, weights: Floats) -> int:
    """The delay within which this share of the weights lies."""
    by_then = np.cumsum(np.bincount(delays, weights, 1))
    return int(by_then.searchsorted(share * by_then[-1]))
