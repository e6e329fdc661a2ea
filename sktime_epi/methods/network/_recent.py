"""From the latest rows of a series to the periods and days that the network reads.

A period is a week, or one row where rows are longer. A share is read as its odds, which do not slow
down as the share nears its top.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...diagnosis._weekdays import N_CYCLES, cycle_factors
from ...engine._arrays import DAYS_IN_YEAR, Floats, Ints, known_mean, last_true
from ...engine._counts import STALE_DAYS, Counts, Step
from ...engine._kinds import TOPS
from ...engine._limits import before_top

#: The fewest periods in a ``RecentPast``, its days, and the most years that it goes back.
LEAST_PERIODS, N_DAYS, N_YEARS = 56, 21, 10
#: The years that training shows. Any before them only steady the usual course.
TRAINED_YEARS = 5
#: The days that ``days_and_pattern`` needs.
DAYS_NEEDED = 7 * N_CYCLES
#: So many periods before each earlier year's date are read too.
LEAD_IN = 13
# A weekday with less than this share of an even day's count is too noisy to scale up.
_LEAST_FACTOR = 0.2
# A period of this many cases counts half as much in the panel's mean as a very large one.
_RELIABLE_COUNT = 20.0
# The odds of a share that has reached its top are about the inverse of this.
_HEADROOM = 0.01
_SMALL_CHANGE = 0.15
_LEAST_PERIODS_OPEN = 5
# An epidemic begins with less than this share of its first year's mean, and its zeros are real.
_FAIR_START = 0.1


@dataclass(frozen=True)
class RecentPast:
    """One variable's past in cases, as (panels, places, ...), latest first, NaN where unknown.

    In a forecast each "panel" is the user's at one date.

    Attributes
    ----------
    days : net of the weekday pattern.
    factors : that pattern on the next seven days.
    current : the places that reported at the date.
    originals : the place that stands for each one, which is another where it is a copy.
    trust : how far each place reads the others, from 0 to 1. Training leaves these two out.
    """

    periods: Floats
    days: Floats
    factors: Floats
    current: Floats
    period_days: float
    originals: Ints | None = None
    trust: Floats | float = 1.0

    @cached_property
    def logs(self) -> Floats:
        """log(1 + count) of each period."""
        return np.log1p(self.periods)

    @cached_property
    def weights(self) -> Floats:
        """Each place's say in the panel's mean. A copy has none."""
        size = np.nan_to_num(self.periods[..., :3]).mean(axis=-1)
        is_original = self.originals is None or self.originals == np.arange(size.shape[1])
        return np.asarray(is_original * self.current * size / (size + _RELIABLE_COUNT))

    @cached_property
    def n_others(self) -> Floats:
        """For each place, the say of the places that are neither it nor its copies."""
        total = self.weights.sum(axis=1, keepdims=True)
        return np.asarray(np.maximum(total - self._as_originals(self.weights), 0))

    def _as_originals(self, values: Floats) -> Floats:
        """With each copy's values replaced by those of its original."""
        if self.originals is None:
            return values
        return np.asarray(values[np.arange(len(values))[:, None], self.originals])

    def of_others(self, values: Floats) -> Floats:
        """For each place, the mean of the places that are neither it nor its copies."""
        return self._as_originals(mean_of_others(values, self.weights))

    def trusted(self, values: Floats) -> Floats:
        """What the others tell, drawn towards the 0 that a place alone reads."""
        return np.asarray(values * np.expand_dims(self.trust, -1), self.periods.dtype)


def period_days(step: Step) -> float:
    """The days in a period of such rows."""
    return max(step.days or 0.0, 7.0)


def periods_needed(period_days: float, n_years: int = N_YEARS) -> int:
    """The most periods that are read."""
    return max(round(n_years * DAYS_IN_YEAR / period_days) + LEAD_IN + 1, LEAST_PERIODS)


def days_and_pattern(days: Floats, has_weekdays: bool = True) -> tuple[Floats, Floats]:
    """The last days net of the weekday pattern, latest first; and the next seven days' factors.

    ``days`` is (..., days) in time order. One that reports next to nothing takes the day before's.
    """
    factors = cycle_factors(days, 7) if has_weekdays else np.ones((*days.shape[:-1], 7))
    each_day = np.tile(factors, N_CYCLES)
    evened = days / np.maximum(each_day, _LEAST_FACTOR)
    evened = np.take_along_axis(evened, last_true(each_day >= _LEAST_FACTOR).clip(0), axis=-1)
    return evened[..., : -N_DAYS - 1 : -1], factors


def with_first_week(weeks: Floats, days: Floats) -> Floats:
    """The weeks, where a series of under seven days has their mean for a week."""
    n_days = np.isfinite(days[..., -7:]).sum(axis=-1)
    young = (n_days > 0) & (n_days < 7)
    weeks[young, 0] = 7 * known_mean(days[young, -7:])
    return weeks


def recent_past(counts: Counts, series: Ints, dates: Ints) -> RecentPast:
    """These series as of each position, as (dates, series, ...)."""
    rows, period = series[None, :], counts.step.rows(7)
    last_obs = counts.last_obs[rows, dates[:, None]]
    case_size = counts.case_size(rows, last_obs)[..., None]
    first = counts.first_count[rows][..., None]
    stale = dates[:, None] - last_obs > counts.step.rows(STALE_DAYS)
    live = counts.observed[rows, last_obs] & ~stale & (last_obs >= first[..., 0])

    def period_sums(rows_ago: Floats) -> Floats:
        """Between these distances from the last observation, which may split a row."""
        known = live[..., None] & (last_obs[..., None] + 1 - rows_ago[1:] >= first)
        sums = np.maximum(counts.sums_before(rows, last_obs, rows_ago), 0.0)
        if counts.measured:
            sums = np.diff(rows_ago) * as_odds(sums / np.diff(rows_ago), counts.kind)
        return np.where(known, sums / case_size, np.nan)

    n_periods = min(int(dates.max()) // period + 1, periods_needed(period_days(counts.step)))
    periods = np.full((*last_obs.shape, max(n_periods, LEAST_PERIODS)), np.nan)
    in_time_order = period_sums(period * np.arange(n_periods + 1))[..., ::-1]
    per_year = round(DAYS_IN_YEAR / period_days(counts.step))
    periods[..., :n_periods] = once_open(in_time_order, per_year, _FAIR_START)[..., ::-1]
    days, factors = np.full((*last_obs.shape, N_DAYS), np.nan), np.ones((*last_obs.shape, 7))
    if period > 1:
        days = period_sums(period / 7 * np.arange(DAYS_NEEDED + 1))[..., ::-1]
        periods = with_first_week(periods, days)
        # Hours may not yet make up a day.
        from_last_row = period * period_sums(np.arange(2))[..., 0]
        periods[..., 0] = np.where(np.isnan(periods[..., 0]), from_last_row, periods[..., 0])
        days, factors = days_and_pattern(days, has_weekdays=counts.step.season == 7)
    current = live & (last_obs == dates[:, None])
    return RecentPast(periods, days, factors, current, period_days(counts.step))


def once_open(cases: Floats, per_year: int, least_start: float = 0.0) -> Floats:
    """(..., periods) in time order, without the zeros before a place began to report.

    Those are its first ones, if it has then had cases in every period of a year, starting with at
    least the share ``least_start`` of their mean.
    """
    position, first = np.arange(cases.shape[-1]), (cases > 0).argmax(axis=-1)[..., None]
    after = first + np.arange(max(per_year, _LEAST_PERIODS_OPEN))
    year = np.take_along_axis(cases, after.clip(max=position[-1]), axis=-1)
    has_opened = (after[..., -1] <= position[-1]) & ~(year == 0).any(axis=-1)
    has_opened &= np.fmax(year[..., 0], year[..., 1]) >= least_start * known_mean(year)
    return np.where(has_opened[..., None] & (position < first), np.nan, cases)


def as_odds(means: Floats, kind: str | None) -> Floats:
    """In the shares' own unit, so small ones hardly change. Other kinds stay as they are."""
    if kind not in TOPS:
        return means
    return np.asarray(means / np.maximum(1 + _HEADROOM - means / TOPS[kind], _HEADROOM))


def from_odds(odds: Floats, kind: str | None) -> Floats:
    """The inverse."""
    if kind not in TOPS:
        return odds
    return np.asarray(odds * (1 + _HEADROOM) / (1 + odds / TOPS[kind]))


def sums_from_odds(
    counts: Counts, series: Ints, last_obs: Ints, sums: Floats, n_rows: Ints
) -> Floats:
    """Sums (units, spans, levels) of odds, as those of shares that a bounded forecast finishes."""
    if counts.kind not in TOPS:
        return sums
    n_rows = np.maximum(n_rows, 1)[..., None]
    shares = from_odds(sums / n_rows, counts.kind)
    return np.asarray(n_rows * before_top(counts, series[:, None], last_obs[:, None], shares))


def squeezed(changes: Floats) -> Floats:
    """Small changes stay distinct, and large ones stay in range."""
    return np.asarray(changes / (np.sqrt(np.abs(changes) + _SMALL_CHANGE) * 0.8))


def mean_size(values: Floats) -> Floats:
    """The log of the mean absolute value, which tells a calm series from a rough one."""
    return np.asarray(np.log(known_mean(np.abs(values)) + 0.003) / 2 + 1)


def mean_of_others(values: Floats, weights: Floats) -> Floats:
    """For each place, a robust mean of the other places; NaN where none of them is known."""
    unknown = np.isnan(values)
    if values.shape[1] == 1 or unknown.all():
        return np.full_like(values, np.nan)
    weights, values = ~unknown * weights[..., None], np.where(unknown, 0, values)
    total = np.einsum("pij->pj", weights)[:, None]

    def weighted_sum(of: Floats) -> Floats:
        return np.asarray(np.einsum("pij,pij->pj", weights, of)[:, None])

    centre = weighted_sum(values) / (total + 1e-9)
    reach = 2 * weighted_sum(np.abs(values - centre)) / (total + 1e-9)
    values = np.minimum(np.maximum(values, centre - reach, out=values), centre + reach, out=values)
    rest = total - weights
    rest[rest <= 0.05] = np.nan
    return np.asarray((weighted_sum(values) - weights * values) / rest)
