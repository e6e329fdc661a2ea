"""The pattern that repeats in a series: of weekdays in daily rows, of the year in monthly ones."""

from dataclasses import dataclass

import numpy as np

from ..engine._arrays import DAYS_IN_YEAR, Floats, Ints, chunks, lagged, values_at, window_sum
from ..engine._counts import Counts, Step

#: The cycles that the pattern is taken from.
N_CYCLES = 6
_WEIGHT_OF_CYCLE_BEFORE = 0.75
# Where a row expects this many cases, it says half as much about the pattern as a very large one.
_TELLING_COUNT = 10.0
# A pattern must stand out this many times more than chance would make it, before it counts at all.
_LEAST_CONTRAST = 1.5
_STEEPEST_TREND = 0.5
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
    n_reports = np.maximum(window_sum(~zero[rows], 7), 1)
    whole = window_sum(np.isfinite(cases[rows]), 7) == 7
    busy = whole & (window_sum(np.nan_to_num(cases[rows]), 7) >= _LEAST_REPORT * n_reports)
    for days_ago in range(7):
        bits[rows] |= lagged(silent[rows], days_ago).astype(np.uint8) << (6 - days_ago)
    bits[rows] *= busy & lagged(busy, 7) & lagged(busy, 14)
    return bits


def weekday_factors(counts: Counts, series: Ints, anchors: Ints) -> Floats:
    """``cycle_factors`` for the days after each anchor; a lone 1 where rows are no days."""
    season, unit = counts.step.season, counts.unit(series, anchors)[..., None]
    return cycle_factors(counts.latest(series, anchors, N_CYCLES * season) / unit, season)


@dataclass(frozen=True)
class WeekdayPattern:
    """The factors of daily counts, for a method that has no pattern of its own."""

    def factors(self, counts: Counts, series: Ints, anchors: Ints) -> Floats:
        """(rows, columns, 7), for the days after each anchor."""
        factors = np.empty((*series.shape, 7))
        for rows in chunks(len(series), _WORKING_ARRAYS * N_CYCLES * 7 * series.shape[1]):
            with np.errstate(invalid="ignore", divide="ignore"):
                factors[rows] = weekday_factors(counts, series[rows], anchors[rows, None])
        if counts.silent_weekdays is not None:
            # Those windows are evened out already, with a weight for each reporting day.
            factors[counts.silent_weekdays[series, anchors[:, None]] > 0] = 1.0
        if not counts.nonnegative:
            factors[(counts.latest(series, anchors[:, None], N_CYCLES * 7) < 0).any(axis=-1)] = 1.0
        return factors


def cycle_factors(recent: Floats, length: int) -> Floats:
    """The factor on each of the next ``length`` rows, which is 7 or 1, with a mean of 1.

    ``recent`` is (..., whole cycles of rows), in cases, NaN before a series began. Rows are
    compared with a centred average, so a trend, however steep, is not taken for a pattern.
    """
    shape = (*recent.shape[:-1], -1, length)
    if length == 1:
        return np.ones((*recent.shape[:-1], 1))
    rows, trend = recent.reshape(shape), _trend(recent, length).reshape(shape)
    known = np.isfinite(rows) & (trend > 0)
    trend, rows = np.where(known, trend, 0.0), np.where(known, rows, 0.0)
    recency = _WEIGHT_OF_CYCLE_BEFORE ** np.arange(rows.shape[-2])[::-1, None]
    weights = recency * trend / (trend + _TELLING_COUNT) + 1e-9
    weights /= weights.sum(axis=-2, keepdims=True)
    ratios = np.divide(rows, trend, out=np.ones(rows.shape), where=known)
    ratios /= np.maximum((weights * ratios).sum(axis=-2).mean(axis=-1), 1e-9)[..., None, None]
    pattern = (weights * ratios).sum(axis=-2)

    # The pattern's variance, against what the scatter from cycle to cycle would give it by itself.
    overlap = (weights**2).sum(axis=-2).mean(axis=-1, keepdims=True)
    scatter = (weights * known * (ratios - pattern[..., None, :]) ** 2).sum(axis=-2)
    by_chance = scatter.mean(axis=-1, keepdims=True) * overlap / np.maximum(1 - overlap, 1e-3)
    contrast = pattern.var(axis=-1, keepdims=True) / (by_chance + 1e-12)
    trust = np.clip(1 - (_LEAST_CONTRAST / (contrast + 1e-12)) ** 1.5, 0.0, 1.0)
    trust *= (known.sum(axis=-2) >= 2).all(axis=-1, keepdims=True)
    factors = 1 + trust * (pattern - 1)

    latest = slice(-_SILENT_CYCLES, None)
    silent = ((rows == 0) & known)[..., latest, :].all(axis=-2)
    silent &= np.minimum(trend[..., latest, :], _SILENT_CASES / 2).sum(axis=-2) >= _SILENT_CASES
    factors = np.where(silent & ~silent.all(axis=-1, keepdims=True), 0.0, factors)
    return np.asarray(factors / np.maximum(factors.mean(axis=-1, keepdims=True), 1e-9))


def _trend(recent: Floats, length: int) -> Floats:
    """The centred geometric mean over a cycle, which a pattern cannot tilt; 0 where all is zero.

    Its logs need an offset, which is a share of the plain mean.
    """
    first = np.isnan(recent).sum(axis=-1, keepdims=True)
    means = np.maximum(_centred_means(recent, length), 0.0)
    plain = np.exp(_carried_on(np.log(means + _TINY_COUNT), first, length))
    logs = _centred_means(np.log(recent + _OFFSET_SHARE * plain), length)
    trend = np.exp(_carried_on(logs, first, length)) / (1 + _OFFSET_SHARE)
    return np.where(plain > 1.001 * _TINY_COUNT, trend, 0.0)


def _centred_means(values: Floats, length: int) -> Floats:
    """Over each whole cycle, of an odd length; they lack half a cycle at either end."""
    running = np.cumsum(np.nan_to_num(values), axis=-1)
    running = np.concatenate([np.zeros_like(running[..., :1]), running], axis=-1)
    return np.asarray((running[..., length:] - running[..., :-length]) / length)


def _carried_on(logs: Floats, first: Ints, length: int) -> Floats:
    """Centred means from a series' ``first``, extended to both ends at the slope that they have."""
    half, last = length // 2, logs.shape[-1] - 1
    shape, logs = logs.shape[:-1], logs.reshape(-1, last + 1)
    first = np.minimum(first, last).reshape(-1, 1)

    def slope(start: Ints, end: Ints) -> Floats:
        rate = (values_at(logs, end) - values_at(logs, start)) / np.maximum(end - start, 1)
        return np.asarray(np.clip(rate, -_STEEPEST_TREND, _STEEPEST_TREND))

    early = slope(first, np.minimum(first + half, last))
    late = slope(np.maximum(last - half, first), np.full_like(first, last))
    from_first = np.arange(-half, last + 1) - first
    before = values_at(logs, first) + early * np.maximum(from_first, -half)
    to_last = np.where(from_first < 0, before, np.pad(logs, ((0, 0), (half, 0))))
    after = logs[:, -1:] + late * np.arange(1, half + 1)
    return np.hstack([to_last, after]).reshape(*shape, -1)
