"""The most cases that a series' own past makes plausible in its last week.

With earlier years, this follows Farrington et al. (1996), Journal of the Royal Statistical Society
A 159, 547-563, with the reweighting and the negative binomial limit of Noufaily et al. (2013),
Statistics in Medicine 32, 1206-1222. Without them, the reference is the weeks before a gap. Only
the gap is from EARS' C2 method: Hutwagner et al. (2003), Journal of Urban Health 80, i89-i96.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit
from scipy.stats import nbinom

from ....engine._arrays import Bools, Floats, known_mean, windows
from ._noise import Noise

#: Fewer cases than this raise no alarm.
LEAST_CASES = 5
_LEVEL = 0.9975
_YEARS, _NEARBY = 5, 4 / 52
# The gap keeps an outbreak's first weeks out of its own reference.
_GAP, _RECENT = 2, 26
_LEAST_REFERENCE = 4
# Reference weeks beyond so many deviations were outbreaks themselves, and weigh less. A large one
# inflates the deviation that it is judged by, so one refit would leave it hiding the next.
_PAST_OUTBREAK, _REFITS = 2.58, 2
# However calm a series is, a week must be this many times the usual one.
_LEAST_RATIO = 1.25


class Limits(NamedTuple):
    """``highest`` is NaN after too short a past. It is ``seasonal`` if earlier years set it."""

    highest: Floats
    seasonal: Bools


def plausible(cases: Floats, noise: Noise, unsure: Floats, year: float | None) -> Limits:
    """Of (series, weeks). ``year`` has so many weeks; None if earlier years are no guide.

    ``unsure`` is the standard deviation of a last week that is itself an estimate.
    """
    series, last = np.arange(len(cases)), np.full(len(cases), cases.shape[1] - 1)
    recent = windows(cases, series, np.maximum(last - 1 - _GAP, -1), _RECENT)
    by_recent = _from_reference(recent, noise, unsure)
    if year is None:
        return Limits(by_recent, np.zeros(len(cases), bool))
    reach = max(round(_NEARBY * year), 1)
    ends = [last - round(ago * year) + reach for ago in range(1, _YEARS + 1)]
    same_time = np.hstack([windows(cases, series, end.clip(-1), 2 * reach + 1) for end in ends])
    by_season = _from_reference(same_time, noise, unsure)
    # In place of Farrington's trend: a level that has held for months is the new normal.
    held = np.nanmedian(np.where(np.isnan(recent).all(axis=1, keepdims=True), 0, recent), axis=1)
    by_level = _limit(held, noise.variance(held) + unsure**2, noise.freedom)
    seasonal = np.isfinite(by_season)
    return Limits(np.where(seasonal, np.fmax(by_season, by_level), by_recent), seasonal)


def _from_reference(weeks: Floats, noise: Noise, unsure: Floats) -> Floats:
    """A quasi-Poisson mean and dispersion, fitted again with past outbreaks weighted down."""
    n = np.isfinite(weeks).sum(axis=1)
    weeks = np.where((n >= _LEAST_REFERENCE)[:, None], weeks, np.nan)
    mean, variance = _moments(weeks, np.ones(weeks.shape), noise)
    for _ in range(_REFITS):
        anscombe = 1.5 * (weeks ** (2 / 3) - mean[:, None] ** (2 / 3)) * np.cbrt(mean)[:, None]
        anscombe /= np.sqrt(variance)[:, None]
        weights = np.maximum(anscombe, 1.0) ** np.where(anscombe > _PAST_OUTBREAK, -2.0, 0.0)
        mean, variance = _moments(weeks, weights, noise)
    # The variance rests on the reference weeks and on the series' noise.
    freedom = np.maximum(n - 1, 0) + noise.freedom
    return _limit(mean, variance * (1 + 1 / np.maximum(n, 1)) + unsure**2, freedom)


def _moments(weeks: Floats, weights: Floats, noise: Noise) -> tuple[Floats, Floats]:
    """The mean is at least half a case in all, and the variance at least the series' noise."""
    n = np.maximum(np.isfinite(weeks).sum(axis=1), 2)
    weights = weights / known_mean(np.where(np.isnan(weeks), np.nan, weights))[:, None]
    mean = np.maximum(known_mean(weights * weeks), 0.5 / n)
    variance = known_mean(weights * (weeks - mean[:, None]) ** 2) * n / (n - 1)
    return mean, np.maximum(variance, noise.variance(mean))


def _limit(mean: Floats, variance: Floats, freedom: Floats) -> Floats:
    """A negative binomial quantile, widened as Student's t is for an estimated variance."""
    mean = np.maximum(mean, 1e-6)
    widened = np.maximum(variance, mean) * (stdtrit(freedom, _LEVEL) / ndtri(_LEVEL)) ** 2
    quantile = nbinom.ppf(_LEVEL, mean**2 / (widened - mean), mean / widened)
    return np.asarray(np.maximum(quantile, np.maximum(_LEAST_RATIO * mean, LEAST_CASES - 1)))
