"""The plain chain ladder, which the nowcast refines. Its triangles hold new reports, or NaN."""

import numpy as np

from ...engine._arrays import Floats

#: Stands in for the growth of a count from nothing.
FROM_NOTHING = 1e6


def growth_rates(before: Floats, added: Floats) -> Floats:
    """What each delay adds, as a share of what stood before it."""
    return np.asarray(np.clip(added / np.maximum(before, 1e-12), -0.9, FROM_NOTHING))


def reported_shares(rates: Floats) -> Floats:
    """The share of the final count that is in by each delay, from the rates of delays 1, 2, ..."""
    to_come = np.cumprod(1 / (1 + rates[..., ::-1]), axis=-1)[..., ::-1]
    return np.concatenate([to_come, np.ones_like(rates[..., :1])], axis=-1)


def delay_distribution(new: Floats) -> Floats:
    """The share of a count that comes at each delay, from a triangle of (rows, delays)."""
    seen = ~np.isnan(new[:, 1:])
    before = np.where(seen, np.cumsum(new, axis=1)[:, :-1], 0.0)
    rates = growth_rates(before.sum(axis=0), np.nansum(new[:, 1:], axis=0))
    return np.diff(reported_shares(rates), prepend=0.0)


def completed(new: Floats, distribution: Floats) -> Floats:
    """The triangle filled in, delay by delay. A flat prior lets a row with no case yet grow."""
    filled, shares = new.copy(), np.cumsum(distribution)
    for delay in range(1, new.shape[1]):
        so_far, share = filled[:, :delay].sum(axis=1), shares[delay - 1]
        expected = distribution[delay] * (so_far + 1 - share) / share
        filled[:, delay] = np.where(np.isnan(new[:, delay]), expected, new[:, delay])
    return filled


def without_negatives(new: Floats) -> Floats:
    """Each negative update taken from the delays before it."""
    moved = new.copy()
    for delay in range(new.shape[1] - 1, 0, -1):
        moved[:, delay - 1] += np.fmin(moved[:, delay], 0.0)
    return np.maximum(moved, 0.0)
