"""What the values are: counts or measurements, and what one case amounts to in them.

Counts add up over time, and measurements do not. The 1 in log(1 + x), the chance error of a small
count, and the thresholds for dumps and silent days are all in cases. Taken as a count, a share of
0.02 would be next to nothing and pure chance.
"""

import numpy as np

from ._arrays import Floats, lagged, values_at

KINDS = ("count", "level", "share", "percent")
#: The kinds that have a highest possible value.
TOPS: dict[str | None, float] = {"share": 1.0, "percent": 100.0}
# However smooth a series is, it is taken to average at most so many cases.
_MOST_CASES = 1000.0
# Differences of totals, and single precision, leave errors of this relative size.
_ROUNDING = 1e-6


def is_measurement(kind: str | None) -> bool:
    """Whether a week of such values is their mean."""
    return kind not in (None, "count")


def case_sizes_of(values: Floats, season: int, cumulative: bool, measured: bool = False) -> Floats:
    """The size of one case at each position of (series, time), from the values up to it.

    It is 1 while half of the positive counts are whole numbers, and a panel of whole numbers gets a
    single column. Of rates it is their dispersion, up to 1: Poisson counts times u have a variance
    of u times their mean. Measurements may be on any scale, so their dispersion is not held to 1
    but to their smallest value; any zeros that they begin with take the first value's size.
    """
    new = np.diff(values, axis=1, prepend=np.nan) if cumulative else values
    if measured:
        smallest = np.fmin.accumulate(np.where(new > 0, new, np.nan), axis=1)
        case_sizes = _size_in_rates(new, season, smallest)
        first = values_at(case_sizes, (new > 0).argmax(axis=1)[:, None])
        return np.where(np.isnan(case_sizes), np.nan_to_num(first, nan=1.0), case_sizes)
    fractional = (new > 0) & (np.abs(new - np.rint(new)) > _ROUNDING * np.minimum(new, 1))
    rows = np.flatnonzero(fractional.any(axis=1))
    if not rows.size:
        return np.ones((len(new), 1))
    are_rates = 2 * np.cumsum(fractional[rows], axis=1) > np.cumsum(new[rows] > 0, axis=1)
    case_sizes = np.ones(new.shape)
    case_sizes[rows] = np.where(are_rates, _size_in_rates(new[rows], season, 1.0), 1.0)
    return case_sizes


def _size_in_rates(new: Floats, season: int, most: Floats | float) -> Floats:
    rates = np.where(new >= 0, new, np.nan)
    mean = np.nancumsum(rates, axis=1) / np.maximum(np.cumsum(rates > 0, axis=1), 1)
    return np.asarray(np.minimum(np.fmax(_dispersion(rates, season), mean / _MOST_CASES), most))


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
