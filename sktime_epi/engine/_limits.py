"""The most that a forecast may hold."""

import numpy as np

from ._arrays import LARGEST, Floats, Ints
from ._counts import Counts
from ._kinds import TOPS

MaxGrowth = float | str | None

_RECENT_DAYS = 28
_TINY = 1e-12
# Under "auto", a row may be ten times the recent maximum for two weeks. From then on that factor
# grows with the square of the time, up to a thousand; from one week on where a wave is under way.
# Seasons return, so ten times the highest row ever is always allowed.
# A hair is taken off, or a week read from running totals could be rounded past it.
_GROWTH, _MOST_GROWTH = 10.0 - 1e-10, 1000.0
# A wave is under way if a week has so many cases, and so many times those of the week before.
_WAVE_CASES, _WAVE_RISE = 20.0, 1.2


def growth_allowed(
    counts: Counts, series: Ints, last_obs: Ints, max_growth: MaxGrowth, ahead: Ints
) -> Floats:
    """The factor on the recent maximum so many rows after ``last_obs``. The arrays broadcast."""
    if not isinstance(max_growth, str):
        return np.full(np.broadcast(series, last_obs, ahead).shape, max_growth or LARGEST, float)
    latest, before = np.moveaxis(counts.week_sums(series, last_obs, 2)[0], -1, 0)
    wave = latest >= np.maximum(
        _WAVE_RISE * before, _WAVE_CASES * counts.case_size(series, last_obs)
    )
    periods = ahead * (counts.step.days or 1) / np.where(wave, 7, 14)
    return np.asarray(np.clip(_GROWTH * periods**2, _GROWTH, _MOST_GROWTH))


def ceiling(
    counts: Counts, series: Ints, last_obs: Ints, max_growth: MaxGrowth, ahead: Ints
) -> Floats:
    """The largest new count so many rows after each last observation. The arrays broadcast."""
    if max_growth is None or not counts.nonnegative:
        return np.full(np.broadcast(series, last_obs, ahead).shape, LARGEST)
    recent = counts.latest(series, last_obs, counts.step.rows(_RECENT_DAYS))
    highest, case_size = (
        np.fmax.reduce(recent, axis=-1, initial=0.0),
        counts.case_size(series, last_obs),
    )
    growth = growth_allowed(counts, series, last_obs, max_growth, ahead)
    if not isinstance(max_growth, str):
        return np.asarray(growth * highest + case_size)
    least = always_allowed(counts, series, last_obs, max_growth)
    return np.asarray(np.maximum(growth * (highest + (ahead > 0) * case_size / _GROWTH), least))


def always_allowed(counts: Counts, series: Ints, last_obs: Ints, max_growth: MaxGrowth) -> Floats:
    """A count that no ``ceiling`` is below, and that is far quicker to work out."""
    case_size = counts.case_size(series, last_obs)
    if not isinstance(max_growth, str):
        return case_size + (LARGEST if max_growth is None else 0.0)
    return np.asarray(np.maximum(_GROWTH * counts.highest_before[series, last_obs], case_size))


def room(counts: Counts, series: Ints, last_obs: Ints) -> Floats:
    """How many more can be counted before a total reaches the population."""
    left = np.maximum(counts.population[series] - counts.total_at(series, last_obs), 0.0)
    return np.asarray(left + np.inf if counts.measured else left)


def below_top(counts: Counts, series: Ints, last_obs: Ints, means: Floats) -> Floats:
    """Measurements (units, spans, levels) that stay possible.

    A level stops at the population. A share slows as the room above its last value is used up.
    """
    if counts.kind not in TOPS:
        return np.minimum(means, counts.population[series][..., None])
    last, left = _last_and_left(counts, series, last_obs)
    used = -np.expm1(-np.maximum(means - last, 0.0) / np.maximum(left, _TINY))
    return np.where(means > last, last + left * used, means)


def before_top(counts: Counts, series: Ints, last_obs: Ints, shares: Floats) -> Floats:
    """What ``below_top`` turns into these shares, for a method that has slowed them itself."""
    last, left = _last_and_left(counts, series, last_obs)
    used = np.clip((shares - last) / np.maximum(left, _TINY), 0.0, 1 - _TINY)
    return np.where(shares > last, last - left * np.log1p(-used), shares)


def _last_and_left(counts: Counts, series: Ints, last_obs: Ints) -> tuple[Floats, Floats]:
    top = TOPS[counts.kind]
    last = np.clip(np.nan_to_num(counts.latest(series, last_obs, 1)), 0.0, top)
    return last, top - last
