"""A distribution held as its quantiles at ``LEVELS`` (the last axis), linear between them."""

import numpy as np

from ._arrays import Floats

#: Every half percent, which includes the hubs' levels, and some way into the tails.
LEVELS = np.concatenate([[0.0005, 0.001, 0.0025], np.arange(1, 200) / 200, [0.9975, 0.999, 0.9995]])
# The mass beyond the outermost levels sits on them.
_KNOTS = np.concatenate([[0.0], LEVELS, [1.0]])
_MASS = np.diff(_KNOTS)


def _segments(table: Floats) -> tuple[Floats, Floats]:
    padded = np.concatenate([table[..., :1], table, table[..., -1:]], axis=-1)
    return padded[..., :-1], padded[..., 1:]


def ppf(table: Floats, p: Floats | float) -> Floats:
    """The quantile at level p."""
    rank = np.broadcast_to(np.interp(p, LEVELS, np.arange(len(LEVELS))), table.shape[:-1])[
        ..., None
    ]
    low = np.minimum(rank.astype(np.intp), len(LEVELS) - 2)
    below, above = (np.take_along_axis(table, at, axis=-1) for at in (low, low + 1))
    return np.asarray((below + (rank - low) * (above - below))[..., 0])


def _share_below(table: Floats, x: Floats) -> Floats:
    low, high = _segments(table)
    x = np.asarray(x)[..., None]
    return np.where(x >= high, 1.0, np.clip((x - low) / np.where(high > low, high - low, 1), 0, 1))


def cdf(table: Floats, x: Floats) -> Floats:
    """The probability of x or less."""
    return np.asarray(np.minimum(_share_below(table, x) @ _MASS, 1.0))


def pdf(table: Floats, x: Floats) -> Floats:
    """The density of the continuous part."""
    low, high = _segments(table)
    x = np.asarray(x)[..., None]
    return np.asarray((((low <= x) & (x < high)) / np.where(high > low, high - low, 1)) @ _MASS)


def mean(table: Floats) -> Floats:
    """The mean."""
    low, high = _segments(table)
    return np.asarray((low + high) / 2 @ _MASS)


def variance(table: Floats) -> Floats:
    """The variance."""
    low, high = _segments(table - mean(table)[..., None])
    return np.asarray((low**2 + low * high + high**2) / 3 @ _MASS)


def mean_distance(table: Floats, x: Floats) -> Floats:
    """E|X - x|."""
    share = _share_below(table, x)
    low, high = _segments(table - np.asarray(x)[..., None])
    turn = low + share * (high - low)
    return np.asarray(((1 - share) * (turn + high) - share * (low + turn)) / 2 @ _MASS)


def energy(table: Floats) -> Floats:
    """E|X - X'| for two independent draws: twice the integral of F (1 - F)."""
    low, high = _segments(table)
    a, b = _KNOTS[:-1], _KNOTS[1:]
    return np.asarray((high - low) @ (a + b - 2 * (a**2 + a * b + b**2) / 3))
