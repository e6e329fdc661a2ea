"""Refuse values that cannot be what they are said to be, and warn of what is in doubt."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._advice import as_new_counts, option, phrase
from ..._warnings import DataWarning, give, name_some, warn
from ...data._findings import Wording
from ...data._panel import Panel
from ...diagnosis._diagnosis import MOST_NEGATIVE, Diagnosis
from ...engine._arrays import Bools, Floats, Ints

# The chance of a span's last week from which the peak may lie after it.
_LATE_PEAK = 0.2
# A place is the others' sum if it is within this share of it, over so many different values.
_NEARLY_ALL, _LEAST_VALUES = 0.01, 4


@dataclass(frozen=True)
class Checks:
    """As of each of the diagnosis' origins, which ``at`` numbers."""

    panel: Panel
    diagnosis: Diagnosis
    cumulative: bool

    @property
    def refused(self) -> Bools:
        """Per origin, whether the data cannot be counts."""
        return np.asarray((self.diagnosis.too_negative | self._too_large).any(axis=0))

    @property
    def doubted(self) -> Bools:
        """Per origin, whether there is a warning."""
        found = self.diagnosis.latest
        return np.isin(self.diagnosis.origins, found.origin[found.warns])

    def warn(self, at: int = 0) -> None:
        """Once for each kind of finding that the user should settle."""
        found = self.diagnosis.latest
        found = found.take(found.origin == self.diagnosis.origins[at])
        for warning in Wording(self.panel, self.diagnosis.counts, found).warnings():
            give(warning)

    def report(self) -> None:
        """Raise or warn, as of the first origin."""
        panel, diagnosis = self.panel, self.diagnosis
        if np.isnan(panel.values).all():
            raise ValueError("Every value of y is missing. Give at least one number.")
        for series in np.flatnonzero(self._too_large[:, 0])[:1]:
            what = "a total"
            remedy = f", or pass {option('cumulative', True)} if y holds running totals"
            if diagnosis.counts.measured:
                what, remedy = "a level", ""
            raise ValueError(
                f"Series {panel.name(series)} has {what} above its population of "
                f"{diagnosis.counts.population[series]:,.0f}. Correct population{remedy}."
            )
        for series in np.flatnonzero(diagnosis.too_negative[:, 0])[:1]:
            what = "falls" if self.cumulative else "is negative"
            remedy = f"If it holds new counts, {as_new_counts()}. " if self.cumulative else ""
            raise ValueError(
                f"Series {panel.name(series)} {what} in {diagnosis.n_negative[series, 0]} rows, "
                f"over {MOST_NEGATIVE:.0%} of them and too many for corrections. {remedy}For "
                "differenced, detrended or logged values, pass nonnegative=False to the moving "
                "trend, local median, Holt-Winters or baseline."
            )
        self.warn()

    @property
    def _too_large(self) -> Bools:
        counts = self.diagnosis.counts
        series = np.arange(len(counts.new))[:, None]
        anchors = counts.anchors[:, self.diagnosis.origins]
        size = counts.total_at(series, anchors)
        if counts.measured:
            size = counts.latest(series, anchors, 1)[..., 0] * (counts.kind == "level")
        return np.asarray((size > counts.population[:, None]) & counts.nonnegative)


def warn_of_late_peaks(panel: Panel, chances: Floats) -> None:
    """``chances`` is each week's to be the highest: (series, the span's weeks)."""
    is_late = (chances[:, -1] > _LATE_PEAK) & (chances[:, -1] > 2 / chances.shape[1])
    if is_late.any():
        names = name_some(np.flatnonzero(is_late), describe=panel.name)
        warn(
            f"Series {names} may still be rising when the span ends, so its peak and many of its "
            f"cases may come later. To see them, give a later {phrase('end', '--end')}.",
            DataWarning,
        )


def warn_of_total_rows(panel: Panel, regions: Ints) -> None:
    """Agencies often list the whole country among its regions. A place in none has region -1."""
    by_place = np.nan_to_num(panel.values).reshape(len(regions), -1)
    for region in np.flatnonzero(np.bincount(regions[regions >= 0]) > 2):
        places = np.flatnonzero(regions == region)
        largest = places[by_place[places].sum(axis=1).argmax()]
        own, others = by_place[largest], by_place[places[places != largest]].sum(axis=0)
        agrees = np.abs(own - others).sum() < _NEARLY_ALL * own.sum()
        if agrees and len(np.unique(own)) >= _LEAST_VALUES:
            remedy = phrase("Drop it from y, or leave it out of groups", "Drop its rows")
            warn(
                f"{panel.places[largest]!r} is the sum of the other places, so their total counts "
                f"each case twice. {remedy}.",
                DataWarning,
            )
