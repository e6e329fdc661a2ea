"""What a series, and the rest of its panel, did at this time of earlier years."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...engine._arrays import DAYS_IN_YEAR, Floats, known_mean
from ._recent import (
    LEAD_IN,
    N_YEARS,
    TRAINED_YEARS,
    RecentPast,
    mean_size,
    squeezed,
)

_WEIGHT_OF_YEAR_BEFORE = 0.8
# A year counts if it lacks no more than this share, for which its first value stands in.
_MOST_LACKING = 0.12
# The periods from today's date at which the usual course is read, and last year's by itself.
_USUAL_READ = np.r_[-12, -8, -6, -4:0, 1:7, 8, 10, 12, 15, 18, 22, 26, 32, 39, 46]
_LAST_YEAR_READ = np.r_[-4, -2, -1, 1:5, 6, 8, 12]
_N_SUMMARIES = 11
_N_INPUTS = 2 * (len(_USUAL_READ) + len(_LAST_YEAR_READ) + _N_SUMMARIES)


@dataclass(frozen=True)
class EarlierSeasons:
    """Each earlier year, from ``LEAD_IN`` periods before today's date in it to a year after.

    ``years`` is (panels, places, years, periods) of log(1 + count), the latest year first. It has
    no years where no place has a whole one.
    """

    own: RecentPast
    years: Floats

    @classmethod
    def of(cls, own: RecentPast, recurs: Floats, most_years: int = N_YEARS) -> EarlierSeasons:
        """``recurs`` marks the panels whose earlier years may tell anything."""
        year = DAYS_IN_YEAR / own.period_days
        n_known = np.isfinite(own.logs).sum(axis=-1) * recurs[:, None]
        dates_ago = np.rint(year * np.arange(1, most_years + 1)).astype(int)
        whole = n_known[..., None] - 1 >= dates_ago - _MOST_LACKING * year
        whole &= (n_known[..., None] > 0) & (year >= 2)
        n_years = whole.any(axis=(0, 1)).sum()
        ago = dates_ago[:n_years, None] - np.arange(-LEAD_IN, max(round(year), 1))
        first = np.take_along_axis(own.logs, np.maximum(n_known[..., None] - 1, 0), axis=-1)
        logs = own.logs[..., np.minimum(ago, own.logs.shape[-1] - 1)]
        logs = np.where(ago < n_known[..., None, None], logs, first[..., None])
        return cls(own, np.where(whole[..., :n_years, None], logs, np.nan))

    @property
    def found(self) -> bool:
        """Whether any place has an earlier year."""
        return bool(self.years.shape[-2])

    @property
    def cycle(self) -> int:
        """The periods in a year."""
        return int(self.years.shape[-1] - LEAD_IN)

    @cached_property
    def usual(self) -> Floats:
        """The mean over the years. Weeks are smoothed, since one odd week does not recur."""
        mean = self._mean(self.years)
        if self.own.period_days > 7:
            return mean
        before, after = np.r_[0, : mean.shape[-1] - 1], np.r_[1 : mean.shape[-1], -1]
        return np.asarray((mean[..., before] + 2 * mean + mean[..., after]) / 4)

    @cached_property
    def anomaly(self) -> Floats:
        """How far the usual level for today's date lies above the last period."""
        return np.asarray(self.usual[..., LEAD_IN] - self.own.logs[..., 0])

    def courses(self) -> Floats:
        """The usual change from today's date over a year: the place's, and the other places'."""
        mean = self._mean(self.years[..., LEAD_IN:])
        others = self.own.trusted(self.own.of_others(mean - mean[..., :1]))
        return np.stack([self.usual[..., LEAD_IN:] - self.usual[..., LEAD_IN, None], others], -2)

    def inputs(self) -> Floats:
        """Of the place, and the mean of the others."""
        if not self.found:
            return np.zeros((1, 1, _N_INPUTS))
        usual = self._changes(self.usual, _USUAL_READ)
        last_year = self._changes(self.years[..., 0, :], _LAST_YEAR_READ)
        own = np.concatenate([usual, last_year, self._summaries()], axis=-1)
        return np.concatenate([own, self.own.trusted(self.own.of_others(own))], axis=-1)

    def _summaries(self) -> Floats:
        """How many years there are, how high they went, and how alike they and this one are."""
        latest, years = self.own.logs[..., 0], self.years[..., LEAD_IN:]
        usual = self.usual[..., LEAD_IN:]
        peaks, troughs = (extreme(years, axis=-1, keepdims=True) for extreme in (np.max, np.min))
        usual_peak = self._mean(peaks)
        n_years = np.isfinite(peaks[..., 0]).sum(axis=-1)
        several = np.where(n_years > 1, 1, np.nan)
        apart = years - usual[..., None, :]
        apart -= apart.mean(axis=-1, keepdims=True)
        lately = self.own.logs[..., :LEAD_IN] - self.usual[..., LEAD_IN:0:-1]
        parts = [
            np.sqrt(np.where(n_years > 0, np.minimum(n_years, TRAINED_YEARS), np.nan)),
            self.anomaly,
            squeezed(self.years[..., 0, LEAD_IN] - latest),
            (usual_peak[..., 0] - latest) / 2,
            (peaks[..., 0, 0] - latest) / 2,
            (self._mean(troughs)[..., 0] - latest) / 2,
            mean_size(usual - usual.mean(axis=-1, keepdims=True)),
            mean_size(peaks[..., 0] - usual_peak) * several,
            mean_size(np.abs(apart).mean(axis=-1)) * several,
            mean_size(lately - known_mean(lately)[..., None]),
            mean_size(lately[..., :4]),
        ]
        return np.stack(parts, axis=-1)

    def _mean(self, values: Floats) -> Floats:
        """Over the years, of which the later weigh more."""
        known = np.isfinite(values[..., :1])
        recency = _WEIGHT_OF_YEAR_BEFORE ** np.arange(values.shape[-2], dtype=values.dtype)
        weights = known * recency[:, None]
        total = weights.sum(axis=-2)
        sums = (weights * np.where(known, values, 0)).sum(axis=-2)
        return np.asarray(sums / np.where(total > 0, total, np.nan))

    def _changes(self, course: Floats, periods_ahead: Floats) -> Floats:
        """From today's date to so many periods after it."""
        columns = LEAD_IN + np.where(periods_ahead < 0, periods_ahead, periods_ahead % self.cycle)
        return squeezed(course[..., columns] - course[..., LEAD_IN, None])
