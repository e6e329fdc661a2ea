"""Where the coming year would go if it repeated the last two, for horizons past the network's."""

import numpy as np

from ....engine._arrays import Floats

WEEKS_IN_YEAR = 52
_LEAST_SHARED_WEEKS = 26
# Two years whose logs correlate by the first of these show no season, and by the second a sure one.
_NO_SEASON, _SURE_SEASON = 0.2, 0.6


def yearly_course(logs: Floats) -> tuple[Floats, Floats]:
    """The usual log change from the last week to each of the next 52, and the trust in it.

    ``logs`` is (rows, weeks), latest first, NaN where unknown.
    """
    last, before = logs[:, :WEEKS_IN_YEAR], logs[:, WEEKS_IN_YEAR : 2 * WEEKS_IN_YEAR]
    shared = np.isfinite(last + before)
    n = shared.sum(axis=1, keepdims=True)
    x, y = (np.where(shared, year, 0.0) for year in (last, before))
    x, y = (shared * (year - year.sum(axis=1, keepdims=True) / np.maximum(n, 1)) for year in (x, y))
    correlation = (x * y).sum(axis=1) / np.sqrt((x**2).sum(axis=1) * (y**2).sum(axis=1) + 1e-12)
    trust = np.clip((correlation - _NO_SEASON) / (_SURE_SEASON - _NO_SEASON), 0.0, 1.0)
    # The shape is both years', at the last year's height.
    usual = (last + (y - x) / 2)[:, ::-1]
    usual = sum(np.roll(usual, shift, axis=1) for shift in (-1, 0, 1)) / 3
    return np.nan_to_num(usual - logs[:, :1]), trust * (n[:, 0] >= _LEAST_SHARED_WEEKS)
