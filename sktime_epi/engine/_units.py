"""What one case amounts to in a series of rates, shares or averages.

The 1 in log(1 + x), the chance error of a small count, and the thresholds for dumps and silent days
are all in cases. Taken as a count, a share of 0.02 would be next to nothing and pure chance.
"""

import numpy as np

from ._arrays import Floats, lagged

# However smooth a series is, it is taken to average at most so many cases.
_MOST_CASES = 1000.0
# Differences of totals, and single precision, leave errors of this relative size.
_ROUNDING = 1e-6


def case_units(values: Floats, season: int, cumulative: bool) -> Floats:
    """The unit at each position of (series, time), from the values up to it.

    It is 1 while half of the positive counts are whole numbers. Otherwise it is the series'
    dispersion, up to 1: Poisson counts times u have a variance of u times their mean. A panel of
    whole numbers gets a single column.
    """
    new = np.diff(values, axis=1, prepend=np.nan) if cumulative else values
    fractional = (new > 0) & (np.abs(new - np.rint(new)) > _ROUNDING * np.minimum(new, 1))
    rows = np.flatnonzero(fractional.any(axis=1))
    if not rows.size:
        return np.ones((len(new), 1))
    rates = np.where(new[rows] >= 0, new[rows], np.nan)
    n = np.cumsum(rates > 0, axis=1)
    least = np.nancumsum(rates, axis=1) / np.maximum(n, 1) / _MOST_CASES
    found = np.minimum(np.fmax(_dispersion(rates, season), least), 1.0)
    units = np.ones(new.shape)
    units[rows] = np.where(2 * np.cumsum(fractional[rows], axis=1) > n, found, 1.0)
    return units


def _dispersion(rates: Floats, season: int) -> Floats:
    """The geometric mean so far of each change over a season, squared, over its larger end.

    Dumps and waves hardly move it. It is NaN until there is a change.
    """
    before = lagged(rates, season, np.nan)
    change, larger = np.abs(rates - before), np.maximum(rates, before)
    changed = change > _ROUNDING * larger
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.where(changed, 2 * np.log(change) - np.log(larger), 0.0)
        return np.asarray(np.exp(logs.cumsum(axis=1) / changed.cumsum(axis=1)))
