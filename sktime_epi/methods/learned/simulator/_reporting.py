"""From the cases that occur to those that an agency publishes, as (days, panels, places)."""

import numpy as np

from ....engine._arrays import Floats
from ._dice import Dice, fading_sum

_LARGEST_MEAN = 5e6


def reported(dice: Dice, expected: Floats, disorder: Floats) -> Floats:
    """Counts with the noise, weekday pattern, holidays and backlogs of real reports.

    ``disorder`` is 0 for a panel whose only noise is chance, and about 1 for a usual one.
    """
    disorder = dice.varied(disorder, 0.5)
    mean = expected * np.exp(dice.daily(_detection(dice, disorder)))
    daily_noise = np.minimum(disorder * dice.log_uniform(0.05, 0.2), 0.8)
    shocks = dice.by_place(dice.n_days)
    # A cubic term gives the odd day that is far off.
    shocks *= 0.8 + 0.07 * shocks * shocks
    mean *= np.exp(daily_noise * shocks - daily_noise**2 / 2) * _weekdays(dice, disorder)
    mean = _with_backlogs(dice, mean, disorder)
    return np.asarray(dice.rng.poisson(np.minimum(mean, _LARGEST_MEAN)), np.float32)


def _detection(dice: Dice, disorder: Floats) -> Floats:
    """The log share of cases that are found: it flutters, and jumps when definitions change."""
    n_knots = len(dice.knots)
    flutter = dice.drift(dice.log_uniform(2, 14), shared=dice.uniform(0, 0.3))
    jumps = dice.events(n_knots, 0.002 * np.minimum(disorder, 2)) * dice.by_place(n_knots)
    odd_days = dice.events(n_knots, 0.006 * np.minimum(disorder, 2)) * dice.by_place(n_knots)
    logs = np.minimum(disorder * dice.log_uniform(0.02, 0.11), 0.6) * flutter + 0.7 * odd_days
    return np.asarray(logs + 0.4 * fading_sum(jumps, np.asarray(0.99, np.float32)))


def _weekdays(dice: Dice, disorder: Floats) -> Floats:
    """A factor for each day: a low weekend, and a pattern that slowly changes."""
    weekday = np.arange(dice.n_days) % 7
    start = dice.rng.integers(7, size=(dice.n_panels, 1)) + (dice.by_place() > 1)
    weekend = (np.arange(7)[:, None, None] - start) % 7 < 2
    strength = dice.varied(dice.chance(0.7) * dice.log_uniform(0.08, 0.7), 0.5)
    first, second = (np.exp(strength * (0.4 * dice.by_place(7) - weekend)) for _ in range(2))
    first, second = first / first.mean(axis=0), second / second.mean(axis=0)
    change = (disorder > 0) * (0.5 + 0.5 * np.sin(dice.days / dice.uniform(20, 200)))
    return np.asarray(first[weekday] + change * (second - first)[weekday], np.float32)


def _with_backlogs(dice: Dice, mean: Floats, disorder: Floats) -> Floats:
    """Reports wait over closed weekdays, holidays and missed days, and some for a dump."""
    untidy, weekday = np.minimum(disorder, 2), np.arange(dice.n_days) % 7
    n_closed = dice.rng.choice([0, 1, 2, 6], mean.shape[1:], p=[0.45, 0.2, 0.3, 0.05])
    shift = dice.rng.integers(7, size=mean.shape[1:])
    closed = (np.arange(7)[:, None, None] + shift) % 7 < n_closed * dice.chance(0.2)
    missed = dice.events(dice.n_days, untidy * dice.chance(0.5) * dice.log_uniform(0.002, 0.04))
    holidays = sum(dice.near(dice.days, day, width) for day, width in ((-6, 1.5), (0.5, 1.2)))
    holidays = holidays + (dice.rng.random((dice.n_days, dice.n_panels, 1)) < 0.012)
    held = np.minimum(holidays * dice.varied(dice.uniform(0, 0.6), 0.4) * (disorder > 0), 0.95)
    held = np.maximum(held.astype(np.float32), closed[weekday] | missed)
    caught_up = np.where(dice.chance(0.6), np.float32(1), dice.uniform(0, 1))

    dumps = dice.events(dice.n_days, untidy * dice.chance(0.5) * dice.log_uniform(0.0005, 0.008))
    mean[dumps] *= 1 + np.exp(dice.rng.normal(1.2, 0.9, dumps.sum()))
    waiting = np.zeros(mean.shape[1:], np.float32)
    for day in range(dice.n_days):
        due = mean[day] + waiting
        mean[day] = due * (1 - held[day])
        waiting = caught_up * due * held[day]
    return mean
