"""A series' weeks, cut into seasons at the time of year that is usually lowest."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ....engine._arrays import Floats, Ints, values_at
from ...wave._start import since_usual_low, usual_year

_MOST_SEASONS = 10
#: Fewer rows than this in a year show no season.
LEAST_ROWS = 4
# A season counts if it has this share of the quarter of the year that is usually highest.
_LEAST_SEEN = 0.7


class Seasons(NamedTuple):
    """``age`` counts the weeks from the present season's first to the last one seen.

    ``earlier`` is (series, seasons, weeks), the latest first; NaN where a season does not count.
    """

    age: Ints
    earlier: Floats

    @property
    def n_earlier(self) -> Ints:
        """How many count."""
        return np.asarray(np.isfinite(self.earlier).any(axis=2).sum(axis=1))

    @classmethod
    def none(cls, n_series: int) -> Seasons:
        """For series that have none."""
        return cls(np.zeros(n_series, int), np.full((n_series, 0, 1), np.nan))

    @classmethod
    def of(cls, cases: Floats, year: float) -> Seasons:
        """Of (series, weeks), with so many weeks in a year."""
        (n_series, n_weeks), length = cases.shape, round(year)
        if n_weeks <= length:
            return cls.none(n_series)
        age, within = since_usual_low(cases, length), np.arange(length)
        years_ago = np.arange(1, min(int(n_weeks / year) + 1, _MOST_SEASONS) + 1)
        starts = n_weeks - 1 - age[:, None] - np.rint(years_ago * year).astype(int)
        positions = (starts[..., None] + within).reshape(n_series, -1)
        earlier = np.where(positions >= 0, values_at(cases, positions), np.nan)
        earlier = earlier.reshape(n_series, -1, length)

        usual = values_at(usual_year(cases, length), (age[:, None] - within) % length)
        is_high = (usual >= np.quantile(usual, 0.75, axis=1, keepdims=True))[:, None]
        seen = (np.isfinite(earlier) & is_high).sum(axis=2) / is_high.sum(axis=2)
        return cls(age, np.where((seen >= _LEAST_SEEN)[..., None], earlier, np.nan))
