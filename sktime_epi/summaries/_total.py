"""Sums over a panel's places, for its first row."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ..diagnosis._totals import only_counted
from ..engine._arrays import Bools, Floats, Ints
from ..engine._counts import Counts


@dataclass(frozen=True)
class Total:
    """A sum for each variable.

    ``counted`` is as ``Totals.counted`` gives it, and ``silent`` marks the series that would count,
    but have stopped reporting.
    """

    n_columns: int
    counted: Bools
    silent: Bools

    @cached_property
    def left_out(self) -> Bools:
        """The series that are no part of its last week, or of its forecast."""
        return np.asarray(self.silent | ~self.counted[:, -1])

    def addable(self, counts: Counts, ends: Ints) -> tuple[Counts, Ints]:
        """The counts with each case in one series only, and where each series then ends."""
        last = self.spread(self.largest(ends))
        return only_counted(counts, self.counted), np.where(self.counted[:, -1], ends, last)

    def by_place(self, values: Floats) -> Floats:
        """(series, ...) as (places, variables, ...)."""
        return values.reshape(-1, self.n_columns, *values.shape[1:])

    def sum(self, values: Floats) -> Floats:
        """Of (series, ...), over those that count and have a value."""
        return np.asarray(np.nansum(self.by_place(self._kept(values)), axis=0))

    def largest(self, values: Floats) -> Floats:
        """The same for the largest, of values that are not negative."""
        return np.asarray(self.by_place(self._kept(values)).max(axis=0))

    def spread(self, of_totals: Floats) -> Floats:
        """For each series, its own variable's."""
        return np.tile(of_totals, len(self.left_out) // self.n_columns)

    def new_counts(self, counts: Counts) -> tuple[Floats, Ints]:
        """Its rows, and their last position: the earliest of its places' last reports."""
        last = counts.new.shape[1] - 1
        ends = last - self.largest(last - counts.last_obs[:, -1])
        new = np.where(self.silent[:, None], np.nan, only_counted(counts, self.counted).new)
        has_begun = self.by_place(np.isfinite(new) & self.counted).any(axis=0)
        is_whole = has_begun & (np.arange(last + 1) <= ends[:, None])
        return np.where(is_whole, np.nansum(self.by_place(new), axis=0), np.nan), ends

    def _kept(self, values: Floats) -> Floats:
        return np.asarray(np.where(self.left_out, 0, values.T).T)


def total_name(places: Collection[object]) -> str:
    """One that no place has."""
    name = "Total"
    while name in places:
        name += " of all"
    return name


def with_total(locations: pd.Index) -> pd.Index:
    """The locations, and after them the total's label."""
    name, n_levels = total_name(locations.tolist()), locations.nlevels
    label = pd.MultiIndex.from_tuples([(name,) * n_levels]) if n_levels > 1 else pd.Index([name])
    return locations.append(label).set_names(locations.names)
