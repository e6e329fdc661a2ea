"""Sums over a panel's places, for its first row."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..data._panel import Panel
from ..data._spans import sum_of_others
from ..data.files._selection import TOTAL
from ..engine._arrays import Bools, Floats, Ints
from ..engine._counts import Counts


@dataclass(frozen=True)
class Total:
    """A sum for each variable. ``left_out`` marks the series that have stopped reporting."""

    n_columns: int
    left_out: Bools

    def by_place(self, values: Floats) -> Floats:
        """(series, ...) as (places, variables, ...)."""
        return values.reshape(-1, self.n_columns, *values.shape[1:])

    def sum(self, values: Floats) -> Floats:
        """Of (series, ...), over those that count and have a value."""
        return np.asarray(np.nansum(self.by_place(self._counted(values)), axis=0))

    def largest(self, values: Floats) -> Floats:
        """The same for the largest, of values that are not negative."""
        return np.asarray(self.by_place(self._counted(values)).max(axis=0))

    def spread(self, of_totals: Floats) -> Floats:
        """For each series, its own variable's."""
        return np.tile(of_totals, len(self.left_out) // self.n_columns)

    def new_counts(self, counts: Counts) -> tuple[Floats, Ints]:
        """Its rows, and their last position: the earliest of its places' last reports."""
        last, has_begun = counts.new.shape[1] - 1, self.sum(np.isfinite(counts.new)) > 0
        ends = last - self.largest(last - counts.anchors[:, -1])
        is_whole = has_begun & (np.arange(last + 1) <= ends[:, None])
        return np.where(is_whole, self.sum(counts.new), np.nan), ends

    def _counted(self, values: Floats) -> Floats:
        return np.asarray(np.where(self.left_out, 0, values.T).T)


def listed_total(panel: Panel) -> int | None:
    """The place that stands for the whole area, by its name or as the sum of the others."""
    named = (i for i, place in enumerate(panel.places) if TOTAL.fullmatch(str(place)))
    return next(named, sum_of_others(panel, np.arange(len(panel.places))))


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
