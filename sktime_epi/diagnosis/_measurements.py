"""Levels and shares: values that look like them, and the scatter of their samples."""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from ..engine._arrays import Bools, Floats, Ints, values_at
from ..engine._counts import Counts
from ..engine._kinds import TOPS
from ._names import Names

# The values that show the latest scatter, and those that show what a series is.
_N_FOR_SCATTER, _N_VALUES, _LEAST_CHANGES = 22, 43, 8
# A calm series changes by less than this share of its level.
_CALM_CHANGE = 0.1
# Its changes have less than this share of the variance that chance gives counts; less than the
# second, if it is rates or is named as counts. And counts would only seldom show so little.
_CALM_VARIANCE, _VERY_CALM_VARIANCE, _SELDOM = 0.25, 0.1, 1e-4
# A model's smooth curve is calm too, but it does not keep turning.
_LEAST_TURNS = 4
# Gaps that change by more than this share from one to the next are no schedule.
_UNEVEN = 0.1
_ROWS_AHEAD = 4


class Looks(NamedTuple):
    """By series and origin.

    Attributes
    ----------
    calm : the values wander far less than chance would move counts.
    level : they have the name of a level; or are calm, and neither rates nor named as counts.
    sampled : they come at uneven gaps, and do not grow with those as sums would.
    near_top : they are fractions whose rise would soon take them past 1 or 100.
    """

    calm: Bools
    level: Bools
    sampled: Bools
    near_top: Bools


def looks(counts: Counts, origins: Ints, names: Names) -> Looks:
    """From the last positive values as reported."""
    values, gaps = _last_values(counts, origins, _N_VALUES)
    with np.errstate(all="ignore"):
        fractions = 2 * (values % 1 > 0).sum(axis=-1) > _n_known(values)
        like_counts = fractions | names.counts
        calm = _calm(values, np.where(like_counts, _VERY_CALM_VARIANCE, _CALM_VARIANCE))
        level = names.levels | (calm & ~like_counts)
        near_top = fractions & _near_top(counts, values, counts.anchors[:, origins])
        return Looks(calm, level, _sampled(values, gaps), near_top)


def scatter(counts: Counts, origins: Ints) -> tuple[Floats, Floats]:
    """The level of the last two samples, and the standard deviation of the next one's log about it.

    Both are NaN unless most rows lie between samples, where a method sees only smooth lines.
    """
    values, gaps = _last_values(counts, origins, _N_FOR_SCATTER)
    sparse = np.median(gaps[..., -_LEAST_CHANGES:], axis=-1, keepdims=True) > 1
    logs = np.where(sparse, np.log(values), np.nan)
    with np.errstate(all="ignore"):
        # A second difference has no trend, and three times the variance of a first.
        variance = _mean(np.diff(logs, 2, axis=-1) ** 2) / 3
        return np.exp(_mean(logs[..., -2:])), np.sqrt(variance)


def _last_values(counts: Counts, origins: Ints, n_values: int) -> tuple[Floats, Ints]:
    """(series, origins, values), NaN unless positive; and the rows since the one before each."""
    anchors = counts.anchors
    positions = [anchors[:, origins]]
    for _ in range(n_values - 1):
        positions.insert(0, values_at(anchors, positions[0] - 1))
    at = np.stack(positions, axis=-1)
    gaps = np.diff(at, axis=-1, prepend=at[..., :1])
    values = counts.new[np.arange(len(anchors))[:, None, None], at]
    return np.where((gaps > 0) & (values > 0), values, np.nan), gaps


def _calm(values: Floats, most_share: Floats) -> Bools:
    changes = np.diff(values, axis=-1)
    level, variance = _mean(values), _mean(changes**2)
    turns = (changes[..., 1:] * changes[..., :-1] < 0).sum(axis=-1)
    # Neighbouring changes share a value, which costs a third of their degrees of freedom.
    freedom = np.arange(1, _N_VALUES + 1) * 2 / 3
    seldom = (chdtri(freedom, 1 - _SELDOM) / freedom)[_n_known(changes) - 1]
    calm = (variance < 2 * level * np.minimum(seldom, most_share)) & (
        variance < (_CALM_CHANGE * level) ** 2
    )
    return np.asarray(calm & (turns >= _LEAST_TURNS) & (_n_known(changes) >= _LEAST_CHANGES))


def _sampled(values: Floats, gaps: Ints) -> Bools:
    sparse = ~(gaps == 1).any(axis=-1)
    if not sparse.any():
        return np.asarray(sparse)
    as_levels, as_sums = (np.diff(np.log(v), axis=-1) for v in (values, values / gaps))
    uneven = _mean((as_levels - as_sums) ** 2) > _UNEVEN**2
    steadier = _mean(as_levels**2) < _mean(as_sums**2)
    return np.asarray(sparse & uneven & steadier & (_n_known(as_levels) >= _LEAST_CHANGES))


def _near_top(counts: Counts, values: Floats, anchors: Ints) -> Bools:
    rises, last = np.diff(values[..., -_ROWS_AHEAD - 1 :], axis=-1), values[..., -1]
    highest = np.fmax(values_at(counts.highest_before, anchors), last)
    passes = [(highest <= top) & (last + rises.sum(axis=-1) > top) for top in TOPS.values()]
    return np.asarray((rises > 0).all(axis=-1) & np.any(passes, axis=0))


def _n_known(values: Floats) -> Ints:
    return np.asarray(np.isfinite(values).sum(axis=-1))


def _mean(values: Floats) -> Floats:
    return np.asarray(np.nansum(values, axis=-1) / _n_known(values))
