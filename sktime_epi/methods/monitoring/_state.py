"""Whether a series' last weeks grow, decline or are unusual, by more than their noise explains.

A week of m cases is taken to have the variance m + c m^2. The log of a week, against those of its
two neighbours, is free of the level and of any steady growth, so these bends (second differences)
tell c.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit
from scipy.stats import nbinom

from ...engine._arrays import Bools, Floats, Ints, known_mean, lagged, windows
from ._reproduction_number import USUAL_EXCESS

NOISE_WEEKS = 54
# A bend counts as at most 2.5 deviations, so that a turn or an outbreak does not pass for noise.
# The squares of normal numbers then have the second figure as their mean.
_LARGEST_SQUARE, _MEAN_SQUARE = 6.25, 0.9776
_CANDIDATES = np.r_[0.0, np.geomspace(1e-5, 10, 100)]
# A season is regular if the bends, less those of a year before, leave under this share of c.
_LEFT_BY_A_SEASON = 1 / 3


class Noise(NamedTuple):
    """Each series' c, and the degrees of freedom behind it."""

    excess: Floats
    freedom: Floats

    def variance(self, mean: Floats) -> Floats:
        """Of a week with this mean."""
        return np.asarray(mean + self.excess * mean**2)


def weekly_noise(cases: Floats, assumed: Floats, least_bends: int, year: int = 0) -> Noise:
    """From the last rows of (series, weeks), of which any ``year`` has so many.

    In a series with fewer than ``least_bends``, the c that is ``assumed`` stands in for the rest.
    """
    weeks = np.pad(cases[:, -NOISE_WEEKS - year :], ((0, 0), (2, 0)), constant_values=np.nan) + 0.5
    before, middle, after = weeks[:, :-2], weeks[:, 1:-1], weeks[:, 2:]
    # The division by 6 gives a bend the variance of one week's log.
    bends = np.log(before * after / middle**2) / np.sqrt(6)
    by_chance = (1 / before + 4 / middle + 1 / after) / 6
    found, n_bends = _fitted_excess(bends, by_chance)
    if year:
        # A bend that comes back each year is the season's.
        changes = (bends - lagged(bends, year, np.nan)) / np.sqrt(2)
        left, n_changes = _fitted_excess(changes, (by_chance + lagged(by_chance, year)) / 2)
        is_regular = (left < _LEFT_BY_A_SEASON * found) & (n_changes >= max(year / 2, least_bends))
        found, n_bends = np.where(is_regular, [left, n_changes], [found, n_bends])
    counted = np.maximum(n_bends, least_bends)
    excess = (n_bends * found + (counted - n_bends) * assumed) / counted
    # Neighbouring bends share weeks, so two tell about as much as one that stands alone.
    return Noise(excess, 1 + counted / 2)


def _fitted_excess(bends: Floats, by_chance: Floats) -> tuple[Floats, Ints]:
    """The c that the last bends call for beyond their variance by chance, and their number."""
    bends, by_chance = bends[:, 2 - NOISE_WEEKS :], by_chance[:, 2 - NOISE_WEEKS :]
    known = np.isfinite(bends)
    squares, by_chance = np.nan_to_num(bends**2), np.where(known, by_chance, np.inf)

    def surplus(excess: float) -> Floats:
        """The slope of the bends' likelihood: positive while they call for more noise."""
        variance = by_chance + excess
        standard = np.minimum(squares / variance, _LARGEST_SQUARE)
        return np.asarray(((standard - _MEAN_SQUARE) / variance).sum(axis=1))

    is_enough = np.column_stack([surplus(excess) <= 0 for excess in _CANDIDATES])
    is_enough[:, -1] = True
    return _CANDIDATES[is_enough.argmax(axis=1)], known.sum(axis=1)


STATES = ("growing", "stable", "declining", "too few cases")
GROWING, STABLE, DECLINING, TOO_FEW = range(4)
#: The probability that one test calls a flat series growing; and as much again, declining.
FALSE_CALLS = 0.03
# The trend is read from the fewest weeks that give its weekly growth this standard error.
_WINDOWS, _PRECISION = (3, 4, 5, 6), 0.07
LONGEST_TREND = max(_WINDOWS)
# A rise may also be two weeks that leave a steady level.
_TAKE_OFF = np.r_[np.zeros(10), 1.0, 2.0]
# A series is in a wave if its logs have so many times the variance that its noise explains.
_WAVE_VARIANCE = 2.25
# A few weeks may be all bends, so there the usual noise counts too, as so many degrees of freedom.
_FREEDOM_OF_USUAL = 4
# A wave's own turns pass for noise, so its c is taken to be at most this.
_WAVE_EXCESS = 0.1
_LEAST_FOR_STATE = 10
# A slower change, however sure, is no news.
LEAST_GROWTH = 0.04


def states(cases: Floats, noise: Noise, unsure: Floats) -> tuple[Ints, Floats]:
    """Each series' place in ``STATES``, and its growth per week as a share of its level.

    ``cases`` is (series, weeks), with NaN where unknown. ``unsure`` is the standard deviation of a
    last week that is itself an estimate.
    """
    weeks = np.pad(cases[:, -NOISE_WEEKS:], ((0, 0), (len(_TAKE_OFF), 0)), constant_values=np.nan)
    in_wave = _is_in_wave(weeks, noise)
    noise = noise._replace(excess=np.minimum(noise.excess, np.where(in_wave, _WAVE_EXCESS, np.inf)))
    growths, errors = np.stack([_trend(weeks, np.arange(n), noise, unsure) for n in _WINDOWS], 1)
    is_precise = errors <= _PRECISION
    window = np.where(is_precise.any(axis=0), is_precise.argmax(axis=0), -1)
    chosen = window, np.arange(len(cases))
    growth, critical = growths[chosen], stdtrit(noise.freedom, 1 - FALSE_CALLS)
    is_clear = np.abs(growth) > critical * errors[chosen]

    lift, lift_error = _trend(weeks, _TAKE_OFF, noise, unsure)
    is_clear |= (lift > critical * lift_error) & (growth > errors[chosen])
    is_clear &= np.abs(growth) > LEAST_GROWTH
    # A trend is over once the last three weeks lean the other way, or the last step does and is
    # clearly not the trend's.
    step, step_error = _trend(weeks, np.arange(2), noise, unsure)
    is_break = (step * growth < 0) & (np.abs(step - growth) > critical * step_error)
    has_turned = (growths[0] * growth < 0) | is_break
    state = np.where(is_clear & ~has_turned, np.where(growth > 0, GROWING, DECLINING), STABLE)

    is_plain = in_wave & _has_doubled_or_halved(weeks, unsure)
    state = np.where(is_plain, np.where(step > 0, GROWING, DECLINING), state)
    growth = np.where(is_plain, np.where(growths[0] * step > 0, growths[0], step), growth)

    is_few = np.nansum(weeks[:, -min(_WINDOWS) :], axis=1) < _LEAST_FOR_STATE
    return np.where(is_few | np.isnan(growth), TOO_FEW, state), growth


def _is_in_wave(weeks: Floats, noise: Noise) -> Bools:
    """Whether the weeks range too widely to be noise about one level."""
    logs, n = np.log(weeks + 0.5), np.isfinite(weeks).sum(axis=1)
    variance = np.nansum((logs - known_mean(logs)[:, None]) ** 2, axis=1) / np.maximum(n - 1, 1)
    weight = _FREEDOM_OF_USUAL / (_FREEDOM_OF_USUAL + noise.freedom)
    excess = noise.excess - weight * np.maximum(noise.excess - USUAL_EXCESS, 0)
    return np.asarray(variance > _WAVE_VARIANCE * (known_mean(1 / (weeks + 0.5)) + excess))


def _has_doubled_or_halved(weeks: Floats, unsure: Floats) -> Bools:
    """In two steps the same way, or in one down from the highest week; and not by mere chance."""
    earlier, before, latest = weeks[:, -3:].T
    is_one_way = (before - earlier) * (latest - before) > 0
    is_past_peak = before == np.fmax.reduce(weeks, axis=1)
    start = np.select([is_one_way, is_past_peak], [earlier, before], np.nan)
    is_twofold = np.maximum(start, latest) >= 2 * np.minimum(start, latest)
    by_chance = ndtri(1 - FALSE_CALLS) * np.sqrt(start + latest + unsure**2)
    return np.asarray(is_twofold & (np.abs(latest - start) > by_chance))


def _trend(weeks: Floats, shape: Floats, noise: Noise, unsure: Floats) -> tuple[Floats, Floats]:
    """The last weeks' slope along a shape, over their mean; and its standard error if flat."""
    weeks = weeks[:, -len(shape) :]
    time = np.where(np.isnan(weeks), np.nan, shape)
    time = np.nan_to_num(time - known_mean(time)[:, None])
    mean, spread = known_mean(weeks), (time**2).sum(axis=1)
    variance = spread * noise.variance(mean) + (time[:, -1] * unsure) ** 2
    scale = np.where(spread * mean > 0, spread * mean, np.nan)
    return np.nansum(time * weeks, axis=1) / scale, np.sqrt(variance) / scale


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
    """The most cases that the past of (series, weeks) makes plausible in the last week.

    ``year`` has so many weeks; None if earlier years are no guide. ``unsure`` is the standard
    deviation of a last week that is itself an estimate.

    With earlier years, this follows Farrington et al. (1996), Journal of the Royal Statistical
    Society A 159, 547-563, with the reweighting and the negative binomial limit of Noufaily et al.
    (2013), Statistics in Medicine 32, 1206-1222. Without them, the reference is the weeks before a
    gap. Only the gap is from EARS' C2 method: Hutwagner et al. (2003), Journal of Urban Health 80,
    i89-i96.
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
