"""Cori's sliding estimate of the reproduction number."""

from __future__ import annotations

import numpy as np
from scipy.signal import lfilter

from ...engine._arrays import Bools, Floats
from ._overdispersion import inflation


def posterior(
    new: Floats,
    known: Bools,
    weights: Floats,
    window: int,
    prior: tuple[float, float],
    noise: tuple[Floats, int] | None = None,
) -> tuple[Floats, Floats]:
    """The gamma posterior's shape and rate for the window that ends at each position.

    ``new`` has its gaps bridged, and is NaN before a series begins. Positions that are not
    ``known`` infect others but are no evidence themselves. ``weights`` begin at lag 1, and
    ``prior`` is a mean and sd. ``noise`` has the units and the season of counts that are noisier
    than Poisson's; their posterior keeps its mean and widens.
    """
    prior_mean, prior_sd = prior
    age = np.cumsum(~np.isnan(new), axis=1)
    new = np.nan_to_num(new)
    pressure = _weighted_sums(new, np.concatenate([[0.0], weights]))
    box = np.ones(min(window, new.shape[1]))
    cases, exposure = (_weighted_sums(part * known, box) for part in (new, pressure))
    mean_interval = weights @ np.arange(1, len(weights) + 1)
    valid = known & (age > max(window, mean_interval)) & (exposure > 0)
    units = 1.0 if noise is None else noise[0]
    shape = np.where(valid, (prior_mean / prior_sd) ** 2 + cases / units, np.nan)
    rate = prior_mean / prior_sd**2 + exposure / units
    if noise is None:
        return shape, rate
    wider = inflation(new, pressure, known, noise[0], window, noise[1])
    return shape / wider, rate / wider


def _weighted_sums(values: Floats, weights: Floats) -> Floats:
    # With a denominator of length one, scipy would loop over the rows in Python.
    sums: Floats = lfilter(weights[: values.shape[1]], [1.0, 0.0], values, axis=1)
    return sums
