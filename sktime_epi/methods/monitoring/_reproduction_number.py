"""Cori's sliding estimate of the reproduction number."""

from __future__ import annotations

import numpy as np
from scipy.signal import lfilter

from ...engine._arrays import Bools, Floats
from ._overdispersion import inflation

# An estimate needs this share of its infectors to lie within the data.
_LEAST_SEEN = 0.9
# A first wave starts from under one case a row; or from up to so many, and grows by this factor.
_FIRST_CASES, _FIRST_GROWTH = 3, 2


def posterior(
    new: Floats,
    known: Bools,
    weights: Floats,
    window: int,
    prior: tuple[float, float],
    units: Floats,
    season: int | None = None,
) -> tuple[Floats, Floats]:
    """The gamma posterior's shape and rate for the window that ends at each position.

    ``new`` has its gaps bridged, and is NaN before a series begins. Positions that are not
    ``known`` infect others but are no evidence themselves. ``weights`` begin at lag 1, and
    ``prior`` is a mean and sd. ``units`` is what one case amounts to. With their ``season``, counts
    may be noisier than Poisson's; their posterior keeps its mean and widens.
    """
    prior_mean, prior_sd = prior
    age = np.cumsum(~np.isnan(new), axis=1)
    new = np.nan_to_num(new)
    pressure = _weighted_sums(new, np.concatenate([[0.0], weights]))
    box = np.ones(min(window, new.shape[1]))
    cases, exposure = (_weighted_sums(part * known, box) for part in (new, pressure))

    # Unless it is a first wave, the series had cases before its first row, as many as just after.
    n_first = max(window // 2, 1)
    at_start = (new * (age <= n_first)).sum(axis=1, keepdims=True) / n_first
    has_grown = cases >= _FIRST_GROWTH * at_start * window
    is_first_wave = (at_start / units < 1 - 1e-9) | (has_grown & (at_start <= _FIRST_CASES * units))
    earlier_cases = np.where(is_first_wave, 0, at_start)
    still_infecting = np.r_[0.0, weights[::-1].cumsum()[::-1], 0.0].take(age, mode="clip")
    unseen = earlier_cases * _weighted_sums(still_infecting * known, box)
    exposure += unseen

    mean_interval = weights @ np.arange(1, len(weights) + 1)
    valid = known & (age > max(window, mean_interval)) & (unseen < (1 - _LEAST_SEEN) * exposure)
    # With less than one infector, the estimate would be the prior's.
    valid &= exposure >= units
    shape = np.where(valid, (prior_mean / prior_sd) ** 2 + cases / units, np.nan)
    rate = prior_mean / prior_sd**2 + exposure / units
    if season is None:
        return shape, rate
    wider = inflation(new, pressure, known, units, window, season)
    return shape / wider, rate / wider


def _weighted_sums(values: Floats, weights: Floats) -> Floats:
    # With a denominator of length one, scipy would loop over the rows in Python.
    sums: Floats = lfilter(weights[: values.shape[1]], [1.0, 0.0], values, axis=1)
    return sums
