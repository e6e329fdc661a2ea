"""What is doubtful about the way each series ends, as of any date."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._warnings import DataWarning, name_some, warn
from ...data._panel import Panel
from ...engine._arrays import Bools, Ints, trailing_sum
from ...engine._batch import STALE_DAYS
from ...engine._counts import Counts
from ...methods.reporting._incomplete import unfinished_rows

# Where a series has gone without a report within so many days, doing so again is no surprise.
_HABIT_DAYS = 28


@dataclass(frozen=True)
class LastRows:
    """Each array is (series, origins), and looks at nothing after its origin.

    Attributes
    ----------
    unfinished : the rows up to the anchor that are implausibly low.
    missed : the zeros after the anchor that stand for a report that was due.
    summed : whether the last count covers absent rows.
    stale : whether the last count is long ago.
    """

    panel: Panel
    counts: Counts
    origins: Ints
    unfinished: Ints
    missed: Ints
    summed: Bools
    stale: Bools

    @classmethod
    def of(cls, panel: Panel, counts: Counts, origins: Ints) -> LastRows:
        """Examine the data up to each of these positions."""
        anchors = counts.anchors[:, origins]
        stale = origins - anchors > counts.step.rows(STALE_DAYS)
        unfinished = unfinished_rows(counts, origins).n_rows * ~stale
        missed, summed = np.zeros_like(unfinished), np.zeros_like(stale)
        if counts.unreported is not None and counts.summed is not None:
            earlier = trailing_sum(counts.unreported, counts.step.rows(_HABIT_DAYS))
            unusual = np.take_along_axis(earlier, anchors, axis=1) == 0
            missed = (origins - anchors) * (counts.unreported[:, origins] & unusual)
            summed = np.take_along_axis(counts.summed, anchors, axis=1) > 0
        return cls(panel, counts, origins, unfinished, missed, summed, stale)

    @property
    def doubted(self) -> Bools:
        """Whether there is a warning."""
        return (self.unfinished + self.missed > 0) | self.summed | self.stale

    def report(self, at: int) -> None:
        """Warn as of one of the origins."""
        name = self.panel.name
        if (series := np.flatnonzero(self.summed[:, at])).size:
            warn(
                f"Series {name_some(map(name, series))} {self.change(series[0], at)}. Each count "
                "is read as the sum since the one before and spread over those rows, so the "
                "forecast is per row too. To forecast whole periods, sum all rows to them.",
                DataWarning,
            )
        n_rows = self.unfinished[:, at] + self.missed[:, at]
        if (series := np.flatnonzero(n_rows)).size:
            spans = (f"{name(s)} on {self.low_dates(s, at)}" for s in series.tolist())
            warn(
                f"The last counts of series {name_some(spans)} are far below those before, as if "
                f"reports were still coming in. If so, leave them out with --incomplete "
                f"{n_rows.max()} or CountCleaner(incomplete={n_rows.max()}), or nowcast them from "
                "report dates.",
                DataWarning,
            )
        if (series := np.flatnonzero(self.stale[:, at])).size:
            ends = (f"{name(s)} on {self.panel.date(self._anchor(s, at))}" for s in series.tolist())
            warn(
                f"The last count of series {name_some(ends)} is over {STALE_DAYS} days before "
                f"{self.panel.date(self.origins[at])}. Its forecast only repeats that. Drop it, or "
                "add its later rows.",
                DataWarning,
            )

    def low_dates(self, series: int, at: int) -> str:
        """The dates of a series' unfinished and missed rows."""
        anchor = self._anchor(series, at)
        first, last = anchor + 1 - self.unfinished[series, at], anchor + self.missed[series, at]
        return " to ".join(dict.fromkeys(map(self.panel.date, (first, last))))

    def change(self, series: int, at: int) -> str:
        """How far apart a series' counts are now, and were before."""
        rows = np.flatnonzero(self.counts.observed[series, : self._anchor(series, at) + 1])
        gaps, unit = np.diff(rows), "days" if self.counts.step.days == 1 else "rows"
        unlike = np.flatnonzero(np.abs(gaps - gaps[-1]) > gaps[-1] // 4)
        if not unlike.size:
            return f"has a count only every {gaps[-1]} {unit}"
        return (
            f"changes its schedule after {self.panel.date(rows[unlike[-1] + 1])}: its counts were "
            f"{gaps[unlike[-1]]} and are now {gaps[-1]} {unit} apart"
        )

    def _anchor(self, series: int, at: int) -> int:
        return int(self.counts.anchors[series, self.origins[at]])
