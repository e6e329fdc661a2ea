"""What is measured of an epidemic in place of its cases, as (days, panels, places)."""

import numpy as np

from sktime_epi.engine._arrays import Floats

from ._draws import RandomDraws

_LARGEST_MEAN = 5e6


def measured(draws: RandomDraws, expected: Floats) -> Floats:
    """Occupied beds, a share or a concentration. None of them has backlogs."""
    expected, which = np.minimum(expected, _LARGEST_MEAN), draws.uniform(0, 1)
    values = np.select(
        [which < 0.6, which < 0.87],
        [_occupied(draws, expected), _share(draws, expected)],
        _concentration(draws, expected),
    )
    # A weekly row holds the mean of its days, and training sums them.
    return np.asarray(values * np.where(draws.chance(0.25), 1 / 7, 1), np.float32)


def _occupied(draws: RandomDraws, expected: Floats) -> Floats:
    """Patients come by chance and stay for days or weeks. Fewer leave at the weekend."""
    stay = draws.log_uniform(4, 20)
    admitted = draws.rng.poisson(expected * draws.log_uniform(0.3, 4) / stay)
    weekend = (draws.days + np.floor(draws.uniform(0, 7))) % 7 < 2
    leaving = (1 - weekend * draws.chance(0.5) * draws.uniform(0, 0.6)) / stay
    beds = admitted.copy()
    beds[0] = admitted[0] * stay
    for day in range(1, draws.n_days):
        beds[day] += beds[day - 1] - draws.rng.binomial(beds[day - 1], leaving[day])
    error = draws.chance(0.5) * draws.log_uniform(0.003, 0.04) * draws.by_place(draws.n_days)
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
