"""What is wrong with a panel of counts, or needs a second look, as of any date."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._warnings import DataWarning, name_some, warn
from ...data._panel import Panel
from ...engine._arrays import Bools, Ints
from ...engine._counts import Counts
from ...methods.reporting._totals import merely_growing
from .last_rows import LastRows

_MOST_NEGATIVE = 0.2
# Fewer negative counts than this are corrections, however short the series.
_FEW_NEGATIVE = 3
_LEAST_RISES, _RISES_PER_FALL = 9, 50


@dataclass(frozen=True)
class Findings:
    """Each array is (series, origins), and looks at nothing after its origin."""

    panel: Panel
    counts: Counts
    cumulative: bool
    negative: Ints
    too_negative: Bools
    too_large: Bools
    rising: Bools
    last_rows: LastRows

    @classmethod
    def of(cls, panel: Panel, counts: Counts, cumulative: bool, origins: Ints) -> Findings:
        """Examine the data up to each of these positions."""

        def so_far(mask: Bools) -> Ints:
            return np.cumsum(mask & counts.observed, axis=1, dtype=np.int32)[:, origins]

        # A fall across a gap is one correction, however many steps share it.
        negative = so_far(counts.corrections)
        many = (negative > _MOST_NEGATIVE * so_far(counts.observed)) & (negative >= _FEW_NEGATIVE)
        totals = counts.total_at(np.arange(len(negative))[:, None], counts.anchors[:, origins])
        too_large = (totals > counts.population[:, None]) & counts.nonnegative
        rising = np.zeros_like(many)
        if counts.nonnegative and not cumulative:
            change = np.diff(counts.new, axis=1, prepend=np.nan)
            rises, falls = so_far(change > 0), so_far((change < 0) | counts.corrections)
            rising = (rises >= _LEAST_RISES) & (_RISES_PER_FALL * falls <= rises)
            rows = np.flatnonzero(rising.any(axis=1))
            rising[rows] &= ~merely_growing(counts, rows, origins)
        return cls(
            panel,
            counts,
            cumulative,
            negative,
            many,
            too_large,
            rising,
            LastRows.of(panel, counts, origins),
        )

    @property
    def refused(self) -> Bools:
        """Per origin, whether the data cannot be counts."""
        return np.asarray((self.too_negative | self.too_large).any(axis=0))

    @property
    def doubted(self) -> Bools:
        """Per origin, whether there is a warning."""
        return np.asarray(((self.negative > 0) | self.rising | self.last_rows.doubted).any(axis=0))

    def report(self, at: int = 0) -> None:
        """Raise or warn as of one of the origins."""
        panel, negative, rising = self.panel, self.negative[:, at], self.rising[:, at]
        for series in np.flatnonzero(self.too_large[:, at])[:1]:
            raise ValueError(
                f"Series {panel.name(series)} has a total above its population of "
                f"{self.counts.population[series]:,.0f}. Correct population, or pass "
                "cumulative=True if y holds running totals."
            )
        for series in np.flatnonzero(self.too_negative[:, at])[:1]:
            what = "falls" if self.cumulative else "is negative"
            remedy = "If it holds new counts, pass cumulative=False. " if self.cumulative else ""
            raise ValueError(
                f"Series {panel.name(series)} {what} in {negative[series]} rows, over "
                f"{_MOST_NEGATIVE:.0%} of them and too many for corrections. {remedy}For "
                "differenced, detrended or logged values, pass nonnegative=False to the moving "
                "trend, local median, Holt-Winters or baseline."
            )
        if negative.any():
            first, *rest = np.flatnonzero(negative)
            day = (self.counts.corrections[first] & self.counts.observed[first]).argmax()
            others = f", as do {name_some(map(panel.name, rest))}" if rest else ""
            warn(
                f"Series {panel.name(first)} has a negative count on {panel.date(day)}{others}. A "
                "negative count, or a total that falls, is taken as a correction: it stays in the "
                "total but is not extrapolated.",
                DataWarning,
            )
        if rising.any():
            warn(
                f"Series {name_some(map(panel.name, np.flatnonzero(rising)))} hardly ever falls, "
                "as a running total would, but is read as new counts. If it holds totals, pass "
                "cumulative=True.",
                DataWarning,
            )
        self.last_rows.report(at)


def check_counts(panel: Panel, counts: Counts, *, cumulative: bool) -> None:
    """Raise for values that cannot be counts, and warn of those that need a second look."""
    if np.isnan(panel.values).all():
        raise ValueError("Every value of y is missing. Give at least one number.")
    Findings.of(panel, counts, cumulative, np.array([panel.length - 1])).report()
