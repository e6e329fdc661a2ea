"""A series' weeks, cut into seasons at the time of year that is usually lowest."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ....engine._arrays import Bools, Floats, Ints, values_at
from ...wave._start import since_usual_low, usual_year

#: Fewer earlier seasons than this do not show what is usual.
LEAST_SEASONS = 2
# The latest that count, from within so many years.
_MOST_SEASONS, _MOST_YEARS = 10, 15
#: Fewer rows than this in a year show no season.
LEAST_ROWS = 4
# A season counts if it has this share of the quarter of the year that is usually highest.
_LEAST_SEEN = 0.7
# A season that peaks under this share of the median one was lost, as influenza's were to COVID-19.
_LOST_SHARE = 0.2


class Seasons(NamedTuple):
    """``age`` counts the weeks from the present season's first to the last one seen.

    ``earlier`` is (series, seasons, weeks), the latest first; NaN where a season does not count.
    ``lost`` marks the weeks of lost seasons among the series' own, as (series, weeks).
    """

    age: Ints
    earlier: Floats
    lost: Bools

    @property
    def n_earlier(self) -> Ints:
        """How many count."""
        return np.asarray(np.isfinite(self.earlier).any(axis=2).sum(axis=1))

    @classmethod
    def none(cls, cases: Floats) -> Seasons:
        """For series that have none."""
        earlier = np.full((len(cases), 0, 1), np.nan)
        return cls(np.zeros(len(cases), int), earlier, np.zeros(cases.shape, bool))

    @classmethod
    def of(cls, cases: Floats, year: float) -> Seasons:
        """Of (series, weeks), with so many weeks in a year."""
        (n_series, n_weeks), length = cases.shape, round(year)
        if n_weeks <= length:
            return cls.none(cases)
        age, within = since_usual_low(cases, length), np.arange(length)
        years_ago = np.arange(1, min(int(n_weeks / year) + 1, _MOST_YEARS) + 1)
        starts = n_weeks - 1 - age[:, None] - np.rint(years_ago * year).astype(int)
        positions = (starts[..., None] + within).reshape(n_series, -1)
        earlier = np.where(positions >= 0, values_at(cases, positions), np.nan)
        earlier = earlier.reshape(n_series, -1, length)

        usual = values_at(usual_year(cases, length), (age[:, None] - within) % length)
        is_high = (usual >= np.quantile(usual, 0.75, axis=1, keepdims=True))[:, None]
        seen = (np.isfinite(earlier) & is_high).sum(axis=2) / is_high.sum(axis=2)
        peaks = np.where(seen >= _LEAST_SEEN, np.fmax.reduce(earlier, axis=2), np.nan)
        is_lost = _are_lost(peaks)
        counts = (peaks > 0) & ~is_lost
        counts &= counts.cumsum(axis=1) <= _MOST_SEASONS

        lost = np.zeros(cases.shape, bool)
        # Beside a single high season, that one may be the exception, and the others usual.
        series, season = np.nonzero(is_lost & (counts.sum(axis=1, keepdims=True) >= LEAST_SEASONS))
        lost[series[:, None], np.maximum(starts[series, season, None] + within, 0)] = True
        return cls(age, np.where(counts[..., None], earlier, np.nan), lost)


def _are_lost(peaks: Floats) -> Bools:
    """Of (series, seasons). Up to half may be, since of two middle ones the higher is taken."""
    middle = np.isfinite(peaks).sum(axis=1, keepdims=True) // 2
    median = values_at(np.sort(peaks, axis=1), middle)
    return np.asarray(peaks < _LOST_SHARE * median)
