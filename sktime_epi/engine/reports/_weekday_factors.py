"""Take a weekday pattern out of what a method sees, and put it back into its forecast.

Factors are (rows, columns, 7), and ``factors[..., j]`` is that of step ``j + 1`` after the anchor.
"""

from typing import Protocol

import numpy as np

from .._arrays import Floats, Ints, window_sum
from .._counts import Counts
from ._silent_days import LEAST_WEIGHT

#: The days before a window that ``without_weekdays`` reads.
LEAD_DAYS = 6


class Pattern(Protocol):
    """What finds the factors."""

    def factors(self, counts: Counts, series: Ints, anchors: Ints) -> Floats:
        """(rows, columns, 7), each with a mean of 1, from the counts up to each anchor."""


def without_weekdays(new: Floats, factors: Floats, published: Floats) -> Floats:
    """Windows (rows, columns, days) that end at their anchors, over their days' factors.

    A day that is not read as ``published``, such as its share of a late report, has no factor. A
    weekday that reports next to nothing is made up with the mean of the week that it ends.
    """
    by_day = factors[..., np.arange(-new.shape[-1], 0) % 7]
    by_day = np.where(np.isclose(new, published, rtol=1e-6), by_day, 1.0)
    lacking = np.maximum(LEAST_WEIGHT - by_day, 0.0)
    if lacking.any():
        days = new.reshape(-1, new.shape[-1])
        means = window_sum(np.nan_to_num(days), 7) / np.maximum(window_sum(days == days, 7), 1)
        new = new + lacking * means.reshape(new.shape)
    return np.asarray(new / (by_day + lacking))


def with_weekdays(new: Floats, factors: Floats) -> Floats:
    """Forecasts (rows, columns, steps, paths), times their days' factors."""
    return np.asarray(new * factors[..., np.arange(new.shape[2]) % 7, None])


def span_factors(factors: Floats, after: Ints, through: Ints) -> Floats:
    """The factor on the sum of each span (rows, columns, spans); NaN where its days differ."""
    uneven = (factors != 1).any(axis=-1, keepdims=True) & (through - after > 1)
    return np.where(uneven, np.nan, np.take_along_axis(factors, after % 7, axis=-1))
