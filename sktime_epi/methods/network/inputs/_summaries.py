"""Small summaries that several groups of inputs share."""

import numpy as np

from ....engine._arrays import Floats, known_mean

_SMALL_CHANGE = 0.15


def squeezed(changes: Floats) -> Floats:
    """Small changes stay distinct, and large ones stay in range."""
    return np.asarray(changes / (np.sqrt(np.abs(changes) + _SMALL_CHANGE) * 0.8))


def mean_size(values: Floats) -> Floats:
    """The log of the mean absolute value, which tells a calm series from a rough one."""
    return np.asarray(np.log(known_mean(np.abs(values)) + 0.003) / 2 + 1)


def mean_of_others(values: Floats, weights: Floats) -> Floats:
    """For each place, a robust mean of the other places; NaN where none of them is known."""
    unknown = np.isnan(values)
    if values.shape[1] == 1 or unknown.all():
        return np.full_like(values, np.nan)
    weights, values = np.where(unknown, 0, weights[..., None]), np.where(unknown, 0, values)
    total = weights.sum(axis=1, keepdims=True)

    def mean(of: Floats) -> Floats:
        return np.asarray((weights * of).sum(axis=1, keepdims=True) / (total + 1e-9))

    centre = mean(values)
    reach = 2 * mean(np.abs(values - centre))
    weighted = weights * np.clip(values, centre - reach, centre + reach)
    rest = total - weights
    return np.asarray(
        (weighted.sum(axis=1, keepdims=True) - weighted) / np.where(rest > 0.05, rest, np.nan)
    )
