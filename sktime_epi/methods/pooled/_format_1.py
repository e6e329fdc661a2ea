"""How a week's count was shared among its days in format 1. Only those saved then use it."""

import numpy as np

from ...engine._arrays import Floats
from ._weeks import Weeks

_STEEPEST_DAILY_TREND = 0.2
# A week of this many cases says half as much about the pattern as a very large one.
_TELLING_COUNT = 30
_WEIGHT_OF_WEEK_BEFORE = 0.7
_LEAST_FREEDOM = 0.05


def format_1_weekday_shares(weeks: Weeks) -> Floats:
    """As models saved in format 1 have them. It takes very steep growth for a pattern."""
    days, block = weeks.days, weeks.days.shape[-1]
    if weeks.step.season == 1:
        return np.full((*days.shape[:2], block), 1 / block)
    known, sums = weeks.known[..., : days.shape[2]], days.sum(axis=-1)
    logs = np.log1p(np.where(known, sums, np.nan))
    slope = np.nan_to_num(-np.gradient(logs, axis=-1))[..., None] / block
    slope = np.clip(slope, -_STEEPEST_DAILY_TREND, _STEEPEST_DAILY_TREND)
    level = days * np.exp(-slope * (np.arange(block) - (block - 1) / 2))
    shares = level / np.maximum(level.sum(axis=-1, keepdims=True), 1e-12)

    recency = _WEIGHT_OF_WEEK_BEFORE ** np.arange(days.shape[2])
    weights = (known * sums / (sums + _TELLING_COUNT) * recency)[..., None] + 1e-12
    weights = weights / weights.sum(axis=2, keepdims=True)
    pattern = (weights * shares).sum(axis=2)
    pattern = np.where(pattern.sum(axis=-1, keepdims=True) > 0.5, pattern, 1 / block)

    # The share of the pattern's variance that is not the scatter from week to week.
    squares = (weights**2).sum(axis=2)
    scatter = (weights * (shares - pattern[:, :, None]) ** 2).sum(axis=2)
    error = scatter.mean(axis=-1, keepdims=True) * squares / np.maximum(1 - squares, _LEAST_FREEDOM)
    trust = np.clip(1 - error / (pattern.var(axis=-1, keepdims=True) + 1e-12), 0.0, 1.0)
    pattern = trust * pattern + (1 - trust) / block
    return np.asarray(pattern / pattern.sum(axis=-1, keepdims=True))
