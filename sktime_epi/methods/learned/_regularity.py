"""How far a series' years differ."""

import numpy as np

from ...engine._arrays import Floats
from ...engine._counts import Counts

_WEEKS_IN_YEAR = 52


def unlikeness_of_years(counts: Counts, end: int) -> Floats:
    """Per series, 0 where the two years up to a position have one shape, and 1 for unrelated ones.

    It is the variance of the difference of their weekly logs, over the sum of their variances.
    A series without two whole years, or without any change, gets 1.
    """
    series, block = np.arange(len(counts.new)), counts.step.rows(7)
    if counts.step.days is None or end + 1 < 2 * _WEEKS_IN_YEAR * block:
        return np.ones(len(series))
    anchors = counts.anchors[:, end]
    weeks, begun = counts.week_sums(series, anchors, 2 * _WEEKS_IN_YEAR)
    logs = np.log1p(np.maximum(weeks, 0.0) / counts.unit(series, anchors)[:, None])
    last, before = np.split(logs, 2, axis=1)
    ratio = ((last - before).var(axis=1) + 1e-9) / (last.var(axis=1) + before.var(axis=1) + 1e-9)
    return np.where(begun.all(axis=1), ratio, 1.0)
