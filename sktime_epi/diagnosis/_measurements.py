"""Levels and shares: values that look like them, and the scatter of their samples."""

from typing import NamedTuple

import numpy as np

from ..engine._arrays import Bools, Floats, Ints, values_at
from ..engine._counts import Counts
from ..engine._kinds import TOPS

_N_VALUES, _LEAST_CHANGES = 22, 8
# A calm series changes by less than this share of its level, and of the variance that chance gives.
_CALM = 0.1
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
    sampled : they come at uneven gaps, and do not grow with those as sums would.
    near_top : they are fractions whose rise would soon take them past 1 or 100.
    """

    calm: Bools
    sampled: Bools
    near_top: Bools


def looks(counts: Counts, origins: Ints) -> Looks:
    """From the last positive values as reported."""
    values, gaps = _last_values(counts, origins)
    with np.errstate(all="ignore"):
        near_top = _near_top(counts, values, counts.anchors[:, origins])
        return Looks(_calm(values), _sampled(values, gaps), near_top)


def scatter(counts: Counts, origins: Ints) -> tuple[Floats, Floats]:
    """The level of the last two samples, and the standard deviation of the next one's log about it.

    Both are NaN unless most rows lie between samples, where a method sees only smooth lines.
    """
    values, gaps = _last_values(counts, origins)
    sparse = np.median(gaps[..., -_LEAST_CHANGES:], axis=-1, keepdims=True) > 1
    logs = np.where(sparse, np.log(values), np.nan)
    with np.errstate(all="ignore"):
        # A second difference has no trend, and three times the variance of a first.
        variance = _mean(np.diff(logs, 2, axis=-1) ** 2) / 3
        return np.exp(_mean(logs[..., -2:])), np.sqrt(variance)


def _last_values(counts: Counts, origins: Ints) -> tuple[Floats, Ints]:
    """(series, origins, values), NaN unless positive; and the rows since the one before each."""
    anchors = counts.anchors
    positions = [anchors[:, origins]]
    for _ in range(_N_VALUES - 1):
        positions.insert(0, values_at(anchors, positions[0] - 1))
    at = np.stack(positions, axis=-1)
    gaps = np.diff(at, axis=-1, prepend=at[..., :1])
    values = counts.new[np.arange(len(anchors))[:, None, None], at]
    return np.where((gaps > 0) & (values > 0), values, np.nan), gaps


def _calm(values: Floats) -> Bools:
    changes = np.diff(values, axis=-1)
    level, variance = _mean(values), _mean(changes**2)
    turns = (changes[..., 1:] * changes[..., :-1] < 0).sum(axis=-1)
    calm = (variance < _CALM * 2 * level) & (variance < (_CALM * level) ** 2)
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
    fractions = 2 * (values % 1 > 0).sum(axis=-1) > _n_known(values)
    highest = np.fmax(values_at(counts.highest_before, anchors), last)
    passes = [(highest <= top) & (last + rises.sum(axis=-1) > top) for top in TOPS.values()]
    return np.asarray(fractions & (rises > 0).all(axis=-1) & np.any(passes, axis=0))


def _n_known(values: Floats) -> Ints:
    return np.asarray(np.isfinite(values).sum(axis=-1))


def _mean(values: Floats) -> Floats:
    return np.asarray(np.nansum(values, axis=-1) / _n_known(values))
