"""Whether the last weeks grow or decline by more than their noise explains."""

from __future__ import annotations

import numpy as np
from scipy.special import stdtrit

from ....engine._arrays import Floats, Ints, known_mean
from ._noise import Noise

STATES = ("growing", "stable", "declining", "too few cases")
GROWING, STABLE, DECLINING, TOO_FEW = range(4)
#: The chance that one test calls a flat series growing; and as much again, declining.
FALSE_CALLS = 0.03
# The trend is read from the fewest weeks that give its weekly growth this standard error.
_WINDOWS, _PRECISION = (3, 4, 5, 6), 0.07
LONGEST_TREND = max(_WINDOWS)
# A rise may also be two weeks that leave a steady level.
_TAKE_OFF = np.r_[np.zeros(10), 1.0, 2.0]
# A short outbreak's own rise and fall pass for noise. So this many steps the same way, by this
# factor in all, are a trend whatever the noise.
_RUN, _RUN_FACTOR = 4, 5
_LEAST_CASES = 10
# A slower change, however sure, is no news.
LEAST_GROWTH = 0.04


def states(cases: Floats, noise: Noise, unsure: Floats) -> tuple[Ints, Floats]:
    """Each series' place in ``STATES``, and its growth per week as a share of its level.

    ``cases`` is (series, weeks), with NaN where unknown. ``unsure`` is the standard deviation of a
    last week that is itself an estimate.
    """
    weeks = np.pad(cases, ((0, 0), (len(_TAKE_OFF), 0)), constant_values=np.nan)
    growths, errors = np.stack([_trend(weeks, np.arange(n), noise, unsure) for n in _WINDOWS], 1)
    is_precise = errors <= _PRECISION
    chosen = np.where(is_precise.any(axis=0), is_precise.argmax(axis=0), -1), np.arange(len(cases))
    growth, critical = growths[chosen], stdtrit(noise.freedom, 1 - FALSE_CALLS)
    is_clear = np.abs(growth) > critical * errors[chosen]

    lift, lift_error = _trend(weeks, _TAKE_OFF, noise, unsure)
    is_clear |= (lift > critical * lift_error) & (growth > errors[chosen])
    run = weeks[:, -_RUN - 1 :]
    is_one_way = np.abs(np.sign(np.diff(run)).sum(axis=1)) == _RUN
    is_clear |= is_one_way & (run.max(axis=1) >= _RUN_FACTOR * run.min(axis=1))
    is_clear &= np.abs(growth) > LEAST_GROWTH
    # A trend is over once the last three weeks lean the other way, or the last step does and is
    # clearly not the trend's.
    step, step_error = _trend(weeks, np.arange(2), noise, unsure)
    is_break = (step * growth < 0) & (np.abs(step - growth) > critical * step_error)
    has_turned = (growths[0] * growth < 0) | is_break
    state = np.where(is_clear & ~has_turned, np.where(growth > 0, GROWING, DECLINING), STABLE)

    is_few = np.nansum(weeks[:, -min(_WINDOWS) :], axis=1) < _LEAST_CASES
    return np.where(is_few | np.isnan(growth), TOO_FEW, state), growth


def _trend(weeks: Floats, shape: Floats, noise: Noise, unsure: Floats) -> tuple[Floats, Floats]:
    """The last weeks' slope along a shape, over their mean; and its standard error if flat."""
    weeks = weeks[:, -len(shape) :]
    time = np.where(np.isnan(weeks), np.nan, shape)
    time = np.nan_to_num(time - known_mean(time)[:, None])
    mean, spread = known_mean(weeks), (time**2).sum(axis=1)
    variance = spread * noise.variance(mean) + (time[:, -1] * unsure) ** 2
    scale = np.where(spread * mean > 0, spread * mean, np.nan)
    return np.nansum(time * weeks, axis=1) / scale, np.sqrt(variance) / scale
