"""The independent parts whose sum is log(1 + count), each as a covariance over time.

Times are in years from the last observed period. A sum of such parts is a structural model, written
here as a Gaussian process, in which a gap is a row left out and needs no other care.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ...engine._arrays import DAYS_IN_YEAR, Bools, Floats, Ints
from ...engine._counts import Step
from ...engine._stored import stored_as

#: Each part's usual standard deviation, in logs; that of a slope is per year.
USUAL_SIZES = {
    "level": 0.08,
    "lasting_slope": 0.02,
    "fading_slope": 0.04,
    "passing_slope": 2.0,
    "smooth_season": 0.3,
    "sharp_season": 0.05,
    "changing_season": 0.1,
    "rough_waves": 0.08,
    "smooth_waves": 0.08,
    "noise": 0.05,
}
#: Where the parts of each kind stand in that table.
SLOPES, LEVEL_AND_TREND, SEASONS, WAVES = slice(1, 4), slice(0, 4), slice(4, 7), slice(7, 9)
_PASSING_SLOPE = 3
# The years in which a slope, the season's shape and a holiday's mark fade.
_SLOPE_YEARS, _SHAPE_YEARS, _HOLIDAY_YEARS = 6.0, 6.0, 20.0
# The width of a sharp season's features, where a smooth one's is 1.
_SHARP = 0.1
# A smooth wave's time scale is a month, or a period if that is longer. A rough one's is twice that.
_WAVE_YEARS = 1 / 12
# The years that a fit reads by default, and the limits of that in periods.
_USUAL_YEARS, _FEWEST_PERIODS, _MOST_PERIODS = 8, 40, 260
_SHORTEST_MONTH = 29
_MOST_CELLS_KEPT = 400**2


@stored_as("endemic parts")
@dataclass(frozen=True)
class Parts:
    """Those that a model has, on rows of this ``step``, and the years that it reads.

    A period is a week, or one row where rows are longer. An undated row counts as a year.
    """

    step: Step
    trend: bool = True
    seasonal: bool = True
    waves: bool = True
    history_years: float | None = None

    @property
    def rows_per_period(self) -> int:
        """The rows that are summed to a period."""
        return self.step.rows(7) if self.step.days else 1

    @property
    def periods_per_year(self) -> float:
        """A whole number for months, whose lengths differ."""
        days = self.rows_per_period * (self.step.days or DAYS_IN_YEAR)
        if days < _SHORTEST_MONTH:
            return DAYS_IN_YEAR / days
        return 12 / round(12 * days / DAYS_IN_YEAR)

    @property
    def cycle(self) -> int:
        """The whole periods in a year, and at least 1."""
        return max(round(self.periods_per_year), 1)

    @property
    def n_periods(self) -> int:
        """The most that a fit reads."""
        if self.history_years is not None:
            return max(round(self.history_years * self.periods_per_year), 2)
        return min(max(_USUAL_YEARS * self.cycle, _FEWEST_PERIODS), _MOST_PERIODS)

    def present(self, n_known: Ints) -> Bools:
        """(series, parts), for series of so many periods.

        A season takes a whole year of them. Anything shorter may be one epidemic's rise and fall,
        and has a slope that passes within months.
        """
        present = np.ones((len(n_known), len(USUAL_SIZES)), bool)
        present[:, SLOPES], present[:, WAVES] = self.trend, self.waves
        present[:, SEASONS] = (self.seasonal and self.cycle > 1) & (n_known[:, None] >= self.cycle)
        present[:, _PASSING_SLOPE] &= n_known < self.cycle
        return present

    def past(self, n_periods: int) -> Floats:
        """The times of the last so many periods."""
        return np.arange(1 - n_periods, 1) / self.periods_per_year

    def ahead(self, n_rows: int) -> Floats:
        """The times of the next so many rows."""
        rows = self.rows_per_period
        return (np.arange(1, n_rows + 1) + (rows - 1) / 2) / rows / self.periods_per_year

    def covariances(self, first: Floats, second: Floats) -> Floats:
        """(parts, first times, second times), at a variance of 1."""
        is_small = len(first) * len(second) <= _MOST_CELLS_KEPT
        work_out = _covariances if is_small else _covariances.__wrapped__
        return work_out(tuple(first), tuple(second), self.periods_per_year)


@lru_cache(maxsize=6)
def _covariances(
    first_times: tuple[float, ...], second_times: tuple[float, ...], periods_per_year: float
) -> Floats:
    """Kept, since every step of every fit asks for the same few."""
    first, second = np.array(first_times)[:, None], np.array(second_times)
    apart = np.abs(first - second)
    in_year = 2 * np.sin(np.pi * apart) ** 2
    in_waves = apart / max(_WAVE_YEARS, 1 / periods_per_year)
    of_each = [
        (np.abs(first) + np.abs(second) - apart) / 2,
        first * second,
        _of_a_slope(first, second, _SLOPE_YEARS),
        _of_a_slope(first, second, 2 * _WAVE_YEARS),
        np.exp(-in_year),
        np.exp(-in_year / _SHARP**2 - apart / _HOLIDAY_YEARS),
        np.exp(-in_year - apart / _SHAPE_YEARS),
        np.exp(-in_waves / 2),
        (1 + in_waves) * np.exp(-in_waves),
        np.maximum(1 - apart * periods_per_year, 0.0),
    ]
    return np.array(of_each)


def _of_a_slope(first: Floats, second: Floats, fades_in: float) -> Floats:
    """The covariance of how far a slope that fades in so many years has moved the level."""

    def drift(years: Floats) -> Floats:
        return np.asarray(fades_in * (years + fades_in * np.expm1(-years / fades_in)))

    return np.asarray(drift(abs(first)) + drift(abs(second)) - drift(abs(first - second)))
