"""From the cases that occur to what an agency publishes: counts, or measurements of them.

Arrays are (days, panels, places).
"""

import numpy as np

from sktime_epi.engine._arrays import Floats

from .draws import RandomDraws, fading_sum

_LARGEST_MEAN = 5e6


def reported(draws: RandomDraws, expected: Floats, disorder: Floats) -> Floats:
    """Counts with the noise, weekday pattern, holidays and backlogs of real reports.

    ``disorder`` is 0 for a panel whose only noise is chance, and about 1 for a usual one.
    """
    disorder = draws.varied(disorder, 0.5)
    mean = expected * np.exp(draws.daily(_detection(draws, disorder)))
    daily_noise = np.minimum(disorder * draws.log_uniform(0.05, 0.2), 0.8)
    shocks = draws.by_place(draws.n_days)
    # A cubic term gives the odd day that is far off.
    shocks *= 0.8 + 0.07 * shocks * shocks
    mean *= np.exp(daily_noise * shocks - daily_noise**2 / 2) * _weekdays(draws, disorder)
    mean = _with_backlogs(draws, mean, disorder)
    return np.asarray(draws.rng.poisson(np.minimum(mean, _LARGEST_MEAN)), np.float32)


def _detection(draws: RandomDraws, disorder: Floats) -> Floats:
    """The log share of cases that are found: it flutters, and jumps when definitions change."""
    n_knots = len(draws.knots)
    flutter = draws.drift(draws.log_uniform(2, 14), shared=draws.uniform(0, 0.3))
    jumps = draws.events(n_knots, 0.002 * np.minimum(disorder, 2)) * draws.by_place(n_knots)
    odd_days = draws.events(n_knots, 0.006 * np.minimum(disorder, 2)) * draws.by_place(n_knots)
    logs = np.minimum(disorder * draws.log_uniform(0.02, 0.11), 0.6) * flutter + 0.7 * odd_days
    return np.asarray(logs + 0.4 * fading_sum(jumps, np.asarray(0.99, np.float32)))


def _weekdays(draws: RandomDraws, disorder: Floats) -> Floats:
    """A factor for each day: a low weekend, and a pattern that slowly changes."""
    weekday = np.arange(draws.n_days) % 7
    start = draws.rng.integers(7, size=(draws.n_panels, 1)) + (draws.by_place() > 1)
    weekend = (np.arange(7)[:, None, None] - start) % 7 < 2
    strength = draws.varied(draws.bernoulli(0.7) * draws.log_uniform(0.08, 0.7), 0.5)
    first, second = (np.exp(strength * (0.4 * draws.by_place(7) - weekend)) for _ in range(2))
    first, second = first / first.mean(axis=0), second / second.mean(axis=0)
    change = (disorder > 0) * (0.5 + 0.5 * np.sin(draws.days / draws.uniform(20, 200)))
    return np.asarray(first[weekday] + change * (second - first)[weekday], np.float32)


def _with_backlogs(draws: RandomDraws, mean: Floats, disorder: Floats) -> Floats:
    """Reports wait over closed weekdays, holidays and missed days, and some for a dump."""
    untidy, weekday = np.minimum(disorder, 2), np.arange(draws.n_days) % 7
    n_closed = draws.rng.choice([0, 1, 2, 6], mean.shape[1:], p=[0.45, 0.2, 0.3, 0.05])
    shift = draws.rng.integers(7, size=mean.shape[1:])
    closed = (np.arange(7)[:, None, None] + shift) % 7 < n_closed * draws.bernoulli(0.2)
    missed = draws.events(
        draws.n_days, untidy * draws.bernoulli(0.5) * draws.log_uniform(0.002, 0.04)
    )
    holidays = sum(draws.near(draws.days, day, width) for day, width in ((-6, 1.5), (0.5, 1.2)))
    holidays = holidays + (draws.rng.random((draws.n_days, draws.n_panels, 1)) < 0.012)
    held = np.minimum(holidays * draws.varied(draws.uniform(0, 0.6), 0.4) * (disorder > 0), 0.95)
    held = np.maximum(held.astype(np.float32), closed[weekday] | missed)
    caught_up = np.where(draws.bernoulli(0.6), np.float32(1), draws.uniform(0, 1))

    dumps = draws.events(
        draws.n_days, untidy * draws.bernoulli(0.5) * draws.log_uniform(0.0005, 0.008)
    )
    mean[dumps] *= 1 + np.exp(draws.rng.normal(1.2, 0.9, dumps.sum()))
    waiting = np.zeros(mean.shape[1:], np.float32)
    for day in range(draws.n_days):
        due = mean[day] + waiting
        mean[day] = due * (1 - held[day])
        waiting = caught_up * due * held[day]
    return mean


def measured(draws: RandomDraws, expected: Floats) -> Floats:
    """Occupied beds, a share or a concentration. None of them has backlogs."""
    expected, which = np.minimum(expected, _LARGEST_MEAN), draws.uniform(0, 1)
    values = np.select(
        [which < 0.6, which < 0.87],
        [_occupied(draws, expected), _share(draws, expected)],
        _concentration(draws, expected),
    )
    # A weekly row holds the mean of its days, and training sums them.
    return np.asarray(values * np.where(draws.bernoulli(0.25), 1 / 7, 1), np.float32)


def _occupied(draws: RandomDraws, expected: Floats) -> Floats:
    """Patients come by chance and stay for days or weeks. Fewer leave at the weekend."""
    stay = draws.log_uniform(4, 20)
    admitted = draws.rng.poisson(expected * draws.log_uniform(0.3, 4) / stay)
    weekend = (draws.days + np.floor(draws.uniform(0, 7))) % 7 < 2
    leaving = (1 - weekend * draws.bernoulli(0.5) * draws.uniform(0, 0.6)) / stay
    beds = admitted.copy()
    beds[0] = admitted[0] * stay
    for day in range(1, draws.n_days):
        beds[day] += beds[day - 1] - draws.rng.binomial(beds[day - 1], leaving[day])
    error = draws.bernoulli(0.5) * draws.log_uniform(0.003, 0.04) * draws.by_place(draws.n_days)
    return np.asarray(np.rint(beds * np.exp(error)))


def _share(draws: RandomDraws, expected: Floats) -> Floats:
    """The positives among a fixed number of tests, while other illnesses come and go."""
    others = expected.max(axis=0) * draws.log_uniform(0.5, 30) + 1
    wander = draws.log_uniform(0.02, 0.2) * draws.drift(draws.log_uniform(7, 60))
    share = expected / (expected + others * np.exp(draws.daily(wander)))
    return np.asarray(draws.rng.poisson(others * share))


def _concentration(draws: RandomDraws, expected: Floats) -> Floats:
    """As in wastewater, where each sample has an error in proportion to its size."""
    error = draws.log_uniform(0.1, 0.8) * draws.by_place(draws.n_days)
    return np.asarray(expected * np.exp(error))
