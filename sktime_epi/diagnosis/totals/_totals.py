"""Which places to add up on each date, so that every case counts once."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...engine._arrays import Bools, Floats, Ints, lagged
from ...engine._batch import STALE_DAYS
from ...engine._counts import Counts, Step, new_counts
from ...engine.panel._panel import Panel
from ._replacements import lifetimes, replacements
from ._sums import Overlap, sums_among

#: The labels that say so themselves. sktime's is "__total".
TOTAL = re.compile(
    r"(?i)((grand |__)?totals?|sum|all( ages)?|gesamt|summe|итого|всего|всього|разом):?"
)


@dataclass(frozen=True)
class Totals:
    """The places of a panel that hold the same cases as others.

    Attributes
    ----------
    sums : each total with its parts.
    replaced : places that ended, with those that took over from them.
    first, last : (places, variables); the positions between which each series reports.
    """

    panel: Panel
    sums: list[Overlap]
    replaced: list[Overlap]
    first: Ints
    last: Ints

    @classmethod
    def of(cls, panel: Panel, cumulative: bool) -> Totals:
        """Of several variables, the largest shows most clearly how the places are related."""
        shape = len(panel.places), len(panel.columns), panel.length
        new = new_counts(panel.values, cumulative)
        new = _with_first_count(new, ~np.isnan(panel.values)).reshape(shape)
        first, last = lifetimes(new)
        largest = np.nansum(new, axis=(0, 2)).argmax()
        values, week = new[:, largest].copy(), Step(panel.calendar.step_days).rows(7)
        replaced = replacements(values, first[:, largest], last[:, largest], panel.places, week)
        for old, successors in replaced:
            handover = first[successors[0], largest]
            values[old, handover:], values[successors, :handover] = 0.0, 0.0
        return cls(panel, totals_among(values, panel.places), replaced, first, last)

    def counted(self, regions: Ints | None = None) -> Bools:
        """(series, time): what belongs in the sum of each region, or of all places.

        A total stands for its parts. They count only before it began, and once they have outlasted
        it. So the last column says whose forecasts to add up.
        """
        regions = np.zeros(len(self.first), int) if regions is None else regions
        time = np.arange(self.panel.length)
        counted = np.ones((*self.first.shape, len(time)), bool)
        for whole, parts in self.sums + self.replaced:
            beside = parts[regions[parts] == regions[whole[0]]]
            if np.ptp(regions[whole]) or not beside.size:
                continue
            first, last = self.first[whole].min(axis=0), self.last[whole].max(axis=0)
            before = (time < first[:, None]) & (time >= self.first[beside].min(axis=0)[:, None])
            after = (time > last[:, None]) & (self.last[beside].max(axis=0) > last)[:, None]
            gives_way = (before | after) & (len(beside) == len(parts))
            counted[whole] &= ~gives_way
            counted[beside] &= gives_way
        return counted.reshape(-1, len(time))

    def closing_totals(self, counted: Bools) -> Floats:
        """Of running totals, by series: a replaced place's last, if its successors start anew."""
        values = self.panel.values.reshape(*self.first.shape, -1)
        opening, closing, counted_then = (
            np.take_along_axis(rows, at.clip(0, self.panel.length - 1)[..., None], 2)[..., 0]
            for rows, at in (
                (values, self.first),
                (values, self.last),
                (counted.reshape(values.shape), self.last),
            )
        )
        kept = np.zeros(self.first.shape, bool)
        for old, successors in self.replaced:
            kept[old] = opening[successors].sum(axis=0) < closing[old].sum(axis=0) / 2
        return np.where((kept & counted_then).ravel() & ~counted[:, -1], closing.ravel(), 0.0)

    @property
    def whole(self) -> int | None:
        """The place that is the total of all the others, unless it has stopped reporting."""
        recent = self.last.max() - Step(self.panel.calendar.step_days).rows(STALE_DAYS)
        for whole, parts in self.sums:
            if len(parts) == len(self.last) - 1 and self.last[whole].max() >= recent:
                return int(whole[0])
        return None


def only_counted(counts: Counts, counted: Bools) -> Counts:
    """With a report of 0 wherever a series is not ``counted``, so that all of them add up."""
    if counted.all():
        return counts
    opens = counts.observed & np.isnan(counts.new) & ~counted[:, :1]
    new = np.where(counted, _with_first_count(counts.new, opens), 0.0)
    published = np.diff(counts.total, axis=1, prepend=counts.start_total[:, None])
    added = np.where(counted & ~opens, published, new)
    first_read = None if counts.first_read is None else np.where(counted, counts.first_read, np.nan)
    return replace(
        counts,
        new=new,
        total=counts.start_total[:, None] + np.nancumsum(added, axis=1),
        observed=counts.observed | ~counted,
        filled=counts.filled & counted,
        first_count=np.where(counted[:, 0], counts.first_count, counts.first_count.min()),
        first_read=first_read,
    )


def totals_among(values: Floats, labels: Sequence[Any]) -> list[Overlap]:
    """The rows of (rows, time) that are totals, by their labels or else by their numbers."""
    named = list(_named_totals(labels))
    others = np.setdiff1d(np.arange(len(values)), [whole[0] for whole, _ in named])
    return named + [Overlap(others[w], others[p]) for w, p in sums_among(values[others])]


def _with_first_count(new: Floats, reported: Bools) -> Floats:
    """A series' first running total gives no count, so the second row's stands in."""
    following = lagged(new[:, ::-1], 1, np.nan)[:, ::-1]
    return np.where(reported & np.isnan(new), following, new)


def _named_totals(labels: Sequence[Any]) -> Iterator[Overlap]:
    """In a hierarchy, ("North", "Total") holds every other row that begins with "North"."""
    paths = [label if isinstance(label, tuple) else (label,) for label in labels]
    kept_levels = [
        tuple(level for level, name in enumerate(path) if not TOTAL.fullmatch(str(name)))
        for path in paths
    ]
    for kept in sorted(set(kept_levels) - {tuple(range(len(paths[0])))}):
        totals, parts = dict[Any, int](), defaultdict[Any, list[int]](list)
        for row, (path, own) in enumerate(zip(paths, kept_levels, strict=True)):
            key = tuple(path[level] for level in kept)
            if own == kept and key not in totals:
                totals[key] = row
            elif set(own) >= set(kept):
                parts[key].append(row)
        for key, row in totals.items():
            if parts[key]:
                yield Overlap(np.array([row]), np.array(parts[key]))
