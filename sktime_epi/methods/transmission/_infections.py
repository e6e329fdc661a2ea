"""What the transmission models share: susceptibles, the evidence for a rate, and random counts.

Counts are drawn by inversion, so that each depends on one keyed uniform number. scipy's inverse
distribution functions take microseconds a value. Here small counts are inverted exactly by summing
probabilities, and large ones by a normal with a correction for skewness.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtri

from ...engine._arrays import Bools, Floats, Ints, row_sums

#: No known disease spreads faster; a larger estimate comes from imported or late reports.
LARGEST_R = 20.0
TOO_SUDDEN = "its cases appeared too suddenly for transmission from earlier ones to explain them"
_LEAST_DAYS = 5

_EXACT_BELOW = 25.0
_MOST_TERMS = 100


def susceptible_share(infected: Floats, population: Floats) -> Floats:
    """The share not yet infected, for an array with a first axis of rows; 1 with no population."""
    share: Floats = 1 - infected / population.reshape(-1, *[1] * (infected.ndim - 1))
    return np.maximum(share, 0.0)


def too_sudden(new: Floats, pressure: Floats) -> Bools:
    """Rows that have cases, but too few steps with anyone infectious to give them a rate."""
    least = min(_LEAST_DAYS, (new.shape[1] + 1) // 2)
    sudden: Bools = (row_sums(pressure > 0) < least) & (row_sums(new[:, -least:] > 0) > 0)
    return sudden


def poisson(uniform: Floats, mean: Floats) -> Floats:
    """Poisson counts."""
    uniform, mean = np.broadcast_arrays(uniform, mean)
    counts, small = _nearly_normal(uniform, mean, mean, 1.0), mean < _EXACT_BELOW
    rate = mean[small]
    counts[small] = _search(uniform[small], np.exp(-rate), lambda k, at: rate[at] / (k + 1))
    return counts


def binomial(uniform: Floats, trials: Floats, probability: Floats) -> Floats:
    """Binomial counts. The trials are rounded to whole numbers."""
    probability = np.clip(probability, 0, 1)
    uniform, trials, probability = np.broadcast_arrays(uniform, np.rint(trials), probability)
    flip = probability > 0.5
    uniform = np.where(flip, 1 - uniform, uniform)
    probability = np.minimum(probability, 1 - probability)
    mean = trials * probability
    counts = _nearly_normal(uniform, mean, mean * (1 - probability), 1 - 2 * probability)
    small = mean < _EXACT_BELOW
    n, p = trials[small], probability[small]
    none, odds = np.exp(n * np.log1p(-p)), p / (1 - p)
    counts[small] = _search(uniform[small], none, lambda k, at: odds[at] * (n[at] - k) / (k + 1))
    counts = np.minimum(counts, trials)
    return np.where(flip, trials - counts, counts)


def new_infections(uniform: Floats, mean: Floats, susceptible: Floats) -> Floats:
    """Binomial counts among the susceptible, or their Poisson limit where those are infinite."""
    endless = np.isinf(susceptible)
    if endless.all():
        return poisson(uniform, mean)
    counts = binomial(uniform, susceptible, mean / np.maximum(susceptible, 1))
    return np.where(endless, poisson(uniform, mean), counts) if endless.any() else counts


def _nearly_normal(uniform: Floats, mean: Floats, variance: Floats, skew: Floats | float) -> Floats:
    z = ndtri(uniform)
    counts: Floats = np.rint(mean + np.sqrt(variance) * z + skew * (z * z - 1) / 6)
    return np.maximum(counts, 0.0)


def _search(uniform: Floats, mass: Floats, ratio: Callable[[int, Ints], Floats]) -> Floats:
    """The least k whose cumulative mass reaches the number; ``ratio`` gives P(k + 1) / P(k)."""
    counts, left, at = np.zeros(len(uniform)), uniform - mass, np.arange(len(uniform))
    for k in range(_MOST_TERMS):
        going = left > 0
        if not going.any():
            break
        at = at[going]
        counts[at] = k + 1
        mass = mass[going] * ratio(k, at)
        left = left[going] - mass
    return counts
