"""Sums over places, in which each case counts once."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csc_array

from ..engine._arrays import Bools, Floats, Ints, interpolate_to_ends
from ..engine._counts import Counts
from ._totals import Totals, only_counted

#: A sum that lacks more than this share is not the whole.
NOTABLE_SHARE = 0.1


@dataclass(frozen=True)
class Sums:
    """A sum for each region and variable: sum ``r * n_columns + j`` is of variable j in region r.

    Attributes
    ----------
    regions : each place's; -1 for one that is in none.
    counted : as ``Totals.counted`` gives it.
    silent : the series that would count, but have stopped reporting.
    """

    regions: Ints
    counted: Bools
    silent: Bools

    @classmethod
    def of(cls, totals: Totals, regions: Ints, silent: Bools | bool = False) -> Sums:
        """Of the panel whose ``totals`` these are."""
        counted = totals.counted(regions)
        return cls(regions, counted, silent & counted[:, -1])

    def __len__(self) -> int:
        return int(self.regions.max() + 1) * self.n_columns

    @property
    def n_columns(self) -> int:
        """The variables."""
        return len(self.counted) // len(self.regions)

    @cached_property
    def left_out(self) -> Bools:
        """The series that are no part of their sum's last week, or of its forecast."""
        return np.asarray(self.silent | ~self.counted[:, -1])

    @cached_property
    def matrix(self) -> Any:
        """Sparse, (sums, series): 1 where a series is a part of a sum's forecast."""
        return self._matrix(~self.left_out)

    @property
    def goes_on(self) -> Bools:
        """By sum, whether it has a place that others have not replaced."""
        return self.of_every(self.counted[:, -1]) > 0

    def of_every(self, values: Floats) -> Floats:
        """(series, ...) summed over all that are in each region, even those left out."""
        return _product(self._of_every, values)

    def of_known(self, values: Floats) -> Floats:
        """The same over those with a value; NaN where none has one."""
        return np.where(self.of_every(~np.isnan(values)) > 0, self.of_every(values), np.nan)

    def sum(self, values: Floats) -> Floats:
        """The same over those that are not left out."""
        return _product(self.matrix, values)

    def if_whole(self, values: Floats) -> Floats:
        """The same, but NaN where one of them has no value."""
        return np.where(self.sum(np.isnan(values)) == 0, self.sum(values), np.nan)

    def largest(self, values: Floats) -> Floats:
        """By sum, the largest value of those, or else 0."""
        largest, kept = np.zeros(len(self), values.dtype), (self._sum_of >= 0) & ~self.left_out
        np.maximum.at(largest, self._sum_of[kept], values[kept])
        return largest

    def spread(self, of_sums: Floats) -> Floats:
        """For each series, its own sum's."""
        return np.asarray(of_sums[self._sum_of])

    def addable(self, counts: Counts, ends: Ints) -> tuple[Counts, Ints]:
        """The counts with each case in one series only, and where each series then ends."""
        last = self.spread(self.largest(ends))
        return only_counted(counts, self.counted), np.where(self.counted[:, -1], ends, last)

    def new_counts(self, counts: Counts) -> tuple[Floats, Ints]:
        """Their rows, and their last positions: the earliest of their places' last reports."""
        last = counts.new.shape[1] - 1
        ends = last - self.largest(last - counts.last_obs[:, -1])
        new = np.where(self.silent[:, None], np.nan, only_counted(counts, self.counted).new)
        has_begun = self.of_every(np.isfinite(new) & self.counted) > 0
        is_whole = has_begun & (np.arange(last + 1) <= ends[:, None])
        return np.where(is_whole, self.of_every(new), np.nan), ends

    def to_forecast(self, counts: Counts) -> Floats:
        """The same without a step where a place joins, is late or has an unfinished row.

        Its nearest count stands in, and a row that owes much to such stand-ins is NaN.
        """
        is_unfinished = np.arange(counts.new.shape[1]) > counts.fit_ends[:, None]
        new = np.where(is_unfinished, np.nan, counts.new)
        known, counted = ~np.isnan(new), self.counted & ~self.silent[:, None]
        filled = interpolate_to_ends(new) * counted
        sums, lacking = self.of_every(filled), self.of_every(np.abs(filled) * ~known)
        has_count = self.of_every(known & counted) > 0
        return np.where(has_count & (lacking <= NOTABLE_SHARE * np.abs(sums)), sums, np.nan)

    @cached_property
    def _sum_of(self) -> Ints:
        """Each series' sum; negative for one that is in none."""
        return np.ravel(self.regions[:, None] * self.n_columns + np.arange(self.n_columns))

    @cached_property
    def _of_every(self) -> Any:
        return self._matrix(True)

    def _matrix(self, kept: Bools | bool) -> Any:
        series = np.flatnonzero((self._sum_of >= 0) & kept)
        entries = np.ones(len(series)), (self._sum_of[series], series)
        return csc_array(entries, shape=(len(self), len(self._sum_of)))


def _product(matrix: Any, values: Floats) -> Floats:
    flat = np.where(np.isnan(values), 0.0, values).reshape(len(values), -1)
    return np.asarray(matrix @ flat).reshape(matrix.shape[0], *values.shape[1:])
