"""Whether the last weeks grow or decline by more than their noise explains."""

from __future__ import annotations

import numpy as np
from scipy.special import ndtri, stdtrit

from ....engine._arrays import Bools, Floats, Ints, known_mean
from .._overdispersion import USUAL_EXCESS
from ._noise import NOISE_WEEKS, Noise

STATES = ("growing", "stable", "declining", "too few cases")
GROWING, STABLE, DECLINING, TOO_FEW = range(4)
#: The chance that one test calls a flat series growing; and as much again, declining.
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
_LEAST_CASES = 10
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
    chosen = np.where(is_precise.any(axis=0), is_precise.argmax(axis=0), -1), np.arange(len(cases))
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

    is_few = np.nansum(weeks[:, -min(_WINDOWS) :], axis=1) < _LEAST_CASES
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
