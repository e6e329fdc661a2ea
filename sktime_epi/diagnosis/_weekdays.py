"""The pattern that repeats in a series: of weekdays in daily rows, of the year in monthly ones."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..engine._arrays import DAYS_IN_YEAR, Floats, Ints, chunks, lagged, window_sum
from ..engine._counts import Counts, Step
from ..engine._stored import stored_as

#: The cycles that the pattern is taken from.
N_CYCLES = 6
_WEIGHT_OF_CYCLE_BEFORE = 0.75
# Where a row expects this many cases, it says half as much about the pattern as a very large one.
_TELLING_COUNT = 10.0
# A pattern must stand out this many times more than chance would make it, before it counts at all.
_LEAST_CONTRAST = 1.5
# Chance passes this contrast about once in a hundred times.
_CLEAR_CONTRAST = 3.5
_STEEPEST_TREND = 0.5
# At a step, the daily growth is off its median by this much, and by so many median deviations.
_STEP_SLOPE, _STEP_DEVIATIONS = 0.04, 5.0
_OFFSET_SHARE, _TINY_COUNT = 0.25, 0.1
# A row that was zero in so many cycles running, in which so many cases were due, reports nothing.
_SILENT_CYCLES, _SILENT_CASES = 3, 12.0
# Below this mean report, zeros on one weekday can be chance.
_LEAST_REPORT = 5.0
# About so many arrays of a chunk's size are held at once.
_WORKING_ARRAYS = 20


def cycle_length(step: Step) -> int:
    """The rows in a cycle: a week of days, or a year of steps longer than a week; else 1."""
    if step.days is not None and step.days > 7:
        return max(1, round(DAYS_IN_YEAR / step.days))
    return step.season


def silent_weekdays(cases: Floats) -> Ints:
    """At each day of (series, days), a bit for each of the next seven that reports nothing.

    Such a weekday was zero in each of the last three weeks, whose reports were not small.
    """
    zero, bits = cases == 0, np.zeros(cases.shape, np.uint8)
    silent = zero & lagged(zero, 7) & lagged(zero, 14)
    rows = np.flatnonzero(silent.any(axis=1))
    cases, silent = cases[rows], silent[rows].astype(np.uint8)
    n_reports = np.maximum(window_sum(cases != 0, 7), 1)
    whole = window_sum(np.isfinite(cases), 7) == 7
    busy = whole & (window_sum(np.nan_to_num(cases), 7) >= _LEAST_REPORT * n_reports)
    ahead = sum(lagged(silent, days_ago) << (6 - days_ago) for days_ago in range(7))
    bits[rows] = ahead * (busy & lagged(busy, 7) & lagged(busy, 14))
    return bits


@stored_as("weekday pattern")
@dataclass(frozen=True)
class WeekdayPattern:
    """The factors of daily counts, for a method that has no pattern of its own.

    ``only_if_clear`` drops a pattern that chance could give. A series' factors are worked out
    afresh every ``renewed_every`` days.
    """

    only_if_clear: bool = False
    renewed_every: int = 1

    @property
    def for_calibration(self) -> Self:
        """One with nearly the same errors, which many origins share."""
        return replace(self, renewed_every=28)

    def factors(self, counts: Counts, series: Ints, last_obs: Ints) -> Floats:
        """(rows, columns, 7), for the days after each last observation."""
        last_obs, length = last_obs[:, None], counts.new.shape[1]
        days_since = np.maximum(last_obs + 1 - counts.first_count[series], 0) % self.renewed_every
        ends = counts.last_obs[series, last_obs - days_since.clip(max=last_obs)]
        cells, which = np.unique(series * length + ends, return_inverse=True)
        found = np.empty((len(cells), 7))
        for part in chunks(len(cells), _WORKING_ARRAYS * N_CYCLES * 7):
            rows, at = np.divmod(cells[part], length)
            cases = counts.latest(rows, at, N_CYCLES * 7) / counts.case_size(rows, at)[:, None]
            days = cases.T.copy()
            with np.errstate(invalid="ignore", divide="ignore"):
                pattern, contrast = _pattern(days, _without_steps(_trend(days)))
            if self.only_if_clear:
                pattern[:, contrast < _CLEAR_CONTRAST] = 1.0
            found[part] = pattern.T
        weekdays = ((last_obs - ends)[..., None] + np.arange(7)) % 7
        factors: Floats = found[which.reshape(series.shape)[..., None], weekdays]
        if counts.silent_weekdays is not None:
            # Those windows are evened out already, with a weight for each reporting day.
            factors[counts.silent_weekdays[series, last_obs] > 0] = 1.0
        if not counts.nonnegative:
            recent = counts.latest(series, last_obs, N_CYCLES * 7 + self.renewed_every)
            factors[(recent < 0).any(axis=-1)] = 1.0
        return factors


def cycle_factors(recent: Floats, length: int) -> Floats:
    """The factor on each of the next ``length`` rows, which is 7 or 1, with a mean of 1.

    ``recent`` is (..., whole cycles of rows), in cases, NaN before a series began. Rows are
    compared with a centred average, so a trend, however steep, is not taken for a pattern.
    """
    if length == 1:
        return np.ones((*recent.shape[:-1], 1))
    days = recent.reshape(-1, recent.shape[-1]).T.copy()
    factors = _pattern(days, _trend(days))[0]
    return np.ascontiguousarray(factors.T).reshape(*recent.shape[:-1], length)


def _pattern(days: Floats, trend: Floats) -> tuple[Floats, Floats]:
    """The factors, and how many times more they stand out than chance would make them.

    Here and below the series are the last axis, which makes sums over days several times faster.
    """
    shape = len(days) // 7, 7, days.shape[1]
    rows, trend = days.reshape(shape), trend.reshape(shape)
    known = np.isfinite(rows) & (trend > 0)
    trend = np.where(known, trend, 0.0)
    recency = _WEIGHT_OF_CYCLE_BEFORE ** np.arange(len(rows))[::-1, None, None]
    weights = recency * trend / (trend + _TELLING_COUNT) + 1e-9
    weights /= weights.sum(axis=0)
    ratios = np.divide(rows, trend, out=np.ones(shape), where=known)
    pattern = np.einsum("cds,cds->ds", weights, ratios)
    scatter = np.einsum("cds,cds->s", weights * known, (ratios - pattern) ** 2) / 7
    mean = np.maximum(pattern.mean(axis=0), 1e-9)
    pattern /= mean

    # The pattern's variance, against what the scatter from cycle to cycle would give it by itself.
    overlap = np.einsum("cds,cds->s", weights, weights) / 7
    by_chance = scatter / mean**2 * overlap / np.maximum(1 - overlap, 1e-3)
    contrast = pattern.var(axis=0) / (by_chance + 1e-12)
    trust = np.clip(1 - (_LEAST_CONTRAST / (contrast + 1e-12)) ** 1.5, 0.0, 1.0)
    trust *= (known.sum(axis=0) >= 2).all(axis=0)
    factors = 1 + trust * (pattern - 1)

    latest = slice(-_SILENT_CYCLES, None)
    silent = ((rows[latest] == 0) & known[latest]).all(axis=0)
    silent &= np.minimum(trend[latest], _SILENT_CASES / 2).sum(axis=0) >= _SILENT_CASES
    factors[silent & ~silent.all(axis=0)] = 0.0
    factors /= np.maximum(factors.mean(axis=0), 1e-9)
    return factors, contrast


def _without_steps(trend: Floats) -> Floats:
    """The trend, and 0 where it climbs or falls through a step in level, which it cannot follow."""
    slopes = np.gradient(np.log(np.where(trend > 0, trend, np.nan)), axis=0)
    unusual = np.abs(slopes - _median(slopes))
    is_step = unusual > np.maximum(_STEP_SLOPE, _STEP_DEVIATIONS * _median(unusual))
    return np.where(is_step, 0.0, trend)


def _median(values: Floats) -> Floats:
    """Of each series' known values."""
    n_known = (values == values).sum(axis=0)
    return np.asarray(np.sort(values.T)[np.arange(values.shape[1]), n_known // 2])


def _trend(days: Floats) -> Floats:
    """The centred geometric mean over a week, which a pattern cannot tilt; 0 where all is zero.

    Its logs need an offset, which is a share of the plain mean.
    """
    missing = np.isnan(days)
    first = missing.sum(axis=0)
    means = np.maximum(_centred_means(days), 0.0)
    plain = np.exp(_carried_on(np.log(means + _TINY_COUNT), first))
    logs = _centred_means(np.log(days + _OFFSET_SHARE * plain))
    trend = np.exp(_carried_on(logs, first)) / (1 + _OFFSET_SHARE)
    trend[~(plain > 1.001 * _TINY_COUNT) | missing] = 0.0
    return np.asarray(trend)


def _centred_means(days: Floats) -> Floats:
    """Over each seven days in a row; they lack three days at either end."""
    ahead = np.arange(len(days)) - np.arange(len(days) - 6)[:, None]
    weeks = ((ahead >= 0) & (ahead < 7)) / 7
    return np.asarray(weeks @ np.where(np.isfinite(days), days, 0.0))


def _carried_on(logs: Floats, first: Ints) -> Floats:
    """Centred means from a series' ``first``, extended to both ends at the slope that they have."""
    half, last, each = 7 // 2, len(logs) - 1, np.arange(logs.shape[1])
    first = np.minimum(first, last)

    def slope(start: Ints, end: Ints | int) -> Floats:
        rate = (logs[end, each] - logs[start, each]) / np.maximum(end - start, 1)
        return np.asarray(np.clip(rate, -_STEEPEST_TREND, _STEEPEST_TREND))

    early = slope(first, np.minimum(first + half, last))
    late = slope(np.maximum(last - half, first), last)
    steps = np.arange(1, half + 1)[:, None]
    extended = np.concatenate([np.zeros((half, len(each))), logs, logs[-1] + late * steps])
    extended[first + half - steps, each] = logs[first, each] - early * steps
    return extended
